"""Opens what is dropped onto the window."""

from pathlib import Path
from typing import TYPE_CHECKING

from ...analysis.errors import InputError
from ...storage.importers.sensors_file import read_sensors
from ...storage.patients.exams import exam_of
from ...storage.recording import OpenOptions
from ...widgets.banner import Level

if TYPE_CHECKING:
    from ..shell.console import Console

_LARGEST_SENSORS_FILE = 2**20


def open_dropped(console: "Console", paths: list[Path]) -> None:
    banner = console.window.banner
    banner.withdraw("dropped")
    if console.acquisition.recorder is not None:
        text = f"{paths[0].name} was not opened, because a recording is running. Stop it first."
        banner.say("dropped", Level.WARNING, text)
        return

    def open_one(sensors: list[Path]) -> None:
        recordings = [path for path in paths if path not in sensors]
        if not recordings:
            text = f"{paths[0].name} is a sensors file. Drop it together with its table."
            banner.say("dropped", Level.WARNING, text)
            return
        paired = len(recordings) == len(sensors) == 1
        if len(paths) > 1 and not paired:
            text = (
                f"One file is opened at a time: {recordings[0].name}, of the {len(paths)} dropped."
            )
            banner.say("dropped", Level.NOTE, text)
        options = OpenOptions(sensors=sensors[0] if paired else None)
        console.opener.open_anew(exam_of(recordings[0]), options)

    console.pool.submit("dropped", lambda: list(filter(_is_sensors_file, paths)), open_one)


def _is_sensors_file(path: Path) -> bool:
    try:
        small = path.is_file() and path.stat().st_size < _LARGEST_SENSORS_FILE
        return small and bool(read_sensors(path, []))
    except (InputError, OSError):
        return False
