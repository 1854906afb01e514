"""One current patient: through the five steps of the real window, clicked in any order."""

import random

import pytest
from PySide6.QtCore import Qt

from isofield.analysis.cards import ExamCard, Patient
from isofield.app.shell.layouts import Step
from isofield.storage.opening import open_recording
from isofield.storage.patients import corrections
from isofield.storage.patients import store as store_module
from isofield.storage.patients.store import PatientStore
from isofield.widgets.patients.values import id_of
from support import simulate_file, simulate_scan

METAL = "Metal removed"
EARLIER = Patient(family_name="Earlier")
LIVE = (Step.POSITION, Step.RECORD)
# The jobs that a click waits for. Maps and beats never end while an instrument runs.
_AWAITED = ("patient", "open", "connect", "resume")


class Operator:
    """Clicks only what is in view and enabled, and keeps their own notes of the ticks."""

    def __init__(self, console, qtbot):
        self.console = console
        self.qtbot = qtbot
        self.window = console.window
        self.panel = console.window.panels.patients
        self.ticked = set()
        self.recorded = {}
        self.registered = 0
        console.acquisition.started.connect(self._started)

    def settle(self):
        running = self.console.pool._running
        self.qtbot.waitUntil(
            lambda: not any(kind.startswith(_AWAITED) for kind in running), timeout=30_000
        )
        self.qtbot.wait(1)  # New messages are shown, and Record is enabled, from the event loop.
        self.console.status.show_state()

    def click(self, button):
        if button.isVisible() and button.isEnabled():
            button.click()
            self.settle()

    def step(self, step):
        self.window.header.steps[step].trigger()
        self.settle()

    def type_name(self):
        if self.panel.isVisible() and self.panel.card.editing:
            self.registered += 1
            self.panel.card.family_name.setText(f"Patient {self.registered}")

    def register(self):
        self.step(Step.PATIENT)
        self.click(self.panel.finder.new)
        self.type_name()
        self.click(self.panel.card.save)

    def pick(self, row):
        table = self.panel.finder.table
        if table.isVisible() and table.topLevelItemCount():
            place = table.visualItemRect(table.topLevelItem(row % table.topLevelItemCount()))
            self.qtbot.mouseClick(table.viewport(), Qt.MouseButton.LeftButton, pos=place.center())
            self.settle()

    def tick(self):
        check = self.panel.exam.checks[METAL]
        if check.isVisible() and not self.panel.card.editing:
            check.click()
            if check.isChecked():
                self.ticked.add(id_of(self.panel.selected))

    def answer(self, choice):
        messages = self.window.banner.messages
        if message := messages.get("whose exam") or messages.get("scan"):
            self.click(list(message.buttons.values())[choice % len(message.buttons)])

    def press_record(self):
        was_running = self.console.acquisition.recorder is not None
        self.window.header.record.trigger()
        if was_running:
            self.qtbot.waitUntil(lambda: self.console.acquisition.recorder is None, timeout=30_000)
        self.settle()

    def _started(self):
        """What was on the screen at that instant."""
        recorder = self.console.acquisition.recorder
        self.recorded[recorder] = (
            self.window.header.patient.text(),
            self.panel.exam.who.text(),
            self.panel.has_unsaved_card,
            set(self.ticked),
        )

    def check_recordings(self):
        scans = {self.console.settings.recordings / "earlier.scan": EARLIER.id}
        for recorder, (header, panel, unsaved, ticked) in self.recorded.items():
            card = recorder.info.card
            if card.patient is None:
                assert header == "No patient" and panel in ("No patient", "Nobody selected")
            else:
                assert header == panel == card.patient.name
            assert not unsaved
            if card.scan is not None:
                owner = id_of(card.patient)
                assert scans.setdefault(recorder.path.parent, owner) == owner
            assert card.checklist.get(METAL, False) <= (id_of(card.patient) in ticked)

    def check_screen(self):
        console = self.console
        shown = console.patients.patient
        if console.step not in (Step.PATIENT, *LIVE):
            shown = console.review.recording.info.card.patient
        assert self.window.header.patient.text() == (shown.name if shown else "No patient")
        assert self.window.header.steps[console.step].isChecked()
        if (recorder := console.acquisition.recorder) is not None:
            assert console.patients.current.matches(recorder.info.card.patient)
        if console.step in LIVE:
            assert not self.window.panels.body._paths and console.review.recording is None


@pytest.fixture
def profile():
    return "mcg36"


@pytest.fixture
def operator(launch, qtbot, tmp_path, monkeypatch, profile):
    monkeypatch.setattr(store_module, "SETTLE_S", 0)
    (tmp_path / "recordings").mkdir()
    simulate_file(tmp_path / "recordings" / "earlier.h5", 12, card=ExamCard(patient=EARLIER))
    if profile == "mcg4-scan":
        scan = tmp_path / "recordings" / "earlier.scan"
        simulate_scan(scan, 1, indices=[0], card=ExamCard(patient=EARLIER))
    made = Operator(launch(ready=False, profile=profile), qtbot)
    made.settle()
    return made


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
    assert console.step is Step.PATIENT and "Save this card" in operator.panel.card.message.text()
    operator.click(operator.panel.card.discard)
    operator.pick(operator.panel.finder.row_of(EARLIER))
    operator.press_record()
    assert "selected \u2068Earlier" in console.window.banner.text("whose exam")
    operator.answer(0)
    assert (console.step, console.patients.patient) == (Step.RECORD, EARLIER)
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
    console.display.toggle_bad("B2")
    console.open_exam(console.settings.recordings / "earlier.h5")
    until(lambda: panels.body._paths)
    operator.step(Step.POSITION)
    assert console.step is Step.REVIEW
    operator.answer(1)
    assert (console.step, console.window.header.patient.text()) == (Step.POSITION, "Patient 1")
    assert not panels.body._paths and not panels.traces.canvas.marks
    assert console.last_file is None

    console.toggle_pause()
    operator.register()
    assert not console.display.is_still and "B2" in console.window.banner.text("old marks")
    operator.click(console.window.banner.messages["old marks"].buttons["Use them again"])
    assert not console.display.marked


@pytest.mark.parametrize(("seed", "profile"), [(0, "mcg36"), (1, "mcg4-scan"), (2, "mcg4-scan")])
def test_clicks_in_any_order_never_record_the_wrong_patient(operator, seed):
    chance = random.Random(seed)
    panel = operator.panel
    buttons = (
        *(panel.finder.new, panel.card.correct, panel.card.save, panel.card.discard),
        *(panel.exam.start, panel.exam.skip, panel.history.review, panel.history.resume),
        *(operator.window.panels.scan.record, operator.window.panels.scan.restart),
    )
    moves = {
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
    for move in chance.choices(list(moves), list(moves.values()), k=120):
        move()
        operator.settle()
        operator.check_screen()
        operator.check_recordings()
    assert len(operator.recorded) > 1


@pytest.mark.parametrize("profile", ["mcg4-scan"])
def test_a_scan_that_was_moved_resumes_for_its_new_patient(operator):
    console = operator.console
    scan = console.settings.recordings / "earlier.scan"
    operator.register()
    corrections.reassign(PatientStore(scan.parent), scan, console.patients.patient.id)
    operator.register()
    console.resume_scan(scan)
    operator.settle()
    assert "That scan is of Patient 1" in console.window.banner.text("scan")
    operator.answer(0)
    operator.press_record()
    operator.press_record()
    (recorder,) = operator.recorded
    assert (recorder.path.parent, recorder.info.card.patient.name) == (scan, "Patient 1")
    with open_recording(scan) as recording:
        assert recording.info.card.patient.name == "Patient 1"
