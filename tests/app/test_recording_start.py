"""Recording and editing on a slow or failing disk, and beside other programs."""

import errno
import os
import signal
import subprocess
import threading
from datetime import datetime
from types import SimpleNamespace
from unittest.mock import Mock

import pytest
from PySide6.QtWidgets import QFileDialog, QMessageBox

from isofield.app.model import names
from isofield.app.settings import Settings
from isofield.storage.edit_file import edit_path, read_edits
from isofield.storage.hdf5.reader import Hdf5Recording
from isofield.storage.hdf5.tables import EventKind, StoredEvent
from isofield.storage.hdf5.writer import Hdf5Writer
from isofield.storage.opening import open_recording
from isofield.storage.spool import Spool
from support import ISOFIELD, simulate_file


@pytest.fixture
def disk(monkeypatch):
    """Syncs hang while `free` is clear, and then fail if `broken`. Notes the window's own."""
    state = SimpleNamespace(free=threading.Event(), broken=False, on_window_thread=0)
    state.free.set()
    sync = os.fsync

    def slow_sync(handle):
        if threading.current_thread() is threading.main_thread():
            state.on_window_thread += 1
        else:
            state.free.wait(30)
        if state.broken:
            raise OSError(errno.EIO, "")
        sync(handle)

    monkeypatch.setattr(os, "fsync", slow_sync)
    yield state
    state.free.set()


@pytest.mark.parametrize("profile", ["mcg36", "mcg4-scan"])
def test_recording_begins_at_the_press_however_long_the_disk_takes(launch, disk, until, profile):
    console = launch(ready=False, profile=profile)
    disk.free.clear()
    disk.on_window_thread = 0
    console.record_switch.toggle()
    recorder = console.model.acquisition.recorder
    until(lambda: recorder.received > 300)
    assert not recorder.path.exists()
    console.record_switch.toggle()
    disk.free.set()
    until(lambda: "is intact" in console.window.banner.text("recording"))
    with open_recording(recorder.path) as recording:
        assert recording.n_samples == recording.stop == recorder.received
    assert disk.on_window_thread == 0


def test_a_folder_that_cannot_be_made_is_said_and_another_can_be_used(launch, tmp_path, until):
    (tmp_path / "file").touch()
    settings = Settings(recordings_folder=str(tmp_path / "file" / "exams"))
    console = launch(settings=settings, ready=False, profile="mcg4-scan")
    banner = console.window.banner
    console.record_switch.toggle()
    until(lambda: banner.text("recording").startswith("Not recording."))
    assert "cannot be made" in banner.text("recording")
    assert (console.model.acquisition.recorder, console.model.acquisition.unsaved) == (None, [])
    settings.recordings_folder = str(tmp_path / "exams")
    console.record_switch.toggle()
    until(lambda: list(tmp_path.glob("exams/*.scan/position-01-try-01.h5")))


def test_what_waited_for_a_disk_that_then_refused_can_be_saved(
    launch, disk, monkeypatch, tmp_path, until
):
    monkeypatch.setattr("isofield.app.live.recordings.SLOW_DISK_S", 0.2)
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(tmp_path / "stick"))
    console = launch(ready=False, profile="mcg36")
    disk.free.clear()
    console.record_switch.toggle()
    recorder = console.model.acquisition.recorder
    until(lambda: recorder.received > 300)
    disk.broken = True
    disk.free.set()
    until(lambda: "input/output error" in console.window.banner.text("recording"))
    disk.broken = False
    console.window.banner.messages[f"unsaved {id(recorder)}"].buttons[
        "Save them elsewhere…"
    ].click()
    until(lambda: not console.model.acquisition.unsaved)
    with open_recording(next((tmp_path / "stick").glob("*.h5"))) as recording:
        assert (recording.n_samples, recording.info.start_s) == (recorder.received, 0)


@pytest.mark.parametrize("suffix", [".h5", ".scan"])
def test_two_consoles_name_their_exams_apart_in_the_same_second(monkeypatch, tmp_path, suffix):
    monkeypatch.setattr(names, "datetime", SimpleNamespace(now=lambda: datetime(2030, 1, 2)))
    assert names.unused_name(tmp_path, suffix) != names.unused_name(tmp_path, suffix)


def test_edits_wait_for_a_slow_disk_in_order_and_off_the_window(
    launch, disk, monkeypatch, tmp_path, until
):
    path = simulate_file(tmp_path / "a.h5", 2)
    console = launch(path, ready=False)
    until(lambda: console.model.file.recording)
    log = console.model.file.log
    disk.free.clear()
    disk.on_window_thread = 0
    for comment in ("one", "two", "three"):
        log.set_comment(comment)
    log.open(path, frozenset())
    assert (log.history.comment, edit_path(path).exists()) == ("three", False)
    disk.free.set()
    assert (read_edits(path).comment, disk.on_window_thread) == ("three", 0)

    questions = []
    monkeypatch.setattr(QMessageBox, "question", lambda *words, **_: questions.append(words[2]))
    disk.free.clear()
    disk.broken = True
    log.set_comment("four")
    release = threading.Timer(0.3, disk.free.set)
    release.start()
    assert not console.window.close()
    release.join()
    assert "edits could not be saved" in questions[0]
    until(lambda: "are not saved" in console.window.banner.text("edits"))
    disk.broken = False


@pytest.mark.skipif(os.name == "nt", reason="needs SIGHUP")
def test_no_command_replaces_a_running_recording_and_a_closed_terminal_ends_it(isofield, tmp_path):
    path = tmp_path / "running.h5"
    other = simulate_file(tmp_path / "other.h5", 2)
    # As another user's: its reminder is out of sight.
    environment = {**os.environ, "XDG_STATE_HOME": str(tmp_path / "state")}
    with subprocess.Popen(
        [*ISOFIELD, "record", path, "--seconds", "120"],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        env=environment,
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),
    ) as process:
        try:
            assert b"recording\n" in process.stderr
            for command in (
                ("record", path, "--seconds", 1),
                ("export", other, path),
                ("clean", other, path, "--method", "ssp"),
            ):
                status, _, message = isofield(*command, "--force")
                assert (status, "is still being recorded" in message) == (2, True)
        finally:
            process.stderr.close()
            process.send_signal(signal.SIGHUP)
    with open_recording(path) as recording:
        assert (recording.finished, recording.n_samples > 0, recording.notes) == (True, True, [])
    assert isofield("record", path, "--seconds", 0.1, "--force")[0] == 0


def test_a_split_exam_is_analysed_as_one(isofield, launch, monkeypatch, tmp_path, until):
    whole = simulate_file(tmp_path / "whole.h5", 16)
    with Hdf5Recording(whole) as recording:
        spool = Spool(recording.info)
        spool.begin(tmp_path / "split.h5", False)
        spool.write(list(recording.blocks(0, 7000)))
        with monkeypatch.context() as broken:
            broken.setattr(Hdf5Writer, "sync", Mock(side_effect=[OSError(errno.EIO, ""), None]))
            spool.write(list(recording.blocks(7000, 16_000)))
        spool.write([StoredEvent(16_000, EventKind.END)])
    first, later = spool.paths
    [expected] = isofield("analyze", whole, "--json")[1]
    for path in (first, later):
        [found] = isofield("analyze", path, "--json")[1]
        assert {key for key in expected if found[key] != expected[key]} <= {"file", "notes"}
    console = launch(later, ready=False)
    until(lambda: "split this exam over 2 files" in console.window.banner.text("file"))
    assert console.model.file.recording.n_samples == 16_000
    console.model.file.close()
    later.unlink()
    assert "Part 2 of this exam is missing" in isofield("analyze", first)[1]
