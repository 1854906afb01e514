"""Opens files in the background, and asks for what they do not say."""

import os
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QFileDialog

from ...analysis.errors import InputError
from ...storage.opening import FILE_PATTERNS, open_for_replay
from ...storage.patients.exams import exam_of
from ...storage.preview import open_if_complete
from ...storage.recording import OpenOptions, Recording
from ...widgets.banner import Level
from ..pool import AnalysisPool
from ..settings import Settings
from ..shell.window import MainWindow
from .imports import ImportController

_Loaded = Callable[[Recording, Path, OpenOptions], object]


class FileOpener(QObject):
    """`opened` gives the recording, its path and the options that it was opened with."""

    opened = Signal(object, object, object)

    def __init__(self, window: MainWindow, pool: AnalysisPool, settings: Settings) -> None:
        super().__init__()
        self._window = window
        self._pool = pool
        self._settings = settings
        self._folder: Path | None = None
        self.imports = ImportController(window, pool, settings, self.pick)

    def ask_path(self, title: str) -> Path | None:
        every = " ".join(pattern for patterns in FILE_PATTERNS.values() for pattern in patterns)
        kinds = [f"{name.split(' (')[0]} ({' '.join(p)})" for name, p in FILE_PATTERNS.items()]
        filters = ";;".join([f"All supported ({every})", *kinds, "All files (*)"])
        path = self.pick(title, filters)
        # A file dialog cannot choose a folder, so any position stands for its scan.
        return exam_of(path) if path else None

    def choose(self) -> None:
        if (path := self.ask_path("Open a recording")) is not None:
            self.open_anew(path, OpenOptions())

    def open_anew(self, path: Path, options: OpenOptions) -> None:
        """Asks again about a file that was asked about before."""
        self._load(path, options, self.opened.emit, settled=False)

    def open(self, path: Path, options: OpenOptions) -> None:
        self._load(path, options, self.opened.emit, settled=self.imports.known(path) is not None)

    def settle(self, path: Path, then: Callable[[OpenOptions], object]) -> None:
        """Finds the options that a file needs, without showing it."""

        def readable(recording: Recording, _: Path, options: OpenOptions) -> None:
            recording.close()
            then(options)

        if (known := self.imports.known(path)) is not None:
            then(known)
        else:
            self._load(path, OpenOptions(), readable, settled=False, job="settle")

    def _load(
        self, path: Path, options: OpenOptions, then: _Loaded, settled: bool, job: str = "open"
    ) -> None:
        """With `settled`, a file without geometry is meant to be so."""
        banner = self._window.banner

        def work() -> Recording | None:
            return open_for_replay(path, options) if settled else open_if_complete(path, options)

        def answered(answers: OpenOptions) -> None:
            self._load(path, answers, then, settled=True, job=job)

        def done(recording: Recording | None) -> None:
            banner.withdraw("opening")
            if recording is None:
                self.imports.ask(path, options, answered)
            else:
                then(recording, path, options)

        def refused(error: InputError) -> None:
            banner.say("opening", Level.WARNING, str(error))

        self._pool.cancel(job)
        banner.withdraw("opening")
        cancel = ("Cancel", lambda: self._pool.cancel(job))
        banner.say("opening", Level.NOTE, f"Opening {path.name}…", cancel, lasting=True)
        self._pool.submit(job, work, done, refused)

    def pick(self, title: str, filters: str) -> Path | None:
        # The recordings folder is made only for the first exam.
        folders = self._folder, self._settings.recordings, self._settings.recordings.parent
        start = next((f for f in folders if f and os.path.isdir(f)), Path.home())  # noqa: PTH112 - Never raises.
        name, _ = QFileDialog.getOpenFileName(self._window, title, str(start), filters)
        if name:
            self._folder = Path(name).parent
        return Path(name) if name else None
