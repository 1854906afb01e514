"""One `Chart` as pyqtgraph's items: a view box, two axes, and the curves in it."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QFont, QFontMetricsF, QPainter, QPen
from PySide6.QtWidgets import QGraphicsScene

from ...analysis.arrays import Floats, Raw
from ..drawing import faded, label_at
from .axis import Axis
from .pens import Pens
from .titles import paint_titles, room_above, room_below
from .values import Chart

Range = tuple[float, float]
_MARGIN = 0.06
# How far the view may leave the whole chart, and how small a part it may show, in its widths.
_FARTHEST = 3
_CLOSEST = 1e-3
_DASHED = (6, 4)
_DOTTED = (1, 3)


def _whole_range(axis: Axis, values: list[Floats], given: Range | None, margin: float) -> Range:
    known = axis.to_view(
        np.concatenate([np.zeros(0), *map(np.ravel, [given] if given else values)])
    )
    known = known[np.isfinite(known)]
    low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 1.0)
    # Values that differ only by rounding have no range to show.
    if high - low <= 1e-9 * abs(high):
        room = abs(high) / 2 or 1.0
    else:
        room = 0.0 if given else margin * (high - low)
    return low - room, high + room


def _widened(whole: Range) -> Range:
    room = _FARTHEST * (whole[1] - whole[0])
    return whole[0] - room, whole[1] + room


class _Curve(pg.PlotCurveItem):
    def __init__(self) -> None:
        super().__init__()
        self.reach = QRectF()

    def boundingRect(self) -> QRectF:
        # pyqtgraph would search the samples for it after each change of the data or the view.
        return self.reach


class Plot:
    """Its items are used again for the next chart, and end with their scene.

    An item taken out of the scene would be left to Python's collector, which runs on any thread.
    `whole` is the (x, y) range that shows the whole chart, in the view's coordinates.
    """

    def __init__(self, scene: QGraphicsScene) -> None:
        self.chart = Chart("", "", ())
        self.whole: tuple[Range, Range] = ((0.0, 1.0), (0.0, 1.0))
        self.area = QRectF()
        self.box = QRectF()
        self.numbered = True
        self.view = pg.ViewBox(enableMenu=False, defaultPadding=0)
        self.view.disableAutoRange()
        self.x = Axis("bottom", self.view)
        self.y = Axis("left", self.view)
        for item in (self.view, self.x, self.y):
            scene.addItem(item)
        self._style: tuple[Pens, QFont] | None = None
        self._items: dict[type, list[Any]] = {}
        self._spare: dict[type, list[Any]] = {}

    @property
    def zoomed(self) -> bool:
        return not (self._shows_whole(0) and self._shows_whole(1))

    def set_visible(self, visible: bool) -> None:
        for item in (self.view, self.x, self.y):
            item.setVisible(visible)

    def set_style(self, pens: Pens, font: QFont) -> None:
        if self._style == (pens, font):
            return
        self._style = (pens, font)
        row = QFontMetricsF(font).height()
        self.x.pitch = 3.5 * row
        self.y.pitch = 1.5 * row
        for axis in (self.x, self.y):
            axis.setPen(QPen(Qt.PenStyle.NoPen))
            axis.setTickPen(pens.hairline(pens.theme.grid))
            axis.setTextPen(pens.theme.muted)
            axis.setTickFont(font)

    def show_chart(self, chart: Chart, numbered: bool) -> None:
        """Call `set_style` first. A zoom is kept while the axis means what it did."""
        old = self.chart
        old_x = self.whole[0]
        x_zoomed = not self._shows_whole(0)
        y_zoomed = not self._shows_whole(1)
        self.chart = chart
        if (chart.log_x, chart.log_y, chart.angular) != (old.log_x, old.log_y, old.angular):
            self.x.setLogMode(chart.log_x)
            self.y.setLogMode(chart.log_y)
            self.y.angular = chart.angular
        if numbered != self.numbered:
            self.numbered = numbered
            self.x.setStyle(showValues=numbered)
        ys = [*(line.y for line in chart.lines), np.array(chart.levels)]
        x = _whole_range(self.x, [line.x for line in chart.lines], chart.x_range, 0.0)
        y = _whole_range(self.y, ys, chart.y_range, _MARGIN)
        self.whole = (x, y)
        same_x = chart.x_title == old.x_title and x == old_x
        same_y = same_x and chart.y_title == old.y_title
        shown_x, shown_y = self.view.viewRange()
        self.view.setLimits(**self._limits())
        self.view.setRange(
            xRange=shown_x if x_zoomed and same_x else x,
            yRange=shown_y if y_zoomed and same_y else y,
            padding=0,
        )
        self._fill()

    def show_whole(self) -> None:
        self.view.setRange(xRange=self.whole[0], yRange=self.whole[1], padding=0)

    def numbers_width(self, height: float, metrics: QFontMetricsF) -> float:
        """That of the widest number of the y axis, if the lines get `height`."""
        spacing, places = self.y.tickValues(self.y.range[0], self.y.range[1], height)[0]
        words = self.y.tickStrings(places, 1, spacing)
        return max(map(metrics.horizontalAdvance, words), default=0.0)

    def margins(self) -> Range:
        """Above and below the lines, in lines of text."""
        return room_above(self.chart), room_below(self.chart, self.numbered)

    def place(self, area: QRectF, box: QRectF) -> None:
        """The lines go into `box`, and the words into the rest of `area`."""
        if self.chart.raster is not None:
            width, height = np.ptp(self.whole, axis=1)
            scale = min(box.width() / width, box.height() / height)
            middle = box.center()
            box = QRectF(0, 0, scale * width, scale * height)
            box.moveCenter(middle)
        if (area, box) == (self.area, self.box):
            return
        self.area = area
        self.box = box
        left = box.left() - area.left()
        below = area.bottom() - box.bottom()
        self.view.setGeometry(box)
        self.y.setWidth(left)
        self.y.setGeometry(QRectF(area.left(), box.top(), left, box.height()))
        self.x.setHeight(below)
        self.x.setGeometry(QRectF(box.left(), box.bottom(), box.width(), below))

    def pixels(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Where values lie in the scene."""
        (left, right), (low, high) = self.view.state["viewRange"]
        box = self.box
        across = (self.x.to_view(x) - left) / (right - left)
        up = (self.y.to_view(y) - low) / (high - low)
        return box.left() + across * box.width(), box.bottom() - up * box.height()

    def pixel_of(self, x: float) -> float:
        left, right = self.x.range
        share = (float(self.x.to_view(x)) - left) / (right - left)
        return self.box.left() + share * self.box.width()

    def value_at(self, point: QPointF) -> tuple[float, float]:
        """The nearest (x, y) that is both in view and within the whole chart."""
        box = self.box
        x = np.interp(point.x(), (box.left(), box.right()), self.x.range)
        y = np.interp(-point.y(), (-box.bottom(), -box.top()), self.y.range)
        return (
            self.x.from_view(float(np.clip(x, *self.whole[0]))),
            self.y.from_view(float(np.clip(y, *self.whole[1]))),
        )

    def paint_words(self, painter: QPainter) -> None:
        assert self._style is not None
        pens = self._style[0]
        paint_titles(painter, self.chart, pens, self.area, self.box, self.numbered)
        painter.setPen(pens.theme.text)
        above = self.box.top() - 0.55 * painter.fontMetrics().height()
        for x, text in self.chart.labels:
            if self.box.left() <= (at := self.pixel_of(x)) <= self.box.right():
                label_at(painter, at, above, text)

    def _shows_whole(self, axis: int) -> bool:
        low, high = self.whole[axis]
        first, last = self.view.state["viewRange"][axis]
        return abs(first - low) + abs(last - high) < 1e-6 * (high - low)

    def _limits(self) -> dict[str, float]:
        limits = {}
        for name, whole in zip("xy", self.whole, strict=True):
            low, high = _widened(whole)
            limits[f"{name}Min"] = low
            limits[f"{name}Max"] = high
            limits[f"min{name.upper()}Range"] = _CLOSEST * (whole[1] - whole[0])
        return limits

    def _item(self, kind: type, depth: float) -> Any:
        if spare := self._spare.get(kind):
            item = spare.pop(0)
        else:
            item = kind(x0=[0], x1=[0], height=0) if kind is pg.BarGraphItem else kind()
            self.view.addItem(item, ignoreBounds=True)
            self._items.setdefault(kind, []).append(item)
        item.setZValue(depth)
        item.show()
        return item

    def _fill(self) -> None:
        assert self._style is not None
        pens, font = self._style
        theme = pens.theme
        chart = self.chart
        self._spare = {kind: list(items) for kind, items in self._items.items()}
        if chart.raster is not None:
            self._add_raster(chart.raster.colours)
        if chart.spans:
            self._add_spans(pens)
        if not chart.log_y and chart.lines:
            self._add_rules(np.zeros(1), pens.hairline(theme.border))
        self._add_rules(self.y.to_view(np.array(chart.levels)), pens.hairline(theme.muted, _DOTTED))
        for places, dashes in ((chart.bounds, _DASHED), (chart.peaks, _DOTTED)):
            pen = pens.hairline(theme.muted, dashes)
            self._add_rules(self.x.to_view(np.array(places)), pen, upright=True)
        for depth, line in enumerate(chart.lines, 1):
            x = self.x.to_view(line.x)
            y = self.y.to_view(line.y)
            if y.ndim > 1:
                # A bundle is one curve, with a break after each of its rows.
                x = np.tile(np.append(x, np.nan), len(y))
                y = np.column_stack([y, np.full(len(y), np.nan)]).ravel()
            if line.dots:
                size = (0.15 if line.thin else 0.4) * QFontMetricsF(font).height()
                self._add_dots(x, y, pens.of(line), size, depth)
            elif (known := np.isfinite(x + y)).any():
                self._add_curve(x, y, pens.of(line), "all" if known.all() else "finite", depth)
        for items in self._spare.values():
            for item in items:
                item.hide()

    def _add_rules(self, places: Floats, pen: QPen, upright: bool = False) -> None:
        places = places[np.isfinite(places)]
        if places.size:
            at = np.repeat(places, 2)
            along = np.tile(_widened(self.whole[upright]), len(places))
            x, y = (at, along) if upright else (along, at)
            self._add_curve(x, y, pen, "pairs", 0)

    def _add_curve(self, x: Floats, y: Floats, pen: QPen, connect: str, depth: int) -> None:
        left, right = _widened(self.whole[0])
        low, high = _widened(self.whole[1])
        curve = self._item(_Curve, depth)
        curve.prepareGeometryChange()
        curve.reach = QRectF(left, low, right - left, high - low)
        curve.setData(
            x,
            y,
            pen=pen,
            connect=connect,
            antialias=connect != "pairs",
            skipFiniteCheck=connect != "finite",
        )

    def _add_dots(self, x: Floats, y: Floats, pen: QPen, size: float, depth: int) -> None:
        known = np.isfinite(x + y)
        dots = self._item(pg.ScatterPlotItem, depth)
        # Without its cache of small images, a dot stays a shape in a PDF.
        dots.setData(
            x[known],
            y[known],
            size=size,
            pen=None,
            brush=pen.color(),
            useCache=False,
            antialias=True,
        )

    def _add_spans(self, pens: Pens) -> None:
        ends = self.x.to_view(np.array(self.chart.spans))
        starts, stops = np.nan_to_num(ends, nan=_widened(self.whole[0])[0]).T
        low, high = _widened(self.whole[1])
        shade = faded(pens.theme.accent, 0.15)
        # The outline keeps a span that is narrower than a pixel in sight.
        self._item(pg.BarGraphItem, -1).setOpts(
            x0=starts, x1=stops, y0=low, height=high - low, brush=shade, pen=pens.hairline(shade)
        )

    def _add_raster(self, colours: Raw) -> None:
        (left, right), (low, high) = self.whole
        rows, columns = colours.shape[:2]
        half_x = (right - left) / (columns - 1) / 2
        half_y = (high - low) / (rows - 1) / 2
        nodes = QRectF(left, low, right - left, high - low)
        image = self._item(pg.ImageItem, -2)
        image.setImage(colours, autoLevels=False, axisOrder="row-major")
        image.setRect(nodes.adjusted(-half_x, -half_y, half_x, half_y))
