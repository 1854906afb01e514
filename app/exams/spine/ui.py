"""The spine exam in the window."""

from ....analysis.exams.spine.exam import SPINE_PLAN
from ....widgets.traces.lanes import Mode
from ...averages.live import LiveAverages
from ...kinds.controller import Controller
from ...kinds.layout import (
    HEALTH_BESIDE_BED,
    MAP_OVER_BODY,
    TRACES_BESIDE_BED,
    TRACES_OVER_HEALTH,
    Layout,
    across,
    down,
)
from ...kinds.ui import ExamUi
from ...model.console import ConsoleModel
from ...model.step import Step
from .kind import KIND

_COARSE = "At the display's rate and filters, which blur a volley. Review uses every sample."
_EXAM_OVER_AVERAGES = down((32, "exam"), (68, "averages"))


class SpineUi(ExamUi):
    def live_layout(self, step: Step) -> Layout:
        if step is Step.RECORD:
            docks = across((40, TRACES_OVER_HEALTH), (35, _EXAM_OVER_AVERAGES), (25, MAP_OVER_BODY))
            return Layout("spine", docks)
        above = across((40, "averages"), (30, "map"), (30, "body"))
        return Layout("spine", down((65, above), (35, TRACES_BESIDE_BED)), Mode.BUTTERFLY)

    def scan_layout(self) -> Layout:
        above = across((45, "traces"), (55, _EXAM_OVER_AVERAGES))
        right = down((66, above), (34, HEALTH_BESIDE_BED))
        return Layout("spine scan", across((30, "scan"), (70, right)))

    def review_layout(self, averaged: bool) -> Layout:
        if not averaged:
            docks = across((42, "traces"), (34, "epochs"), (24, MAP_OVER_BODY))
            return Layout("spine recording", docks)
        left = down((55, "traces"), (45, "epochs"))
        docks = across((36, left), (38, "conduction"), (26, MAP_OVER_BODY))
        return Layout("volley", docks, Mode.BUTTERFLY)

    def live_controllers(self, model: ConsoleModel) -> list[Controller]:
        return [LiveAverages(model, SPINE_PLAN, usual=SPINE_PLAN, caveat=_COARSE)]

    def review_controllers(self, model: ConsoleModel) -> list[Controller]:
        from ...averages.epochs import EpochController
        from .conduction import ConductionController

        return [ConductionController(model), EpochController(model, KIND, usual=SPINE_PLAN)]
