"""A kind's side of the window: its layouts and its controllers."""

import pkgutil
from typing import Any

from ...widgets.result_panel import ResultPanel
from ...widgets.traces.lanes import Mode
from ..model.console import ConsoleModel
from ..model.step import Step
from .body_model_page import BodyModelPage
from .controller import Controller, ReviewController
from .kind import ExamKind
from .layout import (
    HEALTH_BESIDE_BED,
    MAP_OVER_BODY,
    TRACES_BESIDE_BED,
    TRACES_OVER_HEALTH,
    Layout,
    across,
    down,
)
from .result import Result


class ExamUi:
    """As it stands, it suits any kind: the shared panels, and a table of the measures.

    The shared docks are traces, map, body, positioning, health, exam, scan and bed. A layout may
    also name those of the kind's controllers. Import slow modules within the methods.
    """

    def __init__(self, name: str) -> None:
        self.name = name

    def live_layout(self, step: Step) -> Layout:
        """For Position or Record."""
        if step is Step.RECORD:
            right = down((48, "exam"), (52, "map"))
            return Layout(self.name, across((64, TRACES_OVER_HEALTH), (36, right)))
        above = across((50, "map"), (50, "body"))
        return Layout(self.name, down((65, above), (35, TRACES_BESIDE_BED)), Mode.BUTTERFLY)

    def scan_layout(self) -> Layout:
        """For both steps, with an instrument that scans."""
        right = down((62, across((55, "traces"), (45, "exam"))), (38, HEALTH_BESIDE_BED))
        return Layout("scan", across((30, "scan"), (70, right)))

    def review_layout(self, averaged: bool) -> Layout:
        docks = across((46, "traces"), (30, "result"), (24, MAP_OVER_BODY))
        if averaged:
            return Layout(f"{self.name} average", docks, Mode.BUTTERFLY)
        return Layout(f"{self.name} recording", docks)

    def live_controllers(self, model: ConsoleModel) -> list[Controller]:
        """Made just before an instrument of this kind is connected."""
        return []

    def review_controllers(self, model: ConsoleModel) -> list[Controller]:
        """Made when a file of this kind is opened. Their sections follow in this order."""
        return [ResultController(model)]

    def body_model_pages(self, model: ConsoleModel) -> list[BodyModelPage]:
        """Made when the Body model panel is seen. The shared pages follow them."""
        return []


class _UnknownKindUi(ExamUi):
    def review_layout(self, averaged: bool) -> Layout:
        return Layout("no kind", across((70, "traces"), (30, MAP_OVER_BODY)))


def ui_of(kind: ExamKind[Any] | None) -> ExamUi:
    if kind is None:
        return _UnknownKindUi("no kind")
    ui_class: type[ExamUi] = pkgutil.resolve_name(kind.ui) if kind.ui else ExamUi
    return ui_class(kind.name)


class ResultController(ReviewController[Result]):
    """Shows the verdict and the measures of any result."""

    dock = "result"
    title = "Result"

    def __init__(self, model: ConsoleModel) -> None:
        super().__init__(model)
        self.panel: ResultPanel = ResultPanel()
        self.follow(model.exam.result_changed, self._show)
        self._show()

    def _show(self) -> None:
        result = self.result
        if result is None:
            self.panel.show_message(self.model.exam.why_no_result)
        else:
            words = (*result.problems, *result.remarks)
            self.panel.show_result(not result.problems, result.summary, words, result.measures)
