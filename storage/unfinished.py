"""Remembers which recordings are being written, so that the next start finds interrupted ones."""

import json
import logging
import uuid
from dataclasses import dataclass
from pathlib import Path

import platformdirs
import psutil

from ..analysis.decoding import parse_json
from ..analysis.errors import InputError
from .files import make_private_folder, new_file

log = logging.getLogger(__name__)

_VERSION = 1


@dataclass(frozen=True)
class Unfinished:
    recording: Path
    reminder: Path

    def forget(self) -> None:
        try:
            self.reminder.unlink(missing_ok=True)
        except OSError:
            log.warning("The reminder of a recording could not be removed.")


def _folder() -> Path:
    return platformdirs.user_state_path("isofield", False) / "unfinished"


def remember(recording: Path) -> Unfinished:
    """Failing to remember is no reason not to record."""
    entry = Unfinished(recording.absolute(), _folder() / f"{uuid.uuid4().hex}.json")
    writer = psutil.Process()
    content = {
        "format_version": _VERSION,
        "recording": str(entry.recording),
        "pid": writer.pid,
        "process_started_s": writer.create_time(),
    }
    try:
        make_private_folder(_folder())
        with new_file(entry.reminder) as draft:
            draft.write_text(json.dumps(content), encoding="utf-8")
    except (OSError, InputError):
        log.warning("If this recording is interrupted, the next start will not offer it.")
    return entry


def interrupted() -> list[Unfinished]:
    """Recordings whose writer is gone, and whose file is there, oldest first."""
    found = []
    for reminder in _folder().glob("[!.]*.json"):
        try:
            content = parse_json(reminder.read_text(encoding="utf-8"))
            recording = Path(content["recording"])
            if not _runs(content["pid"], content["process_started_s"]):
                found.append((recording.stat().st_mtime, Unfinished(recording, reminder)))
        except FileNotFoundError:
            continue  # Perhaps on a drive that is not attached now.
        except (OSError, ValueError, KeyError, TypeError):
            log.warning("The reminder %s cannot be read.", reminder.name)
    return [entry for _, entry in sorted(found, key=lambda pair: pair[0])]


def _runs(pid: int, started_s: float) -> bool:
    try:
        process = psutil.Process(pid)
        return (
            abs(process.create_time() - started_s) < 2 and process.status() != psutil.STATUS_ZOMBIE
        )
    except psutil.Error:
        return False
