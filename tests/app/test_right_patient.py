"""One current patient: through the five steps of the real window, clicked in any order."""

import random

import pytest
from clicking import EARLIER, METAL, seat_operator
from PySide6.QtCore import Qt

from isofield.app.model.step import Step
from isofield.storage.opening import open_recording
from isofield.storage.patients import corrections
from isofield.storage.patients.store import PatientStore


@pytest.fixture
def profile():
    return "mcg36"


@pytest.fixture
def operator(launch, qtbot, tmp_path, monkeypatch, profile):
    return seat_operator(launch, qtbot, tmp_path, monkeypatch, profile)


def test_the_patient_just_registered_is_recorded_without_the_last_ones_ticks(operator):
    console = operator.console
    for ticks in (True, False):
        operator.register()
        if ticks:
            operator.tick()
            operator.click(operator.panel.exam.start)
        operator.step(Step.POSITION)
        operator.press_record()
        operator.press_record()
    cards = []
    for recorder in operator.recorded:
        with open_recording(recorder.spool.paths[0]) as recording:
            cards.append((recording.info.card.patient.name, recording.info.card.checklist[METAL]))
    assert cards == [("Patient 1", True), ("Patient 2", False)]
    assert not console.window.banner.text("whose exam")


def test_record_waits_for_an_unsaved_card_and_asks_about_another_selected(operator, qtbot):
    console = operator.console
    operator.register()
    operator.click(operator.panel.card.correct)
    operator.type_name()
    qtbot.keyClick(console.window, Qt.Key.Key_R, Qt.KeyboardModifier.ControlModifier)
    operator.step(Step.POSITION)
    assert (
        console.model.step.value is Step.PATIENT
        and "Save this card" in operator.panel.card.message.text()
    )
    operator.click(operator.panel.card.discard)
    operator.pick(operator.panel.finder.row_of(EARLIER))
    operator.press_record()
    assert "selected \u2068Earlier" in console.window.banner.text("whose exam")
    operator.answer(0)
    assert (console.model.step.value, console.patients.patient) == (Step.RECORD, EARLIER)
    assert not operator.recorded


def test_ticks_do_not_pass_between_exams_without_a_patient(operator):
    for ticks in (True, False):
        operator.step(Step.PATIENT)
        if ticks:
            operator.tick()
        operator.click(operator.panel.exam.skip)
        operator.press_record()
        operator.press_record()
    assert [recorder.info.card.checklist[METAL] for recorder in operator.recorded] == [True, False]


def test_after_reviewing_somebody_else_it_asks_and_nothing_of_them_stays(operator, until):
    console = operator.console
    panels = console.window.panels
    operator.register()
    console.model.view.toggle_bad("B2")
    console.workflow.open_exam(console.model.settings.recordings / "earlier.h5")
    until(lambda: panels.body._paths)
    operator.step(Step.POSITION)
    assert console.model.step.value is Step.REVIEW
    operator.answer(1)
    assert (console.model.step.value, console.window.header.patient.text()) == (
        Step.POSITION,
        "Patient 1",
    )
    assert not panels.body._paths and not panels.traces.canvas.marks
    assert console.model.last_file is None

    console.viewer.time.toggle_pause()
    operator.register()
    assert not console.model.view.is_still and "B2" in console.window.banner.text("old marks")
    operator.click(console.window.banner.messages["old marks"].buttons["Use them again"])
    assert not console.model.view.marked


@pytest.mark.parametrize(("seed", "profile"), [(0, "mcg36"), (1, "mcg4-scan"), (2, "mcg4-scan")])
def test_clicks_in_any_order_never_record_the_wrong_patient(operator, seed):
    chance = random.Random(seed)
    panel = operator.panel
    buttons = (
        *(panel.finder.new, panel.card.correct, panel.card.save, panel.card.discard),
        *(panel.exam.start, panel.exam.skip, panel.history.review, panel.history.resume),
        *(operator.window.panels.scan.record, operator.window.panels.scan.restart),
    )
    mends = (panel.history.reassign, panel.history.void, panel.merge, panel.delete)
    moves = {
        lambda: operator.correct(chance.choice(mends), chance.randrange(9)): 4,
        lambda: operator.click(panel.finder.new): 1,
        lambda: operator.step(chance.choice(list(Step))): 4,
        lambda: operator.step(Step.PATIENT): 3,
        lambda: operator.click(chance.choice(buttons)): 6,
        lambda: operator.pick(chance.randrange(9)): 3,
        lambda: operator.answer(chance.randrange(3)): 3,
        lambda: panel.finder.search.setText(chance.choice(["", "", "earl", "nobody"])): 1,
        operator.type_name: 2,
        operator.register: 1,
        operator.tick: 3,
        operator.press_record: 5,
    }
    for move in chance.choices(list(moves), list(moves.values()), k=140):
        move()
        operator.settle()
        operator.check_screen()
        operator.check_recordings()
    assert len(operator.recorded) > 1


@pytest.mark.parametrize("profile", ["mcg4-scan"])
def test_a_scan_that_was_moved_resumes_for_its_new_patient(operator):
    console = operator.console
    scan = console.model.settings.recordings / "earlier.scan"
    operator.register()
    corrections.reassign(PatientStore(scan.parent), scan, console.patients.patient.id)
    operator.register()
    console.model.resume_wanted.emit(scan)
    operator.settle()
    assert "That scan is of Patient 1" in console.window.banner.text("scan")
    operator.answer(0)
    operator.press_record()
    operator.press_record()
    (recorder,) = operator.recorded
    assert (recorder.path.parent, recorder.info.card.patient.name) == (scan, "Patient 1")
    with open_recording(scan) as recording:
        assert recording.info.card.patient.name == "Patient 1"
