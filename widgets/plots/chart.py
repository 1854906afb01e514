"""Line charts, painted alike on screen and on the report."""

from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QImage, QMouseEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from ...analysis.arrays import Floats
from ...analysis.wording import number
from ..drawing import LEFT, RIGHT, draw_message, faded, label_at, layer, polygon, ticks
from ..theme import Theme

_COLOURS = ("accent", "warning", "good", "alarm", "text", "muted")
_DASHES = (
    Qt.PenStyle.SolidLine,
    Qt.PenStyle.DashLine,
    Qt.PenStyle.DotLine,
    Qt.PenStyle.DashDotLine,
)


@dataclass(frozen=True, eq=False)
class Line:
    """`y` is (n,), or (k, n) for a bundle; NaN breaks it. `look` picks a colour and a dash."""

    x: Floats
    y: Floats
    name: str = ""
    look: int = 0
    dots: bool = False
    faint: bool = False


@dataclass(frozen=True, eq=False)
class Chart:
    """Values are in the units that the titles name. A range of None fits the lines.

    `spans` are shaded intervals of x, and `levels` dotted lines at values of y.
    """

    x_title: str
    y_title: str
    lines: tuple[Line, ...]
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None
    log_x: bool = False
    log_y: bool = False
    spans: tuple[tuple[float, float], ...] = ()
    levels: tuple[float, ...] = ()


class _Axis:
    def __init__(
        self, values: list[Floats], limits: tuple[float, float] | None, log: bool, margin: float
    ) -> None:
        self.log = log
        self.first = 0.0
        self.last = 1.0
        known = self._scaled(np.concatenate([np.zeros(0), *map(np.ravel, values)]))
        known = self._scaled(np.array(limits)) if limits else known[np.isfinite(known)]
        low, high = (known.min(), known.max()) if known.size else (0.0, 1.0)
        room = (0.0 if limits else margin) * (high - low) if high > low else abs(high) / 2 or 1.0
        self.low = float(low - room)
        self.high = float(high + room)

    def _scaled(self, values: Floats) -> Floats:
        return np.log10(np.where(values > 0, values, np.nan)) if self.log else values

    def place(self, values: Floats | float) -> Floats:
        share = (self._scaled(np.asarray(values, float)) - self.low) / (self.high - self.low)
        return self.first + np.clip(share, -10, 10) * (self.last - self.first)

    def value_at(self, pixel: float) -> float:
        share = min(max((pixel - self.first) / (self.last - self.first), 0), 1)
        value = self.low + share * (self.high - self.low)
        return 10**value if self.log else value

    def ticks(self, most: float) -> list[float]:
        if not self.log:
            return ticks(self.low, self.high, most)
        decades = self.high - self.low
        if decades < 0.7:
            return ticks(10**self.low, 10**self.high, most)
        powers = np.arange(np.floor(self.low), self.high + 1, max(np.ceil(decades / most), 1))
        values = np.outer(10**powers, (1, 2, 5) if 3 * decades <= most else (1,)).ravel()
        return [float(v) for v in values if self.low - 1e-9 <= np.log10(v) <= self.high + 1e-9]


def line_colour(look: int, theme: Theme) -> QColor:
    return getattr(theme, _COLOURS[look % len(_COLOURS)])


def paint_chart(painter: QPainter, area: QRectF, chart: Chart, theme: Theme) -> _Axis:
    """Sizes follow the painter's font. Returns the x axis."""
    metrics = painter.fontMetrics()
    row = metrics.height()
    x = _Axis([line.x for line in chart.lines], chart.x_range, chart.log_x, 0.0)
    y = _Axis(
        [*(n.y for n in chart.lines), np.array(chart.levels)], chart.y_range, chart.log_y, 0.06
    )
    y_ticks = y.ticks(max((area.height() - 4 * row) / (1.6 * row), 3))
    widest = max((metrics.horizontalAdvance(number(tick, ".6g")) for tick in y_ticks), default=0)
    plot = area.adjusted(max(widest, 1.6 * row) + 0.7 * row, 1.6 * row, -1.1 * row, -2.3 * row)
    x.first = plot.left()
    x.last = plot.right()
    y.first = plot.bottom()
    y.last = plot.top()
    painter.save()
    for tick in x.ticks(plot.width() / (3.5 * row)):
        at = float(x.place(tick))
        painter.setPen(theme.grid)
        painter.drawLine(QPointF(at, plot.top()), QPointF(at, plot.bottom()))
        painter.setPen(theme.muted)
        label_at(painter, at, plot.bottom() + 0.65 * row, number(tick, ".6g"))
    for tick in y_ticks:
        at = float(y.place(tick))
        painter.setPen(theme.grid if tick else theme.border)
        painter.drawLine(QPointF(plot.left(), at), QPointF(plot.right(), at))
        painter.setPen(theme.muted)
        label_at(painter, plot.left() - 0.3 * row, at, number(tick, ".6g"), RIGHT)
    painter.setPen(theme.muted)
    label_at(painter, plot.center().x(), plot.bottom() + 1.65 * row, chart.x_title)
    label_at(painter, area.left() + 0.4 * row, area.top() + 0.7 * row, chart.y_title, LEFT)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    free = area.left() + metrics.horizontalAdvance(chart.y_title) + row
    _paint_legend(painter, chart, theme, QRectF(free, area.top(), plot.right() - free, 1.4 * row))
    painter.setClipRect(plot.adjusted(-3, -3, 3, 3), Qt.ClipOperation.IntersectClip)
    for span in chart.spans:
        left, right = x.place(np.array(span))
        shade = QRectF(left, plot.top(), max(right - left, 1), plot.height())
        painter.fillRect(shade, faded(theme.accent, 0.15))
    painter.setPen(QPen(theme.muted, row / 16, Qt.PenStyle.DotLine))
    for at in y.place(np.array(chart.levels)):
        painter.drawLine(QPointF(plot.left(), at), QPointF(plot.right(), at))
    for line in chart.lines:
        _paint_line(painter, line, x.place(line.x), y.place(np.atleast_2d(line.y)), theme)
    painter.restore()
    return x


def _pen(painter: QPainter, line: Line, theme: Theme) -> QPen:
    if line.faint:
        return QPen(faded(theme.trace, 0.35), 0)
    dash = _DASHES[line.look % len(_DASHES)]
    return QPen(line_colour(line.look, theme), painter.fontMetrics().height() / 11, dash)


def _paint_line(painter: QPainter, line: Line, xs: Floats, rows: Floats, theme: Theme) -> None:
    pen = _pen(painter, line, theme)
    painter.setPen(Qt.PenStyle.NoPen if line.dots else pen)
    painter.setBrush(pen.color())
    radius = painter.fontMetrics().height() / 5
    for ys in rows:
        points = np.column_stack([xs, ys])
        known = np.flatnonzero(np.isfinite(points).all(axis=1))
        if line.dots:
            for point in points[known]:
                painter.drawEllipse(QPointF(*point), radius, radius)
        else:
            for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1):
                painter.drawPolyline(polygon(points[run]))


def _paint_legend(painter: QPainter, chart: Chart, theme: Theme, area: QRectF) -> None:
    metrics = painter.fontMetrics()
    named = [line for line in chart.lines if line.name]
    row = metrics.height()
    right = area.right()
    middle = area.center().y()
    spare = area.width() - sum(metrics.horizontalAdvance(n.name) + 2 * row for n in named)
    longest = area.width() if spare >= 0 else area.width() / max(len(named), 1) - 2 * row
    for line in reversed(named):
        name = metrics.elidedText(line.name, Qt.TextElideMode.ElideRight, round(longest))
        painter.setPen(theme.text)
        label_at(painter, right, middle, name, RIGHT)
        right -= metrics.horizontalAdvance(name) + 0.25 * row
        ends = np.array([right - row / 2] if line.dots else [right - 1.2 * row, right])
        _paint_line(painter, line, ends, np.full((1, len(ends)), middle), theme)
        right -= 1.75 * row


class ChartView(QWidget):
    """`picked` gives the x under a click or drag. `message` stands in for a chart."""

    picked = Signal(float)

    def __init__(self, theme: Theme, message: str = "") -> None:
        super().__init__()
        self.theme = theme
        self.message = message
        self.chart: Chart | None = None
        self.cursor_x: float | None = None
        self._drawn: tuple[QImage, _Axis] | None = None
        self.setMinimumSize(160, 110)

    def set_theme(self, theme: Theme) -> None:
        self.theme = theme
        self.show_chart(self.chart, self.message)

    def show_chart(self, chart: Chart | None, message: str = "") -> None:
        self.chart = chart
        self.message = message
        self._drawn = None
        self.update()

    def set_cursor(self, x: float | None) -> None:
        self.cursor_x = x
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        area = QRectF(self.rect())
        ratio = self.devicePixelRatioF()
        with QPainter(self) as painter:
            if self.chart is None:
                painter.fillRect(area, self.theme.plot)
                draw_message(painter, area, self.message, self.theme.muted)
                return
            # The cursor moves often, and a bundle of lines is slow to paint.
            if self._drawn is None or self._drawn[0].size() != self.size() * ratio:
                image = layer(self.size(), ratio, self.theme.plot)
                with QPainter(image) as beneath:
                    beneath.setFont(self.font())
                    self._drawn = image, paint_chart(beneath, area, self.chart, self.theme)
            image, x = self._drawn
            painter.drawImage(0, 0, image)
            at = np.nan if self.cursor_x is None else float(x.place(self.cursor_x))
            if x.first <= at <= x.last:
                row = painter.fontMetrics().height()
                painter.setPen(self.theme.dipole)
                painter.drawLine(QPointF(at, 1.6 * row), QPointF(at, self.height() - 2.3 * row))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self._drawn is not None and event.buttons() & Qt.MouseButton.LeftButton:
            self.picked.emit(self._drawn[1].value_at(event.position().x()))

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self.mousePressEvent(event)
