"""The verdict and the measures of an exam whose kind brings no panel of its own."""

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QTreeWidget, QTreeWidgetItem, QVBoxLayout, QWidget

from ..analysis.measures import Measure
from .controls import plain_label, set_role


class ResultPanel(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self.verdict = plain_label()
        self.verdict.setWordWrap(True)
        self.table = QTreeWidget()
        self.table.setRootIsDecorated(False)
        self.table.setWordWrap(True)
        self.table.setHeaderLabels(["Measure", "Value"])
        column = QVBoxLayout(self)
        column.addWidget(self.verdict)
        column.addWidget(self.table, 1)

    def show_message(self, text: str) -> None:
        self.verdict.setText(text)
        set_role(self.verdict, "muted")
        self.table.clear()

    def show_result(
        self, usable: bool, summary: str, remarks: Sequence[str], measures: Sequence[Measure]
    ) -> None:
        verdict = "✓ Usable" if usable else "⚠ Not usable"
        self.show_message(" ".join([f"{verdict}: {summary}.", *remarks]))
        set_role(self.verdict, "" if usable else "warning")
        for measure in measures:
            words = f"Not measured. {measure.reason}" if measure.value is None else measure.text
            self.table.addTopLevelItem(QTreeWidgetItem([measure.title, words]))
        self.table.resizeColumnToContents(0)
