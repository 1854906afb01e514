"""What surrounds the traces: channel names, the time axis and scale bars."""

import numpy as np
from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QPainter, QPen

from ...analysis.sensors.array import SensorArray
from ...analysis.units import format_si, round_up_125, step_125
from ...analysis.wording import number
from ..drawing import LEFT, RIGHT, label_at, sized, ticks
from ..theme import Theme
from .lanes import Lanes, Mode
from .scales import Group

_LONGEST_BAR_PX = 60


def scale_bar(group: Group, swing: float) -> tuple[float, float]:
    """A round value and its true length in pixels, for lanes with this swing."""
    value = round_up_125(group.amplitude)
    while swing * value / group.amplitude > min(_LONGEST_BAR_PX, 2 * swing):
        value = step_125(value, -1)
    return value, swing * value / group.amplitude


class Axes:
    """Paints in logical pixels about the `plot` rectangle; `ratio` converts the lanes' pixels."""

    def __init__(
        self, plot: QRectF, lanes: Lanes, array: SensorArray, theme: Theme, ratio: float
    ) -> None:
        self._plot = plot
        self._lanes = lanes
        self._array = array
        self._theme = theme
        self._ratio = ratio
        self._middles = plot.top() + lanes.middle / ratio

    def paint(self, painter: QPainter, mode: Mode, span_s: float) -> None:
        """All but the time axis, which changes as the page scrolls."""
        painter.setFont(sized(painter.font(), 11))
        if mode is Mode.SENSORS:
            self._tiles(painter, span_s)
            return
        painter.fillRect(self._plot, self._theme.plot)
        for group in dict.fromkeys(self._lanes.group):
            lanes = np.flatnonzero([g is group for g in self._lanes.group])
            y = float(self._middles[lanes].mean())
            self._bar(painter, self._plot.right() + 7, y, group, int(lanes[0]))
            if mode is Mode.BUTTERFLY:
                painter.setPen(self._theme.text)
                label_at(painter, self._plot.left() - 6, y, group.title, RIGHT)
        if mode is Mode.STACKED:
            for row, y in zip(self._lanes.row, self._middles, strict=True):
                self._name(painter, row, QRectF(2, y - 8, self._plot.left() - 8, 16), RIGHT)

    def paint_time(self, painter: QPainter, start_s: float, span_s: float) -> None:
        painter.setFont(sized(painter.font(), 11))
        plot = self._plot
        size, unit = (1e-3, "ms") if max(-start_s, start_s + span_s) <= 1 else (1.0, "s")
        for time in ticks(start_s, start_s + span_s, plot.width() / 50):
            x = round(plot.left() + (time - start_s) / span_s * plot.width())
            painter.setPen(self._theme.grid)
            painter.drawLine(QLineF(x, plot.top(), x, plot.bottom() - 1))
            painter.setPen(self._theme.muted)
            label_at(painter, x, plot.bottom() + 11, number(time / size))
        label_at(painter, plot.right() + 24, plot.bottom() + 11, unit, LEFT)

    def _tiles(self, painter: QPainter, span_s: float) -> None:
        lanes = self._lanes
        plot = self._plot
        width, height = (side / self._ratio for side in lanes.size)
        boxes = [
            QRectF(plot.left() + x, plot.top() + y, width, height)
            for x, y in (lanes.corners / self._ratio).tolist()
        ]
        for box in boxes:
            painter.fillRect(box, self._theme.plot)
        for lane, row in enumerate(lanes.row):
            box = boxes[lanes.tile[lane]]
            swing = lanes.swing[lane] / self._ratio
            top = box.top() + lanes.middle[lane] / self._ratio - swing
            if swing >= 12 and width >= painter.fontMetrics().horizontalAdvance(
                self._array.names[row]
            ):
                self._name(painter, row, QRectF(box.left() + 3, top, width - 3, 14), LEFT)
            elif self._array.names[row] in self._array.bads:
                painter.setPen(self._theme.alarm)
                label_at(painter, box.center().x(), top + swing, "×")
        groups = list(dict.fromkeys(lanes.group))
        for place, group in enumerate(groups):
            y = plot.center().y() + 80 * (place - (len(groups) - 1) / 2)
            self._bar(painter, plot.right() + 7, y, group, lanes.group.index(group))
        painter.setPen(self._theme.muted)
        caption = f"Each box spans {format_si(span_s, 's')}; placed as on the map"
        label_at(painter, plot.center().x(), plot.bottom() + 11, caption)

    def _name(self, painter: QPainter, row: int, box: QRectF, align: Qt.AlignmentFlag) -> None:
        name = self._array.names[row]
        bad = name in self._array.bads
        font = painter.font()
        font.setStrikeOut(bad)
        painter.save()
        painter.setFont(font)
        painter.setPen(self._theme.alarm if bad else self._theme.muted)
        shown = painter.fontMetrics().elidedText(
            name, Qt.TextElideMode.ElideMiddle, int(box.width())
        )
        painter.drawText(box, align, shown)
        painter.restore()

    def _bar(self, painter: QPainter, x: float, y: float, group: Group, lane: int) -> None:
        value, length = scale_bar(group, self._lanes.swing[lane] / self._ratio)
        painter.setPen(QPen(self._theme.text, 2, c=Qt.PenCapStyle.FlatCap))
        painter.drawLine(QLineF(x, y - length / 2, x, y + length / 2))
        label_at(painter, x + 6, y, format_si(value, group.unit), LEFT)
