"""Keeps the map sheets supplied from the analysis pool."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QObject

from ....analysis.exams.cardiac.comparison import Comparison
from ....analysis.exams.cardiac.sheets import DensityMaps, Sheet, integral_sheet, step_sheet
from ....analysis.exams.cardiac.values import CardiacExam
from ....widgets.exams.cardiac.sheets.panel import SheetsPanel, View
from ...pool import AnalysisPool

_JOB = "sheets"
_WAITING = "Making the maps…"
_CHOOSE = "Compare this exam with another one: rest and stress, or an earlier visit."


class SheetViews(QObject):
    """Only the view that is on the screen is worked out."""

    def __init__(self, panel: SheetsPanel, pool: AnalysisPool) -> None:
        super().__init__()
        self._panel = panel
        self._pool = pool
        self._exam: CardiacExam | None = None
        self._other: CardiacExam | None = None
        self._density: DensityMaps | None = None
        self._comparison: Comparison | None = None
        self._cursor_s = 0.0
        panel.changed.connect(self._restart)
        panel.cursor_moved.connect(self.set_cursor)

    def show_exam(self, exam: CardiacExam | None) -> None:
        old = self._exam
        self._exam = exam
        self._density = DensityMaps(exam) if exam else None
        # While a mark is dragged the old maps may stand for a moment; another patient's may not.
        if old is None or exam is None or old.info is not exam.info:
            self._panel.show_message(_WAITING)
        self._pair()

    def compare_with(self, other: CardiacExam | None) -> None:
        """The second exam stays until it is replaced, whichever exam is shown."""
        self._other = other
        if self._panel.view is View.COMPARISON:
            self._panel.show_message(_WAITING)
        self._pair()

    def set_cursor(self, time_s: float) -> None:
        moved = time_s != self._cursor_s
        self._cursor_s = time_s
        self._panel.show_cursor(time_s)
        if moved and self._panel.follows_cursor:
            self._request()

    def _pair(self) -> None:
        exam = self._exam
        other = self._other
        self._comparison = Comparison(exam, other) if exam and other else None
        self._restart()

    def _restart(self) -> None:
        self._pool.cancel(_JOB)
        self._request()

    def _request(self) -> None:
        panel = self._panel
        exam = self._exam
        if exam is None:
            panel.show_message("No exam is open.")
        elif (work := self._work(exam)) is None:
            panel.show_message(_CHOOSE, offer_comparison=True)
        elif not panel.isVisible():
            panel.show_message("The maps are made when their panel is shown.")
        else:
            comparing = panel.view is View.COMPARISON
            self._pool.submit(
                _JOB,
                work,
                partial(panel.show_sheet, exam),
                lambda error: panel.show_message(str(error), comparing),
            )

    def _work(self, exam: CardiacExam) -> Callable[[], Sheet] | None:
        panel = self._panel
        if panel.view is View.STEPS:
            return partial(step_sheet, exam, panel.span, panel.step_s, panel.common_scale)
        if panel.view is View.INTEGRALS:
            return partial(integral_sheet, exam)
        maps = self._density if panel.view is View.DENSITY else self._comparison
        if isinstance(maps, Comparison) and panel.compared:
            return partial(maps.integrals, panel.compared)
        return partial(maps.at, self._cursor_s, panel.common_scale) if maps else None
