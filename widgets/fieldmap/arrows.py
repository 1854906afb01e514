"""The map's two kinds of arrow: open heads for currents, a dot and a solid head for the field."""

import numpy as np
from PySide6.QtCore import QLineF, QPointF, Qt
from PySide6.QtGui import QFont, QPainter, QPen

from ...analysis.arrays import Floats
from ...analysis.maps.frame import Arrows, MapFrame
from ..drawing import LEFT, label_at, polygon, sized
from ..theme import Theme
from .background import READOUT_PX, MapBackground

_SHORTEST = 0.12


def paint_currents(
    painter: QPainter, background: MapBackground, theme: Theme, arrows: Arrows
) -> None:
    _currents(painter, theme, *_on_screen(background, arrows))


def paint_vectors(
    painter: QPainter, background: MapBackground, theme: Theme, arrows: Arrows
) -> None:
    _vectors(painter, theme, *_on_screen(background, arrows))


def paint_legend(
    painter: QPainter, background: MapBackground, theme: Theme, font: QFont, frame: MapFrame
) -> None:
    """Under the map, where it hides nothing: if it is flat, either side of the x axis's name."""
    flat = background.surface.is_flat
    x = background.box.center().x()
    y = background.box.bottom() + 29 if flat else background.size.height() - READOUT_PX + 11
    painter.setFont(sized(font, 11))
    field = f"Field, {'measured' if frame.vectors_measured else 'model'}"
    entries = [(_vectors, field, x - 56 - painter.fontMetrics().horizontalAdvance(field))]
    if frame.arrows is not None:
        entries.append((_currents, "Current", x + 32))
    for draw, text, left in entries:
        draw(painter, theme, np.array([[left + 9, y]]), np.array([[9.0, 0.0]]))
        painter.setPen(theme.text)
        label_at(painter, left + 24, y, text, LEFT)


def _on_screen(background: MapBackground, arrows: Arrows) -> tuple[Floats, Floats]:
    """The middles (n, 2), and the way from each to its tip."""
    shown = (arrows.flat**2).sum(axis=1) > _SHORTEST**2
    half = arrows.flat[shown] * (1, -1) * (0.55 * arrows.spacing * background.pixels_per_m)
    return background.to_screen(arrows.xy[shown]), half


def _currents(painter: QPainter, theme: Theme, middles: Floats, half: Floats) -> None:
    tips = middles + half
    across = half[:, ::-1] * (0.3, -0.3)
    starts = np.concatenate(
        [middles - half, tips - 0.65 * half + across, tips - 0.65 * half - across]
    )
    painter.setPen(QPen(theme.arrow, 0))
    lines = [QLineF(*line) for line in np.hstack([starts, np.tile(tips, (3, 1))]).tolist()]
    # Twice, since one pass of the thin pen is fainter than the contours around it.
    painter.drawLines(lines)
    painter.drawLines(lines)


def _vectors(painter: QPainter, theme: Theme, middles: Floats, half: Floats) -> None:
    tails = middles - half
    tips = middles + half
    necks = tips - 0.75 * half
    across = half[:, ::-1] * (0.3, -0.3)
    painter.setPen(QPen(theme.text, 0))
    painter.drawLines([QLineF(*line) for line in np.hstack([tails, necks]).tolist()])
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(theme.text)
    heads = np.stack([tips, necks + across, necks - across], axis=1)
    for tail, head in zip(tails.tolist(), heads, strict=True):
        painter.drawEllipse(QPointF(*tail), 1.7, 1.7)
        painter.drawConvexPolygon(polygon(head))
