"""The review tool for the conduction velocity."""

from ....analysis.averages.values import Average
from ....analysis.exams.spine.conduction import Conduction
from ....widgets.exams.spine.conduction_panel import ConductionPanel
from ....widgets.report.section import Section
from ...kinds.controller import ReviewController
from ...model.console import ConsoleModel
from .kind import KIND
from .result import SpineResult, velocity_words
from .views import conduction_section, current_chart, figures, position_chart


class ConductionController(ReviewController[SpineResult]):
    """Every condition is fitted, seen or not, since the report holds them all."""

    dock = "conduction"
    title = "Conduction"

    def __init__(self, model: ConsoleModel) -> None:
        super().__init__(model)
        panel = ConductionPanel(model.theme)
        self.panel: ConductionPanel = panel
        self.found: list[tuple[Average, Conduction]] = []
        self._intervals: dict[str, tuple[float, float]] = {}
        self.follow(model.exam.result_changed, self._fit)
        self.follow(model.exam.edits_changed, self._edited)
        self.follow(model.cursor.average_changed, self._show)
        self.follow(model.cursor.moved, self._show_cursor)
        panel.interval_chosen.connect(self._choose)
        for chart in (panel.positions, panel.currents):
            chart.picked.connect(self._pick)
        self._fit()

    def sections(self) -> list[Section]:
        return [conduction_section(*each) for each in self.found]

    def _edited(self) -> None:
        intervals = self.model.file.log.edits.own(KIND).conduction_s
        if intervals != self._intervals:
            self._intervals = intervals
            self.found = []
            self._show()

    def _fit(self) -> None:
        self.found = list(self.result.conductions) if self.result else []
        self._show()

    def _show(self) -> None:
        average = self.model.cursor.average
        panel = self.panel
        found = next((conduction for each, conduction in self.found if each is average), None)
        volley = found.volley if found else None
        chosen = self._intervals.get(average.condition) if average else None
        panel.show_interval(found.interval_s if found else chosen, automatic=chosen is None)
        if volley is not None:
            panel.show_headline(f"Conduction velocity {velocity_words(volley)}")
        elif found is not None:
            panel.show_headline(f"No velocity. {found.reason}", warning=True)
        elif self.model.exam.is_working or average is not None:
            panel.show_headline("Fitting the travelling source…")
        else:
            panel.show_headline("The velocity appears here once a spine exam has an average.")
        panel.figures.show_rows(figures(volley) if volley else ())
        panel.positions.show_chart(position_chart(volley) if volley else None)
        panel.currents.show_chart(current_chart(volley) if volley else None)
        self._show_cursor()

    def _show_cursor(self) -> None:
        for chart in (self.panel.positions, self.panel.currents):
            chart.set_cursor(1e3 * self.model.cursor.time_s)

    def _pick(self, ms: float) -> None:
        if (average := self.model.cursor.average) is not None:
            self.model.cursor.show_average(average.condition, ms / 1e3)

    def _choose(self, interval_s: tuple[float, float] | None) -> None:
        if (average := self.model.cursor.average) is not None:
            wanted = self._intervals | {average.condition: interval_s}
            self.edit(conduction_s={key: each for key, each in wanted.items() if each})
