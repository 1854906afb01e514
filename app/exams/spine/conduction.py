"""The review tool for the conduction velocity."""

from dataclasses import replace

from PySide6.QtCore import QObject, Signal

from ....analysis.averages.values import Average
from ....analysis.exams.spine.conduction import Conduction
from ....widgets.exams.spine.conduction_panel import ConductionPanel
from ....widgets.report.section import Section
from ....widgets.theme import Theme
from ...exam_kinds import is_spine
from ..meg.open_exam import OpenExam
from .findings import conductions, velocity_words
from .views import conduction_section, current_chart, figures, position_chart

_JOB = "conduction"


class ConductionController(QObject):
    """Every condition is fitted, seen or not, since the report holds them all."""

    sections_changed = Signal()

    def __init__(self, opened: OpenExam, theme: Theme) -> None:
        super().__init__(opened)
        self._opened = opened
        panel = ConductionPanel(theme)
        self.panel = panel
        self.found: list[tuple[Average, Conduction]] = []
        self._intervals: dict[str, tuple[float, float]] = {}
        opened.exam_changed.connect(self._fit)
        opened.edits_changed.connect(self._edited)
        opened.average_changed.connect(self._show)
        opened.cursor_moved.connect(self._show_cursor)
        panel.interval_chosen.connect(self._choose)
        for chart in (panel.positions, panel.currents):
            chart.picked.connect(self._pick)
        self._fit()

    @property
    def is_working(self) -> bool:
        return self._opened.pool.busy(_JOB)

    def sections(self) -> list[Section]:
        return [conduction_section(*each) for each in self.found]

    def _edited(self) -> None:
        if self._opened.edits.conduction_s != self._intervals:
            self._fit()

    def _fit(self) -> None:
        opened = self._opened
        opened.pool.cancel(_JOB)
        self.found = []
        self._intervals = opened.edits.conduction_s
        if opened.exam is not None and is_spine(opened.exam.info):
            exam = replace(opened.exam, edits=opened.edits)
            opened.pool.submit(_JOB, lambda: conductions(exam), self._fitted)
        self._show()

    def _fitted(self, found: list[tuple[Average, Conduction]]) -> None:
        self.found = found
        self._show()
        self.sections_changed.emit()

    def _show(self) -> None:
        average = self._opened.average
        panel = self.panel
        found = next((conduction for each, conduction in self.found if each is average), None)
        volley = found.volley if found else None
        chosen = self._intervals.get(average.condition) if average else None
        panel.show_interval(found.interval_s if found else chosen, automatic=chosen is None)
        if volley is not None:
            panel.show_headline(f"Conduction velocity {velocity_words(volley)}")
        elif found is not None:
            panel.show_headline(f"No velocity. {found.reason}", warning=True)
        elif self.is_working:
            panel.show_headline("Fitting the travelling source…")
        else:
            panel.show_headline("The velocity appears here once a spine exam has an average.")
        panel.figures.show_rows(figures(volley) if volley else ())
        panel.positions.show_chart(position_chart(volley) if volley else None)
        panel.currents.show_chart(current_chart(volley) if volley else None)
        self._show_cursor()

    def _show_cursor(self) -> None:
        for chart in (self.panel.positions, self.panel.currents):
            chart.set_cursor(1e3 * self._opened.time_s)

    def _pick(self, ms: float) -> None:
        if (average := self._opened.average) is not None:
            self._opened.show_average(average.condition, ms / 1e3)

    def _choose(self, interval_s: tuple[float, float] | None) -> None:
        if (average := self._opened.average) is not None:
            wanted = self._intervals | {average.condition: interval_s}
            self._opened.edit(conduction_s={key: each for key, each in wanted.items() if each})
