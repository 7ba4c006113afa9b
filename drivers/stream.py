"""The vocabulary that drivers, the pipeline and the service share.

Arrays are (samples, channels). Samples stay as the device or file gave them; `Channel.scale`
takes them to the program's units.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]

Kind: TypeAlias = Literal[
    "fnirs", "eeg", "gsr", "respiration", "pulse", "ecg", "temperature", "light", "other"
]

Measure: TypeAlias = Literal[
    "intensity",  # steady (DC) light, in any unit
    "ac_intensity",
    "phase",  # degrees
    "optical_density",  # base 10
    "hbo",  # micromolar, like the next two
    "hbr",
    "hbt",
    "voltage",  # microvolts
    "conductance",  # microsiemens
    "resistance",  # kilo-ohms
    "other",
]


@dataclass(frozen=True, slots=True)
class Channel:
    """One column of a stream."""

    name: str
    kind: Kind = "other"
    measure: Measure = "other"
    unit: str = ""
    """The unit of the raw samples, as text for people."""
    scale: float = 1.0
    """Raw samples times this are in the unit that `Measure` names."""
    source: int | None = None
    """The optode position, from 1. All wavelengths of one position share a number."""
    detector: int | None = None
    wavelength: float | None = None
    """Nanometres."""
    distance: float | None = None
    """Centimetres from source to detector."""
    dpf: float | None = None
    """The differential path-length factor."""
    floor: float | None = None
    """A raw value at or below this is saturated or carries no signal."""
    ceiling: float | None = None
    """A raw value at or above this is saturated or carries no signal."""


@dataclass(frozen=True, slots=True)
class StreamInfo:
    """What a stream holds. A source sends it before the first chunk, and again on any change."""

    name: str
    """Unique among the streams of a session, and the same after a reconnection."""
    kind: Kind
    """The main kind. Auxiliary channels have their own."""
    rate: float
    """The declared rate in Hz, which may be wrong."""
    channels: tuple[Channel, ...]
    simulated: bool = False


@dataclass(slots=True)
class Chunk:
    """Consecutive samples of one stream."""

    stream: str
    samples: Floats
    stamps: Floats
    """One a sample, in seconds, as the source gave them."""
    offset: float = 0.0
    """Added to the stamps, this gives the clock that all streams and markers share."""


@dataclass(frozen=True, slots=True)
class Marker:
    """A labelled moment or period, on the shared clock."""

    time: float
    label: str
    duration: float | None = None
    values: Mapping[str, float] = field(default_factory=dict)
    """Numbers that go with it, such as ratings from 1 to 9."""


RATING_LABEL = "rating"
"""A marker with this label starts no block: its values belong to the block before it."""

PAUSE_LABEL = "pause"
"""A marker with this label starts no block, and ends the one that is running."""


@dataclass(frozen=True, slots=True)
class Absence:
    """A live session's decision to go on without a late stream, after `start` and up to `end`."""

    stream: str
    start: float
    end: float


@dataclass(frozen=True, slots=True)
class Restart:
    """A live session's decision to warm up again from the first sample after `time`."""

    time: float


Decision: TypeAlias = Absence | Restart


@dataclass(frozen=True, slots=True)
class SentUpTo:
    """A recording's promise that every sample stamped up to `time` has been sent."""

    time: float


@dataclass(frozen=True, slots=True)
class Seek:
    """A replay starts again from its beginning, to be heard from `time` on."""

    time: float


@dataclass(frozen=True, slots=True)
class Notice:
    """Something that the user should hear, such as why a source is still waiting."""

    text: str
    explains_silence: bool = False
    level: Literal["info", "warning"] = "warning"


Event: TypeAlias = StreamInfo | Chunk | Marker | Absence | Restart | SentUpTo | Seek | Notice
