"""The formats that the second release added, as it wrote them, must open whole for ever."""

import json
import shutil

import h5py
import numpy as np
import pytest
from test_released_formats import holds

from isofield.app.kinds.registry import kind_named
from isofield.app.settings import SettingsFile
from isofield.storage.edit_file import edit_path, read_edits, write_edits
from isofield.storage.opening import open_recording
from isofield.storage.patients.notes import read_note
from isofield.storage.patients.pending import Pending, change_files
from isofield.storage.patients.verdicts import StoredVerdict
from support import CHECKOUT

RELEASED = CHECKOUT / "tests" / "released"


@pytest.fixture
def exam(tmp_path):
    shutil.copytree(RELEASED / "second", tmp_path / "recordings")
    return shutil.copy(RELEASED / "recording-1.h5", tmp_path / "recordings" / "exam.h5")


def test_edits_version_2_with_every_kind(exam):
    stored = json.loads(edit_path(exam).read_text(encoding="utf-8"))
    history = read_edits(exam)
    assert (history.comment, len(history.undo), len(history.redo)) == ("Größe 178 cm", 4, 1)
    assert (history.edits.marked_spans, history.edits.conductor) == (((10, 30),), None)
    for name in ("cardiac", "meg", "spine"):
        fields = dict(stored["edits"]["kinds"][name])
        del fields["version"]
        assert holds(history.edits.own(kind_named(name)).model_dump(mode="json"), fields)

    # That release refuses a field that it does not know, so none may appear unless it is used.
    write_edits(exam, history)
    written = json.loads(edit_path(exam).read_text(encoding="utf-8"))
    assert holds(written, stored)
    assert written["edits"].keys() == stored["edits"].keys()


def test_a_filing_and_a_merge(exam):
    with open_recording(exam) as recording:
        card = recording.info.card
    assert (card.patient.family_name, card.label, card.void) == ("Third", "Stress", True)
    assert card.checklist == {"Metal removed": False}


def test_a_verdict(exam):
    verdict = read_note(exam.with_name("exam.h5.verdict.json"), StoredVerdict)
    assert (verdict.usable, verdict.reason) == (False, "Too few beats.")


def test_a_pending_deletion_is_finished(exam):
    folder = exam.parent
    (folder / "other.h5").write_bytes(b"....")
    (folder / "ex am.h5").touch()
    change_files(folder, read_note(folder / "delete-1.pending", Pending))
    assert (folder / "other.h5").read_bytes() == b".ab."
    assert not (folder / "ex am.h5").exists()


def test_the_list_of_a_split_exams_parts(exam):
    with h5py.File(exam, "r+") as file:
        file.attrs["recording_id"] = "4" * 32
    with open_recording(exam) as recording:
        (note,) = [note for note in recording.notes if "Part 2 of this exam is missing" in note]
    assert "isofield-rescued-2026-12-21_04-24-29-cf12.h5" in note


def test_settings_with_a_protocol_for_each_kind(exam):
    settings = SettingsFile(exam.with_name("settings-1.json")).settings
    assert settings.protocols_s == {"cardiac": 120, "meg": None}
    assert (settings.theme, settings.epochs.after_s) == ("light", 0.5)


def test_a_table_with_its_companions(exam):
    with open_recording(exam.with_name("table-1.csv")) as table, open_recording(exam) as own:
        assert (table.info.simulated, table.started) == (True, own.started)
        assert (table.markers, table.n_samples) == (own.markers, own.n_samples)
        np.testing.assert_allclose(table.info.array.positions, own.info.array.positions)
        np.testing.assert_allclose(table.read(0, 300), own.read(0, 300))
