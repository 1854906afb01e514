"""Tells whether a recording is still being written, by this process or by another.

There are two signs. The writer's lock is seen by every user, where the file system has locks.
Its reminder is seen by the same user only, but on any system, and from before the file exists.
"""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import platformdirs
import psutil

from ..analysis.decoding import parse_json
from ..analysis.errors import InputError
from .hdf5.superblock import is_open_for_writing

if sys.platform != "win32":
    import fcntl

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Reminder:
    """The small file at `path` says that process `pid` began to write `recording`."""

    path: Path
    recording: Path
    pid: int
    writer_runs: bool


def reminder_folder() -> Path:
    return platformdirs.user_state_path("isofield", False) / "unfinished"


def read_reminders() -> Iterator[Reminder]:
    for path in reminder_folder().glob("[!.]*.json"):
        try:
            content = parse_json(path.read_text(encoding="utf-8"))
            runs = _runs(content["pid"], content["process_started_s"])
            yield Reminder(path, Path(content["recording"]), content["pid"], runs)
        except FileNotFoundError:
            continue  # Its recording has just ended.
        except (OSError, ValueError, KeyError, TypeError):
            log.warning("The reminder %s cannot be read.", path.name)


def hold(path: Path) -> BinaryIO:
    """Mark `path` as being recorded, until the result is closed or this process ends."""
    file = path.open("rb")
    # Shared and advisory, so that it keeps no reader out. Windows has only locks that would.
    if sys.platform != "win32":
        with suppress(OSError):
            fcntl.flock(file, fcntl.LOCK_SH)
    return file


def is_being_recorded(path: Path) -> bool:
    """For a folder, whether a recording in it is."""
    try:
        files = list(path.glob("*.h5")) if path.is_dir() else [path]
        return any(_is_held(file) or _is_announced(file) for file in files if file.is_file())
    except OSError:
        return False


def refuse_if_recording(path: Path) -> None:
    if is_being_recorded(path):
        raise InputError(
            f"{path} is still being recorded, and is left as it is. "
            "Stop that recording first, or choose another name."
        )


def _is_held(path: Path) -> bool:
    # Other programs lock the HDF5 files that they only read, so the lock alone proves nothing.
    if sys.platform != "win32":
        try:
            if is_open_for_writing(path):
                with path.open("rb") as file:
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return isinstance(error, BlockingIOError)
    return False


def _is_announced(path: Path) -> bool:
    """By another process: a writer announces its own file before it replaces an old one."""
    for reminder in read_reminders():
        if reminder.writer_runs and reminder.pid != os.getpid():
            with suppress(OSError):
                if reminder.recording.samefile(path):
                    return True
    return False


def _runs(pid: int, started_s: float) -> bool:
    try:
        process = psutil.Process(pid)
        return (
            abs(process.create_time() - started_s) < 2 and process.status() != psutil.STATUS_ZOMBIE
        )
    except psutil.Error:
        return False
