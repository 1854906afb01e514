"""The map's two kinds of arrow: open heads for currents, a dot and a solid head for the field."""

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QFont, QPainter, QPen

from ...analysis.arrays import Floats
from ...analysis.maps.frame import Arrows, MapFrame
from ..drawing import LEFT, faded, label_at, polygon, sized
from ..theme import Theme
from .scenery import Scenery

_SHORTEST = 0.12
_LEGEND_ROW_PX = 15


def paint_currents(painter: QPainter, scenery: Scenery, theme: Theme, arrows: Arrows) -> None:
    _currents(painter, theme, *_on_screen(scenery, arrows))


def paint_vectors(painter: QPainter, scenery: Scenery, theme: Theme, arrows: Arrows) -> None:
    _vectors(painter, theme, *_on_screen(scenery, arrows))


def paint_legend(
    painter: QPainter, scenery: Scenery, theme: Theme, font: QFont, frame: MapFrame
) -> None:
    rows = [(_vectors, f"Field, {'measured' if frame.vectors_measured else 'model'}")]
    if frame.arrows is not None:
        rows.append((_currents, "Current"))
    painter.setFont(sized(font, 11))
    width = painter.fontMetrics().horizontalAdvance(rows[0][1]) + 36
    plate = QRectF(0, 0, width, _LEGEND_ROW_PX * len(rows) + 4)
    plate.moveBottomLeft(scenery.box.bottomLeft() + QPointF(3, -3))
    painter.setPen(theme.border)
    painter.setBrush(faded(theme.panel, 0.9))
    painter.drawRoundedRect(plate, 3, 3)
    for row, (draw, text) in enumerate(rows):
        y = plate.top() + 2 + _LEGEND_ROW_PX * (row + 0.5)
        draw(painter, theme, np.array([[plate.left() + 15, y]]), np.array([[9.0, 0.0]]))
        painter.setPen(theme.text)
        label_at(painter, plate.left() + 30, y, text, LEFT)


def _on_screen(scenery: Scenery, arrows: Arrows) -> tuple[Floats, Floats]:
    """The middles (n, 2), and the way from each to its tip."""
    shown = (arrows.flat**2).sum(axis=1) > _SHORTEST**2
    half = arrows.flat[shown] * (1, -1) * (0.55 * arrows.spacing * scenery.pixels_per_m)
    return scenery.to_screen(arrows.xy[shown]), half


def _currents(painter: QPainter, theme: Theme, middles: Floats, half: Floats) -> None:
    tips, across = middles + half, half[:, ::-1] * (0.3, -0.3)
    starts = np.concatenate(
        [middles - half, tips - 0.65 * half + across, tips - 0.65 * half - across]
    )
    painter.setPen(QPen(theme.arrow, 0))
    lines = [QLineF(*line) for line in np.hstack([starts, np.tile(tips, (3, 1))]).tolist()]
    # Twice, since one pass of the thin pen is fainter than the contours around it.
    painter.drawLines(lines)
    painter.drawLines(lines)


def _vectors(painter: QPainter, theme: Theme, middles: Floats, half: Floats) -> None:
    tails, tips = middles - half, middles + half
    necks, across = tips - 0.75 * half, half[:, ::-1] * (0.3, -0.3)
    painter.setPen(QPen(theme.text, 0))
    painter.drawLines([QLineF(*line) for line in np.hstack([tails, necks]).tolist()])
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(theme.text)
    heads = np.stack([tips, necks + across, necks - across], axis=1)
    for tail, head in zip(tails.tolist(), heads, strict=True):
        painter.drawEllipse(QPointF(*tail), 1.7, 1.7)
        painter.drawConvexPolygon(polygon(head))
