"""Loads a second cardiac exam, to be shown beside the open one."""

from dataclasses import replace
from pathlib import Path

from ....analysis.exams.cardiac.values import CardiacExam
from ....storage.recording import OpenOptions
from ....widgets.banner import Level
from ...kinds.analysing import analyse_file
from ...kinds.controller import ReviewController
from ...model.console import ConsoleModel
from ...model.value import Value
from .result import CardiacResult

_JOB = "compare"


class ComparisonController(ReviewController[CardiacResult]):
    """Holds the exam that the open one is compared with.

    `other` stays while the open exam is analysed again, and goes when it is closed.
    """

    def __init__(self, model: ConsoleModel) -> None:
        super().__init__(model)
        self.other = Value[CardiacExam | None](None)
        self.follow(model.exam.comparison_chosen, self._load)
        self.follow(model.exam.result_changed, self._offer)
        self.follow(model.file.closing, self._forget)

    def close(self) -> None:
        self._forget()
        super().close()

    def _offer(self) -> None:
        self.model.exam.can_compare.set(self.result is not None and bool(self.result.averages))

    def _forget(self) -> None:
        self.model.pool.cancel(_JOB)
        self.model.messages.withdraw(_JOB)
        self.other.reset()

    def _load(self, path: Path, options: OpenOptions) -> None:
        def work() -> CardiacExam:
            with analyse_file(path, replace(options, exam="cardiac")) as analysed:
                assert isinstance(analysed.result, CardiacResult)
                return analysed.result.exam

        model = self.model
        model.messages.say(_JOB, Level.NOTE, f"Analysing {path.name}…")
        model.pool.submit(_JOB, work, self._show, lambda error: model.warn(_JOB, str(error)))

    def _show(self, other: CardiacExam) -> None:
        model = self.model
        ours = model.file.patient
        theirs = other.info.card.patient if other.info.card else None
        model.messages.withdraw(_JOB)
        if (theirs and theirs.id) != (ours and ours.id):
            whose = theirs.name if theirs else "no registered patient"
            model.warn(_JOB, f"Exam B is of another patient: {whose}.")
        model.cursor.show_average()
        self.other.set(other)
