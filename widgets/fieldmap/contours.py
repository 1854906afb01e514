"""Paints a map's contours: solid above zero, dashed below."""

from PySide6.QtGui import QPainter, QPen

from ...analysis.maps.frame import MapFrame
from ..drawing import faded, polygon
from ..theme import Theme
from .background import MapBackground


def paint_contours(
    painter: QPainter, background: MapBackground, theme: Theme, frame: MapFrame
) -> None:
    # Width 0 is Qt's one-pixel pen, several times quicker to draw than any other.
    solid = QPen(faded(theme.contour, 0.6), 0)
    dashed = QPen(solid)
    dashed.setDashPattern([5, 4])
    for level, lines in frame.contours:
        painter.setPen(solid if level > 0 else dashed)
        for line in lines:
            painter.drawPolyline(polygon(background.to_screen(line)))
