"""Running the pipeline over labelled recordings, to get rows of features."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from affectd.drivers.recording import Recording
from affectd.drivers.stream import Floats, Ints, Marker, Mask
from affectd.models.labels import Block
from affectd.models.pipeline.core import Pipeline, Reading
from affectd.models.pipeline.plan import Plan
from affectd.models.pipeline.streams import feeding

Progress = Callable[[str, float], None]
"""Takes the name of a step and the share of it that is done."""


def no_progress(step: str, done: float) -> None:
    pass


@dataclass(frozen=True)
class Dataset:
    recordings: Sequence[Recording]
    blocks: Sequence[Block]
    """Of all the recordings, in order. Each knows its file and person."""

    @property
    def people(self) -> int:
        """Recordings with no participant code count as one person's."""
        return len({block.person for block in self.blocks})

    @property
    def seconds(self) -> float:
        """Of signal, without its gaps."""
        return math.fsum(
            max(len(s.stamps) / s.info.rate for s in recording.streams if s.info.rate)
            for recording in self.recordings
        )


@dataclass(frozen=True)
class Table:
    """A row for each moment at which the pipeline was warm and the label is known."""

    features: Floats
    times: Floats
    files: Ints
    blocks: Ints
    faulty: Mask
    """(rows, channels of all inputs)."""
    noise: Floats
    """(rows, channels of all inputs): the level that `Monitor` measures."""

    def where(self, kept: Mask) -> "Table":
        return Table(**{name: column[kept] for name, column in vars(self).items()})


def extract(plan: Plan, dataset: Dataset, progress: Progress = no_progress) -> Table:
    timing = plan.recipe.timing.model_copy(update={"hop": plan.recipe.timing.training_hop})
    plan = replace(plan, recipe=plan.recipe.model_copy(update={"timing": timing}))
    features, noise, faulty, times, blocks = [], [], [], [], []
    for file, recording in enumerate(dataset.recordings):
        for pipeline, reading, block in _labelled_readings(plan, dataset, file):
            progress("Computing features", _share(file, reading, recording, dataset))
            features.append(reading.features)
            times.append(reading.time)
            blocks.append(block)
            faulty.append(_faulty(plan, reading))
            noise.append(np.concatenate([lane.noise for lane in pipeline.lanes]))
    width = len(plan.channels)
    return Table(
        np.array(features).reshape(-1, len(plan.features)),
        np.array(times),
        np.array([dataset.blocks[block].file for block in blocks], dtype=np.intp),
        np.array(blocks, dtype=np.intp),
        np.array(faulty, dtype=np.bool_).reshape(-1, width),
        np.array(noise).reshape(-1, width),
    )


def _share(file: int, reading: Reading, recording: Recording, dataset: Dataset) -> float:
    return (file + min(reading.time / recording.duration, 1)) / len(dataset.recordings)


def _faulty(plan: Plan, reading: Reading) -> Mask:
    faulty = np.zeros(len(plan.channels), dtype=np.bool_)
    for route, health in compress(
        zip(plan.routes.values(), reading.health, strict=True), plan.needed
    ):
        for channel, _ in health.faults:
            faulty[route.channels[channel]] = True
    return faulty


def _labelled_readings(
    plan: Plan, dataset: Dataset, file: int
) -> Iterator[tuple[Pipeline, Reading, int]]:
    timing, recording = plan.recipe.timing, feeding(plan, dataset.recordings[file])
    own = [index for index, block in enumerate(dataset.blocks) if block.file == file]
    starts = np.array([dataset.blocks[index].start for index in own])
    markers = [marker for marker in recording.markers if marker.label == timing.baseline_marker]
    markers += [Marker(dataset.blocks[index].start, "", values={"block": index}) for index in own]
    recording = replace(recording, markers=tuple(sorted(markers, key=lambda marker: marker.time)))
    pipeline = Pipeline(plan)
    for event in recording.events():
        for reading in pipeline.readings(event):
            if any(h.state in ("absent", "warming") for h in compress(reading.health, plan.needed)):
                continue
            if reading.cue:
                yield pipeline, reading, int(reading.cue.values["block"])
                continue
            moment = reading.time - timing.label_delay
            latest = int(starts.searchsorted(moment, side="right")) - 1
            if latest >= 0 and moment < dataset.blocks[own[latest]].end:
                yield pipeline, reading, own[latest]
