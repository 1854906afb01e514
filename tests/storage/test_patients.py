import json
import os
import shutil
import sqlite3
import subprocess
import sys
import unicodedata
from contextlib import closing
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from isofield.analysis.cards import ExamCard, Patient, ScanPlace
from isofield.analysis.errors import InputError
from isofield.storage.hdf5.writer import Hdf5Writer
from isofield.storage.patients import lock
from isofield.storage.patients import store as store_module
from isofield.storage.patients.store import PatientStore
from isofield.storage.patients.text import search_text, words
from isofield.storage.patients.values import Conflict, Duplicate, NewerFormat
from support import counter, counter_stream

NOON = datetime(2026, 1, 5, 12, tzinfo=UTC)
TEST = Patient(family_name="Test", given_name="Patient", number="T-1", born=date(1961, 4, 23))


@pytest.fixture
def store(tmp_path, monkeypatch):
    monkeypatch.setattr(store_module, "SETTLE_S", 0)
    return PatientStore(tmp_path / "recordings")


@pytest.fixture
def opened(monkeypatch):
    names, read = [], store_module.read_recording
    monkeypatch.setattr(store_module, "read_recording", lambda p: names.append(p.name) or read(p))
    return names


def record(path, patient=TEST, finished=True, minutes=0, **card):
    path.parent.mkdir(parents=True, exist_ok=True)
    info = replace(counter_stream(), profile="mcg36", simulated=True)
    info = replace(info, card=ExamCard(patient=patient, **card)) if patient or card else info
    writer = Hdf5Writer(path, info, started=NOON + timedelta(minutes=minutes))
    writer.append(counter(0, 1500))
    writer.finish() if finished else writer.abandon()
    return path


def names(store, text=""):
    return sorted(patient.family_name for patient, _ in store.search(text).patients)


def told(queue):
    return " ".join(queue.get() for _ in range(queue.qsize()))


def changed(patient, **fields):
    return patient.model_copy(update=fields)


def test_looking_creates_nothing(store):
    store.refresh(rebuild=True)
    assert (names(store), store.exams(None), store.patient(TEST.id)) == ([], [], None)
    assert not store.folder.exists()


def test_files_are_private_and_their_names_tell_nothing(store):
    store.save(TEST)
    made = [store.folder, *store.folder.rglob("*")]
    assert {p.name for p in made[1:]} == {
        "patients.sqlite",
        "patients",
        f"{TEST.id}.json",
        ".patients.lock",
    }
    assert not any(path.stat().st_mode & 0o077 for path in made)
    assert not told(store.notices)


def test_exams_are_listed_under_their_patient(store):
    store.refresh()
    store.add_exam(record(store.folder / "a.h5", label="Rest"))
    store.add_exam(record(store.folder / "b.h5", finished=False, minutes=9, label="Stress"))
    store.add_exam(record(store.folder / "c.h5", None))
    store.add_exam(record(store.folder / "d.h5", None, label="Phantom"))
    stress, rest = store.exams(TEST.id)
    assert (rest.path.name, rest.started, rest.seconds) == ("a.h5", NOON, 1.5)
    assert (rest.label, rest.instrument, rest.simulated) == ("Rest", "mcg36", True)
    assert (rest.interrupted, stress.interrupted) == (False, True)
    assert {exam.path.name for exam in store.exams(None)} == {"c.h5", "d.h5"}
    assert store.search().patients == ((TEST, NOON + timedelta(minutes=9)),)
    assert store.search().any_without_patient
    assert not told(store.notices)


def test_a_scan_is_complete_when_every_position_has_a_finished_recording(store):
    scan, offsets = store.folder / "a.scan", ((0, 0), (0.1, 0))
    steps = [(0, True, (1, 2)), (0, True, (1, 2)), (1, False, (1, 2)), (1, True, (2, 2))]
    for n, (index, finished, positions) in enumerate(steps):
        place = ScanPlace(index=index, offsets_m=offsets)
        record(scan / f"{n}.h5", finished=finished, minutes=n, scan=place)
        store.add_exam(scan)
        (exam,) = store.exams(TEST.id)
        assert (exam.path, exam.positions, exam.started) == (scan, positions, NOON)
    assert not exam.incomplete_scan and not exam.interrupted
    (scan / "3.h5").write_bytes(b"lost")
    store.refresh()
    assert store.exams(TEST.id)[0].incomplete_scan
    assert "In a.scan, 3.h5" in told(store.problems)


def test_only_changed_files_are_read_again_even_after_a_move(store, opened, tmp_path):
    for name in ("a.h5", "b.h5", os.fsdecode(b"\xff.h5")):
        record(store.folder / name)
    (store.folder / "a.edits.json").write_text("{}")
    (store.folder / ".isofield-draft.h5").write_text("")
    store.refresh()
    assert len(opened) == len(store.exams(TEST.id)) == 3
    moved = PatientStore(store.folder.rename(tmp_path / "moved ?#%"))
    (moved.folder / "a.h5").unlink()
    record(moved.folder / "c.h5", minutes=1)
    moved.refresh()
    assert [name for name in opened[3:] if (moved.folder / name).exists()] == ["c.h5"]
    assert [exam.path.exists() for exam in moved.exams(TEST.id)] == [True] * 3


def test_no_recording_is_opened_on_hold(store, opened):
    record(store.folder / "a.h5")
    store.hold.set()
    assert not store.refresh()
    store.save(Patient(family_name="Sample"))
    assert names(store) == ["Sample"] and not opened and store.behind
    store.hold.clear()
    assert store.refresh()
    assert names(store) == ["Sample", "Test"]


def overwrite_tables(path):
    content = path.read_bytes()
    path.write_bytes(content[:4096] + b"\x55" * (len(content) - 4096))


def run_sql(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(statement)


@pytest.mark.parametrize(
    "harm",
    [
        os.unlink,
        overwrite_tables,
        lambda path: path.write_bytes(b""),
        lambda path: path.write_bytes(b"not a database" * 99),
        lambda path: os.truncate(path, 6000),
        lambda path: run_sql(path, "DROP TABLE patients"),
        lambda path: run_sql(path, "UPDATE patients SET card = '{'"),
    ],
)
def test_corrections_and_patients_without_an_exam_outlive_the_index(store, harm):
    store.add_exam(record(store.folder / "a.h5"))
    store.save(changed(TEST, family_name="Corrected"), TEST)
    store.save(Patient(family_name="Waiting"))
    before = store.search(), store.exams(TEST.id)
    told(store.notices)
    harm(store.folder / "patients.sqlite")
    assert (store.search(), store.exams(TEST.id)) == before
    assert names(store) == ["Corrected", "Waiting"]
    assert ("missing" if harm is os.unlink else "damaged") in told(store.notices)
    assert len(list(store.folder.glob("patients.sqlite.damaged-*"))) == (harm is not os.unlink)


def test_the_recordings_alone_give_the_latest_card(store):
    later = changed(TEST, family_name="Later", updated=TEST.updated + timedelta(days=900))
    record(store.folder / "a.h5", later)
    record(store.folder / "b.h5", TEST, minutes=5)
    assert store.patient(TEST.id) == later
    store.save(changed(later, family_name="Despite the clock"), later)
    store.refresh(rebuild=True)
    assert names(store) == ["Despite the clock"]
    shutil.rmtree(store.folder / "patients")
    store.refresh(rebuild=True)
    assert names(store) == ["Later"]


def test_a_newer_index_is_left_alone(store):
    store.save(TEST)
    index = store.folder / "patients.sqlite"
    run_sql(index, "PRAGMA user_version = 2")
    before = index.read_bytes()
    for use in (store.search, lambda: store.refresh(True), lambda: store.save(TEST, TEST)):
        with pytest.raises(NewerFormat, match="newer Isofield"):
            use()
    assert index.read_bytes() == before


def test_a_newer_card_is_left_alone_and_a_damaged_one_is_kept(store):
    saved = store.save(TEST)
    path = store.folder / "patients" / f"{TEST.id}.json"
    path.write_text(json.dumps({"format_version": 2}))
    with pytest.raises(NewerFormat):
        store.save(changed(saved, notes="x"), saved)
    assert json.loads(path.read_text()) == {"format_version": 2}
    path.write_text("[")
    store.refresh()
    assert "is damaged" in told(store.problems) and names(store) == ["Test"]
    store.save(changed(saved, notes="x"), saved)
    assert [kept.read_text() for kept in path.parent.glob("*.damaged-*")] == ["["]
    assert not store.search().problems


def test_unreadable_recordings_are_reported_once_and_stay_in_view(store):
    whole = record(store.folder / "a.h5").read_bytes()
    (store.folder / "cut.h5").write_bytes(whole[:300])
    (store.folder / "text.h5").write_text("text")
    store.refresh()
    assert "cut.h5 is damaged" in told(store.problems)
    store.refresh()
    assert not told(store.problems)
    assert names(store) == ["Test"] and len(store.search().problems) == 2


def test_search(store):
    family_names = ["Tést-Straße", "ТЕСТЁ", "Δοκιμής", "试验", "مَرِيض", "İŁø", "5%_", 'O’Test"; --']
    for name in family_names:
        store.save(Patient(family_name=name, given_name="病人"))
    store.save(changed(TEST, family_name="Plain"))
    for text, expected in {
        "test-STRASSE": ["Tést-Straße"],
        unicodedata.normalize("NFD", "tést-"): ["Tést-Straße"],
        "тесте": ["ТЕСТЁ"],
        "ΔΟΚΙΜΗΣ": ["Δοκιμής"],
        "试验病人": ["试验"],
        "مريض": ["مَرِيض"],
        "ilo": ["İŁø"],
        "%": ["5%_"],
        "_": ["5%_"],
        "o'test\";": ['O’Test"; --'],
        "' OR 1=1": [],
        "patient, plain\0": ["Plain"],
        "ｔ-１": ["Plain"],
        "1961-04-23": ["Plain"],
        "١٩٦١": ["Plain"],
        " ".join(map(str, range(2000))): [],
    }.items():
        assert names(store, text) == expected, text
    listing = store.search(limit=2)
    assert (len(listing.patients), listing.matching) == (2, 9)


@given(st.text(min_size=1), st.sampled_from(["NFC", "NFD", "NFKC"]))
def test_every_name_is_found_in_every_normal_form(name, form):
    stored = search_text(Patient(family_name=name))
    assert all(word in stored for word in words(unicodedata.normalize(form, name)))


def test_duplicates_are_pointed_out_once(store):
    first = store.save(TEST)
    with pytest.raises(Duplicate, match="number") as refusal:
        store.save(Patient(family_name="Sample", number="t-1"))
    assert refusal.value.other == first
    twin = Patient(family_name="TÉST", given_name="patient", born=TEST.born)
    with pytest.raises(Duplicate, match="name and birth date"):
        store.save(twin)
    twin = store.save(twin, allow_duplicate=True)
    store.save(changed(twin, notes="A namesake"), twin)
    store.save(Patient(family_name="Test", given_name="Patient", born=date(1990, 1, 1)))
    assert store.search().matching == 3


def test_a_stale_correction_is_refused(store):
    first = store.save(TEST)
    theirs = PatientStore(store.folder).save(changed(first, notes="theirs"), first)
    with pytest.raises(Conflict) as refusal:
        store.save(changed(first, notes="mine"), first)
    assert refusal.value.stored == store.patient(TEST.id) == theirs


INSTANCE = """
import sys
from pathlib import Path
from isofield.analysis.cards import Patient
from isofield.storage.patients.store import PatientStore
from isofield.storage.patients.values import Conflict
folder, shared, letter = sys.argv[1:]
store = PatientStore(Path(folder))
print(flush=True)
input()
for n in range(12):
    store.save(Patient(family_name=f"{letter}{n}"))
    if n % 4 == 0:
        store.refresh(rebuild=True)
    card = store.patient(shared)
    while True:
        try:
            store.save(card.model_copy(update={"notes": card.notes + letter}), card)
            break
        except Conflict as conflict:
            card = conflict.stored
"""


def python(code, *arguments):
    command = [sys.executable, "-P", "-c", code, *map(str, arguments)]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def test_instances_that_race_over_a_damaged_index_lose_nothing(store):
    store.add_exam(record(store.folder / "a.h5"))
    store.save(TEST, TEST)
    overwrite_tables(store.folder / "patients.sqlite")
    instances = [python(INSTANCE, store.folder, TEST.id, letter) for letter in "abc"]
    for instance in instances:
        instance.stdout.readline()
    for instance in instances:
        print(file=instance.stdin, flush=True)
    for instance in instances:
        instance.communicate()
        assert instance.returncode == 0
    assert names(store) == sorted(["Test", *(f"{c}{n}" for c in "abc" for n in range(12))])
    assert sorted(store.patient(TEST.id).notes) == sorted("abc" * 12)
    assert len(store.exams(TEST.id)) == len(list(store.folder.glob("*.damaged-*"))) == 1


STALLED = """
import sys
from pathlib import Path
from isofield.analysis.cards import Patient
from isofield.storage.patients import store
write = store.write_card
store.write_card = lambda *card: (write(*card), print(flush=True), input())
store.PatientStore(Path(sys.argv[1])).save(Patient(family_name="Killed while saving"))
"""


def test_an_instance_killed_while_saving_frees_the_store(store, monkeypatch):
    store.save(TEST)
    monkeypatch.setattr(lock, "PATIENCE_S", 0.05)
    with python(STALLED, store.folder) as instance:
        instance.stdout.readline()
        with pytest.raises(InputError, match="busy"):
            store.search()
        instance.kill()
    store.refresh()
    assert names(store) == ["Killed while saving", "Test"]


def test_summaries_that_do_not_say_what_was_examined_are_read_once_more(store, opened):
    record(store.folder / "a.h5", label='"examined":')
    store.refresh()
    with closing(sqlite3.connect(store.folder / "patients.sqlite")) as database, database:
        database.execute("UPDATE files SET summary = json_remove(summary, '$.examined')")
    opened.clear()
    assert len(store.exams(TEST.id)) == 1
    store.refresh()
    store.refresh()
    assert opened == ["a.h5"]
