"""What each released format stored and offered must keep working.

The folders here were made by the release that they name. Never make them again.
"""

import json
from dataclasses import astuple
from pathlib import Path

import pytest

from affectd.drivers.formats import read_recording
from affectd.drivers.profiles import PROFILES
from affectd.drivers.protocols import PROTOCOLS
from affectd.models.estimator import predict
from affectd.models.model_file import load_model
from affectd.models.recipes import RECIPES
from affectd.service.messages import EstimateFormat
from tests.compatibility.interface import interface, lost
from tests.models.estimates import assert_same_messages

HERE = Path(__file__).parent


def stored(pattern):
    paths = sorted(HERE.glob(f"format-*/{pattern}"))
    assert paths
    return pytest.mark.parametrize("path", paths, ids=[f"{p.parent.name}/{p.name}" for p in paths])


def read_json(path):
    return json.loads(path.read_text(encoding="utf-8"))


@stored("*.model")
def test_a_released_model_gives_its_estimates_for_a_released_recording(path):
    model, recording = load_model(path), read_recording(path.with_name("session.xdf"))
    as_message = EstimateFormat(model, simulated=True)
    messages = [as_message(estimate, 0, 0.0) for estimate in predict(model, recording)]
    expected = read_json(path.with_suffix(".estimates.json"))
    assert len(messages) == expected["count"]
    assert_same_messages(messages[:: expected["step"]], expected["estimates"])


@stored("session.json")
def test_a_released_recording_opens_whole(path):
    recording = read_recording(path.with_suffix(".xdf"))
    assert not recording.notices
    assert read_json(path) == {
        "participant": recording.participant,
        "samples": {stream.info.name: list(stream.samples.shape) for stream in recording.streams},
        "markers": [[m.time, m.label, m.duration, dict(m.values)] for m in recording.markers],
        "decisions": [list(astuple(decision)) for decision in recording.decisions],
    }


@stored("*.toml")
def test_released_settings_load(path):
    catalogue = {"recipe": RECIPES, "profile": PROFILES, "protocol": PROTOCOLS}[path.stem]
    assert catalogue.load(path).description


@stored("interface.json")
def test_no_released_route_message_flag_or_argument_is_lost(path, tmp_path):
    assert lost(read_json(path), interface(path.parent, tmp_path)) == []


def test_a_loss_would_be_seen():
    old = {"properties": {"title": {"enum": ["a", "b"]}}, "description": "old"}
    assert lost(old, {"properties": {"title": {"enum": ["b", "c", "a"]}, "more": {}}}) == []
    assert lost(old, {"properties": {"title": {"enum": ["a"]}}}) == ["/properties/title/enum/b"]
    assert lost(old, {"properties": {}}) == ["/properties/title"]


@pytest.mark.parametrize(
    ("change", "place"),
    [
        (lambda marker: marker["required"].append("duration"), "required/duration"),
        (lambda marker: marker["properties"]["label"].update(pattern="a"), "label/pattern"),
    ],
)
def test_a_stricter_request_would_be_seen(change, place):
    old, new = (read_json(HERE / "format-1" / "interface.json") for _ in range(2))
    change(new["openapi"]["components"]["schemas"]["NewMarker"])
    assert [where.endswith(place) for where in lost(old, new)] == [True]
