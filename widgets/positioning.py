"""The positioning target, made to be read from the bedside."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from ..analysis.beats.guidance import LISTENING, TOLERANCE_M, Guidance, Status
from .drawing import RIGHT, label_at, sized
from .target import (
    WRAPPED,
    paint_dot,
    paint_figures,
    paint_goal,
    paint_headline,
    paint_rings,
    paint_sides,
)
from .theme import Theme

_REACH_M = 0.06
_RINGS_CM = (2, 4, 6)


class PositioningPanel(QWidget):
    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMinimumSize(290, 280)
        self.guidance = LISTENING
        self._theme = theme

    @property
    def has_data(self) -> bool:
        return self.guidance is not LISTENING

    def set_theme(self, theme: Theme) -> None:
        self._theme = theme
        self.update()

    def show_guidance(self, guidance: Guidance) -> None:
        self.guidance = guidance
        self.setAccessibleDescription(guidance.headline)
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        theme = self._theme
        guidance = self.guidance
        colour = {
            Status.IN_POSITION: theme.good,
            Status.MOVE: theme.warning,
            Status.UNKNOWN: theme.muted,
        }.get(guidance.status, theme.alarm)
        area = QRectF(self.rect()).adjusted(10, 8, -10, -6)
        headline = QRectF(area.left(), area.top(), area.width(), max(0.22 * area.height(), 60))
        footer_px = max(0.13 * area.height(), 42)
        footer = QRectF(area.left(), area.bottom() - footer_px, area.width(), footer_px)
        detail = QRectF(area.left(), footer.top() - 34, area.width(), 34)
        bottom = detail.top() if guidance.detail else footer.top()
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.panel)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            self._headline(painter, headline, colour)
            self._target(
                painter, QRectF(headline.bottomLeft(), QPointF(area.right(), bottom)), colour
            )
            painter.setPen(theme.text)
            painter.setFont(sized(self.font(), 12))
            painter.drawText(detail, WRAPPED, guidance.detail)
            self._figures(painter, footer)

    def _headline(self, painter: QPainter, box: QRectF, colour: QColor) -> None:
        status = self.guidance.status
        text = ("✓ " if status is Status.IN_POSITION else "") + self.guidance.headline
        paint_headline(painter, box, text, colour, loud=status is not Status.UNKNOWN)

    def _target(self, painter: QPainter, box: QRectF, colour: QColor) -> None:
        theme = self._theme
        centre = box.center()
        radius = max(min(box.width() / 2 - 26, box.height() / 2 - 20), 20)
        scale = radius / _REACH_M
        x = centre.x()
        y = centre.y()
        status = self.guidance.status
        paint_rings(painter, centre, [scale * cm / 100 for cm in _RINGS_CM], theme)
        paint_goal(painter, centre, scale * TOLERANCE_M, status is Status.IN_POSITION, theme)
        painter.setPen(theme.muted)
        painter.setFont(sized(self.font(), 10))
        for cm in _RINGS_CM if radius > 90 else _RINGS_CM[-1:]:
            label_at(painter, x - 4, y + scale * cm / 100 - 9, f"{cm} cm", RIGHT)
        painter.setFont(sized(self.font(), 14, bold=True))
        painter.setPen(theme.text)
        paint_sides(painter, centre, radius, ("Head", "Feet", "R", "L"))

        if (offset := self.guidance.offset) is not None:
            distance = max(float(np.linalg.norm(offset)), 1e-9)
            outward = QPointF(offset[0], -offset[1]) / distance
            dot = centre + outward * (scale * min(distance, _REACH_M))
            size = max(radius / 13, 6)
            paint_dot(painter, dot, centre if status is Status.MOVE else None, size, colour, theme)

    def _figures(self, painter: QPainter, box: QRectF) -> None:
        guidance = self.guidance
        offset = None if guidance.offset is None else float(np.linalg.norm(guidance.offset))
        figures = [
            ("Offset", offset, 100, "{:.1f} cm"),
            ("Source depth", guidance.depth_m, 100, "{:.1f} cm"),
            ("Heart rate", guidance.heart_rate_bpm, 1, "{:.0f} /min"),
        ]
        shown = [
            (title, "–" if value is None else style.format(value * factor))
            for title, value, factor, style in figures
        ]
        paint_figures(painter, box, shown, self._theme)
