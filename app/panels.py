"""The dockable panels, as one set."""

from PySide6.QtWidgets import QWidget

from ..analysis.arrays import Floats
from ..widgets.bed import BedPanel
from ..widgets.body3d.panel import BodyPanel
from ..widgets.fieldmap.panel import MapPanel
from ..widgets.health import HealthPanel
from ..widgets.positioning import PositioningPanel
from ..widgets.theme import Theme
from ..widgets.traces.panel import TracesPanel


class Panels:
    def __init__(self, theme: Theme) -> None:
        self.traces = TracesPanel(theme)
        self.map = MapPanel(theme)
        self.body = BodyPanel(theme)
        self.positioning = PositioningPanel(theme)
        self.bed = BedPanel()
        self.health = HealthPanel(theme)
        self._drawn = (self.traces, self.map, self.body, self.positioning)

    @property
    def titled(self) -> dict[str, tuple[str, QWidget]]:
        """By the names under which saved layouts know them."""
        return {
            "traces": ("Traces", self.traces),
            "map": ("Field map", self.map),
            "body": ("3D view", self.body),
            "positioning": ("Positioning", self.positioning),
            "health": ("Health", self.health),
            "bed": ("Simulator bed", self.bed),
        }

    @property
    def all_have_data(self) -> bool:
        return all(panel.has_data for panel in self._drawn if not panel.visibleRegion().isEmpty())

    def set_theme(self, theme: Theme) -> None:
        for panel in (*self._drawn, self.health):
            panel.set_theme(theme)

    def set_sensor_xy(self, xy: Floats) -> None:
        self.traces.set_sensor_xy(xy)
        self.health.set_sensor_xy(xy)
