"""The fitted dipole as a solid arrow with a trail, painted over everything so nothing hides it."""

import numpy as np
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor, QLinearGradient, QPainter, QPen, QPolygonF

from ...analysis.arrays import Floats
from ...analysis.bodies.mesh import unit
from ...analysis.maps.frame import DipoleOverlay
from ..theme import Theme
from .camera import Projection

# The read-out gives the strength, so the arrow keeps one length: this share of the picture.
_LENGTH = 0.16
# Each part's start and end along the arrow, and its radius at both, for an arrow of length 1.
_SHAFT = ((-0.5, 0.14), (0.055, 0.055))
_HEAD = ((0.14, 0.5), (0.15, 0.0))
_ANGLES = np.linspace(0, 2 * np.pi, 20, endpoint=False)
_CIRCLE = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_TRAIL_POINTS = 24


def paint_dipole(painter: QPainter, view: Projection, theme: Theme, overlay: DipoleOverlay) -> None:
    dipole = overlay.dipole
    if not (np.isfinite(dipole.position).all() and 0 < dipole.strength < np.inf):
        return
    length = _LENGTH * min(view.width, view.height)
    edge = theme.dipole.darker(420)
    _paint_trail(painter, view.pixels(overlay.trail), theme.dipole, edge, 0.055 * length)

    axis = dipole.moment / dipole.strength
    side = unit(np.cross(axis, np.eye(3)[np.abs(axis).argmin()]))
    ring = view.offsets(_CIRCLE @ np.array([side, np.cross(axis, side)])) * length / view.scale
    along = view.offsets(axis) * length / view.scale
    across = unit(np.array([-along[1], along[0]]) + 1e-6)
    across *= np.sign(across.sum()) or 1  # The light comes from the top left, as on the body.
    middle = view.pixels(dipole.position)
    painter.setPen(QPen(edge, 1.1, j=Qt.PenJoinStyle.RoundJoin))
    approaching = axis @ view.axes[2] > 0
    for places, radii in (_SHAFT, _HEAD) if approaching else (_HEAD, _SHAFT):
        ends = [middle + p * along + r * ring for p, r in zip(places, radii, strict=True)]
        reach = across * radii[0] * length
        shading = QLinearGradient(QPointF(*middle - reach), QPointF(*middle + reach))
        for place, brightness in ((0, 100), (0.3, 130), (0.55, 100), (1, 62)):
            shading.setColorAt(place, theme.dipole.lighter(brightness))
        painter.setBrush(shading)
        painter.drawPolygon(_hull(np.vstack(ends)))
        if not approaching:
            painter.setBrush(theme.dipole.darker(135))
            painter.drawPolygon(_hull(ends[0]))


def _paint_trail(
    painter: QPainter, pixels: Floats, colour: QColor, edge: QColor, radius: float
) -> None:
    """Beads that shrink and fade with age. The newest position comes last."""
    pixels = pixels[np.isfinite(pixels).all(axis=1)][-_TRAIL_POINTS:]
    for count, (x, y) in enumerate(pixels.tolist(), start=1):
        youth = count / len(pixels)
        size = radius * (0.4 + 0.5 * youth)
        painter.setOpacity(0.25 + 0.65 * youth)
        painter.setPen(Qt.PenStyle.NoPen)
        for brush, reach in ((edge, size + 0.6), (colour, size)):
            painter.setBrush(brush)
            painter.drawEllipse(QPointF(x, y), reach, reach)
    painter.setOpacity(1)


def _hull(pixels: Floats) -> QPolygonF:
    """Andrew's monotone chain. SciPy's hull opens a temporary file each time, too slow for this."""
    ordered = [complex(x, y) for x, y in sorted(pixels.tolist())]
    corners: list[complex] = []
    for sweep in (ordered, ordered[::-1]):
        chain: list[complex] = []
        for point in sweep:
            while len(chain) > 1 and _turn(chain[-2], chain[-1], point) <= 0:
                chain.pop()
            chain.append(point)
        corners += chain[:-1]
    return QPolygonF([QPointF(corner.real, corner.imag) for corner in corners])


def _turn(a: complex, b: complex, c: complex) -> float:
    return ((b - a).conjugate() * (c - a)).imag
