"""The options of the commands that serve, or look for streams."""

from pathlib import Path
from typing import Annotated

import typer

_SERVER, _LSL = "Server", "LSL"
DEFAULT_HOST, DEFAULT_PORT = "127.0.0.1", 8765

HostOption = Annotated[
    str,
    typer.Option(
        "--host", metavar="HOST", help="Any but loopback needs --token.", rich_help_panel=_SERVER
    ),
]
PortOption = Annotated[
    int,
    typer.Option(
        "--port", metavar="PORT", min=0, max=65535, help="0 for any.", rich_help_panel=_SERVER
    ),
]
TokenOption = Annotated[
    str | None,
    typer.Option(
        "--token",
        metavar="TOKEN",
        envvar="AFFECTD_TOKEN",
        help="What clients must give.",
        rich_help_panel=_SERVER,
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
        metavar="FOLDER",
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
