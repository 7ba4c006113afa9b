"""What the commands that serve have in common."""

import logging
import socket
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from affectd.drivers.errors import UserError
from affectd.service.cli.terminal import complain, messages, warn

if TYPE_CHECKING:
    from affectd.service.api.access import Access
    from affectd.service.api.context import Context
    from affectd.service.session import Session

_SERVER, _LSL = "Server", "LSL"
DEFAULT_HOST, DEFAULT_PORT = "127.0.0.1", 8765

HostOption = Annotated[
    str, typer.Option("--host", help="Any but loopback needs --token.", rich_help_panel=_SERVER)
]
PortOption = Annotated[
    int, typer.Option("--port", min=0, max=65535, help="0 for any.", rich_help_panel=_SERVER)
]
TokenOption = Annotated[
    str | None,
    typer.Option(
        "--token", envvar="AFFECTD_TOKEN", help="What clients must give.", rich_help_panel=_SERVER
    ),
]
OriginOption = Annotated[
    list[str] | None,
    typer.Option(
        "--allow-origin",
        metavar="ORIGIN",
        help="Let this site's pages subscribe and post markers. May be repeated.",
        rich_help_panel=_SERVER,
    ),
]
DataOption = Annotated[
    Path | None,
    typer.Option(
        "--data",
        envvar="AFFECTD_DATA",
        help="The folder for recordings and models. By default ~/affectd-data.",
        rich_help_panel=_SERVER,
    ),
]
PeerOption = Annotated[
    list[str] | None,
    typer.Option(
        "--lsl-peer", metavar="HOST", help="Look for streams on this PC too.", rich_help_panel=_LSL
    ),
]
NetworkOption = Annotated[
    bool,
    typer.Option(
        "--lsl-network", help="Look for streams on the whole local network.", rich_help_panel=_LSL
    ),
]
OutletOption = Annotated[
    bool,
    typer.Option(
        "--lsl-outlet",
        help="Send the estimates over LSL too, which has no authentication.",
        rich_help_panel=_LSL,
    ),
]


class _ToTerminal(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        (complain if record.levelno >= logging.ERROR else warn)(self.format(record))


@dataclass(frozen=True)
class Host:
    """A bound port that is not yet served."""

    listener: socket.socket
    access: "Access"
    context: "Context"

    @classmethod
    def bind(
        cls,
        host: str,
        port: int,
        token: str | None,
        origins: Sequence[str] | None,
        data: Path | None,
    ) -> "Host":
        from affectd.service.api.access import Access
        from affectd.service.api.context import Context
        from affectd.service.data_folder import DataFolder
        from affectd.service.server import listen

        for origin in origins or []:
            if "://" not in origin and origin != "null":
                raise UserError(f"{origin!r} is no origin. Write it like https://lab.example:8080.")
        access = Access(token or None, frozenset(each.rstrip("/") for each in origins or []))
        context = Context(DataFolder(data or Path.home() / "affectd-data"))
        return cls(listen(host, port, access), access, context)

    def serve(self, session: "Session | None", record: Path | None = None) -> None:
        """Serve until Ctrl-C. A session that fails before its first sample ends the command."""
        from affectd.service.server import Server, address_of

        def never_began() -> bool:
            return bool(session and session.error and session.recorder.origin is None)

        logging.getLogger("affectd").addHandler(_ToTerminal())
        server, address = Server(self.context, self.access, never_began), address_of(self.listener)
        if session:
            self.context.sessions.start(session, record)
            messages.print(f"Estimates: ws://{address}/v1/sessions/{session.name}/estimates")
        if record:
            messages.print(f"Recording to {record}")
        messages.print(f"Console: http://{address}/ (Ctrl-C to stop)")
        server.run_until_signalled(self.listener)
        if session and session.error:
            raise UserError(session.error)
        if any(each.recorder.error for each in self.context.sessions):
            raise UserError("A recording has gaps, because writing it failed for a while.")
