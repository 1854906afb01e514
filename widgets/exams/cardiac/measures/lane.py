"""One measure's small plot over the beat."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QPainter, QPen

from .....analysis.arrays import Floats
from .....analysis.beats.catalogue import FIELD_CURVE, INSTANT, is_direction, wrapped
from .....analysis.exams.cardiac.values import Measures
from .....analysis.measures import Measure
from .....analysis.wording import number
from ....drawing import RIGHT, draw_message, label_at, polygon, ticks
from ....theme import Theme

QUANTITIES = {each.key: each for each in (FIELD_CURVE, *INSTANT)}
# A steady measure keeps this much of an axis, so that its noise is not blown up into a wave.
_LEAST_SPAN_DEG = 20.0
_LEAST_SPAN_SHARE = 0.2


def exam_pen(theme: Theme, index: int) -> QPen:
    if index == 0:
        return QPen(theme.trace, 1.6, c=Qt.PenCapStyle.RoundCap)
    return QPen(theme.warning, 1.4, Qt.PenStyle.DashLine)


class Lane:
    """The curve `key` of each exam; one that lacks it counts as withheld throughout."""

    def __init__(self, key: str, exams: Sequence[Measures]) -> None:
        self.quantity = QUANTITIES[key]
        self._times = [exam.times for exam in exams]
        self._values = [
            next((c.values for c in exam.curves if c.key == key), np.full(len(exam.times), np.nan))
            for exam in exams
        ]
        self._shown = [values / self.quantity.size for values in self._values]
        self._wraps = is_direction(key)
        if self._wraps:
            # The axis is cut opposite the usual direction, so a curve about 180° stays whole.
            usual = np.angle(np.nansum(np.exp(1j * np.radians(np.concatenate(self._shown)))), True)
            self._shown = [(each - usual + 180) % 360 + usual - 180 for each in self._shown]

    @property
    def title(self) -> str:
        title = self.quantity.title
        unit = self.quantity.unit
        return f"{title} [{unit}]" if unit else title

    def texts_at(self, time_s: float) -> list[str]:
        """Each exam's value at the nearest point, or a dash."""
        key, title, unit, size, digits = self.quantity
        texts = []
        for times, values in zip(self._times, self._values, strict=True):
            value = math.nan
            if len(times) > 1:
                index = round((time_s - times[0]) / (times[1] - times[0]))
                value = values[index] if 0 <= index < len(times) else math.nan
            known = None if math.isnan(value) else float(value)
            texts.append(Measure(key, "", title, known, unit, size, digits).text)
        return texts

    def paint(
        self, painter: QPainter, area: QRectF, to_x: Callable[[Floats], Floats], theme: Theme
    ) -> None:
        known = np.concatenate(self._shown)
        known = known[np.isfinite(known)]
        if not known.size:
            whole = area.adjusted(0, -12, 0, 12)
            draw_message(painter, whole, "Withheld throughout the beat.", theme.muted)
            return
        low, high = self._limits(float(known.min()), float(known.max()))
        scale = area.height() / (high - low)
        for tick in self._ticks(low, high, area.height() / 15):
            y = round(area.bottom() - (tick - low) * scale) + 0.5
            painter.setPen(theme.grid)
            painter.drawLine(QLineF(area.left(), y, area.right(), y))
            painter.setPen(theme.muted)
            shown = wrapped(tick) if self._wraps and abs(tick) > 180 else tick
            label_at(painter, area.left() - 6, y, number(shown), RIGHT)
        for index in reversed(range(len(self._shown))):
            values = self._shown[index]
            points = np.column_stack(
                [to_x(self._times[index]), area.bottom() - (values - low) * scale]
            )
            painter.setPen(exam_pen(theme, index))
            joined = np.abs(np.diff(values)) < (180 if self._wraps else np.inf)
            for run in np.split(points, np.flatnonzero(~joined) + 1):
                if len(run) > 1:
                    painter.drawPolyline(polygon(run))
                elif np.isfinite(run).all() and len(run):
                    painter.drawEllipse(QPointF(*run[0]), 0.6, 0.6)

    def _limits(self, low: float, high: float) -> tuple[float, float]:
        least = _LEAST_SPAN_DEG if self._wraps else _LEAST_SPAN_SHARE * abs(high) or 1.0
        margin = max(least - (high - low), 0.12 * (high - low)) / 2
        top = min(high + margin, 101) if self.quantity.unit == "%" else high + margin
        return low - margin, top

    def _ticks(self, low: float, high: float, most: float) -> list[float]:
        if self._wraps:
            step = next((s for s in (5, 10, 15, 30, 45, 90) if (high - low) / s <= most), 180)
            return [k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1)]
        # A scale needs two numbers.
        return next(found for more in range(6) if len(found := ticks(low, high, most + more)) > 1)
