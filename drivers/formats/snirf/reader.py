"""SNIRF 1.0 and 1.1, with the liberties that vendors take."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np

from affectd.drivers.errors import UserError
from affectd.drivers.formats.snirf import channels as snirf_channels
from affectd.drivers.formats.snirf import hdf5, stimuli, tags
from affectd.drivers.formats.snirf.probe import Probe, ProbedRecording, pair_of, read_probe
from affectd.drivers.formats.snirf.times import stamps as _stamps
from affectd.drivers.formats.snirf.times import stated_unit
from affectd.drivers.formats.timing import measured_rate
from affectd.drivers.labels import channel_from_label, unique_names
from affectd.drivers.recording import Recording, Stream
from affectd.drivers.stream import Channel, Floats, Kind, StreamInfo


def read(path: Path) -> Recording:
    try:
        with h5py.File(path, "r", locking=False) as file, np.errstate(all="ignore"):
            recording = _read(hdf5.numbered(file, "nirs"))
    except Exception as error:  # h5py and numpy raise many kinds for a damaged file.
        cause = str(error).partition("\n")[0]
        raise UserError(f"{path.name} is not valid SNIRF: {cause}. Export it again.") from error
    if not recording.streams:
        raise UserError(f"{path.name} holds no fNIRS samples. Choose a file with a recording.")
    return recording


def _read(groups: list[h5py.Group]) -> Recording:
    notices: list[str] = []
    parts = [part for nirs in groups if (part := _read_nirs(nirs, notices)).streams]
    if not parts:
        return Recording(())
    if len(parts) > 1:
        notices.append(
            f"The file holds {len(parts)} recordings. Each became a stream that starts at 0 s, "
            "and the markers and the participant are the first one's."
        )
    streams = tuple(stream for part in parts for stream in part.streams)
    return replace(parts[0], streams=streams, notices=tuple(notices))


def _read_nirs(nirs: h5py.Group, notices: list[str]) -> Recording:
    unit = stated_unit(nirs)
    streams = _joined(list(_data_streams(nirs, unit, notices)))
    if not streams:
        return Recording(())
    probe = read_probe(nirs, [pair_of(c) for s in streams for c in s.info.channels], notices)
    streams = [_with_distances(stream, probe) if probe else stream for stream in streams]
    first = min(float(stream.stamps[0]) for stream in streams)
    last = max(float(stream.stamps[-1]) for stream in streams)
    streams += _joined(list(_aux_streams(nirs, unit, (first, last), notices)))
    origin = min(float(stream.stamps[0]) for stream in streams)
    recording = ProbedRecording(
        tuple(replace(stream, stamps=stream.stamps - origin) for stream in streams),
        tuple(stimuli.on_axis(list(stimuli.read(nirs)), unit, origin, last, notices)),
        probe=None if tags.positions_are_invented(nirs) else probe,
    )
    return tags.applied(recording, nirs, origin)


def _with_distances(stream: Stream, probe: Probe) -> Stream:
    channels = tuple(replace(c, distance=probe.distance(pair_of(c))) for c in stream.info.channels)
    return replace(stream, info=replace(stream.info, channels=channels))


def _data_streams(nirs: h5py.Group, unit: float | None, notices: list[str]) -> Iterator[Stream]:
    for data in hdf5.numbered(nirs, "data"):
        samples, times = hdf5.array(data, "dataTimeSeries"), hdf5.array(data, "time").ravel()
        if not samples.size:
            continue
        entries = snirf_channels.measurements(data)
        samples = _oriented(samples, len(times), len(entries))
        if samples.shape[1] != len(entries):
            raise ValueError(f"it has {samples.shape[1]} columns and describes {len(entries)}")
        if (offsets := hdf5.array(data, "dataOffset")).size == len(entries):
            samples = samples + offsets.ravel()
        channels = snirf_channels.describe(entries, samples, nirs, notices)
        yield _stream("fnirs", channels, samples, _stamps(times, len(samples), unit, notices))


def _aux_streams(
    nirs: h5py.Group, unit: float | None, span: tuple[float, float], notices: list[str]
) -> Iterator[Stream]:
    """A faulty auxiliary channel costs only itself."""
    for aux in hdf5.numbered(nirs, "aux"):
        name = hdf5.text(aux, "name") or aux.name.rpartition("/")[2]
        try:
            samples, times = hdf5.array(aux, "dataTimeSeries"), hdf5.array(aux, "time").ravel()
            if not samples.size:
                continue
            samples = _oriented(samples, len(times), 1)
            stamps = _stamps(times, len(samples), unit, notices)
            stamps += hdf5.array(aux, "timeOffset").ravel()[:1].sum() * (unit or 1.0)
            if not (stamps[0] <= span[1] and stamps[-1] >= span[0]):
                raise ValueError("its times lie outside the recording")
            channel = channel_from_label(name, hdf5.text(aux, "dataUnit"))
            yield _stream("other", [channel] * samples.shape[1], samples, stamps)
        except ValueError as error:
            notices.append(f"The auxiliary channel {name!r} was left out: {error}.")


def _oriented(samples: Floats, times: int, columns: int) -> Floats:
    """(samples, channels), also from a flat or a transposed array."""
    if samples.ndim != 2:
        samples = np.squeeze(samples)
    if samples.ndim < 2:
        return samples.reshape(-1, 1)
    if samples.ndim > 2:
        raise ValueError("the samples are not a table")
    rows, width = samples.shape
    transposed = (rows == columns and width != columns) or (width == times != rows and times > 2)
    return np.ascontiguousarray(samples.T) if transposed else samples


def _stream(kind: Kind, channels: list[Channel], samples: Floats, stamps: Floats) -> Stream:
    if (rate := measured_rate(stamps)) is None:
        raise ValueError("its times do not rise")
    return Stream(StreamInfo(kind, kind, rate, tuple(channels)), samples, stamps)


def _joined(streams: list[Stream]) -> list[Stream]:
    """Blocks that share their times make one stream, in which each name is unique."""
    by_times: dict[bytes, list[Stream]] = {}
    for stream in streams:
        by_times.setdefault(stream.stamps.tobytes(), []).append(stream)
    joined = []
    for group in by_times.values():
        channels = [channel for stream in group for channel in stream.info.channels]
        names = unique_names(channel.name for channel in channels)
        named = tuple(replace(c, name=name) for c, name in zip(channels, names, strict=True))
        samples = np.hstack([stream.samples for stream in group])
        joined.append(Stream(replace(group[0].info, channels=named), samples, group[0].stamps))
    return joined
