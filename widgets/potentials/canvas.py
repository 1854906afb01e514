"""The widget that a potential map is painted on."""

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QHelpEvent, QMouseEvent, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QToolTip, QWidget

from ...analysis.eeg.potential_map import PotentialMapper, Potentials
from ..controls import plain_tooltip
from ..drawing import draw_message
from ..theme import Theme
from .painter import PotentialPainter

_CLICK_PX = 8


class PotentialCanvas(QWidget):
    """Pointing at an electrode names it, and a click marks it."""

    resized = Signal()
    bad_toggled = Signal(str)

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMinimumSize(330, 230)
        self.theme = theme
        self.mapper: PotentialMapper | None = None
        self.potentials: Potentials | None = None
        self.message = ""
        self._when = ""
        self._painter: PotentialPainter | None = None

    @property
    def map_painter(self) -> PotentialPainter | None:
        if self._painter is None and self.mapper is not None:
            ratio = self.devicePixelRatioF()
            self._painter = PotentialPainter(
                self.mapper, self.size(), ratio, self.theme, self.font()
            )
        return self._painter

    def invalidate(self) -> None:
        self._painter = None
        self.update()

    def set_mapper(self, mapper: PotentialMapper | None) -> None:
        self.mapper = mapper
        self.potentials = None
        self.invalidate()

    def show_potentials(self, potentials: Potentials, when: str) -> None:
        self.potentials = potentials
        self._when = when
        self.message = ""
        self.update()

    def show_message(self, text: str) -> None:
        self.potentials = None
        self.message = text
        self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.invalidate()
        self.resized.emit()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            if self.potentials is None or (map_painter := self.map_painter) is None:
                painter.fillRect(self.rect(), self.theme.panel)
                draw_message(painter, QRectF(self.rect()), self.message, self.theme.muted)
            else:
                map_painter.paint(painter, self.potentials, self._when)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        name = self._electrode_at(event.position())
        if name and event.button() == Qt.MouseButton.LeftButton:
            self.bad_toggled.emit(name)

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent) and (name := self._electrode_at(QPointF(event.pos()))):
            QToolTip.showText(event.globalPos(), plain_tooltip(name), self)
            return True
        return super().event(event)

    def _electrode_at(self, point: QPointF) -> str:
        if self.potentials is None or self.mapper is None or self._painter is None:
            return ""
        surface = self.mapper.surface
        offsets = self._painter.background.to_screen(surface.sensor_xy) - point.toTuple()
        distances = np.linalg.norm(offsets, axis=1)
        nearest = surface.rows[np.argmin(distances)]
        return self.mapper.array.names[nearest] if distances.min() < _CLICK_PX else ""
