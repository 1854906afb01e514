"""A list of checks and what each found."""

from collections.abc import Iterable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QGridLayout, QVBoxLayout, QWidget

from .controls import plain_label, wrapped_label


class ChecksDialog(QDialog):
    def __init__(self, parent: QWidget, title: str, rows: Iterable[tuple[str, str, str]]) -> None:
        """Each row is a name, a status (`ok`, or another word) and the details."""
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setMinimumWidth(720)
        grid = QGridLayout()
        grid.setSpacing(10)
        grid.setColumnStretch(2, 1)
        for row, (name, status, detail) in enumerate(rows):
            details = wrapped_label(detail)
            details.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
            verdict = plain_label("✓") if status == "ok" else plain_label(f"⚠ {status}", "warning")
            for column, label in enumerate((plain_label(name, "strong"), verdict, details)):
                grid.addWidget(label, row, column)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        buttons.rejected.connect(self.reject)
        column_layout = QVBoxLayout(self)
        column_layout.addLayout(grid)
        column_layout.addWidget(buttons)
