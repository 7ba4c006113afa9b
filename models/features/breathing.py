"""The rate and depth of breathing."""

from typing import Literal

import numpy as np
from pydantic import Field
from scipy.signal import get_window

from affectd.drivers.stream import Floats, Ints
from affectd.models.features import Extractor, Family, Feature, Windowed, per_channel
from affectd.models.features.limits import check_window
from affectd.models.parts import Seconds
from affectd.models.pipeline.signal import Signal

_PER_MINUTE = np.arange(5.0, 45.0, 0.5)


class Breathing(Family):
    """Breaths a minute, from the centre of the spectrum's peak, and the log of their size."""

    type: Literal["breathing"] = "breathing"
    window: Seconds = Field(20.0, ge=10)

    def features(self, signal: Signal) -> list[Feature]:
        return per_channel(signal, [f"{m} over {self.window:g} s" for m in ("rate", "log depth")])

    def span(self, signal: Signal) -> float:
        return self.window

    def start(self, signal: Signal, wanted: Ints | None) -> Extractor:
        length = signal.count(self.window)
        check_window(length, len(signal.channels))
        turns = np.outer(_PER_MINUTE / 60, np.arange(length) / signal.rate)
        transform = np.exp(2j * np.pi * turns) * get_window("hann", length)

        def compute(window: Floats) -> Floats:
            peak = np.abs(transform @ (window - window.mean(axis=0))) ** 4 + 1e-100
            rate = _PER_MINUTE @ peak / peak.sum(axis=0)
            return np.array([rate, np.log(window.std(axis=0) + 1e-12)])

        return Windowed(signal, length, compute)
