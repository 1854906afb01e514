"""The sheet's maps and the beat under them. A moving cursor repaints neither from scratch."""

import numpy as np
from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QImage, QMouseEvent, QPainter, QPaintEvent, QPen, QResizeEvent
from PySide6.QtWidgets import QWidget

from .....analysis.exams.cardiac.sheets import Sheet
from .....analysis.exams.cardiac.values import CardiacExam
from ....drawing import layer
from ....theme import Theme
from .beat_plot import BeatPlot
from .page import least_height, paint_maps, paint_strip, series_boxes, strip_plot


class _Canvas(QWidget):
    """A cached picture of a sheet under a cursor. `picked` gives a time that was clicked."""

    picked = Signal(float)

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.theme = theme
        self.cursor_s = 0.0
        self.sheet: Sheet | None = None
        self._image: QImage | None = None

    def invalidate(self) -> None:
        self._image = None
        self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.invalidate()

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._image is None or self._image.devicePixelRatio() != self.devicePixelRatioF():
            self._image = layer(self.size(), self.devicePixelRatioF(), self.theme.panel)
            if self.sheet is not None:
                with QPainter(self._image) as painter:
                    self._paint_sheet(painter, self.sheet)
        with QPainter(self) as painter:
            painter.drawImage(0, 0, self._image)
            self._paint_cursor(painter)

    def _paint_sheet(self, painter: QPainter, sheet: Sheet) -> None:
        raise NotImplementedError

    def _paint_cursor(self, painter: QPainter) -> None:
        raise NotImplementedError


class MapsCanvas(_Canvas):
    def show_sheet(self, sheet: Sheet | None) -> None:
        self.sheet = sheet
        series = sheet is not None and sheet.series
        self.setCursor(Qt.CursorShape.PointingHandCursor if series else Qt.CursorShape.ArrowCursor)
        self._fit()

    @property
    def boxes(self) -> list[tuple[float, QRectF]]:
        """The time and place of each map of a series."""
        if self.sheet is None or not self.sheet.series:
            return []
        times = [tile.time_s or 0.0 for tile in self.sheet.tiles]
        return list(zip(times, series_boxes(self.sheet, QRectF(self.rect())), strict=True))

    @property
    def current_box(self) -> QRectF | None:
        """That of the map nearest the cursor, while the cursor is within the series."""
        if self.sheet is None or not (boxes := self.boxes):
            return None
        start, stop = self.sheet.spans[0]
        if not start - 0.002 <= self.cursor_s <= stop + 0.002:
            return None
        return boxes[np.argmin([abs(time_s - self.cursor_s) for time_s, _ in boxes])][1]

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        for time_s, box in self.boxes if event.button() == Qt.MouseButton.LeftButton else ():
            if box.adjusted(-2, -14, 2, 2).contains(event.position()):
                self.picked.emit(time_s)

    def _fit(self) -> None:
        self.setMinimumHeight(least_height(self.sheet, self.width()) if self.sheet else 0)
        self.invalidate()

    def _paint_sheet(self, painter: QPainter, sheet: Sheet) -> None:
        paint_maps(painter, sheet, QRectF(self.rect()), self.theme, self.font())

    def _paint_cursor(self, painter: QPainter) -> None:
        if (box := self.current_box) is not None:
            painter.setPen(QPen(self.theme.accent, 3))
            painter.drawRect(box.adjusted(-1, -1, 1, 1))


class BeatStrip(_Canvas):
    def __init__(self, theme: Theme) -> None:
        super().__init__(theme)
        self.exam: CardiacExam | None = None
        self.setMinimumHeight(80)
        self.setMaximumHeight(160)
        self.setCursor(Qt.CursorShape.SplitHCursor)

    def show_sheet(self, exam: CardiacExam, sheet: Sheet) -> None:
        old = self.sheet
        alike = old is not None and old.spans == sheet.spans and old.strengths is sheet.strengths
        if exam is not self.exam or not alike:
            self.invalidate()
        self.exam = exam
        self.sheet = sheet

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self.exam is not None and event.buttons() & Qt.MouseButton.LeftButton:
            self.picked.emit(self._plot(self.exam).time_at(event.position().x()))

    def _plot(self, exam: CardiacExam) -> BeatPlot:
        return strip_plot(exam, QRectF(self.rect()), self.theme, self.font())

    def _paint_sheet(self, painter: QPainter, sheet: Sheet) -> None:
        if self.exam is not None:
            paint_strip(painter, self._plot(self.exam), self.exam, sheet)

    def _paint_cursor(self, painter: QPainter) -> None:
        if self.exam is not None:
            self._plot(self.exam).cursor(painter, self.cursor_s)
