"""The plot of the traces: a sweep while samples flow, a still page with a cursor when paused."""

import math
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRect, QRectF, Qt, Signal
from PySide6.QtGui import QImage, QPainter, QPaintEvent, QPen, QResizeEvent
from PySide6.QtWidgets import QWidget

from ...analysis.arrays import Floats
from ...analysis.sensors.array import Kind, SensorArray
from ...analysis.sensors.stream import Gap, Marker
from ...analysis.signal.display import Stretch
from ...analysis.signal.spans import bad_spans
from ..drawing import draw_message, faded, layer
from ..theme import Theme
from . import lanes as arrange
from .axes import Axes
from .events import Overlay, shade_as_bad
from .lanes import Lanes, Mode
from .scales import Scales
from .sheet import TraceImage

_LANE_PX = 14
_WIPER_PX = 10
_RIGHT_PX = 82
_BOTTOM_PX = 22
_TOP_PX = 4


@dataclass(frozen=True)
class TracePage:
    """`span` samples from `start` fill the width; the axis begins at `start_s`.

    A `rolling` page is overwritten in place, like a monitor's, instead of being turned.
    """

    start: int
    span: int
    sfreq: float
    start_s: float
    rolling: bool = False


class TraceCanvas(QWidget):
    """`painted` gives the sample after the newest one, whenever new samples reach the screen.

    `spans` are all of a file's markers with a length; a stream's come with its samples.
    `dragged` is the span that the operator is marking.
    """

    painted = Signal(int)
    lanes_changed = Signal()

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMinimumSize(320, 130)
        self.theme = theme
        self.array = SensorArray(())
        self.scales = Scales(self.array)
        self.sensor_xy: Floats | None = None
        self.mode = Mode.STACKED
        self.first_lane = 0
        self.remove_levels = False
        self.fit_to: slice | None = None
        self.message = ""
        self.page: TracePage | None = None
        self.sheet: TraceImage | None = None
        self.cursor_sample: int | None = None
        self.marks: dict[str, int] | None = None
        self.has_data = False
        self._stale = True
        self._head = 0
        self._painted_head = 0
        self._backdrop = QImage()
        self.gaps: set[Gap] = set()
        self._markers: set[Marker] = set()
        self.spans: tuple[Marker, ...] = ()
        self.dragged: tuple[int, int] | None = None

    def invalidate(self) -> None:
        """Something that the picture depends on has changed; `needs` will ask for all of it."""
        self._stale = True

    def clear(self) -> None:
        self.page = None
        self.sheet = None
        self.cursor_sample = None
        self.has_data = False
        self._stale = True
        self.update()

    @property
    def plot(self) -> QRectF:
        left = 8.0
        if self.mode is Mode.STACKED:
            longest = max(map(len, self.array.names), default=0)
            left = min(7.2 * longest + 14, 110)
        elif self.mode is Mode.BUTTERFLY:
            left = 58
        width = self.width() - round(left) - _RIGHT_PX
        height = self.height() - _TOP_PX - _BOTTOM_PX
        return QRectF(round(left), _TOP_PX, max(width, 10), max(height, 10))

    @property
    def lanes_that_fit(self) -> int:
        return max(1, int(self.plot.height() / _LANE_PX) - 1)

    def needs(self, page: TracePage, head: int) -> int | None:
        """The first sample that `draw` needs to show up to `head`; None if nothing is new."""
        if self._is_new(page, head):
            return head - page.span if page.rolling else page.start
        assert self.sheet is not None
        return (
            None
            if head == self._head
            else self.sheet.first_needed(self._head - 1 - self._shift) + self._shift
        )

    def draw(self, page: TracePage, stretch: Stretch) -> None:
        if stretch.stop <= stretch.start or self._slide(page, stretch):
            return
        anew = self._is_new(page, stretch.stop)
        if anew:
            self._begin(page, stretch)
        assert self.sheet is not None
        since = stretch.start if anew else max(self._head - 1, stretch.start)
        self.sheet.draw(stretch.shifted(-self._shift), since - self._shift)
        before = self._head
        self._head = stretch.stop
        events = len(self.gaps) + len(self._markers)
        self.gaps.update(stretch.gaps)
        self._markers.update(stretch.markers)
        annotated = len(self.gaps) + len(self._markers) != events
        left = self.x_of(before - 1)
        right = self.x_of(self._head - 1)
        if anew or annotated or right < left or self.mode is Mode.SENSORS:
            self.gaps = {gap for gap in self.gaps if gap.stop > self._head - page.span}
            self._markers = {m for m in self._markers if m.stop >= self._head - page.span}
            self.update()
        else:
            self.update(QRect(int(left) - 2, 0, int(right - left) + _WIPER_PX + 6, self.height()))

    def fit_scales(self, values: Floats) -> None:
        self.scales.fit(values - self._levels_of(values)[:, None], self.array.good_picks(*Kind))
        self.fit_to = None
        self._stale = True

    def set_cursor(self, sample: int | None) -> None:
        if sample != self.cursor_sample:
            self.cursor_sample = sample
            self.update()

    def x_of(self, sample: float) -> float:
        assert self.page is not None
        share = (sample - self._shift) % self.page.span / self.page.span
        return self.plot.left() + share * self.plot.width()

    def sample_at(self, position: QPointF) -> int:
        """The sample under a point."""
        assert self.page is not None and self.sheet is not None
        ratio = self.devicePixelRatioF()
        x = (position.x() - self.plot.left()) * ratio
        if self.mode is Mode.SENSORS and (lane := self._lane_at(position)) is not None:
            x -= self.sheet.lanes.corners[self.sheet.lanes.tile[lane], 0]
        offset = round(x / self.sheet.lanes.size[0] * self.page.span)
        sample = self.page.start + min(max(offset, 0), self.page.span - 1)
        newest = self._head - 1
        return newest - (newest - sample) % self.page.span if self.page.rolling else sample

    def channel_at(self, position: QPointF, values: Floats | None = None) -> str | None:
        """The channel under a point. Overlaid traces are told apart by their `values` there."""
        lane = self._lane_at(position, values)
        return (
            None
            if lane is None or self.sheet is None
            else self.array.names[self.sheet.lanes.row[lane]]
        )

    def _lane_at(self, position: QPointF, values: Floats | None = None) -> int | None:
        if self.sheet is None or not len(self.sheet.lanes.row):
            return None
        lanes = self.sheet.lanes
        point = (position - self.plot.topLeft()) * self.devicePixelRatioF()
        x, y = (np.array([point.x(), point.y()]) - lanes.corners[lanes.tile]).T
        height = lanes.middle
        if self.mode is Mode.BUTTERFLY:
            if values is None:
                return None
            height = height - (values - self._levels)[lanes.row] * lanes.pixels_per_unit
        distance = np.nan_to_num(np.abs(y - height), nan=np.inf)
        if self.mode is Mode.SENSORS:
            distance[(x < 0) | (x > lanes.size[0])] = np.inf
        lane = int(np.argmin(distance))
        reach = (
            6 * self.devicePixelRatioF() if self.mode is Mode.BUTTERFLY else 1.2 * lanes.swing[lane]
        )
        return lane if distance[lane] <= reach else None

    @property
    def _shift(self) -> int:
        return self.page.start if self.page else 0

    def _is_new(self, page: TracePage, head: int) -> bool:
        return self._stale or page != self.page or not 0 <= head - self._head < page.span

    def _levels_of(self, values: Floats) -> Floats:
        """Offsets that no filter has removed, and that would put a trace out of sight."""
        levels = np.zeros(len(self.array))
        kinds = set(Kind) - {Kind.TRIGGER} if self.remove_levels else {Kind.AUX}
        if (rows := self.array.picks(*kinds)).size:
            levels[rows] = np.ma.masked_invalid(values[rows]).mean(axis=1).filled(0)
        return levels

    def _begin(self, page: TracePage, stretch: Stretch) -> None:
        self.gaps = set()
        self._markers = set()
        self._levels = self._levels_of(stretch.values)
        if self.fit_to is not None:
            self.fit_scales(stretch.values[:, self.fit_to])
        self.page = page
        self._stale = False
        ratio = self.devicePixelRatioF()
        plot = self.plot
        size = (math.ceil(plot.width() * ratio), math.ceil(plot.height() * ratio))
        lanes = self._arrange(size)
        self.sheet = TraceImage(size, lanes, self.array, page.span, self._levels, self.theme, ratio)
        self._axes = Axes(plot, lanes, self.array, self.theme, ratio)
        self._labels = layer(self.size(), ratio, self.theme.panel)
        with QPainter(self._labels) as painter:
            painter.setFont(self.font())
            self._axes.paint(painter, self.mode, page.span / page.sfreq)
        self._add_time_axis(page)

    def _add_time_axis(self, page: TracePage) -> None:
        self._backdrop = self._labels.copy()
        if self.mode is not Mode.SENSORS:
            with QPainter(self._backdrop) as painter:
                painter.setFont(self.font())
                self._axes.paint_time(painter, page.start_s, page.span / page.sfreq)

    def _slide(self, page: TracePage, stretch: Stretch) -> bool:
        """Move a full, still page a little, if that is all that has changed."""
        old = self.page
        if self._stale or old is None or self.sheet is None or self.cursor_sample is None:
            return False
        full = self._head - old.start == stretch.stop - page.start == page.span == old.span
        if not full or self.mode is Mode.SENSORS or abs(page.start - old.start) > page.span / 2:
            return False
        self.sheet.slide(stretch.shifted(-page.start), page.start - old.start)
        self.page = page
        self._head = stretch.stop
        self.gaps = set(stretch.gaps)
        self._markers = set(stretch.markers)
        self._add_time_axis(page)
        self.update()
        return True

    def _arrange(self, size: tuple[int, int]) -> Lanes:
        groups = self.scales.groups
        if self.mode is Mode.SENSORS and self.sensor_xy is not None:
            return arrange.as_sensors(groups, size, self.array.placed, self.sensor_xy)
        if self.mode is Mode.BUTTERFLY:
            return arrange.butterfly(groups, size, self.array)
        return arrange.stacked(groups, size, self.first_lane, self.lanes_that_fit)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.invalidate()
        self.lanes_changed.emit()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            if self._stale or self.sheet is None:
                painter.fillRect(self.rect(), self.theme.panel)
            if self.sheet is None:
                draw_message(painter, QRectF(self.rect()), self.message, self.theme.muted)
                return
            painter.drawImage(0, 0, self._backdrop)
            painter.drawImage(self.plot.topLeft(), self.sheet.image)
            self._paint_marks(painter, self.sheet.lanes)
        self.has_data = True
        if self._painted_head != self._head:
            self._painted_head = self._head
            self.painted.emit(self._head)

    def _shade_tiles(self, painter: QPainter, lanes: Lanes, visible: range) -> None:
        """The bad spans, in each sensor's own small plot."""
        assert self.page is not None
        ratio = self.devicePixelRatioF()
        per_sample = lanes.size[0] / ratio / self.page.span
        corners = lanes.corners / ratio + (self.plot.left(), self.plot.top())
        for start, stop in bad_spans(self.spans, visible.stop):
            start = max(start, visible.start)
            if start < stop:
                left = (start - self.page.start) * per_sample
                width = max((stop - start) * per_sample, 1)
                for x, y in corners.tolist():
                    box = QRectF(x + left, y, width, lanes.size[1] / ratio)
                    shade_as_bad(painter, box, self.theme)

    def _paint_marks(self, painter: QPainter, lanes: Lanes) -> None:
        assert self.page is not None and self.sheet is not None
        plot = self.plot
        theme = self.theme
        ratio = self.devicePixelRatioF()
        visible = range(max(self._head - self.page.span, self.page.start), self._head)
        if self.mode is Mode.SENSORS:
            self._shade_tiles(painter, lanes, visible)
        else:
            painter.setClipRect(plot)
            overlay = Overlay(painter, plot, self.x_of, visible, theme)
            overlay.gaps(self.gaps, self.page.span, self.page.sfreq)
            spans = {*self.spans, *(marker for marker in self._markers if marker.length)}
            if self.dragged is not None:
                spans.add(Marker(self.dragged[0], "Bad", self.dragged[1] - self.dragged[0]))
            overlay.spans(spans, self.page.span, self.page.sfreq)
            overlay.markers(marker for marker in self._markers if not marker.length)
            overlay.marks(self.marks or {})
            if self.cursor_sample is None and self.page.rolling:
                x = self.x_of(self._head - 1)
                painter.fillRect(QRectF(x + 1, plot.top(), _WIPER_PX, plot.height()), theme.plot)
        sample = self._head - 1 if self.cursor_sample is None else self.cursor_sample
        if self.cursor_sample is None and self._head == self.page.start + self.page.span:
            return
        column = self.sheet.column_of(sample - self._shift) + 1
        corners = (lanes.corners + np.array([column, 0])) / ratio + (plot.left(), plot.top())
        height = lanes.size[1] / ratio
        colour = theme.accent if self.cursor_sample is None else theme.warning
        # In a small box, a solid line would hide the whole QRS.
        painter.setPen(QPen(faded(colour, 0.35) if self.mode is Mode.SENSORS else colour, 1))
        painter.drawLines([QLineF(x, y, x, y + height - 1) for x, y in corners.tolist()])
