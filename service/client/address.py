"""Where a session is, and how to be let in."""

import json
import re
from dataclasses import dataclass, field
from typing import Self
from urllib.parse import parse_qs, quote, unquote, urlencode, urlsplit

from affectd.drivers.errors import UserError
from affectd.service.loopback import is_loopback

DEFAULT_URL = "http://127.0.0.1:8765"
PATIENCE = 5.0
"""Seconds to wait for an answer."""

_SCHEMES = {"http": "http", "ws": "http", "https": "https", "wss": "https"}
_PATH = re.compile(r"(.*?)(?:/v1/sessions/([^/]+)/estimates)?/?")


@dataclass(frozen=True)
class Address:
    server: str
    session: str
    token: str | None = field(repr=False)

    @classmethod
    def parse(cls, url: str, session: str, token: str | None) -> Self:
        """`url` is the server's, or else the WebSocket's, which then names the session."""
        try:
            parts = urlsplit(url if "://" in url else f"http://{url}")
            has_host = bool((parts.hostname or "").encode("idna")) and parts.port != 0
            path = _PATH.fullmatch(parts.path) if has_host else None
        except ValueError:
            path = None
        if not path or parts.scheme not in _SCHEMES or re.search(r"[\s@]", parts.netloc):
            shown = url.partition("?")[0]  # the rest may hold the token
            raise UserError(f"{shown!r} is no address of a server. Write it like {DEFAULT_URL}.")
        query = parse_qs(parts.query)
        if unknown := set(query) - {"token"}:
            raise UserError(f"The address cannot carry {min(unknown)!r}. Leave that part out.")
        return cls(
            f"{_SCHEMES[parts.scheme]}://{parts.netloc}{quote(path[1], safe='/%')}",
            unquote(path[2]) if path[2] else session,
            token or query.get("token", [""])[0] or None,
        )

    @property
    def is_loopback(self) -> bool:
        return is_loopback(urlsplit(self.server).hostname)

    @property
    def headers(self) -> dict[str, str]:
        fits = re.fullmatch(r"[!-~]+", self.token or "")
        return {"Authorization": f"Bearer {self.token}"} if fits else {}

    def url(self, route: str, since: int | None = None) -> str:
        # Proxies log addresses, so only a token that no header can hold goes there.
        asked = {"since": since, "token": None if self.headers else self.token}
        query = urlencode({name: value for name, value in asked.items() if value is not None})
        url = f"{self.server}/v1/sessions/{quote(self.session, safe='')}/{route}"
        return f"{url}?{query}" if query else url

    def silence(self, error: BaseException) -> str:
        cause = getattr(error, "strerror", None) or str(error) or "timed out"
        return f"No affectd answers at {self.server} ({cause}). Start it, or check the address."

    def refusal(self, status: int, body: bytes | bytearray) -> str:
        if status == 401:
            fault = "refused the token" if self.token else "needs a token"
            return f"{self.server} {fault}. Give the one that the server was started with."
        try:
            detail = json.loads(body)["detail"]
        except (ValueError, LookupError, TypeError):
            return f"{self.server} answered with HTTP {status}. Check that it is affectd's address."
        return f"{self.server} refused: {detail}"
