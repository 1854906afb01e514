"""An image on the heart's surface: its colours and its colour bar."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QLinearGradient, QPainter

from ...analysis.arrays import Floats
from ...analysis.bodies.surface_values import SurfaceValues
from ...analysis.units import screen_unit
from ..drawing import LEFT, RIGHT
from ..theme import Theme
from .camera import Projection
from .labels import PADDING, paint_plate

# From nothing to the peak: quiet muscle, then the source images' colours. The same in both themes.
_COLOURS = np.array(
    [(120, 112, 128), (165, 20, 45), (235, 60, 30), (255, 150, 20), (255, 232, 110)]
)
_STOPS = np.linspace(0, 1, len(_COLOURS))
# Quiet muscle lets a current in the septum or the far wall show through.
_OPACITY = (0.3, 0.55, 0.85, 1.0, 1.0)
_BAR_WIDTH = 150


def peak_of(image: SurfaceValues) -> float:
    return image.peak or float(image.values[np.isfinite(image.values)].max(initial=0))


def tints(image: SurfaceValues) -> Floats:
    """Red, green, blue and opacity (n, 4), from 0 to 1. An unknown value is left clear."""
    peak = peak_of(image)
    shares = np.nan_to_num(image.values) / (peak if peak > 0 else np.inf)
    colours = [np.interp(shares, _STOPS, ramp) / 255 for ramp in _COLOURS.T]
    opacity = np.where(np.isfinite(image.values), np.interp(shares, _STOPS, _OPACITY), 0)
    return np.column_stack([*colours, opacity])


def peak_words(image: SurfaceValues) -> str:
    """For example `2.5 mA/m`. A unit of current gets the prefix that a voltage would."""
    peak = peak_of(image)
    if not image.unit.startswith("A"):
        worth, unit = screen_unit(peak, image.unit)
        return f"{peak / worth:.3g} {unit}".strip()
    worth, volts = screen_unit(peak, "V")
    return f"{float(f'{peak / worth:.3g}'):g} {volts.removesuffix('V')}{image.unit}"


def paint_bar(
    painter: QPainter, view: Projection, theme: Theme, image: SurfaceValues, over_scale: bool
) -> None:
    """At the bottom right, or above the scale bar that is there in a close-up."""
    metrics = painter.fontMetrics()
    line = metrics.height()
    area = QRectF(0, 0, _BAR_WIDTH, 2 * line + 8)
    foot = view.height - PADDING - (line + 14 if over_scale else 0)
    area.moveBottomRight(QPointF(view.width - PADDING, foot))
    paint_plate(painter, area.adjusted(-4, -2, 4, 4), theme)
    painter.setPen(theme.text)
    title = metrics.elidedText(image.title, Qt.TextElideMode.ElideRight, _BAR_WIDTH)
    painter.drawText(area.adjusted(0, 0, 0, -line - 8), RIGHT, title)
    painter.setPen(theme.muted)
    words = area.adjusted(0, line, 0, -8)
    painter.drawText(words, LEFT, "0")
    painter.drawText(words, RIGHT, peak_words(image))
    bar = area.adjusted(0, area.height() - 7, 0, 0)
    colours = QLinearGradient(bar.topLeft(), bar.topRight())
    for stop, (red, green, blue) in zip(_STOPS.tolist(), _COLOURS.tolist(), strict=True):
        colours.setColorAt(stop, QColor(red, green, blue))
    painter.fillRect(bar, colours)
