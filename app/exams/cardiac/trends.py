"""Supplies the Trends tab, and joins the recordings of one visit into one protocol."""

from functools import partial

from ....analysis.exams.cardiac.comparison import exam_name
from ....analysis.exams.cardiac.stress.course import CourseFinder, StressCourse, joined, why_apart
from ....analysis.exams.cardiac.stress.stages import Stage
from ....analysis.exams.cardiac.stress.tables import stage_notes
from ....analysis.progress import Progress
from ....widgets.banner import Level
from ....widgets.exams.cardiac.stress.panel import TrendsPanel
from ....widgets.exams.cardiac.stress.sections import trend_sections
from ....widgets.report.section import Section
from ...kinds.controller import ReviewController
from ...model.console import ConsoleModel
from .comparison import ComparisonController
from .kind import KIND
from .result import CardiacResult

_JOB = "trends"
_JOINED_TITLE = "Trends over the visit's recordings"


class TrendsController(ReviewController[CardiacResult]):
    """Works only while its panel is seen, or other recordings are joined for the report."""

    dock = "trends"
    title = "Trends"

    def __init__(self, model: ConsoleModel, comparison: ComparisonController) -> None:
        super().__init__(model)
        self.panel: TrendsPanel = TrendsPanel(model.theme)
        self._comparison = comparison
        self._others: list[StressCourse] = []
        self._asked: CourseFinder | None = None
        self._sections: list[Section] = []
        self._is_adding = False
        self.panel.shown.connect(self._update)
        self.panel.stage_moved.connect(self._move_stage)
        self.panel.stage_compared.connect(self._compare_stage)
        self.panel.recording_wanted.connect(self._add_recording)
        self.follow(model.exam.result_changed, self._update)
        self.follow(model.file.closing, self._others.clear)
        self.follow(comparison.loaded, self._offer)

    def close(self) -> None:
        self.model.exam.jobs.cancel(_JOB)
        super().close()

    def sections(self) -> list[Section]:
        """The open recording's own trends are among the report's findings."""
        return self._sections

    def _update(self) -> None:
        result = self.result
        finder = result.course if result else None
        if finder is not None and finder is self._asked:
            return
        self.model.exam.jobs.cancel(_JOB)
        self._asked = None
        self._sections = []
        if finder is None:
            self.panel.show_periods(())
            alone = "One averaged beat has no trends."
            self.panel.show_message(alone if result else self.model.exam.why_no_result)
            return
        is_scan = bool(finder.staged.whole.signals.segments)
        self.panel.show_periods(() if is_scan else finder.staged.periods)
        self.panel.show_message("Working out the trends…")
        own = {period.stage for period in finder.staged.periods}
        others = [each for each in self._others if None not in own and not own & _stages(each)]
        if others:
            self._sections = [Section(_JOINED_TITLE, "They were still being worked out.")]
        if others or self.panel.isVisible():
            self._asked = finder
            self.model.exam.jobs.run(
                _JOB,
                "Working out the trends",
                partial(_work, finder, others),
                self._show,
                lambda error: self.panel.show_message(str(error)),
            )

    def _show(self, found: tuple[StressCourse, list[str], list[Section]]) -> None:
        course, notes, self._sections = found
        assert self._asked is not None
        staged = self._asked.staged
        shown = staged.periods[staged.plain_index].stage
        others = [s for each in course.stages if (s := each.period.stage) and s is not shown]
        self.panel.show_course(course, notes, others)

    def _move_stage(self, stage: str, start_s: float | None) -> None:
        own = self.model.file.log.edits.own(KIND)
        self.edit(stages_s={**own.stages_s, str(stage): start_s})

    def _compare_stage(self, stage: str) -> None:
        if (course := self.panel.course) is not None:
            self._comparison.show_stage(next(s for s in course.stages if s.period.stage == stage))

    def _add_recording(self) -> None:
        self._is_adding = True
        self.model.exam.comparison_wanted.emit()

    def _offer(self, other: CardiacResult, course: StressCourse | None) -> None:
        """Any exam that is chosen for comparison joins, if it holds another stage of this visit."""
        was_adding = self._is_adding
        self._is_adding = False
        if reason := self._why_not(other, course):
            if was_adding:
                text = f"{exam_name(other.exam)} is compared, but joins no trends. {reason}"
                self.model.messages.say(_JOB, Level.NOTE, text)
            return
        assert course is not None
        self._others[:] = [each for each in self._others if not _stages(each) & _stages(course)]
        self._others.append(course)
        self._asked = None
        self._update()
        if was_adding:
            self.model.panel_wanted.emit(self.dock)

    def _why_not(self, other: CardiacResult, course: StressCourse | None) -> str:
        result = self.result
        if result is None or result.course is None or course is None:
            return "Both must be recordings, labelled Rest, Stress or Recovery."
        own = {period.stage for period in result.course.staged.periods}
        if None in own:
            return "The open recording is not labelled Rest, Stress or Recovery."
        if own & _stages(course):
            return "The open recording has that stage already."
        return why_apart(result.exam, other.exam)


def _stages(course: StressCourse) -> set[Stage | None]:
    return {each.period.stage for each in course.stages}


def _work(
    finder: CourseFinder, others: list[StressCourse], progress: Progress
) -> tuple[StressCourse, list[str], list[Section]]:
    course = finder.find(progress)
    sections = []
    if others:
        course = joined([course, *others])
        names = "; ".join(exam_name(each.exam) for each in course.stages)
        sections = trend_sections(course, _JOINED_TITLE, f"Of {names}.")
    notes = stage_notes(course)
    if len(course.stages) > 1 and course.rest:
        notes.insert(0, "In brackets: the change from rest.")
    return course, notes, sections
