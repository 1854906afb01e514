"""Opens files in the background, and asks for what they do not say."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from ...analysis.errors import InputError
from ...storage.opening import open_for_replay
from ...storage.preview import open_if_complete
from ...storage.recording import OpenOptions, Recording
from ...widgets.banner import Level
from ...widgets.controls import action
from ..model.console import ConsoleModel
from .choosing import choose_file, choose_recording
from .drops import choose_among_dropped
from .imports import ImportController

_Loaded = Callable[[Recording, Path, OpenOptions], object]


class FileOpener(QObject):
    """Opens files in the pool.

    `opened` gives the recording, its path and the options that it was opened with.
    """

    opened = Signal(object, object, object)

    def __init__(self, model: ConsoleModel, window: QWidget) -> None:
        super().__init__()
        self._model = model
        self._window = window
        self._pool = model.pool
        self.imports = ImportController(
            window, model.pool, model.settings, partial(choose_file, model, window)
        )
        self.action = action(window, "&Open…", self.choose, "Ctrl+O")
        model.file_wanted.connect(self.open)

    def ask_path(self, title: str) -> Path | None:
        return choose_recording(self._model, self._window, title)

    def open_dropped(self, paths: list[Path]) -> None:
        choose_among_dropped(self._model, paths, self.open_anew)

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
        messages = self._model.messages

        def work() -> Recording | None:
            return open_for_replay(path, options) if settled else open_if_complete(path, options)

        def answered(answers: OpenOptions) -> None:
            self._load(path, answers, then, settled=True, job=job)

        def done(recording: Recording | None) -> None:
            messages.withdraw("opening")
            if recording is None:
                self.imports.ask(path, options, answered)
            else:
                then(recording, path, options)

        def refused(error: InputError) -> None:
            messages.say("opening", Level.WARNING, str(error))

        self._pool.cancel(job)
        messages.withdraw("opening")
        cancel = ("Cancel", lambda: self._pool.cancel(job))
        messages.say("opening", Level.NOTE, f"Opening {path.name}…", cancel, lasting=True)
        self._pool.submit(job, work, done, refused)
