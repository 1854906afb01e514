"""Reassigning, relabelling, voiding, merging and deleting, also when cut off at any step."""

import os
import shutil
import time
import zlib
from contextlib import suppress
from dataclasses import replace
from datetime import date
from itertools import count
from pathlib import Path

import h5py
import numpy as np
import pytest

from isofield.analysis.cards import ExamCard, Patient, ScanPlace
from isofield.analysis.errors import InputError
from isofield.storage import unfinished
from isofield.storage.edit_file import EditHistory, write_edits
from isofield.storage.hdf5.tables import EventKind, StoredEvent
from isofield.storage.hdf5.verify import verify
from isofield.storage.hdf5.writer import Hdf5Writer
from isofield.storage.opening import open_recording
from isofield.storage.patients import corrections
from isofield.storage.patients import store as store_module
from isofield.storage.patients.index import PatientIndex
from isofield.storage.patients.store import PatientStore
from isofield.storage.recorder import Recorder
from isofield.storage.spool import Spool
from support import counter, counter_stream

ANN = Patient(family_name="Annwright", number="A-4711", born=date(1950, 2, 3), notes="Pacemaker")
BOB = Patient(family_name="Bobson", notes="Left-handed")
ANNS_DETAILS = (b"Annwright", b"annwright", b"A-4711", b"1950-02-03", ANN.id.encode())
TICKS = {"Metal removed": True}


def record(path, card, finished=True):
    path.parent.mkdir(parents=True, exist_ok=True)
    writer = Hdf5Writer(path, replace(counter_stream(), card=card), overwrite=True)
    writer.append(counter(0, 600))
    writer.finish() if finished else writer.abandon()
    return path


@pytest.fixture
def store(tmp_path, monkeypatch):
    """Ann has a.h5, wrong.h5 and a scan; Bob has b.h5; none.h5 has no card at all."""
    monkeypatch.setattr(store_module, "SETTLE_S", 0)
    made = PatientStore(tmp_path / "recordings")
    for name, patient in (("a", ANN), ("wrong", ANN), ("b", BOB)):
        card = ExamCard(patient=made.patient(patient.id) or made.save(patient), checklist=TICKS)
        record(made.folder / f"{name}.h5", card, finished=name != "a")
    record(made.folder / "none.h5", None)
    scan = ExamCard(patient=ANN, label="Rest")
    for index in range(2):
        place = ScanPlace(index=index, offsets_m=((0, 0), (0, 0.1)))
        record(made.folder / "s.scan" / f"{index}.h5", scan.model_copy(update={"scan": place}))
    write_edits(made.folder / "a.h5", EditHistory(comment="Mrs Annwright coughed."))
    made.refresh()
    return made


def card_in(path):
    with open_recording(path) as recording:
        return recording.info.card


def listed(store):
    """Each exam's label and whether it is void, by its file and under its patient's name."""
    store.refresh()
    owners = {patient.name: patient.id for patient, _ in store.search().patients} | {"": None}
    return {
        name: {exam.path.name: (exam.label, exam.void) for exam in store.exams(owner)}
        for name, owner in owners.items()
    }


def rebuilt(store):
    (store.folder / "patients.sqlite").unlink()
    return listed(PatientStore(store.folder))


def traces_of_ann(folder):
    """Files that hold her details, plainly or in anything that zlib can unpack."""
    found = []
    for path in filter(Path.is_file, folder.rglob("*")):
        content = path.read_bytes()
        texts = [content, path.name.encode()]
        for start in np.flatnonzero(np.frombuffer(content, np.uint8) == 0x78):
            with suppress(zlib.error):
                texts.append(zlib.decompressobj().decompress(content[start:]))
        if any(detail in text for detail in ANNS_DETAILS for text in texts):
            found.append(path.name)
    return found


def test_corrections_to_exams_survive_a_rebuild_and_leave_the_recordings_alone(store):
    before = {path: path.read_bytes() for path in store.folder.rglob("*.h5")}
    for name in ("wrong.h5", "none.h5", "s.scan"):
        corrections.reassign(store, store.folder / name, BOB.id)
    corrections.relabel(store, store.folder / "s.scan", "Stress '\"")
    corrections.set_void(store, store.folder / "wrong.h5", True)
    bobs = {"b.h5": ("", False), "none.h5": ("", False), "wrong.h5": ("", True)}
    expected = {
        "Annwright": {"a.h5": ("", False)},
        "Bobson": bobs | {"s.scan": ("Stress '\"", False)},
        "": {},
    }
    assert listed(store) == expected == rebuilt(store)
    assert before == {path: path.read_bytes() for path in before}
    for name in ("wrong.h5", "none.h5", "s.scan", "s.scan/1.h5"):
        assert card_in(store.folder / name).patient.name == "Bobson"


def test_ticks_do_not_move_to_another_patient_and_a_void_can_be_undone(store):
    path = store.folder / "wrong.h5"
    corrections.set_void(store, path, True)
    corrections.reassign(store, path, BOB.id)
    assert (card_in(path).checklist, card_in(path).void) == ({"Metal removed": False}, True)
    corrections.reassign(store, path, ANN.id)
    corrections.set_void(store, path, False)
    assert (card_in(path).checklist, card_in(path).void) == (TICKS, False)


def test_a_corrected_name_is_on_the_opened_recording(store):
    old = store.patient(ANN.id)
    store.save(old.model_copy(update={"family_name": "Right"}), old)
    assert {card_in(store.folder / n).patient.name for n in ("a.h5", "s.scan")} == {"Right"}


def test_a_filing_does_not_pass_to_a_later_recording_of_the_same_name(store):
    corrections.reassign(store, store.folder / "wrong.h5", BOB.id)
    record(store.folder / "wrong.h5", ExamCard())
    assert card_in(store.folder / "wrong.h5").patient is None


def test_a_damaged_filing_never_brings_the_wrong_name_back(store):
    path = store.folder / "wrong.h5"
    corrections.reassign(store, path, BOB.id)
    (store.folder / "wrong.h5.filing.json").write_text("{")
    with open_recording(path) as recording:
        assert recording.info.card.patient is None and "damaged" in recording.notes[-1]
    assert "wrong.h5" in listed(store)[""]
    corrections.reassign(store, path, BOB.id)
    assert card_in(path).patient.id == BOB.id


def test_a_merged_card_stays_merged(store, tmp_path):
    backup = shutil.copy(store.folder / "a.h5", tmp_path)
    old = store.patient(ANN.id)
    corrections.merge(store, ANN.id, BOB.id)
    shutil.copy(backup, store.folder / "restored.h5")
    assert list(listed(store)) == ["Bobson", ""] and len(listed(store)["Bobson"]) == 5
    assert listed(store) == rebuilt(store)
    patient = card_in(store.folder / "restored.h5").patient
    assert (patient.id, patient.born, patient.notes) == (BOB.id, ANN.born, "Left-handed\nPacemaker")
    with pytest.raises(InputError, match="merged"):
        store.save(old, old)
    corrections.delete_patient(store, BOB.id)
    assert traces_of_ann(store.folder) == [] and list(listed(store)) == [""]


def test_deleting_leaves_nothing_of_the_patient_and_every_sample_of_others(store):
    folder = store.folder
    corrections.reassign(store, folder / "wrong.h5", BOB.id)
    corrections.reassign(store, folder / "s.scan", BOB.id)
    corrections.reassign(store, folder / "none.h5", ANN.id)
    shutil.copy(folder / "patients.sqlite", folder / "patients.sqlite.damaged-1")
    for name in (f"{ANN.id}.json.damaged-1", ".isofield-abcdefgh.json"):
        shutil.copy(folder / "patients" / f"{ANN.id}.json", folder / "patients" / name)
    (folder / "a.pdf").write_text("Annwright")
    reminder = unfinished.remember(folder / "a.h5").reminder
    reminder.write_text(reminder.read_text().replace('started_s": ', 'started_s": -'))
    before = np.fromfile(folder / "wrong.h5", np.uint8)
    assert {"wrong.h5", "0.h5", "patients.sqlite"} <= set(traces_of_ann(folder))

    with pytest.raises(InputError, match="changed meanwhile"):
        corrections.delete_patient(store, ANN.id, exams=1)
    corrections.delete_patient(store, ANN.id, exams=2)
    assert traces_of_ann(folder) == [] and not reminder.exists()
    assert not list(folder.glob("a.*")) and not list(folder.glob("none.*"))
    assert set(listed(store)["Bobson"]) == {"b.h5", "wrong.h5", "s.scan"}
    assert listed(store) == rebuilt(store) and list(listed(store)) == ["Bobson", ""]
    assert verify(folder / "wrong.h5").intact
    with h5py.File(folder / "wrong.h5") as file:
        chunk = file["card"].id.get_chunk_info(0)
        assert ExamCard.model_validate_json(file["card"][()].tobytes()).patient is None
    changed = np.flatnonzero(before != np.fromfile(folder / "wrong.h5", np.uint8))
    assert chunk.byte_offset <= changed.min() and changed.max() < chunk.byte_offset + chunk.size


def test_a_patient_who_is_being_recorded_is_not_deleted(store):
    info = replace(counter_stream(), card=ExamCard(patient=ANN))
    recorder = Recorder(store.folder / "running.h5", info)
    try:
        wait_until(lambda: recorder.spool.paths)
        with pytest.raises(InputError, match="record"):
            corrections.delete_patient(store, ANN.id)
    finally:
        recorder.stop()
        recorder.wait()
    assert len(listed(store)["Annwright"]) == 4


def test_a_split_exam_is_listed_moved_and_deleted_as_one(store, tmp_path):
    paths = {}
    for name, elsewhere in (("kept", tmp_path / "rescued"), ("gone", store.folder)):
        info = replace(counter_stream(), card=ExamCard(patient=ANN))
        spool = Spool(info)
        spool.begin(store.folder / f"{name}.h5", False)
        spool.write([counter(0, 500)])
        spool._writer.abandon()
        spool.continue_in(elsewhere)
        spool.write([counter(500, 500), StoredEvent(1000, EventKind.END)])
        paths[name] = spool.paths
    assert set(listed(store)["Annwright"]) == {"a.h5", "wrong.h5", "s.scan", "kept.h5", "gone.h5"}
    assert list(listed(store)[""]) == ["none.h5"]
    corrections.reassign(store, paths["kept"][0], BOB.id)
    corrections.delete_patient(store, ANN.id)
    assert traces_of_ann(store.folder) == traces_of_ann(tmp_path / "rescued") == []
    assert not any(path.exists() for path in paths["gone"])
    for path in paths["kept"]:
        with open_recording(path) as recording:
            assert (recording.n_samples, recording.info.card.patient.id) == (1000, BOB.id)


def wait_until(condition):
    deadline = time.monotonic() + 30
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.01)


class Killed(BaseException):
    pass


def cut_off(patch, step, error):
    """From the `step`-th change to the disk on, none takes place, so that nothing is tidied up."""
    calls = count()

    def guarded(real):
        def call(*arguments, **options):
            if next(calls) >= step:
                raise error
            return real(*arguments, **options)

        return call

    for owner, names in (
        (os, ("fsync", "replace", "unlink", "rmdir")),
        (PatientIndex, ("forget", "compact")),
    ):
        for name in names:
            patch.setattr(owner, name, guarded(getattr(owner, name)))


DEEDS = {
    "reassign": lambda store: corrections.reassign(store, store.folder / "s.scan", BOB.id),
    "relabel": lambda store: corrections.relabel(store, store.folder / "a.h5", "New"),
    "void": lambda store: corrections.set_void(store, store.folder / "a.h5", True),
    "merge": lambda store: corrections.merge(store, ANN.id, BOB.id),
    "delete": lambda store: corrections.delete_patient(store, ANN.id),
}


@pytest.mark.parametrize(
    ("deed", "error"), [*((deed, Killed()) for deed in DEEDS), ("delete", OSError(5, "failed"))]
)
def test_a_correction_that_is_cut_off_is_done_whole_or_not_at_all(
    store, tmp_path, monkeypatch, deed, error
):
    def twin(name):
        return PatientStore(shutil.copytree(store.folder, tmp_path / name))

    corrections.reassign(store, store.folder / "wrong.h5", BOB.id)
    before = listed(store)
    whole = twin("whole")
    DEEDS[deed](whole)
    after = listed(whole)
    outcomes = []
    for step in count():
        victim = twin(str(step))
        with monkeypatch.context() as patch, suppress(Killed, InputError):
            cut_off(patch, step, error)
            DEEDS[deed](victim)
            break
        # Every other time, the index is lost as well.
        outcomes.append(rebuilt(victim) if step % 2 else listed(PatientStore(victim.folder)))
        assert outcomes[-1] in (before, after)
        assert card_in(victim.folder / "wrong.h5").patient.id == BOB.id
        if deed == "delete" and outcomes[-1] == after:
            assert traces_of_ann(victim.folder) == []
    assert before != after and before in outcomes and after in outcomes
