"""A recording in memory, and the events that it would have made live."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from operator import attrgetter

import numpy as np

from affectd.drivers.errors import UserError
from affectd.drivers.stream import Chunk, Decision, Event, Floats, Marker, SentUpTo, StreamInfo


@dataclass(frozen=True, eq=False)
class Stream:
    """The samples of one stream under one description."""

    info: StreamInfo
    samples: Floats
    stamps: Floats
    """Seconds on the recording's axis: finite and corrected for clock offsets, but not smoothed."""

    def __post_init__(self) -> None:
        shape = len(self.stamps), len(self.info.channels)
        if self.samples.shape != shape:
            raise UserError(
                f"The samples of {self.info.name} have the shape {self.samples.shape}, "
                f"not {shape}. Give a row for each stamp and a column for each channel."
            )

    @cached_property
    def arrivals(self) -> Floats:
        """The stamps without their backward steps, so that they can be searched."""
        return np.maximum.accumulate(self.stamps)

    def count_until(self, time: float) -> int:
        return int(self.arrivals.searchsorted(time, side="right"))


@dataclass(frozen=True, eq=False)
class Recording:
    """Streams and markers on one axis: seconds from the first sample."""

    streams: tuple[Stream, ...]
    """A name repeats, in order of time, where a source came back with another description."""
    markers: tuple[Marker, ...] = ()
    """Kept in order of time, however they were given."""
    decisions: tuple[Decision, ...] = ()
    name: str = "recording"
    participant: str | None = None
    started: datetime | None = None
    non_classes: frozenset[str] = frozenset()
    """Marker labels that are no class unless the user picks them."""
    notices: tuple[str, ...] = ()
    """What the reader assumed or found damaged."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "markers", tuple(sorted(self.markers, key=attrgetter("time"))))

    @cached_property
    def duration(self) -> float:
        return max((float(s.arrivals[-1]) for s in self.streams if len(s.stamps)), default=0.0)

    @property
    def simulated(self) -> bool:
        return any(stream.info.simulated for stream in self.streams)

    def until(self, time: float) -> "Recording":
        """The recording as if it had been stopped at `time`."""
        counts = [stream.count_until(time) for stream in self.streams]
        return replace(
            self,
            streams=tuple(
                Stream(stream.info, stream.samples[:count], stream.stamps[:count])
                for stream, count in zip(self.streams, counts, strict=True)
            ),
            markers=tuple(marker for marker in self.markers if marker.time <= time),
        )

    def only(self, names: Sequence[str]) -> "Recording":
        """The recording with the named streams alone, or with all if there are no names."""
        known = [stream.info.name for stream in self.streams]
        for name in names:
            if name not in known:
                raise UserError(
                    f"{self.name} has no stream named {name!r}. It has: {', '.join(known)}."
                )
        kept = tuple(s for s in self.streams if not names or s.info.name in names)
        return replace(self, streams=kept)

    def events(self, step: float | Callable[[float], float] = 30.0) -> Iterator[Event]:
        """Play it in slices of at most `step` seconds, which may depend on the time reached.

        Decisions come first, so that they are known in time. Each slice ends with a `SentUpTo`.
        """
        yield from self.decisions
        markers = list(reversed(self.markers))
        cursors = dict.fromkeys(self.streams, 0)
        described: set[Stream] = set()
        while cursors := {s: at for s, at in cursors.items() if at < len(s.stamps)}:
            earliest = min(float(stream.arrivals[at]) for stream, at in cursors.items())
            end = min(earliest + (step(earliest) if callable(step) else step), self.duration)
            while markers and markers[-1].time <= end:
                yield markers.pop()
            for stream, start in cursors.items():
                stop = cursors[stream] = stream.count_until(end)
                if stop == start:
                    continue
                if stream not in described:
                    described.add(stream)
                    yield stream.info
                yield Chunk(stream.info.name, stream.samples[start:stop], stream.stamps[start:stop])
            yield SentUpTo(end)
        yield from reversed(markers)
