"""Small painting helpers that the panels share."""

import math

import numpy as np
import shiboken6
from PySide6.QtCore import QPointF, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QFont, QImage, QPainter, QPen, QPolygonF

from ..analysis.arrays import Floats, Raw
from ..analysis.units import round_up_125

Align = Qt.AlignmentFlag
LEFT = Align.AlignLeft | Align.AlignVCenter
RIGHT = Align.AlignRight | Align.AlignVCenter
CENTRE = Align.AlignCenter


def polygon(points: Floats) -> QPolygonF:
    """From (n, 2) points, by one copy: a Python object per point is too slow per frame."""
    shape = QPolygonF()
    shape.resize(len(points))
    if len(points):
        memory = shiboken6.VoidPtr(shape.data(), 16 * len(points), True)  # type: ignore[call-arg, arg-type]
        np.frombuffer(memory, np.float64).reshape(-1, 2)[:] = points  # type: ignore[call-overload]
    return shape


def draw_trace(painter: QPainter, x: Floats, y: Floats) -> None:
    """Broken where `y` has no number."""
    known = np.concatenate([[False], np.isfinite(y), [False]])
    for start, stop in np.flatnonzero(np.diff(known)).reshape(-1, 2):
        painter.drawPolyline(polygon(np.column_stack([x[start:stop], y[start:stop]])))


def layer(size: QSize, pixel_ratio: float, colour: QColor) -> QImage:
    """An image to paint a widget's unchanging parts on, sharp on high-DPI screens."""
    image = QImage(size * pixel_ratio, QImage.Format.Format_ARGB32_Premultiplied)
    image.setDevicePixelRatio(pixel_ratio)
    image.fill(colour)
    return image


def sized(font: QFont, pixels: float, bold: bool = False) -> QFont:
    resized = QFont(font)
    resized.setPixelSize(max(round(pixels), 1))
    resized.setBold(bold)
    return resized


def faded(colour: QColor, opacity: float) -> QColor:
    return QColor(colour.red(), colour.green(), colour.blue(), round(255 * opacity))


def label_at(painter: QPainter, x: float, y: float, text: str, align: Align = CENTRE) -> None:
    """Text beside a point, on the side that `align` gives."""
    left = x if align & Align.AlignLeft else x - 600 if align & Align.AlignRight else x - 300
    painter.drawText(QRectF(left, y - 30, 600, 60), align, text)


def ticks(low: float, high: float, most: float) -> list[float]:
    """Round values between two limits, no more than about `most`."""
    step = round_up_125((high - low) / max(most, 1))
    first = math.ceil(low / step - 1e-9)
    last = math.floor(high / step + 1e-9)
    return [k * step for k in range(first, last + 1)]


def bold_arrow(
    painter: QPainter, tail: QPointF, tip: QPointF, width: float, fill: QColor, edge: QColor
) -> None:
    length = math.hypot(tip.x() - tail.x(), tip.y() - tail.y())
    if length < 1:
        return
    along = np.array([tip.x() - tail.x(), tip.y() - tail.y()]) / length
    neck = max(length - 2.6 * width, 0)
    half = np.array([(0, 0.5 * width), (neck, 0.5 * width), (neck, 1.4 * width), (length, 0)])
    outline = np.vstack([half, half[-2::-1] * (1, -1)]) @ np.array([along, (-along[1], along[0])])
    painter.setPen(QPen(edge, 1))
    painter.setBrush(fill)
    painter.drawPolygon(polygon(outline + np.array([tail.x(), tail.y()])))


def draw_message(painter: QPainter, area: QRectF, text: str, colour: QColor) -> None:
    painter.setPen(colour)
    painter.drawText(area.adjusted(24, 12, -24, -12), CENTRE | Qt.TextFlag.TextWordWrap, text)


def draw_ramp(painter: QPainter, bar: QRectF, colours: Raw, edge: QColor) -> None:
    """An upright colour bar of (n, 3) bytes, which run from its foot to its top."""
    ramp = np.ascontiguousarray(colours[::-1])
    painter.drawImage(bar, QImage(ramp.data, 1, len(ramp), 3, QImage.Format.Format_RGB888))
    painter.setPen(edge)
    painter.drawRect(bar)
