"""The positioning target, made to be read from the bedside."""

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from ..analysis.beats.guidance import LISTENING, TOLERANCE_M, Guidance, Status
from .drawing import CENTRE, LEFT, RIGHT, bold_arrow, faded, label_at, sized
from .theme import Theme

_REACH_M = 0.06
_RINGS_CM = (2, 4, 6)
_WRAPPED = CENTRE | Qt.TextFlag.TextWordWrap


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
        theme, guidance = self._theme, self.guidance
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
            painter.drawText(detail, _WRAPPED, guidance.detail)
            self._figures(painter, footer)

    def _headline(self, painter: QPainter, box: QRectF, colour: QColor) -> None:
        text = self.guidance.headline.replace(" cm", "\u00a0cm")
        if self.guidance.status is Status.IN_POSITION:
            text = f"✓ {text}"
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(faded(colour, 0.14))
        painter.drawRoundedRect(box, 6, 6)
        loud = self.guidance.status is not Status.UNKNOWN
        inner = box.adjusted(10, 3, -10, -3)
        for pixels in range(int(0.5 * box.height()) if loud else 18, 10, -2):
            font = sized(self.font(), pixels, bold=True)
            needed = QFontMetricsF(font).boundingRect(inner, _WRAPPED, text)
            if needed.height() <= inner.height() and needed.width() <= inner.width():
                break
        painter.setFont(font)
        painter.setPen(colour)
        painter.drawText(inner, _WRAPPED, text)

    def _target(self, painter: QPainter, box: QRectF, colour: QColor) -> None:
        theme, centre = self._theme, box.center()
        radius = max(min(box.width() / 2 - 26, box.height() / 2 - 20), 20)
        scale = radius / _REACH_M
        x, y = centre.x(), centre.y()
        painter.setPen(QPen(theme.border, 1.2))
        painter.setBrush(theme.plot)
        for cm in _RINGS_CM[::-1]:
            painter.drawEllipse(centre, scale * cm / 100, scale * cm / 100)
        painter.drawLines(
            [QLineF(x - radius, y, x + radius, y), QLineF(x, y - radius, x, y + radius)]
        )
        painter.setPen(QPen(theme.good, 2))
        painter.setBrush(
            faded(theme.good, 0.45 if self.guidance.status is Status.IN_POSITION else 0.12)
        )
        painter.drawEllipse(centre, scale * TOLERANCE_M, scale * TOLERANCE_M)

        painter.setPen(theme.muted)
        painter.setFont(sized(self.font(), 10))
        for cm in _RINGS_CM if radius > 90 else _RINGS_CM[-1:]:
            label_at(painter, x - 4, y + scale * cm / 100 - 9, f"{cm} cm", RIGHT)
        painter.setFont(sized(self.font(), 14, bold=True))
        painter.setPen(theme.text)
        label_at(painter, x, y - radius - 10, "Head")
        label_at(painter, x, y + radius + 11, "Feet")
        label_at(painter, x - radius - 8, y, "R", RIGHT)
        label_at(painter, x + radius + 8, y, "L", LEFT)

        if (offset := self.guidance.offset) is not None:
            distance = max(float(np.linalg.norm(offset)), 1e-9)
            outward = QPointF(offset[0], -offset[1]) / distance
            dot, size = centre + outward * (scale * min(distance, _REACH_M)), max(radius / 13, 6)
            if self.guidance.status is Status.MOVE:
                bold_arrow(painter, dot, centre, 0.6 * size, colour, colour)
            painter.setPen(QPen(theme.plot, 2))
            painter.setBrush(colour)
            painter.drawEllipse(dot, size, size)

    def _figures(self, painter: QPainter, box: QRectF) -> None:
        guidance = self.guidance
        offset = None if guidance.offset is None else float(np.linalg.norm(guidance.offset))
        figures = [
            ("Offset", offset, 100, "{:.1f} cm"),
            ("Source depth", guidance.depth_m, 100, "{:.1f} cm"),
            ("Heart rate", guidance.heart_rate_bpm, 1, "{:.0f} /min"),
        ]
        width = box.width() / len(figures)
        for place, (title, value, factor, style) in enumerate(figures):
            x = box.left() + (place + 0.5) * width
            painter.setFont(sized(self.font(), 11))
            painter.setPen(self._theme.muted)
            label_at(painter, x, box.top() + 10, title)
            painter.setFont(sized(self.font(), min(0.46 * box.height(), width / 5.5), bold=True))
            painter.setPen(self._theme.text)
            text = "–" if value is None else style.format(value * factor)
            label_at(painter, x, box.top() + 9 + box.height() / 2, text)
