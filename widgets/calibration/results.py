"""The corrections, as a table and as pictures."""

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QGridLayout, QTreeWidget, QTreeWidgetItem, QWidget

from ...analysis.calibration.values import Calibration
from ...analysis.sensors.array import Kind
from ..controls import wrapped_label
from ..drawing import LEFT, RIGHT, label_at
from ..plots.chart import Chart, ChartView, Line
from ..theme import Theme
from .words import COLUMNS, cells, summary

_MAGNIFIED = 6


class ShiftPlan(QWidget):
    """The field sensors seen along z. The one `chosen` is ringed."""

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self._theme = theme
        self.found: Calibration | None = None
        self.chosen = -1
        self.setMinimumSize(300, 180)

    def paintEvent(self, event: QPaintEvent) -> None:
        theme = self._theme
        row = self.fontMetrics().height()
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.plot)
            shown = [
                (index, c, c.old.coil.position[:2], c.new.coil.position[:2])
                for index, c in enumerate(self.found.corrections if self.found else ())
                if c.old.coil and c.new.coil and c.old.kind is Kind.FIELD
            ]
            if not shown:
                return
            places = np.array([old for _, _, old, _ in shown])
            area = QRectF(self.rect()).adjusted(row, 2.4 * row, -row, -2.4 * row)
            scale = min((area.width(), area.height()) / np.maximum(np.ptp(places, axis=0), 0.05))
            middle = (places.min(axis=0) + places.max(axis=0)) / 2
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for index, correction, old, new in shown:
                at = area.center() + QPointF(*(scale * (old - middle) * (1, -1)))
                if correction.why_unchanged:
                    painter.setPen(QPen(theme.warning, 1.4))
                    for arm in (QPointF(3.5, 3.5), QPointF(3.5, -3.5)):
                        painter.drawLine(at - arm, at + arm)
                else:
                    painter.setPen(QPen(theme.accent, 1.4))
                    painter.setBrush(theme.accent)
                    painter.drawEllipse(at, 1.5, 1.5)
                    painter.drawLine(
                        at, at + QPointF(*(_MAGNIFIED * scale * (new - old) * (1, -1)))
                    )
                if index == self.chosen:
                    painter.setPen(QPen(theme.text, 1.4))
                    painter.setBrush(Qt.BrushStyle.NoBrush)
                    painter.drawEllipse(at, 8, 8)
            painter.setPen(theme.muted)
            moved = any(correction.shift > 0 for _, correction, _, _ in shown)
            title = "Sensors seen from +z"
            if moved:
                title += f", shifts drawn {_MAGNIFIED} times as long"
            left = 0.4 * row
            bottom = self.height() - 0.8 * row
            label_at(painter, left, 0.7 * row, title, LEFT)
            painter.drawLine(QLineF(left, bottom, left + 0.05 * scale, bottom))
            label_at(painter, 2 * left + 0.05 * scale, bottom, "50 mm", LEFT)
            label_at(painter, self.width() - left, bottom, "• corrected   × unchanged", RIGHT)


class Results(QWidget):
    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self._theme = theme
        self.summary = wrapped_label()
        self.table = QTreeWidget()
        self.table.setRootIsDecorated(False)
        self.table.setAccessibleName("Corrections, each with its standard error")
        self.table.setHeaderLabels(COLUMNS)
        self.table.currentItemChanged.connect(self._choose)
        self.plan = ShiftPlan(theme)
        self.chart = ChartView(theme)
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.addWidget(self.summary, 0, 0, 1, 2)
        grid.addWidget(self.table, 1, 0, 2, 1)
        grid.addWidget(self.plan, 1, 1)
        grid.addWidget(self.chart, 2, 1)
        for index, (row, column) in enumerate(((0, 2), (4, 1), (3, 0))):
            grid.setRowStretch(index, row)
            grid.setColumnStretch(index, column)

    def show_calibration(self, found: Calibration) -> None:
        self.summary.setText(summary(found))
        self.table.clear()
        for correction in found.corrections:
            item = QTreeWidgetItem(self.table, list(cells(correction)))
            if correction.why_unchanged or correction.gain < 0:
                item.setForeground(len(COLUMNS) - 1, self._theme.warning)
        for column in range(len(COLUMNS) - 1):
            self.table.resizeColumnToContents(column)
            self.table.setColumnWidth(column, self.table.columnWidth(column) + 10)
        self.plan.found = found
        self.plan.update()
        before, after = 100 * np.array([(c.before, c.after) for c in found.corrections]).T
        numbers = np.arange(len(before)) + 1.0
        lines = Line(numbers, before, "Before", 1), Line(numbers, after, "After", dots=True)
        self.chart.show_chart(Chart("Channel number", "Residual, %", lines, log_y=True))

    def _choose(self) -> None:
        self.plan.chosen = self.table.currentIndex().row()
        self.plan.update()
        self.chart.set_cursor(self.plan.chosen + 1)
