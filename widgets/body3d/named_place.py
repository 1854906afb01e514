"""Marks a place in the 3D view by a ring and its name."""

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QPainter, QPen

from ...analysis.arrays import Floats
from ..drawing import CENTRE
from ..theme import Theme
from .labels import paint_plate

_RADIUS_PX = 7


def paint_named_place(painter: QPainter, pixel: Floats, theme: Theme, name: str) -> None:
    """At `pixel` (2,). The name stands up and to the right, clear of the heart."""
    place = QPointF(*pixel.tolist())
    metrics = painter.fontMetrics()
    plate = QRectF(0, 0, metrics.horizontalAdvance(name) + 8, metrics.height() + 2)
    plate.moveBottomLeft(place + QPointF(18, -18))
    painter.setPen(QPen(theme.text, 1.5))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawEllipse(place, _RADIUS_PX, _RADIUS_PX)
    painter.drawLine(QLineF(place + QPointF(0.7, -0.7) * _RADIUS_PX, plate.bottomLeft()))
    paint_plate(painter, plate, theme)
    painter.setPen(theme.text)
    painter.drawText(plate, CENTRE, name)
