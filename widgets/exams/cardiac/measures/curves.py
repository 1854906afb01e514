"""Stacked plots of measures over the beat, with its marks and the shared cursor."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QLineF, QRectF, Qt, Signal
from PySide6.QtGui import QImage, QMouseEvent, QPainter, QPaintEvent, QPen, QResizeEvent
from PySide6.QtWidgets import QAbstractScrollArea, QFrame

from .....analysis.arrays import Floats
from .....analysis.beats.values import Marks
from .....analysis.exams.cardiac.values import Measures
from .....analysis.wording import number
from ....drawing import LEFT, RIGHT, draw_message, faded, label_at, layer, sized, ticks
from ....theme import Theme
from .lane import Lane, exam_pen

# Pixels: the margins about the lanes, which scroll between a fixed top and bottom.
_LEFT = 46
_RIGHT = 10
_TOP = 18
_BOTTOM = 20
_LEGEND = 16
_TITLE = 19
_GAP = 5
_LEAST_LANE = 68
_PADDING_S = 0.01


class CurvePlot(QAbstractScrollArea):
    """All but the cursor and the values at it is painted once, into an image."""

    cursor_moved = Signal(float)

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self._theme = theme
        self._lanes: list[Lane] = []
        self._names: Sequence[str] = ()
        self._marks = Marks()
        self._message = ""
        self._start = 0.0
        self._stop = 1.0
        self._cursor: float | None = None
        self._still: QImage | None = None
        self._ticks: dict[float, str] = {}
        self.setAccessibleName("Measures over the beat")
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.viewport().setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.verticalScrollBar().setSingleStep(12)

    @property
    def notice(self) -> str:
        """The words shown in place of the plots, if any."""
        return self._message

    def set_theme(self, theme: Theme) -> None:
        self._theme = theme
        self._redraw()

    def show_curves(
        self, keys: Sequence[str], exams: Sequence[Measures], names: Sequence[str], marks: Marks
    ) -> None:
        self._lanes = [Lane(key, exams) for key in keys]
        self._names = names
        self._marks = marks
        self._message = ""
        times = np.concatenate([exam.times for exam in exams])
        self._start = float(times.min())
        self._stop = float(times.max())
        self._redraw()

    def show_message(self, text: str) -> None:
        self._lanes = []
        self._names = ()
        self._message = text
        self._redraw()

    def set_cursor(self, time_s: float | None) -> None:
        if time_s != self._cursor:
            self._cursor = time_s
            self.viewport().update()

    def readouts(self) -> dict[str, list[str]]:
        """Each exam's value at the cursor, by the curve's key."""
        if (time_s := self._cursor) is None:
            return {}
        return {lane.quantity.key: lane.texts_at(time_s) for lane in self._lanes}

    def x_of(self, time_s: float) -> float:
        return float(self._to_x(np.array(time_s)))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._redraw()

    def scrollContentsBy(self, dx: int, dy: int) -> None:
        self._redraw()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._lanes and event.buttons() & Qt.MouseButton.LeftButton:
            ends = [self._start, self._stop]
            time_s = float(np.interp(event.position().x(), self._to_x(np.array(ends)), ends))
            self.set_cursor(time_s)
            self.cursor_moved.emit(time_s)

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._still is None or self._still.devicePixelRatio() != self.devicePixelRatioF():
            self._still = self._paint_still()
        with QPainter(self.viewport()) as painter:
            painter.drawImage(0, 0, self._still)
            if self._lanes and self._cursor is not None:
                self._paint_cursor(painter, self._cursor)

    def _redraw(self) -> None:
        self._still = None
        height = round(self._window().height())
        self.verticalScrollBar().setRange(0, max(_LEAST_LANE * len(self._lanes) - height, 0))
        self.verticalScrollBar().setPageStep(height)
        pointer = Qt.CursorShape.CrossCursor if self._lanes else Qt.CursorShape.ArrowCursor
        self.viewport().setCursor(pointer)
        self.viewport().update()

    def _window(self) -> QRectF:
        bottom = _BOTTOM + _LEGEND * (len(self._names) > 1)
        return QRectF(self.viewport().rect()).adjusted(_LEFT, _TOP, -_RIGHT, -bottom)

    def _areas(self) -> list[QRectF]:
        """Where each lane plots; its title is above that."""
        window = self._window()
        pitch = max(window.height() / len(self._lanes), _LEAST_LANE)
        top = window.top() + _TITLE - self.verticalScrollBar().value()
        first = QRectF(window.left(), top, window.width(), pitch - _TITLE - _GAP)
        return [first.translated(0, index * pitch) for index in range(len(self._lanes))]

    def _to_x(self, times: Floats) -> Floats:
        window = self._window()
        share = (times - self._start + _PADDING_S) / (self._stop - self._start + 2 * _PADDING_S)
        return window.left() + share * window.width()

    def _paint_still(self) -> QImage:
        theme = self._theme
        window = self._window()
        image = layer(self.viewport().size(), self.devicePixelRatioF(), theme.plot)
        with QPainter(image) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setFont(self.font())
            if not self._lanes:
                draw_message(painter, QRectF(self.viewport().rect()), self._message, theme.muted)
                return image
            painter.setFont(sized(self.font(), 11))
            self._paint_axis(painter, window)
            self._paint_marks(painter, window)
            painter.setClipRect(window.adjusted(-_LEFT, 0, _RIGHT, 0))
            for lane, area in zip(self._lanes, self._areas(), strict=True):
                painter.setFont(sized(self.font(), 10))
                lane.paint(painter, area, self._to_x, theme)
                painter.setFont(sized(self.font(), 11, bold=True))
                painter.setPen(theme.text)
                label_at(painter, area.left(), area.top() - _TITLE / 2, lane.title, LEFT)
        return image

    def _paint_axis(self, painter: QPainter, window: QRectF) -> None:
        theme = self._theme
        bottom = window.bottom() + 0.5
        painter.setPen(theme.border)
        painter.drawLine(QLineF(window.left(), bottom, window.right(), bottom))
        painter.setPen(theme.muted)
        label_at(painter, 8, bottom + 11, "ms", LEFT)
        found = ticks(1e3 * self._start - 1, 1e3 * self._stop + 1, window.width() / 50)
        self._ticks = {round(self.x_of(tick / 1e3)) + 0.5: number(tick) for tick in found}
        for x, text in self._ticks.items():
            painter.drawLine(QLineF(x, bottom, x, bottom + 3))
            label_at(painter, x, bottom + 11, text)
        x = window.left()
        y = bottom + _BOTTOM + _LEGEND / 2 - 2
        for index, name in enumerate(self._names if len(self._names) > 1 else ()):
            painter.setPen(exam_pen(theme, index))
            painter.drawLine(QLineF(x, y, x + 22, y))
            painter.setPen(theme.muted)
            label_at(painter, x + 28, y, name, LEFT)
            x += 46 + painter.fontMetrics().horizontalAdvance(name)

    def _paint_marks(self, painter: QPainter, window: QRectF) -> None:
        """Each wave is a named band between its bounds; its peak is a dotted line."""
        theme = self._theme
        marks = self._marks
        bands = [area.intersected(window) for area in self._areas()]
        for name, onset, peak, end in (
            ("P", marks.p_onset, None, marks.p_end),
            ("QRS", marks.qrs_onset, marks.qrs_peak, marks.qrs_end),
            ("T", None, marks.t_peak, marks.t_end),
        ):
            places = [
                (round(self.x_of(time_s)) + 0.5, is_peak)
                for time_s, is_peak in ((onset, False), (peak, True), (end, False))
                if time_s is not None
                and self._start - _PADDING_S < time_s < self._stop + _PADDING_S
            ]
            if not places:
                continue
            left = places[0][0]
            right = places[-1][0]
            for band in bands:
                if onset is not None and end is not None:
                    shade = QRectF(left, band.top(), right - left, band.height())
                    painter.fillRect(shade, faded(theme.muted, 0.08))
                for x, is_peak in places:
                    style = Qt.PenStyle.DotLine if is_peak else Qt.PenStyle.SolidLine
                    painter.setPen(QPen(theme.muted if is_peak else theme.border, 1, style))
                    painter.drawLine(QLineF(x, band.top(), x, band.bottom()))
            painter.setPen(theme.muted)
            if name != "T":
                label_at(painter, (left + right) / 2, _TOP / 2 + 1, name)
            for x, is_peak in places if name == "T" else ():
                if is_peak:
                    label_at(painter, x, _TOP / 2 + 1, "T")
                elif x - left > 28 or len(places) == 1:
                    label_at(painter, x + 6, _TOP / 2 + 1, "end", RIGHT)

    def _paint_cursor(self, painter: QPainter, time_s: float) -> None:
        theme = self._theme
        window = self._window()
        x = self.x_of(time_s)
        painter.setFont(sized(self.font(), 11, bold=True))
        metrics = painter.fontMetrics()
        if on_axis := window.left() <= x <= window.right():
            text = f"{number(1e3 * time_s, '.0f')} ms"
            width = metrics.horizontalAdvance(text) + 10
            left = min(x - width / 2, window.right() + _RIGHT - width)
            plate = QRectF(left, window.bottom() + 3, width, _BOTTOM - 4)
            # Half a number would be misread, so those that the plate touches go altogether.
            for place, tick in self._ticks.items():
                half = metrics.horizontalAdvance(tick) / 2 + 1
                if (box := QRectF(place - half, plate.top() + 1, 2 * half, 15)).intersects(plate):
                    painter.fillRect(box, theme.plot)
            painter.fillRect(plate, theme.accent)
            painter.setPen(theme.on_accent)
            painter.drawText(plate, Qt.AlignmentFlag.AlignCenter, text)
        painter.setClipRect(window.adjusted(-1, 0, _RIGHT, 0))
        for area, texts in zip(self._areas(), self.readouts().values(), strict=True):
            if on_axis:
                painter.fillRect(QRectF(x - 1, area.top(), 2, area.height() + _GAP), theme.accent)
            right = area.right()
            for index in reversed(range(len(texts))):
                text = f"({texts[index]})" if index else texts[index]
                painter.setPen(theme.warning if index else theme.text)
                label_at(painter, right, area.top() - _TITLE / 2, text, RIGHT)
                right -= metrics.horizontalAdvance(text) + 8
