"""Remembers which recordings are being written, so that the next start finds interrupted ones."""

import json
import logging
import uuid
from dataclasses import dataclass
from pathlib import Path

import psutil

from ..analysis.errors import InputError
from .files import make_private_folder, new_file
from .hdf5.reader import Hdf5Recording
from .hdf5.superblock import mark_closed
from .running import read_reminders, reminder_folder

log = logging.getLogger(__name__)

_VERSION = 1


@dataclass(frozen=True)
class Unfinished:
    recording: Path
    reminder: Path

    def settle(self) -> None:
        """Mark the file as closed, and forget it. A torn one keeps the signs of what befell it."""
        try:
            with Hdf5Recording(self.recording) as recording:
                sound = recording.is_sound
            if sound:
                mark_closed(self.recording)
        except (InputError, OSError, ValueError):
            log.warning("An interrupted recording could not be marked as closed.")
        self.forget()

    def forget(self) -> None:
        try:
            self.reminder.unlink(missing_ok=True)
        except OSError:
            log.warning("The reminder of a recording could not be removed.")


def remember(recording: Path) -> Unfinished:
    """Failing to remember is no reason not to record."""
    entry = Unfinished(recording.absolute(), reminder_folder() / f"{uuid.uuid4().hex}.json")
    writer = psutil.Process()
    content = {
        "format_version": _VERSION,
        "recording": str(entry.recording),
        "pid": writer.pid,
        "process_started_s": writer.create_time(),
    }
    try:
        make_private_folder(reminder_folder())
        with new_file(entry.reminder) as draft:
            draft.write_text(json.dumps(content), encoding="utf-8")
    except (OSError, InputError):
        log.warning("If this recording is interrupted, the next start will not offer it.")
    return entry


def interrupted() -> list[Unfinished]:
    """Recordings whose writer is gone, and whose file is there, oldest first."""
    found = []
    for reminder in read_reminders():
        if not reminder.writer_runs:
            try:
                changed = reminder.recording.stat().st_mtime
            except OSError:
                continue  # Perhaps on a drive that is not attached now.
            found.append((changed, Unfinished(reminder.recording, reminder.path)))
    return [entry for _, entry in sorted(found, key=lambda pair: pair[0])]
