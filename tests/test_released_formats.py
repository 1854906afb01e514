"""Files as earlier releases wrote them must open, whole, for ever."""

import shutil
from datetime import date

import numpy as np
import pytest

from isofield.analysis.sensors.profile import load_instrument
from isofield.analysis.sensors.stream import Gap, Marker
from isofield.app.settings import SettingsFile
from isofield.storage.edit_file import read_edits
from isofield.storage.opening import open_recording
from isofield.storage.patients.store import PatientStore
from support import CHECKOUT, counter

RELEASED = CHECKOUT / "tests" / "released"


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
    assert (history.comment, history.edits.marks_s, len(history.undo)) == (
        "Lay still.",
        {"t_end": 0.35},
        1,
    )
    stored = SettingsFile(RELEASED / "settings-1.json")
    assert (stored.problem, stored.settings.notch_hz, stored.settings.protocol_s) == ("", 60, 30)
    instrument = load_instrument(RELEASED / "profile-1.toml")
    assert (len(instrument.array), len(instrument.profile.scan.offsets_m)) == (8, 9)


def test_patient_card_format_1(tmp_path):
    shutil.copytree(RELEASED / "patients", tmp_path / "patients")
    store = PatientStore(tmp_path)
    store.refresh(False, lambda *_: None)
    assert store.patient("1" * 32).number == "0815"
