"""What the Position and Record steps add for a helmet, and for an array over the spine."""

from dataclasses import replace

from ....analysis.sensors.stream import StreamInfo
from ....devices.simulator.source import Simulator
from ...averages.live import LiveAverages
from ...live.acquisition import Acquisition
from ...pool import AnalysisPool
from ...settings import Settings
from ...shell.subjects import is_meg
from ...shell.window import MainWindow
from ...views.display import Display
from .head import HeadController


class HelmetDesks:
    def __init__(
        self,
        window: MainWindow,
        display: Display,
        acquisition: Acquisition,
        pool: AnalysisPool,
        settings: Settings,
    ) -> None:
        self.head = HeadController(window, display, acquisition, pool, settings)
        self.averages = LiveAverages(window, display, acquisition, pool, settings)
        window.panels.slots["head"].fill(self.head.panel)
        window.panels.slots["averages"].fill(self.averages.panel)
        acquisition.amendments.append(self._amend)
        acquisition.started.connect(self.averages.begin)
        self._acquisition = acquisition

    def set_source(self, info: StreamInfo, simulator: Simulator | None) -> None:
        self.head.set_source(info, simulator)
        self.averages.set_source(info)
        self.averages.set_simulator(simulator)

    def begin_anew(self) -> None:
        self.head.begin_anew()
        if self._acquisition.stream is not None:
            self.averages.set_source(self._acquisition.stream.info)

    def close(self) -> None:
        self.head.close()
        self.averages.close()

    def _amend(self, info: StreamInfo) -> StreamInfo:
        if not is_meg(info):
            return info
        card = info.card and info.card.model_copy(update={"epochs": self.averages.plan})
        return self.head.for_recording(replace(info, card=card))
