"""CPU time, which other work on the machine disturbs least."""

import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


def timed(work: Callable[..., T], *arguments: object) -> tuple[float, T]:
    """The seconds that a call took, and its result."""
    start = time.process_time()
    result = work(*arguments)
    return time.process_time() - start, result
