"""What the console does after a correction, its own or another console's."""

from dataclasses import replace

import pytest
from clicking import EARLIER, METAL, seat_operator
from PySide6.QtWidgets import QFileDialog
from reviewed import cardiac_exam

from isofield.analysis.cards import ExamCard, Patient
from isofield.analysis.errors import InputError
from isofield.analysis.sensors.stream import OPERATORS_SPAN, Marker
from isofield.app.model.step import Step
from isofield.app.patients import verdicts
from isofield.storage.edit_file import wait_for_edits
from isofield.storage.hdf5.writer import Hdf5Writer
from isofield.storage.opening import open_recording
from isofield.storage.patients import corrections
from isofield.storage.patients.store import PatientStore
from isofield.widgets.exams.cardiac.sheets.panel import SheetKind
from support import counter, counter_stream


@pytest.fixture
def profile():
    return "mcg36"


@pytest.fixture
def operator(launch, qtbot, tmp_path, monkeypatch, profile):
    return seat_operator(launch, qtbot, tmp_path, monkeypatch, profile)


@pytest.fixture
def elsewhere(operator):
    """Another console's view of the folder."""
    return PatientStore(operator.console.model.settings.recordings)


def record(operator):
    operator.step(Step.POSITION)
    operator.press_record()
    operator.press_record()


def review_earlier(operator, until):
    path = operator.console.model.settings.recordings / "earlier.h5"
    operator.console.workflow.open_exam(path)
    until(lambda: cardiac_exam(operator.console))
    return path


def test_an_empty_new_card_holds_record_back(operator):
    operator.register()
    operator.click(operator.panel.finder.new)
    operator.press_record()
    assert not operator.recorded and "discard" in operator.panel.card.message.text()


@pytest.mark.parametrize("registered", [True, False])
def test_after_refiling_the_last_recording_it_asks_who_is_next(operator, registered):
    banner = operator.window.banner
    if registered:
        operator.register()
        operator.tick()
    record(operator)
    operator.step(Step.PATIENT)
    if not registered:
        operator.pick(operator.panel.finder.row_of(None))
    operator.correct(operator.panel.history.reassign)
    assert "The exam of 2" in banner.text("correction")
    operator.press_record()
    assert len(operator.recorded) == 1 and "under \u2068Earlier" in banner.text("whose exam")
    operator.answer(0)
    assert not banner.text("correction")
    record(operator)
    card = list(operator.recorded)[1].info.card
    assert (card.patient.id, card.checklist[METAL]) == (EARLIER.id, False)


def test_the_exam_just_recorded_is_the_one_voided(operator):
    history = operator.panel.history
    operator.step(Step.PATIENT)
    operator.pick(operator.panel.finder.row_of(EARLIER))
    operator.click(operator.panel.exam.start)
    record(operator)
    operator.step(Step.PATIENT)
    history.void.trigger()
    question = operator.console.patients.corrections.question
    row = history.rows[history.table.row]
    assert "duration" in question.text.text() and row.verdict in question.text.text()
    assert question.confirm.property("role") == "primary"
    operator.click(question.confirm)
    assert [row.path for row in history.rows if row.void] == [r.path for r in operator.recorded]
    assert "(Earlier) is void" in operator.window.banner.text("correction")
    operator.step(Step.REVIEW)
    assert operator.window.banner.text("file") == "No exam is open."
    for action in (operator.panel.merge, operator.panel.delete):
        action.trigger()
        operator.settle()
        question = operator.console.patients.corrections.question
        assert question.confirm.property("role") == "alarm"
        question.reject()


@pytest.mark.parametrize("profile", ["mcg4-scan"])
@pytest.mark.parametrize("here", [True, False])
def test_a_scan_goes_on_after_its_patient_is_merged(operator, elsewhere, here):
    console = operator.console
    operator.register()
    operator.tick()
    record(operator)
    scan = console.scan.folder
    if here:
        operator.step(Step.PATIENT)
        operator.correct(operator.panel.merge)
    else:
        corrections.merge(elsewhere, console.patients.patient.id, EARLIER.id)
    record(operator)
    assert [recorder.path.parent for recorder in operator.recorded] == [scan, scan]
    assert console.patients.patient.id == EARLIER.id
    assert console.patients.new_card().checklist[METAL]
    with open_recording(scan) as recording:
        assert recording.info.card.patient.id == EARLIER.id


def test_a_patient_deleted_elsewhere_is_not_brought_back_unasked(operator, elsewhere):
    operator.register()
    corrections.delete_patient(elsewhere, operator.console.patients.patient.id)
    record(operator)
    assert not operator.recorded
    assert "left the patient list" in operator.window.banner.text("whose exam")
    operator.answer(1)
    record(operator)
    assert [recorder.info.card.patient for recorder in operator.recorded] == [None]


@pytest.mark.parametrize("deed", ["go to Report", "save the report", "export measures"])
def test_an_exam_moved_elsewhere_is_never_put_out_under_the_old_name(
    operator, elsewhere, until, tmp_path, monkeypatch, deed
):
    console = operator.console
    path = review_earlier(operator, until)
    corrections.reassign(elsewhere, path, elsewhere.save(Patient(family_name="Ann")).id)
    if deed == "go to Report":
        operator.step(Step.REPORT)
    elif deed == "save the report":
        console.report.save(tmp_path / "out.pdf")
    else:
        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (f"{tmp_path}/out.csv", ""))
        console.exports.actions["measures"].trigger()
    until(lambda: operator.window.header.patient.text() == "Ann")
    assert console.model.step.value is (Step.REPORT if deed == "go to Report" else Step.REVIEW)
    assert "corrected elsewhere" in operator.window.banner.text("changed elsewhere")
    assert not list(tmp_path.glob("out.*"))


def test_an_exam_deleted_elsewhere_takes_no_edits_and_is_closed(operator, elsewhere, until):
    path = review_earlier(operator, until)
    corrections.delete_patient(elsewhere, EARLIER.id)
    operator.console.model.file.log.set_comment("Of somebody who was deleted")
    wait_for_edits()
    until(lambda: "deleted or moved" in operator.window.banner.text("edits"))
    assert not list(path.parent.glob("earlier*"))
    operator.step(Step.REPORT)
    model = operator.console.model
    assert model.file.recording is None and model.last_file is None


def test_a_running_recording_is_listed_as_such_and_not_deleted(tmp_path):
    store = PatientStore(tmp_path)
    info = replace(counter_stream(), card=ExamCard(patient=EARLIER))
    writer = Hdf5Writer(tmp_path / "a.h5", info)
    writer.append(counter(0, 2000))
    (exam,) = store.exams(EARLIER.id)
    assert verdicts.verdict_words(exam) == "● Being recorded" and not verdicts._needs_verdict(exam)
    with pytest.raises(InputError, match="being recorded for this patient"):
        corrections.delete_patient(store, EARLIER.id)
    writer.finish()
    store.refresh()
    assert verdicts.verdict_words(store.exams(EARLIER.id)[0]) == "Not checked yet"


def test_a_void_exam_is_offered_no_cleaning(operator, elsewhere, until):
    console = operator.console
    corrections.set_void(elsewhere, elsewhere.folder / "earlier.h5", True)
    review_earlier(operator, until)
    console.cleaning._watch()
    until(lambda: not console.model.pool.busy("interference"))
    assert not operator.window.banner.text("interference")


def test_the_comparison_sheet_goes_with_its_exam(operator, until):
    path = review_earlier(operator, until)
    sheets = operator.window.panels["sheets"]
    operator.panel.history.compare_wanted.emit(path)
    until(lambda: sheets.view is SheetKind.COMPARISON)
    operator.step(Step.PATIENT)
    operator.register()
    assert sheets.view is SheetKind.STEPS


def test_the_operators_span_is_captioned_in_plain_words():
    captions = [Marker(0, text, 5).caption for text in (OPERATORS_SPAN, "BAD_move")]
    assert captions == ["Marked bad", "BAD_move"]
