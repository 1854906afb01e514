from dataclasses import replace
from datetime import date
from types import SimpleNamespace

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication
from reviewed import banner_of

from isofield.analysis.cards import ExamCard, Patient, ScanPlace
from isofield.analysis.sensors.array import Body
from isofield.app.kinds.registry import kind_named
from isofield.app.model.console import ConsoleModel
from isofield.app.patients.controller import PatientController
from isofield.app.settings import Settings
from isofield.storage.hdf5.writer import Hdf5Writer
from isofield.storage.patients import store as store_module
from isofield.storage.patients.store import PatientStore
from isofield.widgets.controls import action
from isofield.widgets.patients.panel import PatientPanel
from isofield.widgets.theme import load_theme
from support import counter, counter_stream

Key = Qt.Key


class Step:
    """The panel on a real controller, pool and folder, with a second store to look from outside."""

    def __init__(self, qtbot, folder):
        self.qtbot, self.folder, self.outside = qtbot, folder, PatientStore(folder)
        self.model = ConsoleModel(Settings(recordings_folder=str(folder)))
        self.model.link.kind = kind_named("cardiac")
        self.pool = self.model.pool
        self.banner = banner_of(self.model)
        self.panel = panel = PatientPanel(load_theme("dark"))
        self.finder, self.card = panel.finder, panel.card
        self.exam, self.history = panel.exam, panel.history
        self.controller = PatientController(self.model, panel)
        self.changes, self.crashes = [], []
        self.controller.current.changed.connect(self.changes.append)
        self.pool.crashed.connect(self.crashes.append)
        qtbot.addWidget(panel)
        qtbot.addWidget(self.banner)
        panel.resize(1366, 640)
        panel.show()
        panel.activateWindow()
        qtbot.waitActive(panel)
        self.settle()

    def settle(self):
        self.qtbot.waitUntil(lambda: not self.pool._running, timeout=30_000)

    def press(self, button):
        assert button.isVisible() and button.isEnabled()
        self.qtbot.mouseClick(button, Qt.MouseButton.LeftButton)
        self.settle()

    def type(self, *keys):
        for key in keys:
            send = self.qtbot.keyClicks if isinstance(key, str) else self.qtbot.keyClick
            send(QApplication.focusWidget(), key)
            self.settle()

    def pick(self, patient):
        table = self.finder.table
        place = table.visualItemRect(table.topLevelItem(self.finder.row_of(patient))).center()
        self.qtbot.mouseClick(table.viewport(), Qt.MouseButton.LeftButton, pos=place)
        self.settle()

    def review(self, info):
        """As if an exam of that stream were open, and could be compared."""
        self.model.file.raw = SimpleNamespace(info=info)
        self.model.exam.can_compare.set(True)

    def known(self, *names):
        cards = [self.outside.save(Patient(family_name=name, number=name)) for name in names]
        self.press(self.finder.rebuild)
        return cards

    def recording(self, name, **card):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        writer = Hdf5Writer(path, replace(counter_stream(), card=ExamCard(**card)))
        writer.append(counter(0, 2000))
        return writer


@pytest.fixture
def step(qtbot, tmp_path, monkeypatch):
    monkeypatch.setattr(store_module, "SETTLE_S", 0)
    made = Step(qtbot, tmp_path / "recordings")
    yield made
    made.controller.close()
    made.pool.close()
    assert not made.crashes


def test_starting_creates_nothing_and_fits_a_small_screen(step):
    assert not step.folder.exists() and not step.banner.messages
    assert not step.exam.start.isEnabled()
    least = step.panel.minimumSizeHint()
    assert least.width() <= 1366 and least.height() <= 640


def test_from_registration_to_the_exam_by_keyboard(step, qtbot):
    stolen = []
    step.panel.addAction(action(step.panel, "Pause", lambda: stolen.append(1), "Space"))
    tab, enter = Key.Key_Tab, Key.Key_Return
    step.type(tab, tab, enter, "Test", tab, "Patient", tab, "2999-01-01", enter)
    assert "future" in step.card.message.text()
    step.card.born.selectAll()
    step.type("19610423", enter)
    assert step.controller.patient.name == "Test, Patient"
    step.type(Key.Key_Down, tab, "Chest pain", tab, "Test Operator", tab, Key.Key_Space, tab, tab)
    assert "Not ticked: ECG attached" in step.exam.advice.text() and not stolen
    with qtbot.waitSignal(step.model.exam_begun):
        step.type(enter)
    card = step.controller.new_card()
    assert (card.patient.name, card.patient.born) == ("Test, Patient", date(1961, 4, 23))
    assert (card.label, card.indication, card.operator) == ("Rest", "Chest pain", "Test Operator")
    assert card.checklist == {"Metal removed": True, "ECG attached": False}
    assert step.changes == [step.outside.patient(card.patient.id)]
    assert card.id != step.controller.new_card().id


def test_browsing_changes_nothing_and_ticks_never_pass_to_another_patient(step):
    one, two = step.known("One", "Two")
    step.pick(one)
    step.exam.checks["Metal removed"].click()
    step.press(step.exam.start)
    step.pick(two)
    assert step.controller.patient == one and step.controller.new_card().checklist["Metal removed"]
    step.exam.checks["ECG attached"].click()
    step.press(step.exam.start)
    assert step.controller.new_card().checklist == {"Metal removed": False, "ECG attached": True}
    step.pick(one)
    step.press(step.exam.start)
    assert not any(step.controller.new_card().checklist.values())
    step.press(step.exam.skip)
    assert step.changes == [one, two, one, None]


def test_ticks_beside_a_new_card_go_to_its_patient(step):
    step.press(step.finder.new)
    step.type("Test")
    step.exam.checks["Metal removed"].click()
    step.press(step.card.save)
    step.press(step.exam.start)
    assert step.controller.new_card().checklist["Metal removed"]


def test_a_search_never_leaves_somebody_else_ready_to_start(step):
    one, two = step.known("One", "Twö")
    step.pick(one)
    step.finder.search.setFocus()
    step.type("TWO")
    assert step.finder.rows == [two] and step.panel.selected == two
    step.type("x")
    assert step.panel.selected is None and not step.exam.start.isEnabled()


def test_unsaved_typing_is_kept(step):
    (one,) = step.known("One")
    step.press(step.finder.new)
    step.type("Half typed", Key.Key_Escape)
    step.pick(one)
    step.press(step.finder.new)
    step.press(step.exam.skip)
    step.press(step.finder.rebuild)
    step.panel.hide()
    assert "not saved" in step.banner.text("patient card")
    step.panel.show()
    step.settle()
    assert step.card.family_name.text() == "Half typed" and step.panel.has_unsaved_card
    assert step.finder.table.row is None
    step.press(step.card.discard)
    step.pick(one)
    assert step.card.family_name.text() == "One"


def test_a_duplicate_needs_its_own_button(step):
    (one,) = step.known("One")
    for choice, count in ((step.card.other, 1), (step.card.anyway, 2)):
        step.press(step.finder.new)
        step.card.number.setText("one")
        step.type("Other", Key.Key_Return, Key.Key_Return)
        assert "same patient number" in step.card.message.text()
        step.press(choice)
        assert len(step.finder.rows) == count
        assert (step.panel.selected == one) == (count == 1)


def test_two_corrections_are_joined_in_plain_view(step):
    (one,) = step.known("One")
    step.pick(one)
    step.press(step.exam.start)
    step.press(step.card.correct)
    step.card.given_name.setText("Mine")
    step.outside.save(one.model_copy(update={"number": "Theirs"}), one)
    step.press(step.card.save)
    assert "Patient number is now “Theirs”" in step.card.message.text()
    assert step.outside.patient(one.id).given_name == ""
    step.press(step.card.save)
    found = []
    for _ in range(3):
        step.controller.list.look_up(one, found.append)
    step.settle()
    assert found == [step.controller.patient] * 3
    assert (found[0].given_name, found[0].number) == ("Mine", "Theirs")


def test_exams_and_their_buttons(step, qtbot):
    (one,) = step.known("One")
    place = ScanPlace(index=0, offsets_m=((0, 0), (0, 0.1)))
    step.recording("a.scan/1.h5", patient=one, scan=place).finish()
    step.controller.add_exam(step.folder / "a.scan")
    for n in range(6):
        step.recording(f"{n}.h5").finish()
        step.controller.add_exam(step.folder / f"{n}.h5")
    step.settle()
    step.pick(None)
    assert len(step.history.rows) == 6
    assert not step.history.resume.isEnabled() and not step.history.compare.isEnabled()
    step.pick(one)
    assert step.history.rows[0].verdict == "⚠ Incomplete scan: 1 of 2"
    step.review(counter_stream())
    for name in ("review", "compare", "resume"):
        with qtbot.waitSignal(getattr(step.model, f"{name}_wanted")) as wanted:
            step.press(getattr(step.history, name))
        assert wanted.args == [step.folder / "a.scan"]


def test_a_running_recording_is_left_alone(step, monkeypatch):
    opened, read = [], store_module.read_recording
    monkeypatch.setattr(store_module, "read_recording", lambda p: opened.append(p) or read(p))
    step.controller.set_recording(True)
    writer = step.recording("a.scan/1.h5")
    step.controller.add_exam(step.folder / "a.scan")
    step.panel.hide()
    step.panel.show()
    step.settle()
    step.press(step.finder.new)
    step.card.family_name.setText("Next")
    step.press(step.card.save)
    assert not any(b.isEnabled() for b in (step.exam.start, step.exam.skip, step.finder.rebuild))
    assert not opened
    writer.finish()
    step.controller.set_recording(False)
    step.settle()
    step.pick(None)
    assert [row.verdict for row in step.history.rows] == ["⚠ Repeat"]
    assert not step.banner.messages and not step.changes


def test_a_card_saved_just_before_closing_reaches_the_disk(step):
    step.press(step.finder.new)
    step.type("Last")
    step.card.save.click()
    step.controller.close()
    step.pool.close()
    assert step.outside.search("last").matching == 1


def test_a_folder_that_cannot_be_written_keeps_the_typing(step, tmp_path):
    step.known("One")
    (tmp_path / "file").touch()
    step.controller.list.set_folder(tmp_path / "file" / "recordings")
    step.press(step.finder.new)
    step.type("Test", Key.Key_Return)
    assert "Not saved" in step.card.message.text() and not step.finder.rows
    step.controller.list.set_folder(step.folder)
    step.press(step.card.save)
    assert [patient.name for patient in step.finder.rows] == ["Test", "One"]


def test_a_damaged_index_and_an_unreadable_file_are_reported(step):
    (one,) = step.known("One")
    (step.folder / "patients.sqlite").write_text("damaged" * 99)
    (step.folder / "bad.h5").write_text("text")
    step.press(step.finder.rebuild)
    assert step.finder.rows == [one]
    assert "damaged" in step.banner.text("patient list")
    assert "bad.h5" in step.banner.text("patient files")


def test_the_old_card_of_a_resumed_scan_gives_way_to_its_correction(step):
    (old,) = step.known("One")
    corrected = step.outside.save(old.model_copy(update={"given_name": "Corrected"}), old)
    step.model.patient.confirm(old)
    step.settle()
    step.model.patient.confirm(old)
    assert step.controller.patient == corrected


def test_meg_has_its_own_checklist_and_is_not_compared(step):
    step.exam.checks["Metal removed"].click()
    step.exam.checks["ECG attached"].click()
    step.model.link.kind = kind_named("meg")
    step.model.link.connected.emit(counter_stream())
    assert step.controller.new_card().checklist == {"Metal removed": True, "Coils attached": False}
    assert not step.exam.checks["ECG attached"].isVisible()

    (patient,) = step.known("Patient")
    info = replace(counter_stream(), card=ExamCard(patient=patient))
    step.folder.mkdir(exist_ok=True)
    writer = Hdf5Writer(
        step.folder / "a.h5", replace(info, array=replace(info.array, body=Body.HEAD))
    )
    writer.append(counter(0, 10))
    writer.finish()
    step.controller.add_exam(step.folder / "a.h5")
    step.settle()
    step.pick(patient)
    step.review(counter_stream())
    assert step.history.table.topLevelItem(0).text(3) == "Head · test"
    assert step.history.review.isEnabled() and not step.history.compare.isEnabled()
