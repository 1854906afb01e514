"""pyqtgraph's axis, with the console's way of writing numbers."""

import math

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF

from ...analysis.arrays import Floats
from ...analysis.units import round_up_125
from ...analysis.wording import number

_ANGLE_STEPS = (5, 10, 15, 30, 45, 90, 180)


class Axis(pg.AxisItem):
    """A grid line at each number, and numbers about `pitch` pixels apart at the least."""

    def __init__(self, side: str, view: pg.ViewBox) -> None:
        super().__init__(side, maxTickLength=0)
        self.linkToView(view)
        self.pitch = 40.0
        self.angular = False
        # An SI prefix would contradict the unit in the chart's title.
        self.enableAutoSIPrefix(False)
        self.setStyle(
            tickAlpha=255,
            autoExpandTextSpace=False,
            autoReduceTextSpace=False,
        )
        self.setGrid(255)
        self.setZValue(-1000)

    def to_view(self, values: Floats | float) -> Floats:
        """The view holds logarithms if the axis is logarithmic; NaN where there is none."""
        array = np.asarray(values, float)
        return np.log10(np.where(array > 0, array, np.nan)) if self.logMode else array

    def from_view(self, place: float) -> float:
        return 10**place if self.logMode else place

    def words(self, value: float) -> str:
        if self.angular and abs(value) > 180:
            value = 180 - (180 - value) % 360
        # Written out, the higher powers of ten would run into each other.
        return number(value, ".6g" if self.logMode else ".9g")

    def boundingRect(self) -> QRectF:
        # pyqtgraph leaves out a number that reaches past this, as those at the ends do.
        reach = self.geometry() | self.linkedView().geometry()
        return reach.translated(-self.pos()).adjusted(-20, -10, 20, 10)

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        """One level of round values: pyqtgraph's three would crowd a small chart."""
        most = max(size / self.pitch, 2)
        if not self.logMode:
            return [(1, self._round_values(low, high, most))]
        decades = high - low
        if decades < 0.7:
            return [(1, np.log10(self._round_values(10**low, 10**high, most)).tolist())]
        powers = np.arange(math.floor(low), high + 1, math.ceil(decades / most))
        places = np.add.outer(powers, np.log10((1, 2, 5) if 3 * decades <= most else (1,)))
        return [(1, [place for place in places.ravel().tolist() if low <= place <= high])]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        return [self.words(self.from_view(place)) for place in values]

    def _round_values(self, low: float, high: float, most: float) -> list[float]:
        least = (high - low) / most
        step = round_up_125(least)
        if self.angular and 2 < least <= 180:
            step = next(each for each in _ANGLE_STEPS if each >= least)
        values = [k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1)]
        # A scale needs two numbers.
        return values if len(values) > 1 else self._round_values(low, high, most + 1)
