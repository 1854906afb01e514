"""Runs the import dialog, and keeps each file's answers until the console closes."""

from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QWidget

from ...analysis.sensors.profile import named_profiles
from ...storage.patients.exams import stamp
from ...storage.recording import OpenOptions
from ...widgets.import_dialog.dialog import ImportDialog
from ...widgets.import_dialog.values import Answers, Shown
from ...widgets.theme import load_theme
from ..pool import AnalysisPool
from ..settings import Settings
from .import_questions import Questions


class ImportController(QObject):
    """Asks for what a file does not say. `pick` asks for a file, given a title and filters."""

    def __init__(
        self,
        window: QWidget,
        pool: AnalysisPool,
        settings: Settings,
        pick: Callable[[str, str], Path | None],
    ) -> None:
        super().__init__(window)
        self._window = window
        self._pool = pool
        self._settings = settings
        self._pick = pick
        self.dialog: ImportDialog | None = None
        self._options: dict[object, OpenOptions] = {}
        self._answers: dict[object, Answers] = {}

    def known(self, path: Path) -> OpenOptions | None:
        """What this file was last opened with, unless it has changed since."""
        return self._options.get(_identity(path))

    def remember(self, path: Path, options: OpenOptions) -> None:
        self._options[_identity(path)] = options

    def ask(self, path: Path, given: OpenOptions, then: Callable[[OpenOptions], object]) -> None:
        """Earlier answers for the file are filled in, so that a wrong one can be put right."""
        if self.dialog is not None:
            self.dialog.reject()
        questions = Questions(path, given, Path(mkdtemp(dir=self._scratch.name)))
        answers = self._answers.get(_identity(path), questions.given)
        theme = load_theme(self._settings.theme)
        dialog = ImportDialog(self._window, theme, path.name, named_profiles(), answers)
        self.dialog = dialog
        options = given

        def attempt() -> None:
            asked = dialog.answers
            self._pool.cancel("import")
            self._pool.submit("import", lambda: questions.attempt(asked), show)

        def show(result: tuple[Shown, OpenOptions]) -> None:
            nonlocal options
            shown, options = result
            dialog.show_result(shown)
            if not dialog.isVisible():
                dialog.show()

        def choose_sensors() -> None:
            kinds = "Tables (*.csv *.tsv *.txt);;All files (*)"
            if (sensors := self._pick("Choose the sensors file", kinds)) is not None:
                dialog.choose_sensors(sensors)

        def finished(accepted: int) -> None:
            self._pool.cancel("import")
            self.dialog = None
            if accepted:
                self._answers[_identity(path)] = dialog.answers
                self.remember(path, options)
                then(options)

        dialog.changed.connect(attempt)
        dialog.sensors_wanted.connect(choose_sensors)
        dialog.finished.connect(finished)
        attempt()

    @cached_property
    def _scratch(self) -> TemporaryDirectory[str]:
        """For the grid's sensors files, which every later opening reads again."""
        return TemporaryDirectory(prefix="isofield-")


def _identity(path: Path) -> object:
    state = stamp(path)
    return (path.resolve(), state) if state else path
