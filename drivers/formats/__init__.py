"""Recordings from files. A format is known by its content, never by its name."""

from dataclasses import replace
from pathlib import Path

from affectd.drivers.formats import describe
from affectd.drivers.formats.detect import detect_format, read_as
from affectd.drivers.formats.events import add_events
from affectd.drivers.profiles import Profile
from affectd.drivers.recording import Recording


def read_recording(
    path: str | Path, profile: Profile | None = None, events: str | Path | None = None
) -> Recording:
    """Read any supported file, completed by a profile and by a table of events.

    Without `events`, a table that is named after the recording and lies beside it is used.
    """
    path, events = Path(path), Path(events) if events else None
    form = detect_format(path)
    recording = replace(read_as(form, path, profile), name=path.name)
    # XDF keeps its streams as they were live, so that a replay equals the session.
    arrange = (lambda same: same) if form == "xdf" else describe.arrange
    if profile and (profile.stream or (len(recording.streams) > 1 and not profile.names_channels)):
        recording = arrange(recording)  # The profile knows a stream by its final name.
    if profile:
        recording = describe.apply_profile(recording, profile)
    recording = add_events(arrange(recording), path, events)
    if profile:
        recording = describe.add_non_classes(recording, profile)
    notices = (*recording.notices, *describe.missing_optics(recording))
    return replace(recording, notices=tuple(dict.fromkeys(notices)))
