"""Leads the operator through the bed positions of a scan."""

from enum import StrEnum

import numpy as np
from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QMouseEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QHBoxLayout, QPushButton, QVBoxLayout, QWidget

from ..analysis.arrays import Floats
from ..analysis.sensors.array import Body
from .controls import plain_label
from .drawing import CENTRE, LEFT, RIGHT, faded, label_at, sized
from .theme import Theme


class Visit(StrEnum):
    """The values are the signs on the plan."""

    OPEN = ""
    CHECKING = "…"
    DONE = "✓"
    REPEAT = "!"


class _Plan(QWidget):
    chosen = Signal(int)

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.setMinimumSize(220, 170)
        self.theme = theme
        self.offsets: Floats = np.zeros((0, 2))
        self.visits: list[Visit] = []
        self.current = 0
        self.body = Body.CHEST

    def boxes(self) -> list[QRectF]:
        if not len(self.offsets):
            return []
        columns, rows = (
            np.unique(self.offsets[:, axis].round(5), return_inverse=True)[1] for axis in (0, 1)
        )
        shape = np.array([columns.max() + 1, rows.max() + 1])
        room = np.array([self.width() - 48, self.height() - 40])
        side = float((room / shape).min())
        left, top = (24, 20) + (room - side * shape) / 2
        return [
            QRectF(left + side * column, top + side * (shape[1] - 1 - row), side, side).adjusted(
                2, 2, -2, -2
            )
            for column, row in zip(columns.tolist(), rows.tolist(), strict=True)
        ]

    def paintEvent(self, event: QPaintEvent) -> None:
        theme = self.theme
        boxes = self.boxes()
        colours = {Visit.DONE: theme.good, Visit.REPEAT: theme.alarm, Visit.CHECKING: theme.muted}
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            whole = QRectF()
            for index, (box, visit) in enumerate(zip(boxes, self.visits, strict=True)):
                whole |= box
                painter.setBrush(faded(colours[visit], 0.35) if visit in colours else theme.plot)
                painter.setPen(
                    QPen(theme.warning, 3) if index == self.current else QPen(theme.border, 1)
                )
                painter.drawRoundedRect(box, 4, 4)
                painter.setPen(theme.text)
                painter.setFont(
                    sized(self.font(), min(box.height() / 2.8, 26), index == self.current)
                )
                painter.drawText(box, CENTRE, f"{index + 1}{visit}")
            if boxes:
                painter.setFont(sized(self.font(), 13, bold=True))
                label_at(painter, whole.center().x(), whole.top() - 11, "Head")
                label_at(painter, whole.center().x(), whole.bottom() + 12, "Feet")
                left, right = self.body.facts.sides
                label_at(painter, whole.left() - 8, whole.center().y(), left, RIGHT)
                label_at(painter, whole.right() + 8, whole.center().y(), right, LEFT)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        for index, box in enumerate(self.boxes()):
            if box.contains(event.position()):
                self.chosen.emit(index)


class ScanPanel(QWidget):
    """The plan shows where the sensors lie over the chest, seen from the front."""

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self.headline = plain_label(role="instruction")
        self.detail = plain_label()
        self.plan = _Plan(theme)
        self.record, self.review, self.restart = (
            QPushButton(text) for text in ("Record here", "Review", "New scan")
        )
        self.review.setToolTip("Review the positions recorded so far")
        buttons = QHBoxLayout()
        for button in (self.record, self.review, self.restart):
            button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
            buttons.addWidget(button)
        column = QVBoxLayout(self)
        for label in (self.headline, self.detail):
            label.setWordWrap(True)
            label.setAlignment(Qt.AlignmentFlag.AlignCenter)
            column.addWidget(label)
        column.addWidget(self.plan, 1)
        column.addLayout(buttons)

    def set_theme(self, theme: Theme) -> None:
        self.plan.theme = theme
        self.plan.update()

    def show_scan(
        self, offsets: Floats, visits: list[Visit], current: int, recording: bool
    ) -> None:
        self.plan.offsets = offsets
        self.plan.visits = list(visits)
        self.plan.current = current
        self.plan.update()
        begun = any(visit is not Visit.OPEN for visit in visits)
        verb = "Record" if visits[current] is Visit.OPEN else "Repeat"
        self.record.setText("Stop" if recording else f"{verb} position {current + 1}")
        for button in (self.review, self.restart):
            button.setEnabled(begun and not recording)

    def instruct(self, headline: str, detail: str) -> None:
        self.headline.setText(headline.replace(" cm", "\u00a0cm"))
        self.detail.setText(detail)
