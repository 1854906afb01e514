"""What the positioning panels share: words, a target and figures that read from the bedside."""

from collections.abc import Sequence
from functools import lru_cache

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPen

from .drawing import CENTRE, LEFT, RIGHT, bold_arrow, faded, label_at, sized
from .theme import Theme

WRAPPED = CENTRE | Qt.TextFlag.TextWordWrap


def paint_headline(painter: QPainter, box: QRectF, text: str, colour: QColor, loud: bool) -> None:
    text = text.replace(" cm", "\u00a0cm").replace(" mm", "\u00a0mm")
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(faded(colour, 0.14))
    painter.drawRoundedRect(box, 6, 6)
    inner = box.adjusted(10, 3, -10, -3)
    largest = max(int(0.5 * box.height()), 26) if loud else 18
    pixels = _fitting(painter.font().family(), text, largest, inner.width(), inner.height())
    painter.setFont(sized(painter.font(), pixels, bold=True))
    painter.setPen(colour)
    painter.drawText(inner, WRAPPED, text)


@lru_cache(maxsize=64)
def _fitting(family: str, text: str, largest: int, width: float, height: float) -> int:
    for pixels in range(largest, 10, -2):
        metrics = QFontMetricsF(sized(QFont(family), pixels, bold=True))
        needed = metrics.boundingRect(QRectF(0, 0, width, height), WRAPPED, text)
        if needed.height() <= height and needed.width() <= width:
            break
    return pixels


def paint_rings(painter: QPainter, centre: QPointF, radii: Sequence[float], theme: Theme) -> None:
    """Ascending radii, with cross hairs."""
    x = centre.x()
    y = centre.y()
    reach = radii[-1]
    painter.setPen(QPen(theme.border, 1.2))
    painter.setBrush(theme.plot)
    for radius in reversed(radii):
        painter.drawEllipse(centre, radius, radius)
        painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawLines([QLineF(x - reach, y, x + reach, y), QLineF(x, y - reach, x, y + reach)])


def paint_goal(
    painter: QPainter, centre: QPointF, radius: float, reached: bool, theme: Theme
) -> None:
    painter.setPen(QPen(theme.good, 2))
    painter.setBrush(faded(theme.good, 0.45 if reached else 0.12))
    painter.drawEllipse(centre, radius, radius)


def paint_sides(painter: QPainter, centre: QPointF, radius: float, names: Sequence[str]) -> None:
    """Names above, below, left and right of a target."""
    x = centre.x()
    y = centre.y()
    label_at(painter, x, y - radius - 10, names[0])
    label_at(painter, x, y + radius + 11, names[1])
    label_at(painter, x - radius - 6, y, names[2], RIGHT)
    label_at(painter, x + radius + 6, y, names[3], LEFT)


def paint_dot(
    painter: QPainter, dot: QPointF, goal: QPointF | None, size: float, colour: QColor, theme: Theme
) -> None:
    """With an arrow, where there is a `goal` to go to."""
    if goal is not None:
        bold_arrow(painter, dot, goal, 0.6 * size, colour, colour)
    painter.setPen(QPen(theme.plot, 2))
    painter.setBrush(colour)
    painter.drawEllipse(dot, size, size)


def paint_figures(
    painter: QPainter, box: QRectF, figures: Sequence[tuple[str, str]], theme: Theme
) -> None:
    width = box.width() / len(figures)
    font = painter.font()
    for place, (title, text) in enumerate(figures):
        x = box.left() + (place + 0.5) * width
        painter.setFont(sized(font, 11))
        painter.setPen(theme.muted)
        label_at(painter, x, box.top() + 10, title)
        painter.setFont(sized(font, min(0.46 * box.height(), width / 5.5), bold=True))
        painter.setPen(theme.text)
        label_at(painter, x, box.top() + 9 + box.height() / 2, text)
