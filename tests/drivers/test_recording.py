import numpy as np
import pytest

from affectd.drivers.errors import UserError
from affectd.drivers.recording import Recording, Stream
from affectd.drivers.stream import Channel, Marker, StreamInfo

INFO = StreamInfo("amp", "other", 1.0, (Channel("a"), Channel("b")))


def test_markers_in_any_order_are_played_in_time():
    markers = [Marker(6, "calm"), Marker(1, "joy"), Marker(1, "go")]
    recording = Recording((Stream(INFO, np.zeros((9, 2)), np.arange(9.0)),), markers)
    played = [event.label for event in recording.events(2) if isinstance(event, Marker)]
    assert played == ["joy", "go", "calm"]


@pytest.mark.parametrize("shape", [(2, 9), (8, 2), (9, 3), (9,)])
def test_samples_that_do_not_fit_their_stamps_and_channels_are_refused(shape):
    with pytest.raises(UserError, match=r"amp have the shape .* not \(9, 2\)"):
        Stream(INFO, np.zeros(shape), np.arange(9.0))
