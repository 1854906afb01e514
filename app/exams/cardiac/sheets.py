"""Keeps the map sheets supplied from the analysis pool."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from ....analysis.exams.cardiac.comparison import Comparison
from ....analysis.exams.cardiac.sheets import DensityMaps, Sheet, integral_sheet, step_sheet
from ....analysis.exams.cardiac.values import CardiacExam
from ....analysis.progress import Progress
from ....widgets.exams.cardiac.sheets.panel import SheetKind, SheetsPanel
from ...files.pictures import picture_export
from ...kinds.controller import ReviewController
from ...model.console import ConsoleModel
from ...model.export import Export, Writer
from ...model.value import Value
from .movie import write_movie
from .result import CardiacResult

_JOB = "sheets"
_WAITING = "Making the maps…"
_CHOOSE = "Compare this exam with another one: rest and stress, or an earlier visit."


class SheetsController(ReviewController[CardiacResult]):
    """Only the view that is on the screen is worked out."""

    dock = "sheets"
    title = "Map sheets"

    def __init__(self, model: ConsoleModel, other: Value[CardiacExam | None]) -> None:
        super().__init__(model)
        panel = SheetsPanel(model.theme)
        self.panel: SheetsPanel = panel
        self._exam: CardiacExam | None = None
        self._other = other
        self._density: DensityMaps | None = None
        self._comparison: Comparison | None = None
        self._cursor_s = 0.0
        panel.changed.connect(self._restart)
        panel.cursor_moved.connect(self.set_cursor)
        panel.cursor_moved.connect(lambda time_s: model.cursor.show_average(None, time_s))
        panel.compare_wanted.connect(model.exam.comparison_wanted)
        self.follow(model.exam.result_changed, self._show_exam)
        self.follow(model.cursor.moved, lambda: self.set_cursor(model.cursor.time_s))
        self.follow(model.file.closing, panel.leave_comparison)
        self.follow(other.changed, self._compare_with)

    def exports(self) -> list[Export]:
        return [
            picture_export("sheets", self.title, self.panel, self.panel.picture),
            Export(
                "movie", "&Movie of the averaged beat…", ".gif", self._has_maps, self._prepare_movie
            ),
        ]

    def _has_maps(self) -> bool:
        return self._exam is not None and self._exam.mapper is not None

    def _prepare_movie(self) -> Writer:
        result = self.result
        assert result is not None
        choice = self.model.conductor.choice

        def write(path: Path, progress: Progress) -> None:
            torso = None if result.finder.why_not(choice) else result.finder.find(choice).torso
            write_movie(result.exam, path, True, progress, torso)

        return write

    def _show_exam(self) -> None:
        exam = self.result.exam if self.result else None
        old = self._exam
        self._exam = exam
        self._density = DensityMaps(exam) if exam else None
        # While a mark is dragged the old maps may stand for a moment; another patient's may not.
        if old is None or exam is None or old.info is not exam.info:
            self.panel.show_message(_WAITING)
        self._pair()

    def _compare_with(self, other: CardiacExam | None) -> None:
        if self.panel.view is SheetKind.COMPARISON:
            self.panel.show_message(_WAITING)
        self._pair()
        if other is not None:
            self.model.panel_wanted.emit(self.dock)
            self.panel.show_comparison()

    def set_cursor(self, time_s: float) -> None:
        moved = time_s != self._cursor_s
        self._cursor_s = time_s
        self.panel.show_cursor(time_s)
        if moved and self.panel.follows_cursor:
            self._request()

    def _pair(self) -> None:
        exam = self._exam
        other = self._other.value
        self._comparison = Comparison(exam, other) if exam and other else None
        self._restart()

    def _restart(self) -> None:
        self.model.pool.cancel(_JOB)
        self._request()

    def _request(self) -> None:
        panel = self.panel
        exam = self._exam
        if exam is None:
            panel.show_message("No exam is open.")
        elif (work := self._work(exam)) is None:
            panel.show_message(_CHOOSE, offer_comparison=True)
        elif not panel.isVisible():
            panel.show_message("The maps are made when their panel is shown.")
        else:
            comparing = panel.view is SheetKind.COMPARISON
            self.model.pool.submit(
                _JOB,
                work,
                partial(panel.show_sheet, exam),
                lambda error: panel.show_message(str(error), comparing),
            )

    def _work(self, exam: CardiacExam) -> Callable[[], Sheet] | None:
        panel = self.panel
        if panel.view is SheetKind.STEPS:
            return partial(step_sheet, exam, panel.span, panel.step_s, panel.common_scale)
        if panel.view is SheetKind.INTEGRALS:
            return partial(integral_sheet, exam)
        if panel.view is SheetKind.DENSITY and self._density:
            return partial(self._density.at, self._cursor_s, panel.common_scale)
        if (comparison := self._comparison) is None:
            return None
        if panel.compared:
            return partial(comparison.integrals, panel.compared, panel.registered)
        return partial(comparison.at, self._cursor_s, panel.common_scale, panel.registered)
