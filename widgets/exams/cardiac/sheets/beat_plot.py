"""Paints an averaged beat's traces with their axes and marks, on the screen and on paper."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QFont, QPainter, QPen

from .....analysis.arrays import Floats, Ints
from .....analysis.beats.values import AveragedBeat, Marks
from .....analysis.sensors.array import Kind
from .....analysis.units import screen_unit
from .....analysis.wording import number
from ....drawing import LEFT, RIGHT, faded, label_at, polygon, sized, ticks
from ....theme import Theme


@dataclass(frozen=True, eq=False)
class Traces:
    """`values` (traces, times) in the SI `unit`."""

    name: str
    values: Floats
    unit: str


def shown_rows(beat: AveragedBeat, kind: Kind) -> Ints:
    """The good channels of a kind; of those in different units, the commonest."""
    rows = [row for row in beat.array.good_picks(kind) if np.isfinite(beat.values[row]).any()]
    units = [beat.array.channels[row].unit for row in rows]
    commonest = max(units, key=Counter(units).__getitem__, default="")
    return np.array([r for r, unit in zip(rows, units, strict=True) if unit == commonest], int)


def traces_of(beat: AveragedBeat, kind: Kind) -> Traces | None:
    rows = shown_rows(beat, kind)
    if not len(rows):
        return None
    name = "ECG" if kind is Kind.ECG else "Field"
    return Traces(name, beat.values[rows], beat.array.channels[rows[0]].unit)


def draw_trace(painter: QPainter, x: Floats, y: Floats) -> None:
    """Broken where `y` has no number."""
    known = np.concatenate([[False], np.isfinite(y), [False]])
    for start, stop in np.flatnonzero(np.diff(known)).reshape(-1, 2):
        painter.drawPolyline(polygon(np.column_stack([x[start:stop], y[start:stop]])))


@dataclass(frozen=True, eq=False)
class BeatPlot:
    """`box` holds the traces; their axes lie to its left and below it."""

    box: QRectF
    times: Floats
    theme: Theme
    font: QFont
    line_px: float = 0
    text_px: int = 10

    def x_of(self, time_s: float) -> float:
        share = (time_s - self.times[0]) / np.ptp(self.times)
        return float(self.box.left() + share * self.box.width())

    def time_at(self, x: float) -> float:
        return float(np.interp(x, (self.box.left(), self.box.right()), self.times[[0, -1]]))

    def ground(self, painter: QPainter, spans: tuple[tuple[float, float], ...] = ()) -> None:
        box = self.box
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.fillRect(box, self.theme.plot)
        for start, stop in spans:
            left = self.x_of(start)
            right = self.x_of(stop)
            shade = faded(self.theme.accent, 0.16)
            painter.fillRect(QRectF(left, box.top(), right - left, box.height()), shade)
        painter.setPen(QPen(self.theme.grid, self.line_px))
        for x in (self.x_of(ms / 1e3) for ms in self._ticks_ms):
            painter.drawLine(QLineF(x, box.top(), x, box.bottom()))
        painter.setPen(QPen(self.theme.border, self.line_px))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawRect(box)

    def traces(self, painter: QPainter, traces: Traces, pens: tuple[QPen, ...] = ()) -> None:
        box = self.box
        theme = self.theme
        low, high = (float(end(traces.values, initial=0)) for end in (np.nanmin, np.nanmax))
        size, unit = screen_unit(max(high, -low), traces.unit)
        if traces.unit == "V" and high - low > 1e-4:
            size = 1e-3
            unit = "mV"
        margin = 0.06 * (high - low) or size
        low = low - margin
        high = high + margin
        scale = box.height() / (high - low)
        painter.setFont(sized(self.font, self.text_px))
        levels = ticks(low / size, high / size, max(box.height() / 22, 3))
        for value in levels if len(levels) > 1 else ticks(low / size, high / size, 5):
            y = box.bottom() - (value * size - low) * scale
            painter.setPen(QPen(theme.grid if value else theme.border, self.line_px))
            painter.drawLine(QLineF(box.left(), y, box.right(), y))
            painter.setPen(theme.muted)
            label_at(painter, box.left() - 4, y, number(value, ".6g"), RIGHT)
        painter.save()
        painter.translate(box.left() - 38, box.center().y())
        painter.rotate(-90)
        painter.setPen(theme.muted)
        label_at(painter, 0, 0, f"{traces.name} ({unit})")
        painter.restore()
        x = np.linspace(box.left(), box.right(), len(self.times))
        many = len(traces.values) > 3
        # Qt writes a translucent line into a PDF as an outline, many times as large.
        colour = faded(theme.trace, 0.7) if many and not self.line_px else theme.trace
        usual = QPen(colour, self.line_px * (0.8 if many else 2))
        for row, values in enumerate(traces.values):
            painter.setPen(pens[row] if pens else usual)
            draw_trace(painter, x, box.bottom() - (values - low) * scale)

    def time_axis(self, painter: QPainter) -> None:
        painter.setFont(sized(self.font, self.text_px))
        painter.setPen(self.theme.muted)
        y = self.box.bottom() + 9
        for ms in self._ticks_ms:
            if (x := self.x_of(ms / 1e3)) < self.box.right() - 30:
                label_at(painter, x, y, number(ms))
        label_at(painter, self.box.right(), y, "ms", RIGHT)

    def marks(self, painter: QPainter, marks: Marks, named: bool = True) -> None:
        """Dashed lines at the waves' bounds and dotted ones at their peaks; names go above."""
        box = self.box
        colour = self.theme.muted
        for style, times in (
            ([6, 4], (marks.p_onset, marks.p_end, marks.qrs_onset, marks.qrs_end, marks.t_end)),
            ([1, 4], (marks.qrs_peak, marks.t_peak)),
        ):
            pen = QPen(colour, self.line_px)
            pen.setDashPattern(style)
            painter.setPen(pen)
            for x in (self.x_of(time_s) for time_s in times if time_s is not None):
                painter.drawLine(QLineF(x, box.top(), x, box.bottom()))
        if not named:
            return
        painter.setFont(sized(self.font, self.text_px))
        painter.setPen(self.theme.text)
        for name, start, stop in (
            ("P", marks.p_onset, marks.p_end),
            ("QRS", marks.qrs_onset, marks.qrs_end),
            ("ST-T", marks.qrs_end, marks.t_end),
        ):
            if start is not None and stop is not None:
                label_at(painter, self.x_of((start + stop) / 2), box.top() - 7, name)

    def pair(self, painter: QPainter, strengths: Floats) -> None:
        """Two exams' field strengths, with a key."""
        pens = (QPen(self.theme.trace, 1.5), QPen(self.theme.warning, 1.5, Qt.PenStyle.DashLine))
        self.traces(painter, Traces("rms", strengths, "T"), pens)
        for row, (pen, name) in enumerate(zip(pens, ("A", "B, aligned"), strict=True)):
            x = self.box.right() - 88
            y = self.box.top() + 9 + 13 * row
            painter.setPen(pen)
            painter.drawLine(QLineF(x, y, x + 20, y))
            label_at(painter, x + 25, y, name, LEFT)

    def cursor(self, painter: QPainter, time_s: float) -> None:
        if self.times[0] <= time_s <= self.times[-1]:
            x = self.x_of(time_s)
            painter.setPen(QPen(self.theme.accent, 2))
            painter.drawLine(QLineF(x, self.box.top(), x, self.box.bottom()))

    @property
    def _ticks_ms(self) -> list[float]:
        return ticks(1e3 * self.times[0], 1e3 * self.times[-1], self.box.width() / 38)
