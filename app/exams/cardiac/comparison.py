"""Loads a second cardiac exam, to be shown beside the open one and on its report."""

from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import Signal

from ....analysis.exams.cardiac.comparison import Comparison
from ....analysis.exams.cardiac.stress.course import StressCourse
from ....analysis.exams.cardiac.stress.protocol import StageExam
from ....analysis.exams.cardiac.values import CardiacExam
from ....storage.recording import OpenOptions
from ....widgets.banner import Level
from ....widgets.exams.cardiac.stress.sections import COMPARISON_TITLE, comparison_sections
from ....widgets.report.section import Section
from ...kinds.analysing import analyse_file
from ...kinds.controller import ReviewController
from ...model.console import ConsoleModel
from ...model.value import Value
from .result import CardiacResult

_JOB = "compare"
_REPORT_JOB = "comparison's report"


class ComparisonController(ReviewController[CardiacResult]):
    """Holds the exam that the open one is compared with.

    `other` stays while the open exam is analysed again, and goes when it is closed. Another stage
    of the open recording goes with each new analysis, which has outdated it.
    """

    # Another file's result, and its course if it names its stages.
    loaded = Signal(object, object)

    def __init__(self, model: ConsoleModel) -> None:
        super().__init__(model)
        self.other = Value[CardiacExam | None](None)
        self._sections: list[Section] = []
        self._shows_own_stage = False
        self.follow(model.exam.comparison_chosen, self._load)
        self.follow(model.exam.result_changed, self._follow_result)
        self.follow(model.file.closing, self._forget)
        self.follow(self.other.changed, self._prepare_sections)

    def close(self) -> None:
        self._forget()
        super().close()

    def sections(self) -> list[Section]:
        return self._sections

    def show_stage(self, stage: StageExam) -> None:
        self._shows_own_stage = self.result is not None and stage.exam.info is self.result.exam.info
        self.other.set(stage.exam)

    def _follow_result(self) -> None:
        self.model.exam.can_compare.set(self.result is not None and bool(self.result.averages))
        if self._shows_own_stage:
            self.other.reset()
        self._prepare_sections()

    def _prepare_sections(self) -> None:
        jobs = self.model.exam.jobs
        jobs.cancel(_REPORT_JOB)
        result = self.result
        other = self.other.value
        self._sections = []
        # The trends have the open recording's own stages.
        if result is None or other is None or self._shows_own_stage:
            return
        comparison = Comparison(replace(result.exam, info=result.info), other)
        self._sections = [Section(COMPARISON_TITLE, "It was still being worked out.")]
        jobs.run(
            _REPORT_JOB,
            "Comparing the exams",
            lambda _progress: comparison_sections(comparison),
            self._take_sections,
            lambda error: self._take_sections([Section(COMPARISON_TITLE, str(error))]),
        )

    def _take_sections(self, sections: list[Section]) -> None:
        self._sections = sections

    def _forget(self) -> None:
        self.model.pool.cancel(_JOB)
        self.model.messages.withdraw(_JOB)
        self.other.reset()

    def _load(self, path: Path, options: OpenOptions) -> None:
        def work() -> tuple[CardiacResult, StressCourse | None]:
            with analyse_file(path, replace(options, exam="cardiac")) as analysed:
                result = analysed.result
            assert isinstance(result, CardiacResult)
            finder = result.course
            return result, finder.find() if finder and finder.staged.periods[0].stage else None

        model = self.model
        model.messages.say(_JOB, Level.NOTE, f"Analysing {path.name}…")
        model.pool.submit(_JOB, work, self._show, lambda error: model.warn(_JOB, str(error)))

    def _show(self, found: tuple[CardiacResult, StressCourse | None]) -> None:
        model = self.model
        other = found[0].exam
        ours = model.file.patient
        theirs = other.info.card.patient if other.info.card else None
        model.messages.withdraw(_JOB)
        if (theirs and theirs.id) != (ours and ours.id):
            whose = theirs.name if theirs else "no registered patient"
            model.warn(_JOB, f"Exam B is of another patient: {whose}.")
        model.cursor.show_average()
        self._shows_own_stage = False
        self.other.set(other)
        self.loaded.emit(*found)
