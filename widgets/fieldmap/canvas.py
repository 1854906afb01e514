"""The widget that a map is painted on."""

import numpy as np
from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QMouseEvent, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QWidget

from ...analysis.maps.frame import DipoleOverlay, MapFrame
from ...analysis.maps.surface import MapSurface
from ...analysis.sensors.array import SensorArray
from ..drawing import draw_message
from ..theme import Theme
from .painter import MapPainter

_CLICK_PX = 8


class MapCanvas(QWidget):
    """`painted` gives the time of each new map when it reaches the screen."""

    painted = Signal(float)
    resized = Signal()
    bad_toggled = Signal(str)

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMinimumSize(330, 230)
        self.theme = theme
        self.scene: tuple[MapSurface, SensorArray] | None = None
        self.show_sensors = True
        self.frame: MapFrame | None = None
        self.dipole: DipoleOverlay | None = None
        self.message = ""
        self.has_data = False
        self.caption = ""
        self._painter: MapPainter | None = None
        self._unpainted = False

    @property
    def map_painter(self) -> MapPainter | None:
        if self._painter is None and self.scene is not None:
            surface, array = self.scene
            self._painter = MapPainter(
                surface,
                array,
                self.size(),
                self.devicePixelRatioF(),
                self.theme,
                self.font(),
                self.show_sensors,
            )
        return self._painter

    def invalidate(self) -> None:
        self._painter = None
        self.update()

    def show_frame(self, frame: MapFrame, dipole: DipoleOverlay | None, caption: str) -> None:
        self.frame = frame
        self.dipole = dipole
        self.caption = caption
        self.message = ""
        self._unpainted = True
        self.update()

    def show_message(self, text: str, final: bool = True) -> None:
        """`final` is False for a message that only bridges a wait."""
        if text != self.message:
            self.frame = None
            self.dipole = None
            self.message = text
            self.has_data = final
            self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.invalidate()
        self.resized.emit()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            if self.frame is None or (map_painter := self.map_painter) is None:
                painter.fillRect(self.rect(), self.theme.panel)
                draw_message(painter, QRectF(self.rect()), self.message, self.theme.muted)
                return
            map_painter.paint(painter, self.frame, self.dipole, self.caption)
        self.has_data = True
        if self._unpainted:
            self._unpainted = False
            self.painted.emit(self.frame.time_s)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        """A click on a sensor marks it, unless several channels share the place."""
        if (
            self.scene is None
            or self._painter is None
            or event.button() != Qt.MouseButton.LeftButton
        ):
            return
        surface, array = self.scene
        offsets = self._painter.background.to_screen(surface.sensor_xy) - event.position().toTuple()
        near = array.placed[np.linalg.norm(offsets, axis=1) < _CLICK_PX]
        if len(near) == 1:
            self.bad_toggled.emit(array.names[near[0]])
