"""The value under the mouse."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QPainter

from ...analysis.wording import number
from ..drawing import LEFT
from ..theme import Theme
from .plot import Plot


def read_out(plot: Plot, pointer: QPointF) -> tuple[QPointF, str] | None:
    """The place of the nearest line's sample at the pointer's x, and its values in words."""
    chart = plot.chart
    if chart.raster is not None:
        return _read_raster(plot, pointer)
    box = plot.box.adjusted(-1, -1, 1, 1)
    nearest = np.inf
    found = None
    # The title may name the channel of the bold lines, and then is not true of the faint ones.
    for line in [line for line in chart.lines if not line.faint] or chart.lines:
        rows = np.atleast_2d(line.y)
        x, y = plot.pixels(line.x, rows)
        in_view = (box.left() <= x) & (x <= box.right()) & (box.top() <= y) & (y <= box.bottom())
        if not in_view.any():
            continue
        distances = np.where(in_view, np.hypot(x - pointer.x(), y - pointer.y()), np.inf)
        if line.dots:
            column = distances.min(axis=0).argmin()
        else:
            column = np.where(in_view.any(axis=0), np.abs(x - pointer.x()), np.inf).argmin()
        row = distances[:, column].argmin()
        if distances[row, column] < nearest:
            nearest = distances[row, column]
            words = (
                line.name,
                f"{chart.x_title.split(';')[0]}: {number(line.x[column], '.6g')}",
                f"{chart.y_title}: {plot.y.words(_rounded(rows[row, column], 4))}",
            )
            found = QPointF(x[column], y[row, column]), "\n".join(filter(None, words))
    return found


def _read_raster(plot: Plot, pointer: QPointF) -> tuple[QPointF, str] | None:
    raster = plot.chart.raster
    assert raster is not None
    xs = np.linspace(*plot.whole[0], raster.values.shape[1])
    ys = np.linspace(*plot.whole[1], raster.values.shape[0])
    x, y = plot.value_at(pointer)
    column = np.abs(xs - x).argmin()
    row = np.abs(ys - y).argmin()
    if not np.isfinite(value := raster.values[row, column]):
        return None
    across, down = plot.pixels(xs[column], ys[row])
    place = f"{plot.chart.x_title}: {number(xs[column], '.0f')}, {number(ys[row], '.0f')}"
    words = f"{number(_rounded(value, 3))} {raster.unit}\n{place}"
    return QPointF(float(across), float(down)), words


def _rounded(value: float, digits: int) -> float:
    """To significant digits. The format alone would write 12350 as 1.235e+04."""
    return float(f"{value:.{digits}g}")


def paint_readout(painter: QPainter, at: QPointF, text: str, room: QRectF, theme: Theme) -> None:
    """A ring at the sample, and the words beside it within `room`."""
    plate = painter.boundingRect(QRectF(), LEFT, text).adjusted(-5, -3, 5, 3)
    left = at.x() + 12
    if left + plate.width() > room.right():
        left = max(at.x() - 12 - plate.width(), room.left())
    plate.moveTo(left, max(at.y() - 8 - plate.height(), room.top()))
    painter.setPen(theme.border)
    painter.setBrush(theme.raised)
    painter.drawRect(plate)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(theme.text)
    painter.drawEllipse(at, 3, 3)
    painter.drawText(plate.adjusted(5, 0, 0, 0), LEFT, text)
