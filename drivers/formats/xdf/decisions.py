"""The stream in which a live session notes its origin and its decisions, as JSON."""

import json
import math
from collections.abc import Iterable

from affectd.drivers.stream import Absence, Decision, Restart

ORIGIN = json.dumps({"type": "origin"})


def encode(decision: Decision) -> tuple[float, str]:
    """The stamp and the text of a decision."""
    if isinstance(decision, Restart):
        return decision.time, json.dumps({"type": "restart"})
    fields = {"type": "absence", "stream": decision.stream, "end": float(decision.end)}
    return decision.start, json.dumps(fields)


def decode(samples: Iterable[tuple[float, str]]) -> tuple[float | None, list[Decision]]:
    """The origin, if it was written, and the decisions. Both are on the shared clock."""
    origin = None
    decisions: list[Decision] = []
    for stamp, text in samples:
        if math.isnan(stamp):
            continue
        match _parsed(text):
            case {"type": "origin"} if math.isfinite(stamp):
                origin = stamp
            case {"type": "restart"}:
                decisions.append(Restart(stamp))
            case {"type": "absence", "stream": str(name), "end": float(end)}:
                decisions.append(Absence(name, stamp, end))
    return origin, decisions


def shifted(decision: Decision, origin: float) -> Decision:
    if isinstance(decision, Restart):
        return Restart(decision.time - origin)
    return Absence(decision.stream, decision.start - origin, decision.end - origin)


def _parsed(text: str) -> object:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return None
