"""Keeps the beats, measures and map sheets of the open cardiac exam supplied."""

from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
from PySide6.QtCore import QObject, Signal

from ....analysis.cards import Patient
from ....analysis.errors import InputError
from ....analysis.exams.cardiac.values import CardiacExam
from ....storage.recording import OpenOptions
from ....widgets.banner import Level
from ...kinds.analysing import analyse_file
from ...pool import AnalysisPool
from ...review.edit_log import EditLog
from ...shell.window import MainWindow
from .editor import ExamEditor
from .result import CardiacResult
from .sheet_views import SheetViews


class CardiacReview(QObject):
    """`compared` says that a second exam is there to be shown beside `exam`."""

    compared = Signal()

    def __init__(self, window: MainWindow, log: EditLog, pool: AnalysisPool) -> None:
        super().__init__(window)
        self._window = window
        self._panels = window.panels
        self._pool = pool
        self.exam: CardiacExam | None = None
        self._other: CardiacExam | None = None
        self.editor = ExamEditor(window.panels.beats, log, pool)
        self.sheets = SheetViews(window.panels.sheets, pool)

    def close(self) -> None:
        self._pool.cancel("compare")
        self._window.banner.withdraw("compare")
        self.editor.close()
        if self.exam is not None or self._other is not None:
            self._other = None
            self.sheets.compare_with(None)
            self.show_exam(None)
            self._panels.sheets.leave_comparison()

    def await_cleaning(self) -> None:
        """The exam that it is compared with stays."""
        self.editor.close()
        self._panels.beats.show_message("Analysing…")
        if self.exam is not None:
            self.show_exam(None)

    def show_exam(self, exam: CardiacExam | None) -> None:
        self.exam = exam
        self._panels.measures.show_exam(exam, self._other)
        self.sheets.show_exam(exam)

    def show_on_beat(self, exam: CardiacExam) -> None:
        """The wave marks on the traces, and the source's paths in the torso."""
        assert exam.beat is not None
        measures = exam.measures
        marks = asdict(exam.marks).items()
        self._panels.traces.show_marks({n: exam.beat.index(t) for n, t in marks if t is not None})
        self._panels.body.show_paths(measures.qrs_path, measures.t_path, measures.magnetic_path)
        if measures.qrs_path is not None and len(measures.qrs_path):
            self._panels.body.set_heart_position(np.median(measures.qrs_path, axis=0))

    def set_cursor(self, time_s: float) -> None:
        self._panels.measures.set_cursor(time_s)
        self.sheets.set_cursor(time_s)

    def compare_with(self, path: Path, options: OpenOptions, patient: Patient | None) -> None:
        banner = self._window.banner

        def done(other: CardiacExam) -> None:
            banner.withdraw("compare")
            self._other = other
            theirs = other.info.card.patient if other.info.card else None
            if (theirs and theirs.id) != (patient and patient.id):
                whose = theirs.name if theirs else "no registered patient"
                banner.say("compare", Level.WARNING, f"Exam B is of another patient: {whose}.")
            self.sheets.compare_with(other)
            self._panels.measures.show_exam(self.exam, other)
            self.compared.emit()
            self._window.layouts.docks["sheets"].show()
            self._window.layouts.docks["sheets"].raise_()
            self._panels.sheets.show_comparison()

        def refused(error: InputError) -> None:
            banner.say("compare", Level.WARNING, str(error))

        banner.say("compare", Level.NOTE, f"Analysing {path.name}…")
        self._pool.submit("compare", lambda: _load(path, options), done, refused)


def _load(path: Path, options: OpenOptions) -> CardiacExam:
    with analyse_file(path, replace(options, exam="cardiac")) as analysed:
        assert isinstance(analysed.result, CardiacResult)
        return analysed.result.exam
