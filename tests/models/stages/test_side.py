import numpy as np
import pytest

from affectd.drivers.errors import UserError
from affectd.models.stages.side import Side
from tests.models.fnirs_helpers import BELT, signal_of, site

SIGNAL = signal_of(site(1, 3), site(2, 1), site(3, 2), site(4, 1), BELT)


@pytest.mark.parametrize(
    ("stage", "columns"),
    [
        (Side(side="left"), [1, 3, 4]),
        (Side(side="right"), [0, 4]),
        (Side(side="left", left_detectors=(3,)), [0, 4]),
        (Side(side="right", left_detectors=(3,)), [1, 2, 3, 4]),
    ],
)
def test_a_side_keeps_its_detectors(stage, columns):
    assert stage.output(SIGNAL) == SIGNAL.pick(columns)
    assert stage.start(SIGNAL, {})(np.arange(5.0)[None]).tolist() == [columns]
    assert (stage.notice(SIGNAL) is None) == bool(stage.left_detectors)


def test_a_mistyped_detector_shows_in_a_notice():
    assert "S1-D3 hbo" in Side(side="right", left_detectors=(1, 33)).notice(SIGNAL)


@pytest.mark.parametrize("side", ["left", "right"])
def test_one_detector_has_no_known_side(side):
    with pytest.raises(UserError, match="left_detectors"):
        Side(side=side).output(signal_of(site(1), site(2), BELT))
