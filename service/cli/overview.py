"""What `inspect` says about a recording, for programs and for people."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict

from affectd.drivers.formats.timing import find_gaps, measured_rate
from affectd.drivers.recording import Recording, Stream

_RATE_TOLERANCE = 0.005
_LISTED = 12


def overview(recording: Recording) -> dict[str, object]:
    return {
        "duration": recording.duration,
        "participant": recording.participant,
        "started": recording.started.isoformat() if recording.started else None,
        "simulated": recording.simulated,
        "streams": [
            {
                "name": stream.info.name,
                "kind": stream.info.kind,
                "rate": stream.info.rate,
                "measured_rate": measured_rate(stream.stamps),
                "samples": len(stream.stamps),
                "channels": [asdict(channel) for channel in stream.info.channels],
                "gaps": [
                    {"time": at, "duration": length} for at, length in find_gaps(stream.stamps)
                ],
            }
            for stream in recording.streams
        ],
        "markers": [
            {"time": m.time, "label": m.label, "duration": m.duration, "values": dict(m.values)}
            for m in recording.markers
        ],
        "notices": list(recording.notices),
    }


def overview_lines(recording: Recording) -> Iterator[str]:
    yield f"{recording.name}: {recording.duration:.1f} s" + ", simulated" * recording.simulated
    if recording.participant:
        yield f"Participant: {recording.participant}"
    if recording.started:
        yield f"Started: {recording.started.isoformat(sep=' ', timespec='seconds')}"
    for stream in recording.streams:
        yield ""
        yield from _stream_lines(stream)
    yield ""
    yield f"Markers: {len(recording.markers) or 'none'}"
    counts = Counter(marker.label for marker in recording.markers)
    seconds: dict[str, float] = dict.fromkeys(counts, 0.0)
    for marker in recording.markers:
        seconds[marker.label] += marker.duration or 0.0
    for label, count in counts.most_common(3 * _LISTED):
        total = f", {seconds[label]:.1f} s in all" if seconds[label] else ""
        yield f"  {label}: {count}{total}" + " (not a class)" * (label in recording.non_classes)
    if len(counts) > 3 * _LISTED:
        yield f"  and {len(counts) - 3 * _LISTED} more labels"


def _stream_lines(stream: Stream) -> Iterator[str]:
    info = stream.info
    rate, measured = f"{info.rate:.5g} Hz", measured_rate(stream.stamps)
    if measured and abs(measured - info.rate) > _RATE_TOLERANCE * measured:
        rate += f" declared, {measured:.5g} Hz measured"
    yield f"Stream {info.name} ({info.kind}): {len(stream.stamps)} samples at {rate}"
    groups: dict[str, list[str]] = {}
    for channel in info.channels:
        what = channel.kind if channel.measure == "other" else channel.measure
        groups.setdefault(what.replace("_", " "), []).append(channel.name)
    for title, names in groups.items():
        yield f"  {title} ({len(names)}): {_listed(names)}"
    if wavelengths := sorted({c.wavelength for c in info.channels if c.wavelength}):
        yield f"  wavelengths: {_listed([f'{value:g}' for value in wavelengths])} nm"
    if distances := [channel.distance for channel in info.channels if channel.distance]:
        ends = dict.fromkeys(f"{end:.1f}" for end in (min(distances), max(distances)))
        yield f"  distances: {' to '.join(ends)} cm"
    if gaps := [f"{length:.1f} s at {at:.1f} s" for at, length in find_gaps(stream.stamps)]:
        yield f"  gaps ({len(gaps)}): {_listed(gaps)}"


def _listed(items: list[str]) -> str:
    more = f" and {len(items) - _LISTED} more" if len(items) > _LISTED else ""
    return ", ".join(items[:_LISTED]) + more
