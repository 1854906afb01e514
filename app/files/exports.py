"""The File → Export menu."""

from collections.abc import Callable
from concurrent.futures import CancelledError
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QFileDialog, QMenu

from ...analysis.errors import InputError
from ...analysis.exams.cardiac.values import CardiacExam
from ...storage.measure_tables import write_curves, write_table
from ...widgets.banner import Level
from ...widgets.controls import action
from ..exams.cardiac.movie import write_movie
from ..pool import AnalysisPool
from ..review.desk import Review
from ..settings import Settings
from ..shell.window import MainWindow
from .exam_files import write_picture
from .recording_export import RecordingExport

_KINDS = {".png": "Pictures", ".gif": "Animations", ".csv": "Tables"}


class Exports(QObject):
    _progressed = Signal(str)

    def __init__(
        self, window: MainWindow, review: Review, pool: AnalysisPool, settings: Settings
    ) -> None:
        super().__init__(window)
        self._window = window
        self._review = review
        self._pool = pool
        self._settings = settings
        self._wanted = False
        self.menu = QMenu("&Export", window)
        panels = window.panels
        pictures: dict[str, Callable[[], QImage]] = {
            "traces": lambda: panels.traces.canvas.grab().toImage(),
            "map": lambda: panels.map.canvas.grab().toImage(),
            "body": lambda: panels.body.grab().toImage(),
            "sheets": panels.sheets.picture,
        }
        self.pictures = {
            name: action(
                window, f"Picture: {panels.titled[name][0]}…", partial(self._picture, name, take)
            )
            for name, take in pictures.items()
        }
        self.movie = action(window, "&Movie of the averaged beat…", self._movie)
        self.measures = action(window, "Mea&sures…", self._measures)
        self.curves = action(window, "Measures' &curves…", self._curves)
        self._recording_export = RecordingExport(window, review, pool)
        self.recording = action(window, "The &recording…", self._recording_export.ask)
        self.menu.addAction(self.recording)
        self.menu.addSeparator()
        self.menu.addActions(list(self.pictures.values()))
        self.menu.addSeparator()
        self.menu.addActions([self.movie, self.measures, self.curves])
        self.menu.aboutToShow.connect(self._offer)
        self._progressed.connect(self._show_progress)

    def close(self) -> None:
        self._cancel()
        self._recording_export.close()

    def _cancel(self) -> None:
        self._wanted = False

    def _offer(self) -> None:
        exam = self._review.cardiac.exam
        for name, item in self.pictures.items():
            item.setEnabled(self._window.layouts.docks[name].isVisible())
        self.recording.setEnabled(self._recording_export.is_possible)
        self.movie.setEnabled(exam is not None and exam.mapper is not None)
        self.measures.setEnabled(self._review.result is not None)
        self.curves.setEnabled(exam is not None and bool(exam.measures.curves))

    def _picture(self, name: str, take: Callable[[], QImage]) -> None:
        try:
            image = take()
        except InputError as error:
            self._window.banner.say("export", Level.WARNING, str(error))
            return
        self._export(name, ".png", lambda path: write_picture(image, path, overwrite=True))

    def _movie(self) -> None:
        def progress(share: float) -> None:
            if not self._wanted:
                raise CancelledError
            self._progressed.emit(f"Making the movie… {100 * share:.0f} %")

        self._of_exam("movie", ".gif", lambda exam, path: write_movie(exam, path, True, progress))

    def _measures(self) -> None:
        recording = self._review.recording
        patient = self._review.patient
        card = recording.info.card if recording else None
        identity = {
            "file": self._review.path.name,
            "patient_number": patient.number if patient else "",
            "label": card.label if card else "",
        }
        if (result := self._review.result) is None:
            return

        def write(path: Path) -> None:
            write_table(path, [result.table_row(identity | result.keys())], overwrite=True)

        self._export("measures", ".csv", write)

    def _curves(self) -> None:
        def write(exam: CardiacExam, path: Path) -> None:
            write_curves(path, exam.measures.times, exam.measures.curves, overwrite=True)

        self._of_exam("curves", ".csv", write)

    def _of_exam(
        self, name: str, suffix: str, write: Callable[[CardiacExam, Path], object]
    ) -> None:
        if (exam := self._review.cardiac.exam) is not None:
            self._export(name, suffix, partial(write, exam))

    def _export(self, name: str, suffix: str, write: Callable[[Path], object]) -> None:
        banner = self._window.banner
        source = self._review.path
        stem = (
            source.with_suffix("") if self._review.recording else self._settings.recordings / "live"
        )
        chosen, _ = QFileDialog.getSaveFileName(
            self._window, "Export", f"{stem}-{name}{suffix}", f"{_KINDS[suffix]} (*{suffix})"
        )
        if not chosen:
            return
        path = Path(chosen if chosen.lower().endswith(suffix) else chosen + suffix)
        # The dialog has asked about replacing the name as typed, and about no other.
        if (path != Path(chosen) and path.exists()) or path.resolve() == source.resolve():
            banner.say("export", Level.WARNING, f"{path} exists already. Choose another name.")
            return

        check = self._review.guard()

        def work() -> str:
            check()
            try:
                write(path)
            except CancelledError:
                return "The export was cancelled."
            return f"Exported to {path}."

        def refused(error: InputError) -> None:
            banner.say("export", Level.WARNING, str(error))

        self._wanted = True
        banner.withdraw("export")
        banner.say("export", Level.NOTE, "Exporting…", ("Cancel", self._cancel), lasting=True)
        self._pool.submit(
            f"export {name}", work, lambda text: banner.say("export", Level.NOTE, text), refused
        )

    def _show_progress(self, text: str) -> None:
        if self._wanted:
            self._window.banner.say("export", Level.NOTE, text, lasting=True)
