"""The list of conditions that the live and the review averages share."""

from collections.abc import Sequence
from dataclasses import dataclass

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QListWidget

from ..controls import plain_tooltip


@dataclass(frozen=True)
class ConditionRow:
    """`noise` and `snr` are as they are read, and empty where there is none."""

    condition: str
    name: str
    averaged: int
    rejected: int
    noise: str = ""
    snr: str = ""


class ConditionList(QListWidget):
    """`chosen` gives the condition, also when the current one is clicked again."""

    chosen = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self._conditions: list[str] = []
        self.setAccessibleName("Conditions")
        self.setFixedWidth(self.fontMetrics().horizontalAdvance("Noise 88.8 fT/cm · S/N 8.8") + 26)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setSpacing(1)
        self.itemSelectionChanged.connect(self._tell)
        self.clicked.connect(self._tell)
        self.hide()

    def show_rows(self, rows: Sequence[ConditionRow], current: str | None) -> None:
        """Items are reused, so that the list keeps its place while the counts run."""
        self._conditions = [row.condition for row in rows]
        with QSignalBlocker(self):
            while self.count() > len(rows):
                self.takeItem(self.count() - 1)
            self.addItems([""] * (len(rows) - self.count()))
            for index, row in enumerate(rows):
                lines = [row.name, f"{row.averaged} averaged, {row.rejected} left out"]
                lines += [f"Noise {row.noise} · S/N {row.snr or '–'}"] if row.noise else []
                self.item(index).setText("\n".join(lines))
                self.item(index).setToolTip(plain_tooltip(". ".join(lines)))
        self.show_current(current)
        self.setVisible(bool(rows))

    def show_current(self, condition: str | None) -> None:
        row = self._conditions.index(condition) if condition in self._conditions else -1
        if row != self.currentRow():
            with QSignalBlocker(self):
                self.setCurrentRow(row)

    def _tell(self) -> None:
        if self.currentRow() >= 0:
            self.chosen.emit(self._conditions[self.currentRow()])
