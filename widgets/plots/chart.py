"""Charts, drawn alike on the screen and on the report.

pyqtgraph is slow to import, so it waits until a chart is first seen or printed.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from PySide6.QtCore import QMetaMethod, QRectF, Signal
from PySide6.QtGui import QPainter, QPaintEvent, QPicture, QResizeEvent, QShowEvent
from PySide6.QtWidgets import QWidget

from ..drawing import draw_message, sized
from ..gui_thread import on_gui_thread
from ..theme import Theme
from .values import Chart, Line, Raster

if TYPE_CHECKING:
    from .canvas import Canvas

__all__ = ["Chart", "ChartView", "Line", "Raster", "paint_chart", "paint_charts"]


def paint_chart(painter: QPainter, area: QRectF, chart: Chart, theme: Theme) -> QRectF:
    """On any thread. Sizes follow the painter's font. Returns the box that holds the lines."""
    return paint_charts(painter, area, (chart,), (1.0,), theme)


def paint_charts(
    painter: QPainter, area: QRectF, charts: Sequence[Chart], shares: Sequence[float], theme: Theme
) -> QRectF:
    """One above the other on one x axis, as high as their `shares`. Returns the last one's box."""
    font = painter.font()
    if font.pixelSize() < 0:
        font = sized(font, painter.fontInfo().pixelSize())
    scale = painter.deviceTransform().m11()

    def recorded() -> tuple[QPicture, QRectF]:
        from .figure import record

        return record(charts, shares, area.size(), theme, font, scale)

    picture, box = on_gui_thread(recorded)
    device = painter.device()
    painter.save()
    painter.translate(area.topLeft())
    # Qt enlarges a picture by the ratio of the resolutions, which the painter has done already.
    painter.scale(
        picture.logicalDpiX() / device.logicalDpiX(), picture.logicalDpiY() / device.logicalDpiY()
    )
    picture.play(painter)
    painter.restore()
    return box.translated(area.topLeft())


class ChartView(QWidget):
    """`picked` gives the x under a click or drag. `message` stands in for a chart.

    `canvas` is None until a chart has been on the screen.
    """

    picked = Signal(float)

    def __init__(self, theme: Theme, message: str = "") -> None:
        super().__init__()
        self.theme = theme
        self.message = message
        self.charts: Sequence[Chart] = ()
        self.cursor_x: float | None = None
        self.canvas: Canvas | None = None
        self._cursor_words: tuple[str, Sequence[str]] = ("", ())
        self.setMinimumSize(160, 110)

    @property
    def chart(self) -> Chart | None:
        return self.charts[0] if self.charts else None

    def set_theme(self, theme: Theme) -> None:
        self.theme = theme
        self._pass_on()

    def show_chart(self, chart: Chart | None, message: str = "") -> None:
        self.show_charts(() if chart is None else (chart,), message)

    def show_charts(self, charts: Sequence[Chart], message: str = "") -> None:
        """One above the other, on one x axis."""
        self.charts = charts
        self.message = message
        self._pass_on()

    def set_cursor(self, x: float | None, words: str = "", captions: Sequence[str] = ()) -> None:
        """`captions` stand above the charts, one for each, and `words` then name the cursor."""
        self.cursor_x = x
        self._cursor_words = (words, captions)
        if self.canvas is not None and self.isVisible():
            self.canvas.set_cursor(x, words, captions)

    def showEvent(self, event: QShowEvent) -> None:
        self._pass_on()

    def resizeEvent(self, event: QResizeEvent) -> None:
        if self.canvas is not None:
            self.canvas.setGeometry(self.rect())

    def paintEvent(self, event: QPaintEvent) -> None:
        if not self.charts:
            with QPainter(self) as painter:
                painter.fillRect(self.rect(), self.theme.plot)
                draw_message(painter, QRectF(self.rect()), self.message, self.theme.muted)

    def _pass_on(self) -> None:
        if self.canvas is None and self.charts and self.isVisible():
            from .canvas import Canvas

            self.canvas = Canvas(self, self.theme)
            self.canvas.setGeometry(self.rect())
            self.canvas.picked.connect(self.picked)
        if self.canvas is not None:
            self.canvas.setVisible(bool(self.charts))
        if self.canvas is None or not self.charts:
            self.update()
            return
        self.canvas.picks = self.isSignalConnected(QMetaMethod.fromSignal(self.picked))
        self.canvas.show_charts(self.charts, self.theme)
        self.canvas.set_cursor(self.cursor_x, *self._cursor_words)
