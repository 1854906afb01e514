"""Builds the Interference and Noise panels when they first come into view."""

from typing import TYPE_CHECKING

from PySide6.QtCore import QObject

from ..cleaning.switch import CleaningSwitch
from ..model.console import ConsoleModel
from .panels import Panels

if TYPE_CHECKING:
    from ..cleaning.tools import CleaningTools
    from ..noise.controller import NoiseController
    from ..views.potentials import PotentialController


class ToolPanels(QObject):
    """Their modules are slow to import, and the first map must not wait for them."""

    def __init__(self, model: ConsoleModel, panels: Panels, switch: CleaningSwitch) -> None:
        super().__init__(model)
        self._model = model
        self._slots = panels.slots
        self._switch = switch
        self.cleaning: CleaningTools | None = None
        self.noise: NoiseController | None = None
        self.potentials: PotentialController | None = None
        panels.slots["cleaning"].wanted.connect(self._build_cleaning)
        panels.slots["noise"].wanted.connect(self._build_noise)
        panels.slots["potentials"].wanted.connect(self._build_potentials)

    def close(self) -> None:
        for tool in (self.cleaning, self.noise):
            if tool is not None:
                tool.close()

    def _build_cleaning(self) -> None:
        from ..cleaning.tools import CleaningTools

        self.cleaning = CleaningTools(self._model, self._switch)
        self._slots["cleaning"].fill(self.cleaning.panel)

    def _build_potentials(self) -> None:
        from ..views.potentials import PotentialController

        self.potentials = PotentialController(self._model)
        self._slots["potentials"].fill(self.potentials.panel)

    def _build_noise(self) -> None:
        from ..noise.controller import NoiseController

        self.noise = NoiseController(self._model)
        self._slots["noise"].fill(self.noise.panel)
