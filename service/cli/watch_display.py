"""The live display of `affectd watch`."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from rich.bar import Bar
from rich.console import Group, RenderableType
from rich.live import Live
from rich.table import Table
from rich.text import Text

from affectd.service.cli.terminal import printable, results
from affectd.service.cli.watch_text import axes_of, cautions_of, describe, model_of, status_of

if TYPE_CHECKING:
    from affectd.service.client.cursor import Received
    from affectd.service.messages import EstimateMessage, Hello

_BAR_WIDTH = 30


def show_live(received: Iterable["Received"]) -> None:
    """The present stays in place at the bottom, and markers and notices scroll above it."""
    display = Display()
    with Live(display, console=results, refresh_per_second=4):
        for message in received:
            display.take(message)
            if message["type"] in ("marker", "notice", "skipped", "restart"):
                results.print(describe(message))


def _text(words: str, style: str = "") -> Text:
    return Text(printable(words), style)


@dataclass
class Display:
    hello: "Hello | None" = None
    estimate: "EstimateMessage | None" = None
    absence: str | None = None
    """Why the last estimate no longer holds."""

    def take(self, message: "Received") -> None:
        if message["type"] == "hello":
            self.hello, self.estimate, self.absence = message, None, None
        elif message["type"] == "estimate":
            self.estimate, self.absence = message, None
        elif message["type"] in ("end", "connection"):
            self.estimate, self.absence = None, describe(message)

    def __rich__(self) -> RenderableType:
        hello, estimate = self.hello, self.estimate  # Rich draws in a thread of its own
        if hello is None:
            return Group()
        parts: list[RenderableType] = [_text(f"Session {hello['session']}. {model_of(hello)}")]
        parts += [_text(caution, "bold yellow") for caution in cautions_of(hello)]
        if estimate:
            style = "" if estimate["status"] == "ok" else "yellow"
            status = f"{estimate['time']:.0f} s  quality {estimate['quality']:.0%}"
            parts += [Text(), _text(f"{status}  {status_of(estimate)}", style), _bars(estimate)]
        elif self.absence or hello["model"]:
            parts += [Text(), _text(self.absence or "Waiting for an estimate.", "yellow")]
        return Group(*parts)


def _bars(estimate: "EstimateMessage") -> Table:
    table = Table.grid(padding=(0, 2))
    for name, share in (estimate["probabilities"] or {}).items():
        label = _text(name, "bold" if name == estimate["label"] else "")
        table.add_row(label, f"{share:5.0%}", Bar(1, 0, share, width=_BAR_WIDTH, color="blue"))
    for name, value in axes_of(estimate).items():
        bar = Bar(2, 1 + min(value, 0), 1 + max(value, 0), width=_BAR_WIDTH, color="cyan")
        table.add_row(name, f"{value:+.2f}", bar)
    return table
