"""The verdict and the measures of an exam whose kind brings no panel of its own."""

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem, QVBoxLayout, QWidget

from ..analysis.measures import Measure
from .controls import set_role, wrapped_label


class ResultPanel(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self.verdict = wrapped_label()
        self.table = QTableWidget(0, 2)
        self.table.setShowGrid(False)
        self.table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.table.setHorizontalHeaderLabels(["Measure", "Value"])
        columns = self.table.horizontalHeader()
        columns.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        columns.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        # Rows grow, so that the reason for a withheld value is never cut off.
        self.table.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.table.verticalHeader().hide()
        column = QVBoxLayout(self)
        column.addWidget(self.verdict)
        column.addWidget(self.table, 1)

    def show_message(self, text: str) -> None:
        self.verdict.setText(text)
        set_role(self.verdict, "muted")
        self.table.setRowCount(0)

    def show_result(
        self, usable: bool, summary: str, remarks: Sequence[str], measures: Sequence[Measure]
    ) -> None:
        verdict = "✓ Usable" if usable else "⚠ Not usable"
        self.show_message(" ".join([f"{verdict}: {summary}.", *remarks]))
        set_role(self.verdict, "" if usable else "warning")
        self.table.setRowCount(len(measures))
        for row, measure in enumerate(measures):
            self.table.setItem(row, 0, QTableWidgetItem(measure.title))
            self.table.setItem(row, 1, QTableWidgetItem(measure.words))
