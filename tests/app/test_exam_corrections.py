"""Corrections and verdicts, from the Patient step of the real window to the commands."""

from dataclasses import replace

import pytest
from analysed import load_exam
from reviewed import cardiac_exam

from isofield.analysis.cards import VOID_WORDS, ExamCard, Patient
from isofield.analysis.edits import ExamEdits
from isofield.app.files import exam_files
from isofield.app.model.step import Step
from isofield.app.patients import verdicts
from isofield.storage.edit_file import EditHistory, write_edits
from isofield.storage.hdf5.tables import EventKind, StoredEvent
from isofield.storage.hdf5.writer import Hdf5Writer
from isofield.storage.opening import open_recording
from isofield.storage.patients import corrections
from isofield.storage.patients import store as store_module
from isofield.storage.patients.store import PatientStore
from isofield.widgets.report import words
from support import counter, counter_stream, simulate_file

ANN = Patient(family_name="Ann <b>", number="1")
BOB = Patient(family_name="Bob", number="2")


class PatientStep:
    def __init__(self, console, until):
        self.console = console
        self.until = until
        self.panel = console.window.panels.patients
        self.history = self.panel.history
        console.workflow.go_to(Step.PATIENT)
        self.settle()

    def settle(self):
        running = self.console.model.pool._running
        self.until(lambda: not any(kind.startswith("patient") for kind in running))

    def pick(self, patient):
        self.panel.finder.picked.emit(patient)
        self.settle()

    def ask(self, action, patient=None):
        action.trigger()
        self.settle()
        question = self.console.patients.corrections.question
        if patient is not None:
            assert not question.confirm.isEnabled()
            row = [each.id for each in question.rows].index(patient.id)
            question.table.setCurrentItem(question.table.topLevelItem(row))
        return question

    def confirm(self, question):
        question.confirm.click()
        self.settle()

    def verdicts(self):
        return {row.path.stem: row.verdict for row in self.history.rows}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(store_module, "SETTLE_S", 0)
    store = PatientStore(tmp_path / "recordings")
    store.save(BOB)
    simulate_file(store.folder / "good.h5", 12, card=ExamCard(patient=ANN, label="Rest"))
    return store.folder


def test_an_exam_is_moved_relabelled_and_voided_from_the_window(launch, until, folder):
    simulate_file(folder / "nameless.h5", 1)
    step = PatientStep(launch(folder / "good.h5", ready=False), until)
    console = step.console
    until(lambda: console.model.file.recording)
    console.workflow.go_to(Step.PATIENT)
    step.pick(ANN)
    step.ask(step.history.void).cancel.click()
    assert step.verdicts() == {"good": "✓ Usable"}
    question = step.ask(step.history.relabel)
    question.label.setText(" Stress ")
    step.confirm(question)
    step.confirm(step.ask(step.history.void))
    assert (step.history.rows[0].label, step.verdicts()) == ("Stress", {"good": "✕ Void"})
    question = step.ask(step.history.reassign, BOB)
    assert "from \u2068Ann <b>\u2069 · no. 1 to \u2068Bob" in question.text.text()
    step.confirm(question)
    step.pick(None)
    step.confirm(step.ask(step.history.reassign, BOB))
    step.pick(BOB)
    assert step.verdicts() == {"good": "✕ Void", "nameless": "⚠ Repeat"}

    console.workflow.open_exam(folder / "good.h5")
    until(lambda: cardiac_exam(console))
    assert console.window.header.patient.text() == "Bob"
    assert console.window.banner.text("void") == VOID_WORDS
    console.workflow.go_to(Step.PATIENT)
    step.settle()
    step.history.table.mark([row.void for row in step.history.rows].index(True))
    step.confirm(step.ask(step.history.void))
    assert step.verdicts()["good"] == "✓ Usable" and not console.window.banner.text("void")


def test_the_current_patient_is_merged_and_then_deleted_from_the_window(launch, until, folder):
    step = PatientStep(launch(ready=False), until)
    console = step.console
    step.pick(ANN)
    step.panel.exam.start.click()
    console.workflow.go_to(Step.PATIENT)
    step.confirm(step.ask(step.panel.merge, BOB))
    assert console.window.header.patient.text() == "Bob" and list(step.verdicts()) == ["good"]
    question = step.ask(step.panel.delete)
    assert "and 1 exam for good?" in question.text.text() and question.cancel.isDefault()
    step.confirm(question)
    assert console.window.header.patient.text() == "No patient" and not step.panel.finder.rows
    left = {path.name for path in folder.rglob("*") if path.is_file()}
    assert left == {"patients.sqlite", ".patients.lock"}


def test_the_list_gives_verdicts_keeps_them_and_follows_edits(launch, until, folder, monkeypatch):
    card = ExamCard(patient=ANN)
    simulate_file(folder / "short.h5", 1, card=card)
    simulate_file(folder / "stopped.h5", 1, card=ExamCard(patient=ANN, planned_s=90))
    simulate_file(folder / "killed.h5", 1, card=card, finish=False)
    writer = Hdf5Writer(folder / "failed.h5", replace(counter_stream(), card=card))
    writer.append(counter(0, 100))
    writer.finish(StoredEvent(100, EventKind.END, "The source has ended."))
    step = PatientStep(launch(ready=False), until)
    step.pick(ANN)
    expected = {
        "good": "✓ Usable",
        "short": "⚠ Repeat",
        "stopped": "⚠ Aborted, repeat",
        "killed": "⚠ Interrupted, repeat",
        "failed": "⚠ Aborted, repeat",
    }
    assert step.verdicts() == expected

    analysed = []
    analyse = verdicts._analyse
    monkeypatch.setattr(verdicts, "_analyse", lambda p, *a: analysed.append(p) or analyse(p, *a))
    every_channel = load_exam(folder / "good.h5").info.array.names
    write_edits(folder / "good.h5", EditHistory(edits=ExamEdits(bads=every_channel)))
    (folder / "patients.sqlite").unlink()
    step.panel.finder.rebuild.click()
    step.settle()
    assert step.verdicts() == expected | {"good": "⚠ Repeat"}
    assert folder / "good.h5" in analysed and folder / "short.h5" not in analysed


@pytest.mark.parametrize("profile", ["mcg36", "meg122", "spine24"])
def test_commands_see_the_corrected_name_and_the_void(
    isofield, qapp, folder, tmp_path, monkeypatch, profile
):
    path = simulate_file(folder / "exam.h5", 2, profile, card=ExamCard(patient=ANN))
    store = PatientStore(folder)
    corrections.reassign(store, path, BOB.id)
    corrections.set_void(store, path, True)
    bob = store.patient(BOB.id)
    store.save(bob.model_copy(update={"given_name": "Corrected"}), bob)
    reported = []
    monkeypatch.setattr(exam_files, "report_pdf", lambda exam: reported.append(exam) or b"%PDF")

    status, (found,), _ = isofield("analyze", path, "--json", "--report", tmp_path / "a.pdf")
    assert (status, found["usable"], found["problems"][0]) == (0, False, VOID_WORDS)
    assert words.who(reported[0]) == "Bob, Corrected · no. 2"
    assert words.exam_line(reported[0]).endswith("VOID")
    assert isofield("export", path, tmp_path / "copy.h5")[0] == 0
    with open_recording(tmp_path / "copy.h5") as copy:
        assert (copy.info.card.patient.name, copy.info.card.void) == ("Bob, Corrected", True)


def test_a_cleaned_copy_of_a_moved_exam_holds_only_its_new_patient(isofield, folder, tmp_path):
    corrections.reassign(PatientStore(folder), folder / "good.h5", BOB.id)
    copy = tmp_path / "clean.h5"
    assert isofield("clean", folder / "good.h5", copy, "--method", "ssp")[0] == 0
    with open_recording(copy) as recording:
        assert recording.info.card.patient.name == "Bob"
