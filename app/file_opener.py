"""Opens files in the background, and asks for what they do not say."""

from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QFileDialog, QInputDialog

from ..analysis.errors import InputError, MissingFact
from ..analysis.sensors.array import Kind
from ..storage.opening import FILE_PATTERNS, SCAN_SUFFIX, open_for_replay
from ..storage.recording import OpenOptions, Recording
from ..widgets.banner import Choice, Level
from .pool import AnalysisPool
from .settings import Settings
from .window import MainWindow

_UNITS = ("fT", "pT", "nT", "µT", "T")
_ASKS = {"sfreq": "Give the rate…", "unit": "Give the unit…", "sensors": "Choose a sensors file…"}


class FileOpener(QObject):
    """`opened` gives the recording, its path and the options that it was opened with."""

    opened = Signal(object, object, object)

    def __init__(self, window: MainWindow, pool: AnalysisPool, settings: Settings) -> None:
        super().__init__()
        self._window, self._pool, self._settings = window, pool, settings
        self._folder: Path | None = None

    def ask_path(self, title: str) -> Path | None:
        every = " ".join(pattern for patterns in FILE_PATTERNS.values() for pattern in patterns)
        kinds = [f"{name.split(' (')[0]} ({' '.join(p)})" for name, p in FILE_PATTERNS.items()]
        filters = ";;".join([f"All supported ({every})", *kinds, "All files (*)"])
        path = self.pick(title, filters)
        # A file dialog cannot choose a folder, so any position stands for its scan.
        return path.parent if path and path.parent.suffix == SCAN_SUFFIX else path

    def choose(self, with_sensors: bool = False) -> None:
        if (path := self.ask_path("Open a recording")) is None:
            return
        if with_sensors:
            self._ask("sensors", path, OpenOptions())
        else:
            self.open(path, OpenOptions())

    def open(self, path: Path, options: OpenOptions) -> None:
        banner = self._window.banner

        def done(recording: Recording) -> None:
            banner.withdraw("opening")
            self.opened.emit(recording, path, options)

        def refused(error: InputError) -> None:
            if isinstance(error, MissingFact) and error.option in _ASKS:
                choice = self._offer(error.option, path, options)
                banner.say("opening", Level.WARNING, error.problem, choice)
            else:
                banner.say("opening", Level.WARNING, str(error))

        self._pool.cancel("open")
        banner.withdraw("opening")
        cancel = ("Cancel", lambda: self._pool.cancel("open"))
        banner.say("opening", Level.NOTE, f"Opening {path.name}…", cancel, lasting=True)
        self._pool.submit("open", lambda: open_for_replay(path, options), done, refused)

    def tell_notes(self, recording: Recording, path: Path, options: OpenOptions) -> None:
        notes, choices, array = list(recording.notes), [], recording.info.array
        if (
            recording.info.source == "table"
            and array.body is None
            and len(array.picks(Kind.FIELD)) > 1
        ):
            notes.append("The table does not say where its sensors are.")
            choices.append(self._offer("sensors", path, options))
        if notes:
            self._window.banner.say("file", Level.NOTE, " ".join(notes), *choices)

    def _offer(self, option: str, path: Path, options: OpenOptions) -> Choice:
        return _ASKS[option], lambda: self._ask(option, path, options)

    def _ask(self, option: str, path: Path, options: OpenOptions) -> None:
        window = self._window
        if option == "sensors":
            sensors = self.pick(
                "Choose the sensors file", "Tables (*.csv *.tsv *.txt);;All files (*)"
            )
            options, given = replace(options, sensors=sensors), sensors is not None
        elif option == "sfreq":
            rate, given = QInputDialog.getDouble(
                window, "Isofield", "Sampling rate in Hz:", 0, 0, 1e6, 3
            )
            options = replace(options, sfreq=rate)
        else:
            unit, given = QInputDialog.getItem(
                window, "Isofield", "Unit of the field:", _UNITS, 1, False
            )
            options = replace(options, unit=unit)
        if given:
            self.open(path, options)

    def pick(self, title: str, filters: str) -> Path | None:
        start = self._folder or self._settings.recordings
        name, _ = QFileDialog.getOpenFileName(self._window, title, str(start), filters)
        if name:
            self._folder = Path(name).parent
        return Path(name) if name else None
