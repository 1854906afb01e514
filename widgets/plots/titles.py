"""A chart's titles, key and labels.

They are painted as plain text, because pyqtgraph's labels take HTML and users type these names.
"""

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QPainter

from ..drawing import LEFT, RIGHT, draw_message, label_at
from .pens import Pens
from .values import Chart

# In lines of text. The heading also holds the upper half of a number at the top of the y axis.
HEADING = 1.85
_NUMBERS = 1.35
# A title this short is a unit alone, and stands beside the numbers.
_LONGEST_UNIT = 3


def room_above(chart: Chart) -> float:
    """In lines of text."""
    return HEADING + (0.55 if chart.labels else 0)


def room_below(chart: Chart, numbered: bool) -> float:
    """In lines of text."""
    if not numbered:
        return 0.4
    return _NUMBERS + (1 if len(chart.x_title) > _LONGEST_UNIT else 0)


def paint_titles(
    painter: QPainter, chart: Chart, pens: Pens, area: QRectF, box: QRectF, numbered: bool
) -> None:
    """`box` holds the lines, and lies within `area`."""
    metrics = painter.fontMetrics()
    row = metrics.height()
    left = area.left() + 0.4 * row
    painter.setPen(pens.theme.muted)
    label_at(painter, left, area.top() + 0.7 * row, chart.y_title, LEFT)
    if numbered and len(chart.x_title) > _LONGEST_UNIT:
        label_at(painter, box.center().x(), box.bottom() + 1.7 * row, chart.x_title)
    elif numbered:
        label_at(painter, left, box.bottom() + 0.75 * row, chart.x_title, LEFT)
    if chart.note:
        draw_message(painter, box.adjusted(0, -12, 0, 12), chart.note, pens.theme.muted)
    free = left + metrics.horizontalAdvance(chart.y_title) + row
    _paint_key(painter, chart, pens, QRectF(free, area.top(), box.right() - free, 1.4 * row))


def _paint_key(painter: QPainter, chart: Chart, pens: Pens, area: QRectF) -> None:
    metrics = painter.fontMetrics()
    named = [line for line in chart.lines if line.name]
    row = metrics.height()
    right = area.right()
    middle = area.center().y()
    spare = area.width() - sum(metrics.horizontalAdvance(n.name) + 2 * row for n in named)
    longest = area.width() if spare >= 0 else area.width() / max(len(named), 1) - 2 * row
    for line in reversed(named):
        name = metrics.elidedText(line.name, Qt.TextElideMode.ElideRight, round(longest))
        painter.setPen(pens.theme.text)
        label_at(painter, right, middle, name, RIGHT)
        right -= metrics.horizontalAdvance(name) + 0.25 * row
        pen = pens.of(line)
        if line.dots:
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(pen.color())
            painter.drawEllipse(QPointF(right - row / 2, middle), row / 5, row / 5)
        else:
            painter.setPen(pen)
            painter.drawLine(QLineF(right - 1.2 * row, middle, right, middle))
        right -= 1.75 * row
