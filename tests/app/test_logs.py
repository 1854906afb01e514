"""The log keeps places in the code and no patient's details; errors leave a recording alone."""

import logging
import os
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from PySide6.QtCore import QPoint, Qt, QTimer
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QApplication, QMessageBox

from isofield.app import logs
from isofield.app.bench import counted
from isofield.app.commands import profiles
from isofield.app.log_text import without_names
from isofield.app.shell.crashes import ErrorNotice, open_log_folder
from isofield.storage.hdf5.reader import Hdf5Recording
from isofield.widgets.error_dialog import ErrorDialog

NAME = "Test Patient"
log = logging.getLogger("isofield.test")


def logged():
    return "".join(path.read_text(encoding="utf-8") for path in logs.log_folder().glob("*.log"))


def fail(*_):
    try:
        Path(f"/absent/{NAME}.h5").read_bytes()
    except OSError as error:
        error.add_note(NAME)
        raise ValueError(f"No exam of <b>{NAME}</b>\nin two lines") from error


def in_a_thread(work):
    (thread := threading.Thread(target=work, name=NAME)).start()
    thread.join()


def block_the_folder():
    logs.log_folder().parent.mkdir(parents=True)
    logs.log_folder().touch()


@pytest.mark.parametrize("run", [fail, lambda _: in_a_thread(fail)], ids=["main", "thread"])
def test_a_failing_command_gives_one_line_and_logs_no_name(isofield, monkeypatch, run):
    monkeypatch.setattr(profiles, "run", run)
    status, _, message = isofield("profiles")
    assert (status, message.count("\n")) == (1, 1)
    assert "ValueError" in message and str(logs.log_folder()) in message
    for kept in ("ValueError", "FileNotFoundError (errno 2)", "in fail", "in read_bytes"):
        assert kept in logged()
    assert "Patient" not in logged() and os.sep not in logged()
    if os.name == "posix":
        paths = logs.log_folder(), logs.log_folder() / "isofield.log"
        assert [path.stat().st_mode & 0o777 for path in paths] == [0o700, 0o600]


def test_values_and_the_messages_of_libraries_are_left_out_and_repeats_are_counted():
    with logs.keeping_log():
        for _ in range(150):
            log.warning("%s gave error %d", NAME, -200279)
        logging.getLogger("library").warning(f"Cannot read {NAME}")  # noqa: G004
        log.error("Several failed", exc_info=ExceptionGroup(NAME, [KeyError(NAME)]))
    assert logged().count("… gave error -200279") == 2 and "100 times so far" in logged()
    assert "library" in logged() and "KeyError" in logged() and "Patient" not in logged()


@pytest.mark.parametrize(
    ("message", "kept"),
    [
        ("QPainter::end: Painter isn't active", "QPainter::end: Painter isn't active"),
        (f"Cannot open file '{NAME}.svg', because", "Cannot open file …"),
        (f'No such file: "C:\\{NAME}"', "No such file: …"),
        (f"QFile::open: {NAME}.pdf is busy", "QFile::open: …"),
        (f"{NAME}/exam is missing", " …"),
    ],
)
def test_names_are_cut_from_the_warnings_of_qt(message, kept):
    assert without_names(message) == kept


def test_good_commands_and_bad_input_leave_no_log(isofield):
    assert (isofield("profiles")[0], isofield("info", f"{NAME}.h5")[0]) == (0, 2)
    assert not logs.log_folder().exists()


def test_two_writers_rotate_and_a_refused_rename_loses_nothing(monkeypatch):
    def refuse(*_):
        raise PermissionError("As on Windows, while another process has the file open")

    monkeypatch.setattr(logs, "_LARGEST_BYTES", 100)
    writers = logs.LogFile(), logs.LogFile()
    for number in range(200):
        with monkeypatch.context() as windows:
            if 180 <= number < 190:
                windows.setattr(Path, "rename", refuse)
            writers[number % 2].write(f"{number:09}")
    numbers = sorted(map(int, logged().split()))
    assert numbers == list(range(numbers[0], 200)) and 140 <= numbers[0] <= 160
    assert len(list(logs.log_folder().iterdir())) == 5


def test_an_unwritable_folder_stops_nothing_and_is_admitted(isofield, monkeypatch):
    block_the_folder()
    with logs.keeping_log() as file, logs.watching_for_crashes(file):
        log.warning("Still here")
    monkeypatch.setattr(profiles, "run", fail)
    status, _, message = isofield("profiles")
    assert status == 1 and "The log could not be written" in message


@pytest.mark.skipif(sys.platform != "linux", reason="Keeps a core dump from being written")
def test_a_warning_of_qt_and_a_hard_crash_reach_the_log():
    script = f"""
import os, resource
from PySide6.QtCore import qWarning
from isofield.app import logs, qt
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
with logs.keeping_log() as file, logs.watching_for_crashes(file):
    qt.start_qt()
    qWarning('Cannot draw "{NAME}"')
    exec(compile("def doomed(): os.abort()\\ndoomed()", "/home/{NAME}/code.py", "exec"))
"""
    assert subprocess.run([sys.executable, "-P", "-c", script], capture_output=True).returncode
    with logs.keeping_log() as file, logs.watching_for_crashes(file):
        pass
    assert "Cannot draw …" in logged() and 'File "code.py", line 1 in doomed' in logged()
    assert "Patient" not in logged()
    assert [path.name for path in logs.log_folder().iterdir()] == ["isofield.log"]


def test_errors_show_one_dialog_and_every_sample_is_still_recorded(
    launch, until, qtbot, monkeypatch
):
    monkeypatch.setattr(counted, "PROFILE", "mcg36")
    monkeypatch.setattr(counted, "_INDEX", "REF X")
    monkeypatch.setattr(counted, "_SUM", "REF Y")
    console, source = launch(ready=False), counted.CountedSimulator()
    until(lambda: console.model.acquisition.stream)
    console.model.link.go_live((source, source.open(), None))
    window = console.window
    until(lambda: console.model.view.rate is not None)
    console.record_switch.toggle()
    recorder = console.model.acquisition.recorder
    until(lambda: recorder.received)

    with logs.keeping_log(), ErrorNotice(console.model, window) as notice:
        (repeating := QTimer(interval=5)).timeout.connect(fail)
        repeating.start()
        console.model.pool.submit("test", lambda: 1 / 0, pytest.fail)
        in_a_thread(lambda: {}[NAME])
        until(lambda: notice.dialog and "ZeroDivisionError" in logged())
        [dialog] = window.findChildren(ErrorDialog)
        assert dialog.isVisible() and QApplication.activeModalWidget() is None
        until(lambda: "still running" in dialog.recording.text())
        assert str(logs.log_folder()) in dialog.log_place.text()
        stop = window.header.widgetForAction(window.header.record)
        assert dialog.frameGeometry().top() > stop.mapToGlobal(QPoint(0, stop.height())).y()

        until(lambda: "times" in dialog.heading.text() and "in fail" in logged())
        at_error = recorder.received
        until(lambda: recorder.received > at_error + 300)
        qtbot.mouseClick(stop, Qt.MouseButton.LeftButton)
        until(lambda: "No recording is running" in dialog.recording.text())
        dialog.close()
        with qtbot.waitSignal(repeating.timeout):
            pass
        repeating.stop()
        QApplication.processEvents()
        assert not dialog.isVisible()

    window.banner.withdraw("analysis")
    assert "KeyError" in logged() and "Patient" not in logged()
    with Hdf5Recording(recorder.path) as recording:
        assert not recording.gaps and not recorder.trouble
        assert counted.proven_samples(recording) == recording.stop == recorder.received > at_error


def test_the_log_folder_opens_or_is_named(qtbot, monkeypatch):
    qtbot.addWidget(window := QMessageBox())
    opened = []
    monkeypatch.setattr(QDesktopServices, "openUrl", lambda url: opened.append(url.toLocalFile()))
    open_log_folder(window)
    assert list(map(Path, opened)) == [logs.log_folder()] and logs.log_folder().is_dir()
    assert str(logs.log_folder()) in window.findChild(QMessageBox).text()
