"""The patient index and the crash reminder, as the first release wrote them."""

import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from datetime import date

import platformdirs
import pytest

from isofield.storage import unfinished
from isofield.storage.opening import open_recording
from isofield.storage.patients import corrections
from isofield.storage.patients.store import PatientStore
from support import CHECKOUT

RELEASED = CHECKOUT / "tests" / "released"
ID = "1" * 32


@pytest.fixture
def store(tmp_path):
    shutil.copy(RELEASED / "patients-1.sqlite", tmp_path / "patients.sqlite")
    return PatientStore(tmp_path)


def copy_exams(folder):
    shutil.copytree(RELEASED / "patients", folder / "patients")
    for name in ("recording-1.h5", "interrupted-1.h5", "recording-1.h5.edits.json"):
        shutil.copy(RELEASED / name, folder)


def test_patient_index_format_1_answers_by_itself(store):
    ((patient, last_exam),) = store.search("пациент 0815").patients
    assert (patient.id, patient.born) == (ID, date(1960, 1, 31))
    assert last_exam.isoformat() == "2026-12-20T09:30:00+00:00"
    exams = {e.path.name: (e.label, e.seconds, e.interrupted, e.usable) for e in store.exams(ID)}
    assert exams == {
        "recording-1.h5": ("Rest", 0.5, False, None),
        "interrupted-1.h5": ("Rest", 0.5, True, None),
    }
    assert store.notices.empty() and store.problems.empty()


def test_patient_index_format_1_is_brought_up_to_date_in_place(store):
    copy_exams(store.folder)
    before = store.exams(ID)
    store.refresh()
    assert store.exams(ID) == [replace(exam, examined="chest") for exam in before]
    assert store.notices.empty()
    with closing(sqlite3.connect(store.folder / "patients.sqlite")) as database:
        query = "SELECT json_extract(summary, '$.recorded_for') FROM files WHERE NOT is_card"
        assert database.execute(query).fetchall() == [(ID,), (ID,)]


def test_a_released_patient_is_taken_out_of_an_exam_that_was_not_theirs(store):
    copy_exams(store.folder)
    other = store.save(store.patient(ID).model_copy(update={"id": "2" * 32}), None, True)
    path = store.folder / "interrupted-1.h5"
    corrections.reassign(store, path, other.id)
    corrections.delete_patient(store, ID)
    (store.folder / "interrupted-1.h5.filing.json").unlink()
    with open_recording(path) as recording:
        assert (recording.info.card.patient, recording.info.card.label) == (None, "Rest")
        assert recording.n_samples == 400


def test_crash_reminder_format_1(tmp_path):
    recording = tmp_path / "interrupted-1.h5"
    shutil.copy(RELEASED / recording.name, recording)
    folder = platformdirs.user_state_path("isofield", False) / "unfinished"
    folder.mkdir(parents=True, exist_ok=True)
    # A reminder holds an absolute path, which must lead to a file on this computer.
    text = (RELEASED / "reminder-1.json").read_text(encoding="utf-8")
    text = text.replace("/recordings", tmp_path.as_posix())
    (folder / "reminder-1.json").write_text(text, encoding="utf-8")
    (entry,) = unfinished.interrupted()
    assert entry.recording == recording
    entry.forget()
    assert unfinished.interrupted() == []
