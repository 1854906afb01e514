"""The simulator finds its patient by the profile's exam or body, also in another package."""

import re
from pathlib import Path

import numpy as np
import pytest

from isofield.analysis.sensors.array import Kind
from isofield.analysis.sensors.profile import Instrument, load_instrument
from isofield.devices.simulator.source import Simulator

MANUAL = Path(__file__).parents[2] / "docs" / "instruments" / "simulator.md"


def simulator(name, exam):
    profile = load_instrument(name).profile.model_copy(update={"exam": exam})
    return Simulator(Instrument(profile), seed=1)


def empty_room(name):
    source = simulator(name, None)
    source.empty = True
    return source.generate(500).samples


@pytest.fixture
def package(tmp_path, monkeypatch):
    """The manual's example, installed."""
    example = re.search(r"```python\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.S)
    (tmp_path / "tone_subject.py").write_text(example[1])
    record = tmp_path / "tone_subject-1.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Name: tone-subject\nVersion: 1\n")
    (record / "entry_points.txt").write_text(
        "[isofield.subjects]\ntone = tone_subject:Tone\nbroken = tone_subject:Absent\n"
    )
    monkeypatch.syspath_prepend(tmp_path)


@pytest.mark.parametrize(
    ("name", "exam"), [("mcg36", "cardiac"), ("spine61", "spine"), ("meg122", "meg")]
)
def test_a_body_gets_its_usual_patient(name, exam):
    usual = simulator(name, None).generate(500).samples
    assert np.array_equal(usual, simulator(name, exam).generate(500).samples)
    assert not np.array_equal(usual, empty_room(name))


def test_another_package_supplies_a_patient(package):
    source = simulator("mcg36", "tone")
    info = source.open()
    added = info.to_si(source.generate(500).samples - empty_room("mcg36"))
    wanted = 1e-12 * np.sin(2 * np.pi * 7 * np.arange(500) / info.sfreq)
    assert (info.exam, source.notes) == ("tone", ())
    assert np.abs(added[info.array.picks(Kind.FIELD)] - wanted).max() < 2e-14


@pytest.mark.parametrize(
    ("exam", "cause"),
    [("fetal", "no simulated patient"), ("broken", "failed to load"), ("meg", "over the head")],
)
def test_without_a_patient_the_room_is_empty_and_says_why(package, exam, cause):
    source = simulator("mcg36", exam)
    assert source.subject is None
    assert cause in source.notes[0] and "room is empty" in source.notes[0]
    assert np.array_equal(source.generate(500).samples, empty_room("mcg36"))
