"""Results go to standard output; progress and warnings go to standard error."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from rich.console import Console

# Users' text must never be read as Rich's markup or emoji codes.
results = Console(markup=False, emoji=False, highlight=False, soft_wrap=True)
messages = Console(markup=False, emoji=False, highlight=False, soft_wrap=True, stderr=True)


def printable(text: str) -> str:
    """Spell out control characters, with which a marker's label could command the terminal."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def print_lines(lines: Iterable[str]) -> None:
    for line in lines:
        results.print(printable(line))


def inform(text: str) -> None:
    _tell(text, "")


def warn(text: str) -> None:
    _tell(f"Warning: {text}", "yellow")


def complain(text: str) -> None:
    _tell(f"Error: {text}", "red")


def _tell(text: str, style: str) -> None:
    messages.print("\n".join(map(printable, text.split("\n"))), style=style)


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """Yield a function of a step's name and its share done. Off a terminal, print each name."""
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    shown = messages.is_terminal
    with Progress(*columns, console=messages, transient=True, disable=not shown) as bar:
        task = bar.add_task("", total=1.0)

        def report(step: str, done: float) -> None:
            if not shown and step != bar.tasks[0].description:
                messages.print(f"{step}...")
            bar.update(task, description=step, completed=done)

        yield report
