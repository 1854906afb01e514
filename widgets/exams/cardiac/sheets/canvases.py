"""The sheet's maps and the beat under them. A moving cursor repaints neither from scratch."""

import numpy as np
from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QImage, QMouseEvent, QPainter, QPaintEvent, QPen, QResizeEvent
from PySide6.QtWidgets import QWidget

from .....analysis.exams.cardiac.sheets import Sheet
from .....analysis.exams.cardiac.values import CardiacExam
from ....drawing import layer
from ....plots.chart import ChartView
from ....theme import Theme
from .page import least_height, paint_maps, series_boxes, strip_chart


class MapsCanvas(QWidget):
    """A cached picture of a sheet's maps under a cursor. `picked` gives a time that was clicked."""

    picked = Signal(float)

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.theme = theme
        self.cursor_s = 0.0
        self.sheet: Sheet | None = None
        self._image: QImage | None = None

    def set_theme(self, theme: Theme) -> None:
        self.theme = theme
        self.invalidate()

    def invalidate(self) -> None:
        self._image = None
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._image is None or self._image.devicePixelRatio() != self.devicePixelRatioF():
            self._image = layer(self.size(), self.devicePixelRatioF(), self.theme.panel)
            if self.sheet is not None:
                with QPainter(self._image) as painter:
                    paint_maps(painter, self.sheet, QRectF(self.rect()), self.theme, self.font())
        with QPainter(self) as painter:
            painter.drawImage(0, 0, self._image)
            if (box := self.current_box) is not None:
                painter.setPen(QPen(self.theme.accent, 3))
                painter.drawRect(box.adjusted(-1, -1, 1, 1))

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


class BeatStrip(ChartView):
    """Its chart, its cursor and `picked` are in ms."""

    def __init__(self, theme: Theme) -> None:
        super().__init__(theme)
        self.exam: CardiacExam | None = None
        self._sheet: Sheet | None = None
        self.setStyleSheet("font-size: 10px")
        self.setMinimumHeight(90)
        self.setMaximumHeight(160)

    def show_sheet(self, exam: CardiacExam, sheet: Sheet) -> None:
        old = self._sheet
        alike = old is not None and old.spans == sheet.spans and old.strengths is sheet.strengths
        if exam is not self.exam or not alike:
            self.show_chart(strip_chart(exam, sheet))
        self.exam = exam
        self._sheet = sheet
