"""One input of a pipeline: its stream's clock, backlog, intake and chain."""

import math
from collections import deque
from typing import Literal, NamedTuple

import numpy as np

from affectd.drivers.errors import UserError
from affectd.drivers.stream import Floats, Ints, StreamInfo
from affectd.models.pipeline.backlog import Backlog
from affectd.models.pipeline.chain import Chain
from affectd.models.pipeline.channels import match
from affectd.models.pipeline.conversion import Conversion
from affectd.models.pipeline.intake import RECOVERING, Intake
from affectd.models.pipeline.monitor import Faults, Monitor
from affectd.models.pipeline.plan import Route
from affectd.models.pipeline.resample import RATE_TOLERANCE
from affectd.models.pipeline.timing import Segment, StreamClock
from affectd.models.stages.join import Joiner


class Health(NamedTuple):
    state: Literal["absent", "poor", "warming", "ready"]
    faults: Faults = ()


ABSENT = Health("absent")


def conversion_for(route: Route, info: StreamInfo) -> Conversion:
    """How a stream feeds an input. Raises `UserError` if it cannot."""
    conversion = Conversion(info, match(route.expected.channels, info))
    if not info.rate * (1 + RATE_TOLERANCE) >= route.settings.min_rate:
        raise UserError(
            f"The stream {info.name} has {info.rate:g} samples a second, and the recipe needs "
            f"{route.settings.min_rate:g}. Raise the device's rate, or choose another recipe."
        )
    return conversion


class Lane:
    def __init__(self, route: Route, wanted: Ints | None) -> None:
        self.route, self._wanted = route, wanted
        self.max_gap = route.settings.max_gap
        self.backlog = Backlog()
        self.joiners: dict[int, Joiner] = {}
        self.readers: list[Joiner] = []
        self.info: StreamInfo | None = None
        self.clock = StreamClock(route.expected.rate, self.max_gap)
        self.newest = -math.inf
        """The time of the newest sample that has been used."""
        self.intake: Intake | None = None
        self.chain: Chain | None = None
        self._earlier_chain: Chain | None = None
        self._conversion: Conversion | None = None
        self._waiting_conversions: deque[Conversion] = deque()  # one for each run in the backlog
        self._run_conversion: Conversion | None = None
        self._most_faults = route.settings.most_lost * len(route.expected.channels)
        self._health = ABSENT

    @property
    def noise(self) -> Floats:
        """Each channel's noise level in the last second."""
        return self.intake.monitor.noise if self.intake else np.zeros(len(self.route.channels))

    def bind(self, info: StreamInfo) -> None:
        """Read this stream from its next chunk on. Raises `UserError` if it does not fit."""
        if info != self.info:
            self.info = None
            self._conversion = conversion_for(self.route, info)
            self.clock = StreamClock(info.rate, self.max_gap, self.clock.time)
            self.info = info

    def receive(self, samples: Floats, stamps: Floats, offset: float) -> None:
        for segment in self.clock.place(samples, stamps, offset):
            if segment.starts_run and self._conversion:
                self._waiting_conversions.append(self._conversion)
            self.backlog.add(segment)

    def restart(self) -> None:
        """Forget the signal so far, its baseline too."""
        self.intake = self.chain = self._earlier_chain = None

    def advance(self, moment: float) -> Health:
        """Use every sample that belongs to `moment`."""
        backlog = self.backlog
        while backlog.served <= moment and (segment := backlog.take(moment)):
            if segment.starts_run:
                self._run_conversion = self._waiting_conversions.popleft()
                self.intake = self.chain = None
            self._process(segment)
        if self.intake is None or moment - backlog.served > self.max_gap:
            return ABSENT
        faults, warm = self.intake.faults, self.chain is not None and self.chain.cold <= 0
        if not (warm and self._health.state == "ready" and self._health.faults is faults):
            self._health = self._assess(faults, warm=warm)
        return self._health

    def _assess(self, faults: Faults, *, warm: bool) -> Health:
        counted = [fault for _, fault in faults if warm or fault != RECOVERING]
        if len(counted) > self._most_faults:
            return Health("poor", faults)
        return Health("ready" if warm else "warming", faults)

    def _process(self, segment: Segment) -> None:
        intake = self.intake or self._open_intake(segment.rate)
        samples, times = segment.samples, segment.times
        self.newest = times[-1]
        while len(times) >= (room := intake.room):
            self._feed(intake, samples[:room], times[:room], segment.rate)
            intake.judge()
            if intake.joins_up and intake.monitor.began_unsettled():
                self.chain = None  # or a slow high-pass would hold the leap for minutes
            samples, times = samples[room:], times[room:]
        if times:
            self._feed(intake, samples, times, segment.rate)

    def _open_intake(self, rate: float) -> Intake:
        assert self._run_conversion, "a run starts with its conversion"
        expected = self.route.expected
        monitor = Monitor(self._run_conversion, rate, expected.rate, expected.noise_limits)
        self.intake = Intake(self._run_conversion, monitor, self.route.span)
        return self.intake

    def _feed(self, intake: Intake, raw: Floats, times: list[float], rate: float) -> None:
        samples = intake.admit(raw)
        if intake.dark_seconds > self.max_gap:
            self.chain = None  # a long spell with no good channel is as bad as a long gap
        else:
            (self.chain or self._open_chain(intake, rate)).push(samples, times)

    def _open_chain(self, intake: Intake, rate: float) -> Chain:
        chain = Chain(self.route, rate, self._wanted, self.joiners, self.readers)
        if self._earlier_chain:
            for new, old in zip(chain.extractors, self._earlier_chain.extractors, strict=True):
                new.resume(old)
        intake.forgive()
        self.chain = self._earlier_chain = chain
        return chain
