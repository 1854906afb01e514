"""A figure on the screen: pyqtgraph's zoom and pan, with a cursor, picking and a read-out."""

from collections.abc import Sequence

import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, QRectF, QSizeF, Qt, Signal
from PySide6.QtGui import QImage, QMouseEvent, QPainter, QPaintEvent, QRegion, QWheelEvent
from PySide6.QtWidgets import QAbstractScrollArea, QToolButton, QWidget

from ..drawing import CENTRE, RIGHT, layer
from ..theme import Theme
from .figure import Figure
from .pens import Pens
from .plot import Plot
from .readout import paint_readout, read_out
from .titles import HEADING
from .values import Chart

_LEFT_BUTTON = Qt.MouseButton.LeftButton


class Canvas(pg.GraphicsView):
    """The cursor moves often, so the scene is kept as an image beneath it and the read-out.

    If `picks` is set, the left button gives `picked` the x under it, and pans only with Shift.
    """

    picked = Signal(float)

    def __init__(self, parent: QWidget, theme: Theme) -> None:
        super().__init__(parent, background=None)
        self.picks = False
        self.readout: tuple[QPointF, str] | None = None
        self._figure = Figure(self)
        self._theme = theme
        self._pens: Pens | None = None
        self._waiting: Sequence[Chart] = ()
        self._image: QImage | None = None
        self._cursor: float | None = None
        self._cursor_words = ""
        self._captions: Sequence[str] = ()
        self._covered = QRegion()
        self._pointer: QPointF | None = None
        self._picking = False
        self._watched: set[Plot] = set()
        self.auto_button = QToolButton(self)
        self.auto_button.setText("Auto")
        self.auto_button.setToolTip("Show the whole chart")
        self.auto_button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.auto_button.clicked.connect(self.show_whole)
        self.auto_button.hide()
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.PreventContextMenu)
        self.setViewportUpdateMode(self.ViewportUpdateMode.NoViewportUpdate)
        self.viewport().setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    @property
    def plots(self) -> list[Plot]:
        """Up to date, and laid out."""
        self._drawn()
        return self._figure.plots

    def show_charts(self, charts: Sequence[Chart], theme: Theme) -> None:
        """The work is put off until they are painted, so charts that nobody sees cost nothing."""
        if theme is not self._theme:
            self._pens = None
        self._theme = theme
        self._waiting = charts
        self._redraw()

    def set_cursor(self, x: float | None, words: str, captions: Sequence[str]) -> None:
        self._cursor = x
        self._cursor_words = words
        self._captions = captions
        region = self._cursor_region()
        self.viewport().update(self._covered + region)
        self._covered = region

    def show_whole(self) -> None:
        for plot in self.plots:
            plot.show_whole()
        self._redraw()

    def paintEvent(self, event: QPaintEvent) -> None:
        image = self._drawn()
        with QPainter(self.viewport()) as painter:
            painter.drawImage(0, 0, image)
            painter.setFont(self.font())
            self._paint_cursor(painter)
            if self.readout is not None:
                room = QRectF(self.viewport().visibleRegion().boundingRect())
                paint_readout(painter, *self.readout, room, self._theme)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        on_lines = any(plot.box.contains(event.position()) for plot in self.plots)
        plain = not event.modifiers() & Qt.KeyboardModifier.ShiftModifier
        self._picking = self.picks and on_lines and plain and event.button() == _LEFT_BUTTON
        if self._picking:
            self.mouseMoveEvent(event)
        else:
            super().mousePressEvent(event)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._point_at(None if event.buttons() else event.position())
        if self._picking and event.buttons() & _LEFT_BUTTON:
            self.picked.emit(self.plots[0].value_at(event.position())[0])
        else:
            super().mouseMoveEvent(event)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if not self._picking:
            super().mouseReleaseEvent(event)
        self._picking = False

    def leaveEvent(self, event: QEvent) -> None:
        self._point_at(None)

    def wheelEvent(self, event: QWheelEvent) -> None:
        if self._can_scroll() and not event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            event.ignore()
        else:
            super().wheelEvent(event)

    def _can_scroll(self) -> bool:
        """Whether the chart is in a list that the wheel should scroll."""
        widget = self.parentWidget()
        while widget is not None and not isinstance(widget, QAbstractScrollArea):
            widget = widget.parentWidget()
        return widget is not None and widget.verticalScrollBar().maximum() > 0

    def _redraw(self) -> None:
        self._image = None
        self.viewport().update()

    def _moved_by_hand(self) -> None:
        for plot in self._figure.plots:
            plot.view.setXRange(*self.sender().viewRange()[0], padding=0)
        self._redraw()

    def _drawn(self) -> QImage:
        ratio = self.devicePixelRatioF()
        if self._image is not None and self._image.size() == self.size() * ratio:
            return self._image
        figure = self._figure
        if self._waiting:
            self._pens = self._pens or Pens(self._theme, self.fontMetrics().height(), ratio, False)
            figure.show_charts(self._waiting, self._pens, self.font())
            self._waiting = ()
            for plot in set(figure.plots) - self._watched:
                plot.view.sigRangeChangedManually.connect(self._moved_by_hand)
                self._watched.add(plot)
        size = QSizeF(self.size())
        figure.lay_out(size)
        image = layer(self.size(), ratio, self._theme.plot)
        with QPainter(image) as painter:
            figure.paint(painter, size)
        self._image = image
        self._covered = self._cursor_region()
        self.readout = self._read()
        self._offer_auto()
        return image

    def _offer_auto(self) -> None:
        zoomed = any(plot.zoomed for plot in self._figure.plots)
        if zoomed:
            corner = self._figure.plots[0].box.topRight().toPoint()
            self.auto_button.adjustSize()
            self.auto_button.move(corner.x() - self.auto_button.width(), corner.y())
        self.auto_button.setVisible(zoomed)

    def _read(self) -> tuple[QPointF, str] | None:
        for plot in self._figure.plots:
            if self._pointer is not None and plot.box.contains(self._pointer):
                return read_out(plot, self._pointer)
        return None

    def _point_at(self, pointer: QPointF | None) -> None:
        self._pointer = pointer
        if (readout := self._read()) != self.readout:
            self.readout = readout
            self.viewport().update()

    def _cursor_region(self) -> QRegion:
        """What the cursor and its words cover. Painting no more keeps scrubbing quick."""
        region = QRegion()
        if self._cursor is None or not self._figure.plots:
            return region
        row = self.fontMetrics().height()
        at = self._figure.plots[0].pixel_of(self._cursor)
        if 0 <= at <= self.width():
            region += QRegion(round(at) - 2, 0, 5, self.height())
        for plot in self._figure.plots if self._captions else ():
            region += QRegion(0, int(plot.area.top()), self.width(), int(HEADING * row) + 1)
            if plot.numbered:
                region += QRegion(0, int(plot.box.bottom()) - row, self.width(), row + 1)
        return region

    def _paint_cursor(self, painter: QPainter) -> None:
        if self._cursor is None:
            return
        theme = self._theme
        plots = self._figure.plots
        metrics = painter.fontMetrics()
        row = metrics.height()
        left = plots[0].box.left()
        right = plots[0].box.right()
        painter.setPen(theme.text)
        for plot, caption in zip(plots, self._captions, strict=False):
            painter.drawText(QRectF(0, plot.area.top(), right, 1.4 * row), RIGHT, caption)
        at = plots[0].pixel_of(self._cursor)
        if not left - 0.5 <= at <= right + 0.5:
            return
        painter.setPen(theme.on_accent)
        # Among lines in the usual colours, the accent is taken by the first.
        usual = any(not line.colour for line in plots[0].chart.lines)
        colour = theme.dipole if usual else theme.accent
        for plot in plots:
            box = plot.box
            painter.fillRect(QRectF(round(at) - 1, box.top(), 2, box.height()), colour)
            if plot.numbered and self._cursor_words:
                width = metrics.horizontalAdvance(self._cursor_words) + 8
                start = at if at + width < right else at - width
                plate = QRectF(round(start), box.bottom() - row, width, row)
                painter.fillRect(plate, colour)
                painter.drawText(plate, CENTRE, self._cursor_words)
