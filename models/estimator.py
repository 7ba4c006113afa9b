"""Running a model: events in, estimates out."""

import math
from collections.abc import Iterator

import numpy as np

from affectd.drivers.recording import Recording
from affectd.drivers.stream import Event
from affectd.models.estimate import Estimate
from affectd.models.model import Model
from affectd.models.pipeline.chain import Chain
from affectd.models.pipeline.core import Pipeline, Reading
from affectd.models.pipeline.lane import Health
from affectd.models.pipeline.streams import feeding, wanted_against_present
from affectd.models.readout import Readout
from affectd.models.situation import Situation, assess

_DRIFT_CHECK = 5.0  # seconds
_DRIFT_MEMORY = 12  # checks
_DRIFT_LIMIT = 3.0  # the median feature's distance from its training mean, in standard deviations


class Estimator:
    def __init__(self, model: Model) -> None:
        self.model = model
        self._used = model.columns(model.usual.features)
        self.pipeline = Pipeline(model.plan, self._used, model.trained_on.unused_markers)
        self._health: list[Health] = []
        self._situation = Situation("warming_up", None, 0.0)
        self._readouts: list[Readout] = []
        self.has_drifted = False
        """Set once the features have lain far from those of the training for a minute."""
        self._far_checks = 0
        self._next_drift_check = -math.inf

    def push(self, event: Event) -> list[Estimate]:
        """Take a stream's description, a chunk, a marker or a decision."""
        estimates = []
        for reading in self.pipeline.readings(event):
            estimates.append(self._estimate(reading))  # noqa: PERF401 - quicker for so few
        return estimates

    @property
    def problems(self) -> list[str]:
        """Why the streams that have been described do not feed the model, if they do not."""
        pipeline = self.pipeline
        if pipeline.misfits or not pipeline.kinds or any(map(pipeline.reads, pipeline.kinds)):
            return list(pipeline.misfits.values())
        wanted = dict.fromkeys(lane.route.settings.kind for lane in pipeline.lanes)
        present = (kind for kinds in pipeline.kinds.values() for kind in kinds)
        return [
            f"No stream has a channel that is {wanted_against_present(wanted, present)}. "
            "Check the source, and its profile."
        ]

    def play(self, recording: Recording) -> Iterator[Estimate]:
        """Take a whole recording. One that does not fit is refused at once."""
        events = feeding(self.model.plan, recording).events()
        return (estimate for event in events for estimate in self.push(event))

    def _estimate(self, reading: Reading) -> Estimate:
        if reading.health != self._health:
            self._adapt(reading.health)
        now = self._situation
        estimate = Estimate(reading.time, now.status, now.reason, now.quality, now.modalities)
        if reading.cue:
            estimate.cue = reading.cue.label
        for readout in self._readouts:
            readout.fill(estimate, reading.features[None])
        if reading.time >= self._next_drift_check and now.status == "ok":
            self._check_drift(reading)
        return estimate

    def _adapt(self, health: list[Health]) -> None:
        self._health = health
        self._situation = assess(self.model, health, starting=not self._readouts)
        solved = zip(self.model.outputs, self._situation.ensembles, strict=False)
        self._readouts = [Readout(*pair, is_first=not i) for i, pair in enumerate(solved)]

    def _check_drift(self, reading: Reading) -> None:
        usual = self.model.usual
        distances = np.abs(reading.features[self._used] - usual.mean) / usual.scale
        far = 2 * np.count_nonzero(distances > _DRIFT_LIMIT) > len(distances)
        self._far_checks = self._far_checks + 1 if far else 0
        self.has_drifted |= self._far_checks == _DRIFT_MEMORY
        self._next_drift_check = reading.time + _DRIFT_CHECK


def predict(model: Model, recording: Recording) -> Iterator[Estimate]:
    """The estimates that a live session would have given. A mismatch is refused at once."""
    return Estimator(model).play(recording)


def rehearse(model: Model) -> None:
    """Run each part once, so that arrays that do not fit fail now and not in a session."""
    for route in model.plan.routes.values():
        limits = route.expected.noise_limits
        np.broadcast_to(0 if limits is None else limits, len(route.channels))
    for lane in Pipeline(model.plan).lanes:
        chain = Chain(lane.route, lane.route.expected.rate, None, lane.joiners, [])
        chain.push(np.ones((1, len(lane.route.channels))), [0.0])
    features = np.zeros((1, len(model.plan.features)))
    np.stack([model.columns(model.usual.features), model.usual.mean, model.usual.scale])
    for output in model.outputs:
        scores = model.ensemble(output).scores(features)
        sizes = {scores.shape[1], len(output.classes) or 1, *map(len, output.coordinates.values())}
        if len(sizes) > 1 or not np.isfinite(scores).all():
            raise ValueError(f"the parts of the output {output.name!r} do not fit together")
