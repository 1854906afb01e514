"""The MEG exam in the window."""

from ....widgets.traces.lanes import Mode
from ...kinds.body_model_page import BodyModelPage
from ...kinds.controller import Controller
from ...kinds.layout import (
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


class MegUi(ExamUi):
    def live_layout(self, step: Step) -> Layout:
        if step is Step.RECORD:
            middle = down((10, "exam"), (62, "averages"), (28, "head"))
            return Layout(
                "helmet", across((40, TRACES_OVER_HEALTH), (35, middle), (25, MAP_OVER_BODY))
            )
        above = across((36, "head"), (32, "body"), (32, "map"))
        return Layout("helmet", down((68, above), (32, TRACES_BESIDE_BED)), Mode.BUTTERFLY)

    def review_layout(self, averaged: bool) -> Layout:
        if not averaged:
            tools = "spikes epochs rhythms imaging track"
            return Layout("MEG recording", across((42, "traces"), (34, tools), (24, MAP_OVER_BODY)))
        left = down((55, "traces"), (45, "epochs track"))
        docks = across((34, left), (42, "dipoles imaging rhythms"), (24, MAP_OVER_BODY))
        return Layout("response", docks, Mode.BUTTERFLY)

    def body_model_pages(self, model: ConsoleModel) -> list[BodyModelPage]:
        from .head_pages import HeadSurfacesChooser, TemplateHeadChooser

        return [TemplateHeadChooser(model), HeadSurfacesChooser(model)]

    def live_controllers(self, model: ConsoleModel) -> list[Controller]:
        from .head import HeadController
        from .live_averages import MegLiveAverages

        return [HeadController(model), MegLiveAverages(model)]

    def review_controllers(self, model: ConsoleModel) -> list[Controller]:
        from ...averages.epochs import EpochController
        from .dipoles import DipoleController
        from .imaging import ImagingController
        from .movement import MovementController
        from .rhythms import RhythmController
        from .spikes import SpikeController

        return [
            EpochController(model, KIND),
            DipoleController(model),
            SpikeController(model),
            ImagingController(model),
            RhythmController(model),
            MovementController(model),
        ]
