"""Opens what is dropped onto the window."""

from collections.abc import Callable
from pathlib import Path

from ...analysis.errors import InputError
from ...storage.importers.sensors_file import read_sensors
from ...storage.recording import OpenOptions, exam_of
from ...widgets.banner import Level
from ..model.console import ConsoleModel

_LARGEST_SENSORS_FILE = 2**20


def choose_among_dropped(
    model: ConsoleModel, paths: list[Path], open_file: Callable[[Path, OpenOptions], object]
) -> None:
    messages = model.messages
    messages.withdraw("dropped")
    if model.acquisition.recorder is not None:
        text = f"{paths[0].name} was not opened, because a recording is running. Stop it first."
        messages.say("dropped", Level.WARNING, text)
        return

    def open_one(sensors: list[Path]) -> None:
        recordings = [path for path in paths if path not in sensors]
        if not recordings:
            text = f"{paths[0].name} is a sensors file. Drop it together with its table."
            messages.say("dropped", Level.WARNING, text)
            return
        paired = len(recordings) == len(sensors) == 1
        if len(paths) > 1 and not paired:
            text = (
                f"One file is opened at a time: {recordings[0].name}, of the {len(paths)} dropped."
            )
            messages.say("dropped", Level.NOTE, text)
        options = OpenOptions(sensors=sensors[0] if paired else None)
        open_file(exam_of(recordings[0]), options)

    model.pool.submit("dropped", lambda: list(filter(_is_sensors_file, paths)), open_one)


def _is_sensors_file(path: Path) -> bool:
    try:
        small = path.is_file() and path.stat().st_size < _LARGEST_SENSORS_FILE
        return small and bool(read_sensors(path, []))
    except (InputError, OSError):
        return False
