"""One measure's small plot over the beat."""

import math
from collections.abc import Sequence

import numpy as np

from .....analysis.arrays import Floats
from .....analysis.beats.catalogue import FIELD_CURVE, INSTANT, is_direction
from .....analysis.exams.cardiac.values import Measures
from .....analysis.measures import Measure
from ....plots.chart import Chart, Line

QUANTITIES = {each.key: each for each in (FIELD_CURVE, *INSTANT)}
# A steady measure keeps this much of an axis, so that its noise is not blown up into a wave.
_LEAST_SPAN_DEG = 20.0
_LEAST_SPAN_SHARE = 0.2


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

    def chart(self, whole_ms: tuple[float, float]) -> Chart:
        known = np.concatenate(self._shown)
        known = known[np.isfinite(known)]
        if not known.size:
            return Chart("ms", self.title, (), whole_ms, note="Withheld throughout the beat.")
        lines: list[Line] = []
        for index in reversed(range(len(self._shown))):
            lines += self._lines(1e3 * self._times[index], self._shown[index], index)
        limits = self._limits(float(known.min()), float(known.max()))
        return Chart("ms", self.title, tuple(lines), whole_ms, limits, angular=self._wraps)

    def _lines(self, ms: Floats, values: Floats, index: int) -> list[Line]:
        """The curve, broken where an angle wraps, and dots for values without a neighbour."""
        colour = "warning" if index else "trace"
        if self._wraps:
            jumps = np.flatnonzero(np.abs(np.diff(values)) >= 180) + 1
            ms = np.insert(ms, jumps, np.nan)
            values = np.insert(values, jumps, np.nan)
        known = np.pad(np.isfinite(values), 1)
        alone = known[1:-1] & ~known[:-2] & ~known[2:]
        lines = [Line(ms, values, look=index, colour=colour)]
        if alone.any():
            lines.append(Line(ms[alone], values[alone], dots=True, thin=True, colour=colour))
        return lines

    def _limits(self, low: float, high: float) -> tuple[float, float]:
        least = _LEAST_SPAN_DEG if self._wraps else _LEAST_SPAN_SHARE * abs(high) or 1.0
        margin = max(least - (high - low), 0.12 * (high - low)) / 2
        top = min(high + margin, 101) if self.quantity.unit == "%" else high + margin
        return low - margin, top
