"""The samples themselves."""

from typing import Literal

from affectd.drivers.stream import Ints
from affectd.models.features import Extractor, Family, Feature, Windowed, per_channel
from affectd.models.features.limits import check_feature_count
from affectd.models.parts import Seconds
from affectd.models.pipeline.signal import Signal


class Samples(Family):
    """The trailing window, oldest first. Fitted stages see the signal through it."""

    type: Literal["samples"] = "samples"
    window: Seconds

    def features(self, signal: Signal) -> list[Feature]:
        check_feature_count(signal.count(self.window) * len(signal.channels))
        ago = reversed(range(signal.count(self.window)))
        return per_channel(signal, [f"{count} samples ago" for count in ago])

    def span(self, signal: Signal) -> float:
        return signal.count(self.window) / signal.rate

    def start(self, signal: Signal, wanted: Ints | None) -> Extractor:
        return Windowed(signal, signal.count(self.window), lambda window: window)
