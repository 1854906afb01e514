"""The words on the 3D picture: orientation, the colour bar, the scale and the dipole's read-out."""

import math

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QLinearGradient, QPainter

from ...analysis.arrays import Floats
from ...analysis.maps.frame import DipoleOverlay
from ...analysis.sensors.array import Body
from ...analysis.units import format_si, round_up_125
from ..theme import Theme
from .camera import Projection

PADDING = 8
# A direction that points mostly at the viewer, or away, has no side of the picture.
_LEAST_SIDEWAYS = 0.6
_DIAMOND = 4 * np.array([(1, 0), (0, 1), (-1, 0), (0, -1)])


def paint_orientation(
    painter: QPainter, view: Projection, theme: Theme, body: Body, buttons: QRectF
) -> None:
    painter.save()
    _embolden(painter)
    metrics = painter.fontMetrics()
    middle = np.array([view.width, view.height]) / 2
    taken: list[QRectF] = []
    for text, direction in body.facts.directions.items():
        way = view.offsets(np.array(direction)) / view.scale
        if (sideways := math.hypot(*way)) >= _LEAST_SIDEWAYS:
            size = np.array([metrics.horizontalAdvance(text) + PADDING, metrics.height()])
            corner = middle + way / sideways * (middle - size / 2 - PADDING / 2) - size / 2
            box = QRectF(*corner.tolist(), *size.tolist())
            if box.intersects(buttons):
                box.moveTop(buttons.bottom() + 2)
            if any(box.intersects(other) for other in taken):
                continue
            taken.append(box)
            paint_plate(painter, box, theme)
            painter.setPen(theme.muted)
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)
    painter.restore()


def paint_references(painter: QPainter, view: Projection, theme: Theme, points: Floats) -> None:
    """Diamonds, named once. Seen through the sensors they would only clutter the map."""
    if not len(points) or abs(view.axes[2, 2]) > _LEAST_SIDEWAYS:
        return
    painter.save()
    painter.setPen(theme.muted)
    painter.setBrush(Qt.BrushStyle.NoBrush)
    pixels = view.pixels(points)
    for pixel in pixels:
        painter.drawPolygon([QPointF(*corner) for corner in (pixel + _DIAMOND).tolist()])
    x, y = pixels[pixels[:, 1].argmax()].tolist()
    painter.drawText(QPointF(x - 10, y + painter.fontMetrics().height() + 2), "Ref.")
    painter.restore()


def paint_colour_bar(painter: QPainter, view: Projection, theme: Theme, limit: float) -> None:
    text = format_si(limit, "T")
    metrics = painter.fontMetrics()
    width = 2 * metrics.horizontalAdvance(f"+{text}") + 2 * PADDING
    bar = QRectF(view.width - PADDING - width, view.height - PADDING - 6, width, 6)
    words = QRectF(bar.left(), bar.top() - metrics.height() - 1, width, metrics.height())
    paint_plate(painter, bar.united(words).adjusted(-4, -2, 4, 4), theme)
    colours = QLinearGradient(bar.topLeft(), bar.topRight())
    for index, colour in enumerate(theme.field):
        colours.setColorAt(index / (len(theme.field) - 1), colour)
    painter.fillRect(bar, colours)
    painter.setPen(theme.muted)
    painter.drawText(words, Qt.AlignmentFlag.AlignLeft, f"−{text}")
    painter.drawText(words, Qt.AlignmentFlag.AlignRight, f"+{text}")


def paint_scale_bar(painter: QPainter, view: Projection, theme: Theme) -> None:
    length = round_up_125(36 / view.scale)
    width = length * view.scale
    bar = QRectF(view.width - PADDING - width, view.height - PADDING - 3, width, 3)
    words = bar.adjusted(-4, -painter.fontMetrics().height() - 1, 4, -4)
    paint_plate(painter, bar.united(words).adjusted(0, -2, 0, 4), theme)
    painter.fillRect(bar, theme.text)
    painter.setPen(theme.text)
    painter.drawText(words, Qt.AlignmentFlag.AlignCenter, f"{1e3 * length:g} mm")


def dipole_readout(overlay: DipoleOverlay) -> tuple[str, str]:
    """A headline and a detail. The strength of a doubtful fit means nothing, and is left out."""
    dipole = overlay.dipole
    fit = f"Fit {100 * dipole.gof:.0f} %" if math.isfinite(dipole.gof) else "No fit"
    fit = " · ".join(filter(None, [fit, overlay.caption]))
    if overlay.explains_field and overlay.at_bound:
        return "Fit at the body's edge", fit
    if not overlay.credible:
        return "No clear dipole", fit
    if overlay.off_heart:
        return "Doubtful dipole", fit
    strength = dipole.strength * 1e9
    return f"Dipole {strength:.{1 if strength < 10 else 0}f} nAm", fit


def paint_readout(painter: QPainter, theme: Theme, overlay: DipoleOverlay, buttons: QRectF) -> None:
    """In a narrow panel it goes below the `buttons`, which would hide its last digits."""
    headline, detail = dipole_readout(overlay)
    plain = painter.font()
    _embolden(painter)
    metrics = painter.fontMetrics()
    width = max(metrics.horizontalAdvance(text) for text in (headline, detail))
    left = PADDING + 9
    line = metrics.height()
    plate = QRectF(PADDING - 4, PADDING - 2, width + 18, 2 * line + 4)
    painter.save()
    if plate.intersects(buttons):
        painter.translate(0, buttons.bottom())
    paint_plate(painter, plate, theme)
    key = theme.dipole if overlay.credible else theme.border
    painter.fillRect(PADDING, PADDING + 2, 3, 2 * line - 4, key)
    painter.setPen(theme.text if overlay.credible else theme.muted)
    painter.drawText(QPointF(left, PADDING + metrics.ascent()), headline)
    painter.setFont(plain)
    painter.setPen(theme.muted)
    painter.drawText(QPointF(left, PADDING + line + metrics.ascent()), detail)
    painter.restore()


def _embolden(painter: QPainter) -> None:
    font = painter.font()
    font.setWeight(QFont.Weight.DemiBold)
    painter.setFont(font)


def paint_plate(painter: QPainter, box: QRectF, theme: Theme) -> None:
    """Keeps words readable where a zoomed body lies under them."""
    colour = QColor(theme.plot)
    colour.setAlphaF(0.7)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(colour)
    painter.drawRoundedRect(box, 4, 4)
