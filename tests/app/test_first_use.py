import numpy as np
from analysed import load_exam, report_of
from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QApplication, QComboBox, QDialog, QFileDialog, QPushButton
from reviewed import cardiac_exam

from isofield.app.files.import_questions import Questions
from isofield.app.model.step import Step
from isofield.storage.recording import OpenOptions
from isofield.widgets.banner import Level
from isofield.widgets.import_dialog.values import Answers
from isofield.widgets.report import words
from support import data_file, simulate_file


def test_keys_reach_the_exam_from_floating_panels_but_not_from_dialogs(launch, qtbot, until):
    console, fired = launch(ready=False), []
    window, docks = console.window, console.window.layouts.docks
    console.cleaning.switch.setEnabled(True)
    for item in (console.cleaning.switch, window.panels.traces.auto_gain):
        item.triggered.disconnect()
        item.triggered.connect(lambda _, item=item: fired.append(item.shortcut().toString()))

    def typed_in(widget):
        fired.clear()
        if QApplication.activePopupWidget() is None:
            widget.activateWindow()
            until(lambda: QApplication.activeWindow() is widget.window())
        QApplication.processEvents()
        console.cleaning.switch.setEnabled(True)
        qtbot.keyClicks(widget, "c0")
        return fired

    assert typed_in(window) == ["C", "0"]
    for modal in (True, False):
        dialog = QDialog(window, modal=modal)
        button, box = QPushButton(dialog), QComboBox(dialog)
        box.addItems(["a", "c0"])
        dialog.show()
        assert not typed_in(button)
        box.showPopup()
        assert not typed_in(box.view()) and box.view().currentIndex().row() == 1
        box.hidePopup()
        dialog.close()
    for name in ("map", "traces"):
        docks[name].setFloating(True)
        assert typed_in(docks[name]) == ["C", "0"]
    assert typed_in(window) == typed_in(docks["map"]) == ["C", "0"]
    docks["traces"].close()
    assert typed_in(window) == ["C"]


def test_a_beat_is_ticked_and_nothing_of_the_file_outlasts_its_review(
    launch, monkeypatch, qtbot, tmp_path, until
):
    simulate_file(tmp_path / "a.h5", 8)
    console = launch(ready=False)
    window = console.window
    waited = []
    console.opener.opened.connect(lambda *_: waited.append(window.transport.waiting.isVisible()))
    console.workflow.open_exam(tmp_path / "a.h5")
    until(lambda: console.model.cursor.shows_average)
    table = window.panels["beats"].table
    assert waited == [True] and not window.transport.waiting.isVisible()
    assert window.panels.traces.time_base.currentText() == "Whole"
    count = cardiac_exam(console).beat.n_beats
    for change in (-1, 0):
        cell = table.visualRect(table.model().index(2, 0))
        tick = QPoint(cell.left() + 10, cell.center().y())
        qtbot.mouseClick(table.viewport(), Qt.MouseButton.LeftButton, pos=tick)
        until(lambda wanted=count + change: cardiac_exam(console).beat.n_beats == wanted)
        assert cardiac_exam(console).used[2] == (change == 0)

    console.workflow.go_to(Step.PATIENT)
    assert "a.h5" not in window.header.source.text()
    console.model.messages.say("export recording", Level.NOTE, "Exported.")
    console.workflow.go_to(Step.RECORD)
    assert not window.banner.text("export recording")

    starts = []
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *a: starts.append(a[2]) or ("", ""))
    console.model.settings.recordings_folder = str(tmp_path / "not yet")
    console.opener.choose()
    assert starts == [str(tmp_path)]


def test_a_console_started_on_a_file_offers_the_checklist_of_its_kind(launch, tmp_path):
    console = launch(simulate_file(tmp_path / "a.h5", 1), ready=False)
    assert list(console.patients.new_card().checklist) == ["Metal removed", "ECG attached"]


def test_a_bare_log_offers_its_rate_and_its_report_tells_the_answers(tmp_path):
    path = data_file("formats/logger_no_header.txt")
    shown, _ = Questions(path, OpenOptions(), tmp_path).attempt(Answers())
    assert "480 Hz if milliseconds" in shown.todo and "mcg36" not in shown.profiles
    exam = load_exam(path, OpenOptions(sfreq=480, unit="pT"))
    assert dict(words.exam_facts(report_of(exam)))["File"] == path.name
    assert dict(words.instrument_facts(report_of(exam)))["Import"].endswith("Hz), the unit (pT).")
    assert "ECG" not in " ".join(exam.quality.reasons)


def test_teslas_are_previewed_as_picoteslas(tmp_path):
    np.savetxt(tmp_path / "a.txt", np.full((50, 36), -1.87747478e-10))
    shown, _ = Questions(tmp_path / "a.txt", OpenOptions(), tmp_path).attempt(
        Answers(sfreq=1000, unit="T")
    )
    assert (shown.headings[0], shown.rows[0][0]) == ("Ch 1 [pT]", "-187.747")
    assert "mcg36" in shown.profiles
