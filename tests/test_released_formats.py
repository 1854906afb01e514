"""Files as earlier releases wrote them must open, whole, for ever."""

import json
import shutil
from datetime import date

import numpy as np
import platformdirs
import pytest

from isofield.analysis.sensors.profile import load_instrument
from isofield.analysis.sensors.stream import Gap, Marker
from isofield.app.kinds.registry import kind_named
from isofield.app.settings import SettingsFile
from isofield.storage.edit_file import read_edits
from isofield.storage.noise_baselines import NoiseFile
from isofield.storage.opening import open_recording
from isofield.storage.patients.store import PatientStore
from support import CHECKOUT, counter

RELEASED = CHECKOUT / "tests" / "released"
WEIGHTS = {"S0": {"S2": 0.5}}


@pytest.mark.parametrize(
    ("name", "finished"), [("recording-1.h5", True), ("interrupted-1.h5", False)]
)
def test_recording_format_1(name, finished):
    expected = counter(0, 500).samples * np.array([[1e-15], [-2e-15], [1e-15]])
    expected[:, 300:400] = np.nan
    with open_recording(RELEASED / name) as recording:
        np.testing.assert_array_equal(recording.read(0, recording.stop), expected)
        assert (recording.gaps, recording.markers) == (
            [Gap(300, 100, "Unplugged.")],
            [Marker(20, "Moved")],
        )
        assert (recording.finished, recording.started.isoformat()) == (
            finished,
            "2026-12-20T09:30:00+00:00",
        )
        array, card = recording.info.array, recording.info.card
    assert (array.bads, array.positions[2].tolist()) == ({"S1"}, [0, 0.02, 0])
    assert (card.patient.name, card.patient.born, card.label) == (
        "Test, Пациент",
        date(1960, 1, 31),
        "Rest",
    )


def test_edits_settings_and_profile_format_1():
    history = read_edits(RELEASED / "recording-1.h5")
    assert (
        history.comment,
        history.edits.own(kind_named("cardiac")).marks_s,
        len(history.undo),
    ) == (
        "Lay still.",
        {"t_end": 0.35},
        1,
    )
    stored = SettingsFile(RELEASED / "settings-1.json")
    assert (stored.problem, stored.settings.notch_hz) == ("", 60)
    assert stored.settings.protocols_s["cardiac"] == 30
    instrument = load_instrument(RELEASED / "profile-1.toml")
    assert (len(instrument.array), len(instrument.profile.scan.offsets_m)) == (8, 9)


def test_patient_card_format_1(tmp_path):
    shutil.copytree(RELEASED / "patients", tmp_path / "patients")
    store = PatientStore(tmp_path)
    store.refresh(False, lambda *_: None)
    assert store.patient("1" * 32).number == "0815"


def test_a_helmets_recording_and_edits_format_1():
    with open_recording(RELEASED / "helmet-1.h5") as recording:
        info, track = recording.info, recording.track
        np.testing.assert_array_equal(recording.read(0, 300), counter(0, 300).samples * 1e-15)
    assert (info.head_coils_hz, info.digitisation.shape_m) == ((227, 273, 327), ((0, 0, 0.12),))
    assert (info.card.epochs.names, info.card.cleaning.weights) == ({"1": "Tone"}, WEIGHTS)
    assert track.samples.tolist() == [100, 200]
    np.testing.assert_allclose(track.poses[:, 2, 3], [0.004, np.nan])
    history = read_edits(RELEASED / "helmet-1.h5")
    stored = stored_json("helmet-1.h5.edits.json")
    assert history.comment == stored["comment"]
    assert holds(as_in_version_1(history.edits), stored["edits"])
    assert holds([as_in_version_1(edits) for edits in history.undo], stored["undo"])
    assert holds([as_in_version_1(edits) for edits in history.redo], stored["redo"])


def test_learnt_cleaning_and_calibrated_profile_format_1():
    stored = SettingsFile(RELEASED / "cleaning-settings-1.json")
    protocols = stored.settings.protocols_s
    old_keys = {"protocol_s": protocols["cardiac"], "meg_protocol_s": protocols["meg"]}
    read = stored.settings.model_dump(mode="json") | old_keys
    assert holds(read, stored_json("cleaning-settings-1.json"))
    plan = stored.settings.interference["mcg36"].plan
    assert (stored.problem, plan.weights, plan.patterns[0].values["S1"]) == ("", WEIGHTS, -1)
    instrument = load_instrument(RELEASED / "calibrated-profile-1.toml")
    assert instrument.gains[:3].tolist() == [1.05, -1, 1]
    assert instrument.array.channels[2].coil.points[2] == pytest.approx([-0.02, -0.02, 0.1])


def test_noise_baselines_format_1(monkeypatch):
    monkeypatch.setattr(platformdirs, "user_data_path", lambda *_: RELEASED)
    with open_recording(RELEASED / "helmet-1.h5") as recording:
        history = NoiseFile(recording.info).read()
    assert (history.baseline.densities, history.checks[0].outcome) == ({"S0": (3e-15,)}, "passed")


def test_fif_extras_format_1():
    with open_recording(RELEASED / "export-1_raw.fif") as recording:
        assert recording.info.simulated
        assert recording.info.array.channels[1].coil.weights.tolist() == [1, -2, 1]


def stored_json(name):
    return json.loads((RELEASED / name).read_text(encoding="utf-8"))


def as_in_version_1(edits):
    cardiac, meg, spine = (
        edits.own(kind_named(name)).model_dump(mode="json") for name in ("cardiac", "meg", "spine")
    )
    return edits.model_dump(mode="json") | cardiac | {"meg": meg | spine}


def holds(read, stored):
    """Later releases may add fields, but lose none."""
    if isinstance(stored, dict):
        return all(key in read and holds(read[key], value) for key, value in stored.items())
    if isinstance(stored, list):
        return len(read) == len(stored) and all(map(holds, read, stored))
    return read == stored
