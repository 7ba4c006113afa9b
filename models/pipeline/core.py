"""The pipeline that training, prediction, replay and live sessions all run."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from affectd.drivers.errors import UserError
from affectd.drivers.stream import (
    Absence,
    Chunk,
    Event,
    Floats,
    Ints,
    Kind,
    Marker,
    Restart,
    SentUpTo,
    StreamInfo,
)
from affectd.models.pipeline.agenda import Agenda, Appointment
from affectd.models.pipeline.lane import ABSENT, Health, Lane
from affectd.models.pipeline.plan import Plan
from affectd.models.stages.join import Join, Joiner

# How far a sample's time on the even clock may fall before its stamp.
_STAMP_SLACK = 1.0


@dataclass(slots=True)
class Reading:
    """The features at one moment. Those of an input that is not ready are zero."""

    time: float
    """Of the newest sample used."""
    features: Floats
    health: list[Health]
    """Of each input."""
    cue: Marker | None = None


class Pipeline:
    """Takes events in any chunks, and the streams in any order, and gives the same readings."""

    def __init__(
        self, plan: Plan, wanted: Ints | None = None, not_cues: Iterable[str] = ()
    ) -> None:
        """`wanted` lists the features that will be looked at, if not all."""
        lanes = {name: Lane(route, wanted) for name, route in plan.routes.items()}
        for lane in lanes.values():
            for position, stage in enumerate(lane.route.settings.stages):
                if isinstance(stage, Join) and (other := lanes.get(stage.input)):
                    lane.joiners[position] = Joiner(len(other.route.signals[-1].channels))
                    other.readers.append(lane.joiners[position])
        self.lanes = list(lanes.values())
        self.misfits: dict[str, str] = {}
        """Why an input could not take the last stream that it was offered, by the input's name."""
        self.kinds: dict[str, set[Kind]] = {}
        """Of the channels of each stream that has been described."""
        self.quiet_before = -math.inf
        """Readings before this time are not wanted, which saves computing their features."""
        self._agenda = Agenda(plan.recipe.timing, plan.span, not_cues)
        self._periodic = plan.recipe.timing.cue_window is None
        self._sent_up_to = self._last_tick_time = -math.inf

    def readings(self, event: Event) -> Iterator[Reading]:
        """Take an event, whose arrays must not change afterwards, and yield what it completes."""
        if isinstance(event, Chunk):
            self._receive(event)
        elif isinstance(event, StreamInfo):
            self._describe(event)
        elif isinstance(event, Marker):
            self._agenda.note_marker(event)
        elif isinstance(event, SentUpTo):
            self._sent_up_to = event.time
        elif isinstance(event, Absence):
            self._agenda.note_absence(event)
        elif isinstance(event, Restart):
            self._agenda.note_restart(event.time)
        while self._is_ready():
            if reading := self._act():
                yield reading

    @property
    def due(self) -> float:
        """The moment that the pipeline is waiting for."""
        return self._agenda.due

    @property
    def horizon(self) -> float:
        """How far the foremost stream has come."""
        return max(lane.backlog.horizon for lane in self.lanes)

    def reads(self, stream: str) -> bool:
        return any(lane.info and lane.info.name == stream for lane in self.lanes)

    def lagging(self) -> set[str]:
        """The names under which an `Absence` excuses the streams that are being waited for."""
        behind = (lane for lane in self.lanes if lane.backlog.horizon <= self.due)
        return {_names(lane)[-1] for lane in behind if self._silent_until(lane) < self.due}

    def _describe(self, info: StreamInfo) -> None:
        kinds = self.kinds[info.name] = {channel.kind for channel in info.channels}
        for lane in self.lanes:
            if lane.info.name == info.name if lane.info else lane.route.settings.kind in kinds:
                try:
                    lane.bind(info)
                    self.misfits.pop(lane.route.name, None)
                except UserError as error:
                    self.misfits[lane.route.name] = str(error)

    def _receive(self, chunk: Chunk) -> None:
        if chunk.stream not in self.kinds:
            raise UserError(f"The stream {chunk.stream!r} is unknown. Push its StreamInfo first.")
        samples, stamps = chunk.samples, chunk.stamps
        for lane in self.lanes:
            if (info := lane.info) and info.name == chunk.stream and (count := len(stamps)):
                if samples.shape != (count, len(info.channels)):
                    raise UserError(
                        f"A chunk of {info.name} has the shape {samples.shape}. Give a row for "
                        f"each of its {count} stamps, with {len(info.channels)} channels."
                    )
                lane.receive(samples, stamps, chunk.offset)

    def _is_ready(self) -> bool:
        due = self._agenda.due
        for lane in self.lanes:
            if lane.backlog.horizon <= due and self._silent_until(lane) < due:
                return False
        return True

    def _silent_until(self, lane: Lane) -> float:
        """Up to when a lane is known to have nothing more to give."""
        known = -math.inf
        if self._sent_up_to - lane.clock.time > lane.max_gap + _STAMP_SLACK:
            # Its next sample will start a new run, after what has been sent.
            known = self._sent_up_to - 1 / (
                lane.clock.rate if lane.info else lane.route.settings.min_rate
            )
        return max(known, self._excused_until(lane)) if self._agenda.has_absences else known

    def _excused_until(self, lane: Lane) -> float:
        return self._agenda.excused_until(*_names(lane))

    def _act(self) -> Reading | None:
        agenda, time, health = self._agenda, -math.inf, []
        due, reached = agenda.due, False
        for lane in self.lanes:
            excused = agenda.has_absences and self._excused_until(lane) >= due
            health.append(state := ABSENT if excused else lane.advance(due))
            if state is not ABSENT:
                time = time if time > lane.newest else lane.newest  # noqa: FURB136 - quicker
                reached = reached or lane.backlog.served > due
        if appointment := agenda.pop():
            return self._keep(appointment, time, health)
        # A tick in a gap of all streams is only completed by their return, and is stale by then.
        if not reached or time <= self._last_tick_time:
            self._skip_silence()
            return None
        self._last_tick_time = time
        if not self._periodic or time < self.quiet_before:
            return None
        return Reading(time, self._features(health), health)

    def _keep(self, appointment: Appointment, time: float, health: list[Health]) -> Reading | None:
        marker = appointment.marker
        if appointment.action == "cue":
            time = time if time > -math.inf else appointment.time
            wanted = time >= self.quiet_before
            return Reading(time, self._features(health), health, marker) if wanted else None
        for lane, state in zip(self.lanes, health, strict=True):
            if marker is None:
                lane.restart()
            elif lane.chain and state is not ABSENT:
                for extractor in lane.chain.extractors:
                    extractor.mark_baseline(marker.duration)
        return None

    def _skip_silence(self) -> None:
        """Jump over the ticks that can get no sample, since a gap may be days long."""
        moments = [
            self._silent_until(lane) if (moment := lane.backlog.next_moment) is None else moment
            for lane in self.lanes
        ]
        if min(moments) > self._agenda.due:
            self._agenda.skip_ticks_before(min(moments))

    def _features(self, health: list[Health]) -> Floats:
        parts = []
        for index, lane in enumerate(self.lanes):
            if lane.chain and health[index].state == "ready":
                for extractor in lane.chain.extractors:
                    parts.append(extractor.read())  # noqa: PERF401 - quicker for so few
            else:
                parts.append(np.zeros(len(lane.route.columns)))
        return parts[0] if len(parts) == 1 else np.concatenate(parts)


def _names(lane: Lane) -> list[str]:
    """A lane goes by its kind until it has a stream."""
    return [lane.route.settings.kind, *([lane.info.name] if lane.info else [])]
