"""Shows the measures of the open cardiac exam."""

from ....analysis.exams.cardiac.morphology.st_maps import st_tiles
from ....analysis.exams.cardiac.values import CardiacExam
from ....storage.measure_tables import write_curves
from ....widgets.exams.cardiac.measures.panel import MeasuresPanel
from ...kinds.controller import ReviewController
from ...model.console import ConsoleModel
from ...model.export import Export, Writer
from ...model.value import Value
from .limits import LimitsChooser
from .result import CardiacResult

_JOB = "ST maps"


class MeasuresController(ReviewController[CardiacResult]):
    dock = "measures"
    title = "Measures"

    def __init__(self, model: ConsoleModel, other: Value[CardiacExam | None]) -> None:
        super().__init__(model)
        self._other = other
        self.panel: MeasuresPanel = MeasuresPanel(model.theme)
        self.panel.cursor_moved.connect(lambda time_s: model.cursor.show_average(None, time_s))
        self.panel.page_changed.connect(self._make_st_maps)
        self.limits = LimitsChooser(model, self.panel)
        self.follow(model.exam.started, self.limits.refresh)
        self.follow(model.exam.result_changed, self._show)
        self.follow(other.changed, self._show)
        self.follow(model.cursor.moved, lambda: self.panel.set_cursor(model.cursor.time_s))

    def exports(self) -> list[Export]:
        return [
            Export("curves", "Measures' &curves…", ".csv", self._has_curves, self._prepare_curves)
        ]

    def close(self) -> None:
        self.model.pool.cancel(_JOB)
        super().close()

    def _has_curves(self) -> bool:
        return self.result is not None and bool(self.result.exam.measures.curves)

    def _prepare_curves(self) -> Writer:
        assert self.result is not None
        measures = self.result.exam.measures
        return lambda path, _progress: write_curves(path, measures.times, measures.curves, True)

    def _show(self) -> None:
        self.model.pool.cancel(_JOB)
        self.panel.show_exam(self.result.exam if self.result else None, self._other.value)

    def _make_st_maps(self) -> None:
        if self.result is not None and self.panel.wants_st_maps:
            exams = [exam for exam in (self.result.exam, self._other.value) if exam is not None]
            self.model.pool.submit(_JOB, lambda: st_tiles(exams), self.panel.show_st_maps)
