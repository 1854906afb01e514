"""The head in the helmet, made to be read from two metres."""

import math
from dataclasses import dataclass

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from ...drawing import LEFT, RIGHT, faded, label_at, sized
from ...target import (
    WRAPPED,
    paint_dot,
    paint_figures,
    paint_goal,
    paint_headline,
    paint_rings,
    paint_sides,
)
from ...theme import Theme

_TARGETS_FROM_PX = 250
_REACH_IN_GOALS = 4
_ROW_PX = 20

Triple = tuple[float, float, float]


@dataclass(frozen=True)
class HeadView:
    """Rounded as it is shown, so that an equal view need not be painted again.

    `tone` names a colour of the theme. `offset_mm` and `turn_deg` are the head's from its target,
    about its own axes, and None without a pose. `coils` are words, and whether each is good.
    `movement_mm` is the present movement, the largest so far and the limit, while recording.
    """

    headline: str
    tone: str = "muted"
    detail: str = ""
    offset_mm: Triple | None = None
    turn_deg: Triple = (0, 0, 0)
    goal_mm: float = 10.0
    figures: tuple[tuple[str, str], ...] = ()
    coils: tuple[tuple[str, bool], ...] = ()
    movement_mm: tuple[float | None, float, float] | None = None


LOOKING = HeadView("Looking for the head coils…")


class HeadCanvas(QWidget):
    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMinimumSize(290, 96)
        self.theme = theme
        self.view = LOOKING

    def show_view(self, view: HeadView) -> None:
        if view != self.view:
            self.view = view
            self.setAccessibleDescription(view.headline)
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        view = self.view
        theme = self.theme
        colour = getattr(theme, view.tone)
        roomy = self.height() >= _TARGETS_FROM_PX
        free = QRectF(self.rect()).adjusted(10, 6, -10, -3)

        def from_bottom(height: float) -> QRectF:
            free.setBottom(free.bottom() - height)
            return QRectF(free.left(), free.bottom(), free.width(), height)

        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.panel)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if view.coils:
                self._coils(painter, from_bottom(_ROW_PX))
            if roomy and view.figures:
                box = from_bottom(max(0.12 * self.height(), 42))
                paint_figures(painter, box, view.figures, theme)
            if view.movement_mm is not None:
                self._movement(painter, from_bottom(26), colour, *view.movement_mm)
            if view.detail and (roomy or view.movement_mm is None):
                box = from_bottom(_ROW_PX + 2 if view.offset_mm else 34)
                painter.setPen(theme.text)
                painter.setFont(sized(self.font(), 12))
                painter.drawText(box, WRAPPED, view.detail)
            if roomy:
                box = from_bottom(free.height() - max(0.2 * self.height(), 56))
                self._targets(painter, box, colour)
            tick = "✓ " if view.tone == "good" else ""
            paint_headline(painter, free, tick + view.headline, colour, view.tone != "muted")

    def _targets(self, painter: QPainter, box: QRectF, colour: QColor) -> None:
        view = self.view
        theme = self.theme
        radius = max(min(box.width() / 4 - 40, box.height() / 2 - 22), 16)
        reach_mm = _REACH_IN_GOALS * view.goal_mm
        x, y, z = view.offset_mm or (0, 0, 0)
        nod, _, turn = view.turn_deg
        # Each view: its sides, the head's place, and where the nose points, anticlockwise.
        views = (
            ("From above", ("Front", "Back", "L", "R"), (x, y), 90 + turn),
            ("From the right", ("Up", "Down", "Back", "Front"), (y, z), nod),
        )
        for place, (title, sides, (right, up), nose_deg) in enumerate(views):
            left = box.left() + 0.46 * place * box.width()
            centre = QPointF(left + (0.23 + 0.04 * place) * box.width(), box.center().y() + 2)
            paint_rings(painter, centre, (radius / 2, radius), theme)
            paint_goal(painter, centre, radius / _REACH_IN_GOALS, view.tone == "good", theme)
            painter.setFont(sized(self.font(), 10))
            painter.setPen(theme.muted)
            # At the rings' upper left, clear of the word above them.
            width = painter.fontMetrics().horizontalAdvance(title)
            start = max(left, centre.x() - max(0.75 * radius, 30) - width)
            label_at(painter, start, max(box.top() + 12, centre.y() - radius - 26), title, LEFT)
            edge = centre + QPointF(0.8 * radius, 0.85 * radius)
            label_at(painter, edge.x(), edge.y(), f"{reach_mm:g} mm", LEFT)
            painter.setFont(sized(self.font(), 12, bold=True))
            painter.setPen(theme.text)
            paint_sides(painter, centre, radius, sides)
            if view.offset_mm is not None:
                apart = math.hypot(right, up)
                dot = centre + QPointF(right, -up) * (radius / max(apart, reach_mm))
                size = max(radius / 9, 6)
                nose = math.radians(nose_deg)
                astray = view.tone != "good" and apart > view.goal_mm
                paint_dot(painter, dot, centre if astray else None, size, colour, theme)
                painter.setPen(QPen(theme.text, size / 3, c=Qt.PenCapStyle.RoundCap))
                painter.drawLine(dot, dot + QPointF(math.cos(nose), -math.sin(nose)) * 1.8 * size)

    def _movement(
        self,
        painter: QPainter,
        box: QRectF,
        colour: QColor,
        now: float | None,
        largest: float,
        limit: float,
    ) -> None:
        """A bar with the limit at two thirds."""
        theme = self.theme
        middle = box.center().y() + 2
        bar = QRectF(box.left() + 66, middle - 6, box.width() - 166, 12)
        scale = bar.width() / (1.5 * limit)
        painter.fillRect(bar, theme.raised)
        for length, fill in (largest, faded(theme.muted, 0.4)), (now or 0, colour):
            painter.fillRect(QRectF(bar.x(), bar.y(), min(length * scale, bar.width()), 12), fill)
        painter.setPen(QPen(theme.text, 2))
        at = bar.left() + limit * scale
        painter.drawLine(QLineF(at, bar.top() - 3, at, bar.bottom() + 3))
        painter.setFont(sized(self.font(), 12, bold=True))
        label_at(painter, box.left(), middle, "–" if now is None else f"{now:.1f} mm", LEFT)
        painter.setFont(sized(self.font(), 11))
        painter.setPen(theme.muted)
        label_at(painter, box.right(), middle, f"largest {largest:.1f} mm", RIGHT)

    def _coils(self, painter: QPainter, box: QRectF) -> None:
        width = box.width() / len(self.view.coils)
        painter.setFont(sized(self.font(), min(max(width / 8.2, 8), 12)))
        metrics = painter.fontMetrics()
        for place, (words, good) in enumerate(self.view.coils):
            painter.setPen(self.theme.muted if good else self.theme.alarm)
            text = f"{'✓' if good else '✗'} {words}"
            text = metrics.elidedText(text, Qt.TextElideMode.ElideRight, int(width))
            label_at(painter, box.left() + (place + 0.5) * width, box.center().y(), text)
