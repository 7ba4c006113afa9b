import numpy as np
import pytest
import scipy.io

from affectd.drivers.errors import UserError
from affectd.drivers.formats import read_recording
from tests.drivers.formats.samples import E4, read, timed


def test_a_real_e4_file_with_its_tags(real_data):
    folder = real_data / "e4-stress/S02"
    recording = read_recording(folder / "EDA.csv")
    start, rate, *values = np.loadtxt(folder / "EDA.csv")
    (stream,) = recording.streams
    assert (stream.info.rate, stream.info.channels[0].measure) == (rate, "conductance")
    assert stream.samples[:, 0].tolist() == values
    assert recording.started.timestamp() == start
    tags = np.loadtxt(folder / "tags_S02.csv") - start
    assert [marker.time for marker in recording.markers] == tags.tolist()
    assert recording.participant == "S02"


@pytest.mark.parametrize(
    ("tags", "participant"), [("tags_P7.csv", "P7"), ("tags.csv", None), ("tags_old.csv", None)]
)
def test_an_e4s_participant_is_named_by_its_folder_and_tags_together(tmp_path, tags, participant):
    (folder := tmp_path / "P7").mkdir()
    (folder / tags).write_text("1644227575.5\n", encoding="utf-8")
    recording = read(folder, E4, "EDA.csv")
    assert (recording.participant, timed(recording)) == (participant, [(1.5, "tag 1", None)])


def test_a_file_of_deaps_shape(tmp_path):
    random = np.random.default_rng(0)
    data, ratings = random.integers(-99, 99, (40, 40, 8064), np.int8), random.uniform(1, 9, (40, 4))
    scipy.io.savemat(tmp_path / "s07.mat", {"data": data, "labels": ratings})
    recording = read_recording(tmp_path / "s07.mat")
    eeg, gsr = recording.streams[:2]
    kinds = [stream.info.kind for stream in recording.streams]
    assert kinds == ["eeg", "gsr", "respiration", "pulse", "temperature"]
    assert sum(channel.kind == "eeg" for channel in eeg.info.channels) == 32
    assert timed(recording)[2:4] == [(73, "baseline", 3), (76, "clip", 60)]
    last = recording.markers[-1]
    assert list(last.values) == ["valence", "arousal", "dominance", "liking"]
    assert list(last.values.values()) == ratings[-1].tolist()
    np.testing.assert_array_equal(eeg.samples[eeg.stamps >= last.time], data[-1, :36, 384:].T)
    np.testing.assert_array_equal(gsr.samples[:, 0], data[:, 36].ravel())
    assert (recording.participant, recording.non_classes) == ("s07", {"baseline"})


def test_another_matlab_file_is_refused_by_name(tmp_path):
    scipy.io.savemat(tmp_path / "mine.mat", {"data": np.zeros((3, 4))})
    with pytest.raises(UserError, match=r"mine\.mat is not one of DEAP's"):
        read_recording(tmp_path / "mine.mat")
