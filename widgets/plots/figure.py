"""Charts that share their x axis, one above the other in a pyqtgraph scene."""

from collections.abc import Sequence

import pyqtgraph as pg
import shiboken6
from PySide6.QtCore import QRectF, QSizeF
from PySide6.QtGui import QFont, QFontMetricsF, QPainter, QPicture

from ..theme import Theme
from .pens import Pens
from .plot import Plot
from .values import Chart

# Its clean-up at exit walks through items that Qt may have deleted already.
pg.setConfigOptions(exitCleanup=False)
# With more charts than this, the lowest may be scrolled out of sight, so each has numbers.
_MOST_ON_ONE_AXIS = 3


class Figure:
    """Use it on the GUI thread only."""

    def __init__(self, view: pg.GraphicsView) -> None:
        self.plots: list[Plot] = []
        self._scene = view.scene()
        self._scene.setItemIndexMethod(self._scene.ItemIndexMethod.NoIndex)
        self._made: list[Plot] = []
        self._font = QFont()

    def show_charts(self, charts: Sequence[Chart], pens: Pens, font: QFont) -> None:
        self._font = font
        self._made += [Plot(self._scene) for _ in charts[len(self._made) :]]
        self.plots = self._made[: len(charts)]
        for plot in self._made:
            plot.set_visible(plot in self.plots)
        for plot, chart in zip(self.plots, charts, strict=True):
            plot.set_style(pens, font)
            plot.show_chart(chart, plot is self.plots[-1] or len(charts) > _MOST_ON_ONE_AXIS)

    def lay_out(self, size: QSizeF, shares: Sequence[float] = ()) -> None:
        """`shares` are the heights of the charts' lines, relative to each other."""
        metrics = QFontMetricsF(self._font)
        row = metrics.height()
        shares = shares or [1.0] * len(self.plots)
        free = size.height() - row * sum(sum(plot.margins()) for plot in self.plots)
        heights = [max(free * share / sum(shares), row) for share in shares]
        stacked = list(zip(self.plots, heights, strict=True))
        widest = max(plot.numbers_width(height, metrics) for plot, height in stacked)
        left = round(max(widest, 2.3 * row) + 0.4 * row + 5)
        width = max(round(size.width() - left - 1.1 * row), row)
        top = 0.0
        for plot, height in stacked:
            above, below = (row * lines for lines in plot.margins())
            area = QRectF(0, top, size.width(), above + height + below)
            plot.place(area, QRectF(left, round(top + above), width, round(height)))
            top = area.bottom()

    def paint(self, painter: QPainter, size: QSizeF) -> None:
        whole = QRectF(0, 0, size.width(), size.height())
        self._scene.render(painter, whole, whole)
        painter.setFont(self._font)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for plot in self.plots:
            plot.paint_words(painter)


def record(
    charts: Sequence[Chart],
    shares: Sequence[float],
    size: QSizeF,
    theme: Theme,
    font: QFont,
    scale: float,
) -> tuple[QPicture, QRectF]:
    """The charts as shapes and text that any thread can play, and the last one's box of lines.

    `scale` is the pixels of the device on which it will be played, to one unit of `size`.
    """
    view = pg.GraphicsView(background=None)
    try:
        view.resize(size.toSize())
        figure = Figure(view)
        figure.show_charts(charts, Pens(theme, QFontMetricsF(font).height(), scale, True), font)
        figure.lay_out(size, shares)
        picture = QPicture()
        with QPainter(picture) as painter:
            figure.paint(painter, size)
        return picture, figure.plots[-1].box
    finally:
        shiboken6.delete(view)
