"""Who gets in.

Any web page can send requests to localhost, and can point a name of its own at it. So every
request is judged by its Host and Origin, and by its token where the server has one.
"""

import re
import secrets
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Self
from urllib.parse import urlsplit

from starlette.requests import HTTPConnection
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from affectd.drivers.errors import UserError
from affectd.service.api.refusals import refusal
from affectd.service.loopback import is_loopback

_ORIGIN = re.compile(r"[a-z][a-z0-9+.-]*://[a-z0-9_.:\[\]-]+")
_USUAL_PORTS = {"http": ":80", "https": ":443"}
_SUBSCRIBE = re.compile(r"/v1/sessions/[^/]+/estimates")
_EXPERIMENT = re.compile(r"/v1/sessions/[^/]+/(markers|clock)")
_SHARED_CODE = ("/affectd.js", "/affectd.d.ts", "/healthz")
_WITH_DATA = ("/v1/", "/metrics")
_PREFLIGHT = {
    "Access-Control-Allow-Methods": "GET, POST",
    "Access-Control-Allow-Headers": "Authorization, Content-Type",
    "Access-Control-Allow-Private-Network": "true",
    "Access-Control-Max-Age": "600",
}


def _host_of(url: str) -> str | None:
    try:
        return urlsplit(url).hostname
    except ValueError:
        return None


def _as_browsers_send(given: str) -> str:
    origin = given.lower().rstrip("/")
    if origin != "null" and not _ORIGIN.fullmatch(origin):
        raise UserError(f"{given!r} is no origin. Write it like https://lab.example:8080.")
    return origin.removesuffix(_USUAL_PORTS.get(origin.partition(":")[0], ""))


@dataclass(frozen=True)
class Access:
    token: str | None = field(default=None, repr=False)
    origins: frozenset[str] = frozenset()
    """Pages that may subscribe and post markers."""

    @classmethod
    def of(cls, token: str | None, origins: Iterable[str]) -> Self:
        """From what a user typed."""
        allowed = frozenset(map(_as_browsers_send, origins))
        if "null" in allowed and not token:
            raise UserError(
                "Any site can give a page the origin null. Give a --token too, or serve the page "
                "from localhost and allow that origin."
            )
        return cls(token or None, allowed)

    def refusal(self, request: HTTPConnection) -> tuple[int, str] | None:
        """The status and reason with which to refuse a request, or None to let it in."""
        path, host = request.scope["path"], request.headers.get("host", "")
        if not self.token and not is_loopback(_host_of(f"//{host}")):
            return 403, "Address this server as localhost or 127.0.0.1, or start it with --token."
        origin = request.headers.get("origin")
        if origin is not None and not self._may_ask(origin, host, path):
            return 403, (
                "Pages of this origin may not do that. "
                "--allow-origin lets one subscribe and post markers."
            )
        # An <img> or a link on another site's page sends no Origin.
        from_afar = request.headers.get("sec-fetch-site") in ("cross-site", "same-site")
        if origin is None and from_afar and path.startswith(_WITH_DATA):
            return 403, "Other sites may not embed or link to this. Open it from the console."
        needs_token = path.startswith(_WITH_DATA) and request.scope.get("method") != "OPTIONS"
        if self.token and needs_token and not self._has_token(request, self.token):
            return 401, "Give the server's token as 'Authorization: Bearer TOKEN' or ?token=TOKEN."
        return None

    def _may_ask(self, origin: str, host: str, path: str) -> bool:
        if origin in (f"http://{host}", f"https://{host}") or path in _SHARED_CODE:
            return True
        if _SUBSCRIBE.fullmatch(path):
            return origin in self.origins or is_loopback(_host_of(origin))
        return origin in self.origins and bool(_EXPERIMENT.fullmatch(path))

    @staticmethod
    def _has_token(request: HTTPConnection, token: str) -> bool:
        scheme, _, bearer = request.headers.get("authorization", "").partition(" ")
        given = bearer if scheme.casefold() == "bearer" else request.query_params.get("token", "")
        return secrets.compare_digest(given.encode(errors="replace"), token.encode())


class Gate:
    """Middleware that applies `Access`, and lets an admitted page read the answer."""

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._access = app, access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self._app(scope, receive, send)
            return
        request = HTTPConnection(scope)
        origin, refused = request.headers.get("origin"), self._access.refusal(request)
        app = self._app
        if refused:
            app = refusal(*refused)
        elif origin and scope.get("method") == "OPTIONS":
            app = Response(status_code=204, headers=_PREFLIGHT)
        if origin and scope["type"] == "http" and not (refused and refused[0] == 403):
            send = _allowing(origin, send)
        await app(scope, receive, send)


def _allowing(origin: str, send: Send) -> Send:
    allowance = [(b"access-control-allow-origin", origin.encode("latin-1")), (b"vary", b"Origin")]

    async def send_with_allowance(message: Message) -> None:
        if message["type"] == "http.response.start":
            message["headers"] = [*message.get("headers", []), *allowance]
        await send(message)

    return send_with_allowance
