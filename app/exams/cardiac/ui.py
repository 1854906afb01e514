"""The cardiac exam in the window."""

from dataclasses import replace

from ....widgets.traces.lanes import Mode
from ...kinds.controller import Controller
from ...kinds.layout import TRACES_BESIDE_BED, Layout, across, down
from ...kinds.ui import ExamUi
from ...model.console import ConsoleModel
from ...model.step import Step
from .rhythm_alarm import RhythmAlarm
from .running_average import RunningAverageController
from .suspects import LiveSuspects, ReviewSuspects


class CardiacUi(ExamUi):
    def live_layout(self, step: Step) -> Layout:
        if step is Step.RECORD:
            return replace(super().live_layout(step), name="chest")
        above = across((32, "positioning"), (36, "map"), (32, "body"))
        return Layout("chest", down((65, above), (35, TRACES_BESIDE_BED)), Mode.BUTTERFLY)

    def review_layout(self, averaged: bool) -> Layout:
        if not averaged:
            return Layout(
                "recording", across((64, "traces"), (36, down((61, "map rhythm"), (39, "body"))))
            )
        left = down((56, "traces"), (44, "beats"))
        right = down((42, "body"), (58, "measures"))
        return Layout(
            "beat",
            across((36, left), (35, "map rhythm sheets sources trends"), (29, right)),
            Mode.BUTTERFLY,
        )

    def live_controllers(self, model: ConsoleModel) -> list[Controller]:
        return [RunningAverageController(model), RhythmAlarm(model), LiveSuspects(model)]

    def review_controllers(self, model: ConsoleModel) -> list[Controller]:
        from .beats import BeatsController
        from .comparison import ComparisonController
        from .measures import MeasuresController
        from .rhythm import HeartRhythmController
        from .sheets import SheetsController
        from .shown_shape import ShownShape
        from .sources import SourcesController
        from .trends import TrendsController

        comparison = ComparisonController(model)
        shown = ShownShape(model)
        return [
            comparison,
            shown,
            BeatsController(model, shown),
            MeasuresController(model, comparison.other),
            HeartRhythmController(model),
            SheetsController(model, comparison.other),
            ReviewSuspects(model),
            SourcesController(model, shown.analysed),
            TrendsController(model, comparison),
        ]
