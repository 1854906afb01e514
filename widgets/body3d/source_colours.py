"""How source images and dipoles look, the same on slices and in 3D."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPen

from ...analysis.arrays import Floats
from ...analysis.inverse.dipole import Dipole
from ...analysis.inverse.image import SourceImage
from ...analysis.units import screen_unit
from ...analysis.wording import number
from ..drawing import CENTRE, LEFT, RIGHT
from ..theme import Theme

# From the threshold to the peak. They lie over grey tissue, so they are the same in both themes.
_POSITIVE = np.array([(165, 20, 45), (235, 60, 30), (255, 150, 20), (255, 232, 110)])
_NEGATIVE = np.array([(50, 50, 190), (30, 110, 240), (30, 185, 250), (150, 245, 255)])
_CLUSTER = QColor("#2fe0a0")
# A group of more dipoles than this is drawn as a cloud of small ones.
FEW = 6


def coloured(shares: Floats, threshold: float, opacity: float = 1.0) -> QImage:
    """Signed shares of the peak (rows, columns). Those under the threshold, and NaN, are clear."""
    size = np.nan_to_num(np.abs(shares))
    shown = (size >= threshold - 1e-6) & (size > 0)
    level = (size[shown] - threshold) / max(1 - threshold, 1e-6)
    stops = np.linspace(0, 1, len(_POSITIVE))
    warm, cold = (
        np.column_stack([np.interp(level, stops, ramp) for ramp in colours.T])
        for colours in (_POSITIVE, _NEGATIVE)
    )
    texels = np.zeros((*shares.shape, 4), np.uint8)
    texels[shown, :3] = np.where(shares[shown, None] > 0, warm, cold)
    texels[shown, 3] = round(255 * opacity)
    image = QImage(texels.data, shares.shape[1], shares.shape[0], QImage.Format.Format_RGBA8888)
    return image.convertToFormat(QImage.Format.Format_ARGB32_Premultiplied)


def value_words(value: float, peak: float, unit: str) -> str:
    """With the prefix that suits the `peak`."""
    worth, shown = screen_unit(peak, unit)
    size = abs(peak / worth)
    style = ".0f" if size >= 100 else ".1f" if size >= 10 else ".2f" if size >= 0.1 else ".2g"
    return f"{number(value / worth, style)} {shown}".strip()


def paint_source_bar(
    painter: QPainter, area: QRectF, theme: Theme, image: SourceImage, peak: float, threshold: float
) -> None:
    """A bar under a line of words. A signed one is empty between its thresholds."""
    bar = QRectF(area.left(), area.bottom() - 7, area.width(), 7)
    shares = np.linspace(-1 if image.signed else threshold, 1, 256)
    painter.fillRect(bar, theme.border)
    painter.drawImage(bar, coloured(shares[None], threshold))
    words = area.adjusted(0, 0, 0, -8)
    low = value_words(shares[0] * peak, peak, image.unit).split()[0]
    high = value_words(peak, peak, image.unit)
    painter.setPen(theme.muted)
    painter.drawText(words, LEFT, low)
    painter.drawText(words, RIGHT, high)
    advance = painter.fontMetrics().horizontalAdvance
    cut = "±" + value_words(threshold * peak, peak, image.unit).split()[0]
    if image.signed and 2 * advance(high) + advance(cut) + 12 < area.width():
        painter.drawText(words, CENTRE, cut)


def dipole_arrays(dipoles: Sequence[Dipole]) -> tuple[Floats, Floats]:
    """The positions and unit directions (n, 3) of those that can be drawn."""
    rows = np.array([(*d.position, *d.moment) for d in dipoles], dtype=float).reshape(-1, 6)
    positions, moments = np.hsplit(rows[np.isfinite(rows).all(axis=1)], 2)
    return positions, moments / np.maximum(np.linalg.norm(moments, axis=1), 1e-300)[:, None]


def paint_pins(
    painter: QPainter, pixels: Floats, ways: Floats, theme: Theme, group: str, many: bool
) -> None:
    """Each dipole is a head at `pixels` (n, 2) and a tail along `ways` (n, 2), at most 1 long.

    Spikes have square heads, so that they differ from fits by more than their colour.
    """
    spikes = group == "spikes"
    colour = _CLUSTER if spikes else theme.dipole
    radius, length, width = (2.2, 9, 1.0) if many else (4.0, 17, 2.2)
    edge = colour.darker(420)
    tails = [QLineF(*ends) for ends in np.hstack([pixels, pixels + length * ways]).tolist()]
    for pen in (QPen(edge, width + 1.4), QPen(colour, width)):
        pen.setCapStyle(Qt.PenCapStyle.RoundCap)
        painter.setPen(pen)
        painter.drawLines(tails)
    painter.setPen(QPen(edge, 0.9))
    painter.setBrush(colour)
    for x, y in pixels.tolist():
        if spikes:
            painter.drawRect(QRectF(x - radius, y - radius, 2 * radius, 2 * radius))
        else:
            painter.drawEllipse(QPointF(x, y), radius, radius)
