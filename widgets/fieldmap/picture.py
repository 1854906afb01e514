"""A map as a picture for a file, drawn exactly as in the panel."""

from PySide6.QtCore import QSize
from PySide6.QtGui import QFont, QImage, QPainter

from ...analysis.maps.frame import DipoleOverlay, MapFrame
from ...analysis.maps.surface import MapSurface
from ...analysis.sensors.array import SensorArray
from ..drawing import layer
from ..theme import load_theme
from .painter import MapPainter

_SIZE = QSize(620, 580)


class MapPicture:
    def __init__(
        self, surface: MapSurface, array: SensorArray, font: QFont, pixel_ratio: float = 1.5
    ) -> None:
        theme = load_theme("light")
        self._painter = MapPainter(surface, array, _SIZE, pixel_ratio, theme, font)
        self._image = layer(_SIZE, pixel_ratio, theme.panel)
        self.pixel_size = self._painter.background.pixel_size

    def draw(self, frame: MapFrame, dipole: DipoleOverlay | None, caption: str = "") -> QImage:
        with QPainter(self._image) as painter:
            self._painter.paint(painter, frame, dipole, caption)
        return self._image
