"""An operator at the real window, for tests of whose exam a recording is."""

from PySide6.QtCore import Qt

from isofield.analysis.cards import ExamCard, Patient
from isofield.app.model.step import Step
from isofield.storage.patients import store as store_module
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
        self.survivors = {}
        self.deleted = set()
        console.patients.corrections.merged.connect(self._merged)
        console.patients.corrections.deleted.connect(lambda gone: self.deleted.add(gone.id))
        console.patients.corrections.moved.connect(self._moved)
        self.moved = {}
        self.scans = {console.model.settings.recordings / "earlier.scan": EARLIER.id}
        self.faults = []
        console.model.acquisition.started.connect(self._started)

    def settle(self):
        running = self.console.model.pool._running
        self.qtbot.waitUntil(
            lambda: not any(kind.startswith(_AWAITED) for kind in running), timeout=30_000
        )
        self.qtbot.wait(1)  # New messages are shown from the event loop.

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

    def correct(self, action, row=0):
        """Confirms the question, with the patient in `row` if it asks for one."""
        if not (self.panel.isVisible() and self.panel.isEnabled()):
            return
        action.trigger()
        self.settle()
        if (question := self.console.patients.corrections.question) is None:
            return
        if rows := getattr(question, "rows", None):
            question.table.setCurrentItem(question.table.topLevelItem(row % len(rows)))
        self.click(question.confirm if question.confirm.isEnabled() else question.cancel)

    def _merged(self, gone, survivor):
        self.survivors[gone.id] = survivor.id
        if gone.id in self.ticked:
            self.ticked.add(survivor.id)

    def person(self, patient_id):
        while patient_id in self.survivors:
            patient_id = self.survivors[patient_id]
        return patient_id

    def press_record(self):
        was_running = self.console.model.acquisition.recorder is not None
        self.window.header.record.trigger()
        if was_running:
            self.qtbot.waitUntil(
                lambda: self.console.model.acquisition.recorder is None, timeout=30_000
            )
        self.settle()

    def _moved(self, exam, to):
        self.moved[exam] = to.id

    def _started(self):
        """What was on the screen at that instant."""
        recorder = self.console.model.acquisition.recorder
        self.recorded[recorder] = (
            self.window.header.patient.text(),
            self.panel.exam.who.text(),
            self.panel.card.editing,
            set(self.ticked),
        )
        owner = id_of(recorder.info.card.patient)
        self.faults += ["deleted"] if owner in self.deleted else []
        scan = recorder.path.parent
        if recorder.info.card.scan is not None:
            before = self.moved.get(scan) or self.scans.setdefault(scan, owner)
            self.faults += ["mixed scan"] if self.person(before) != self.person(owner) else []

    def check_recordings(self):
        assert not self.faults
        for recorder, (header, panel, editing, ticked) in self.recorded.items():
            card = recorder.info.card
            if card.patient is None:
                assert header == "No patient" and panel in ("No patient", "Nobody selected")
            else:
                assert header == panel == card.patient.name
            assert not editing
            assert card.checklist.get(METAL, False) <= (id_of(card.patient) in ticked)

    def check_screen(self):
        console = self.console
        shown = console.patients.patient
        if console.model.step.value not in (Step.PATIENT, *LIVE):
            shown = console.model.file.recording.info.card.patient
        assert self.window.header.patient.text() == (shown.name if shown else "No patient")
        assert self.window.header.steps[console.model.step.value].isChecked()
        if (recorder := console.model.acquisition.recorder) is not None:
            assert console.patients.current.matches(recorder.info.card.patient)
        if console.model.step.value is not Step.PATIENT:
            assert not self.window.banner.text("correction")
        if console.model.step.value in LIVE:
            assert not self.window.panels.body._paths and console.model.file.recording is None


def seat_operator(launch, qtbot, tmp_path, monkeypatch, profile):
    monkeypatch.setattr(store_module, "SETTLE_S", 0)
    (tmp_path / "recordings").mkdir()
    simulate_file(tmp_path / "recordings" / "earlier.h5", 12, card=ExamCard(patient=EARLIER))
    if profile == "mcg4-scan":
        scan = tmp_path / "recordings" / "earlier.scan"
        simulate_scan(scan, 1, indices=[0], card=ExamCard(patient=EARLIER))
    made = Operator(launch(ready=False, profile=profile), qtbot)
    made.settle()
    return made
