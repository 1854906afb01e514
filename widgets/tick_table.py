"""The model of a table whose rows are kept or dropped by a tick."""

from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt, Signal

Role = Qt.ItemDataRole
Index = QModelIndex | QPersistentModelIndex


class TickTable(QAbstractTableModel):
    """`toggled` gives the rows, and whether they are wanted. The model itself does not change."""

    titles: tuple[str, ...]
    toggled = Signal(list, bool)

    def columnCount(self, parent: Index | None = None) -> int:
        return len(self.titles)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        across = orientation == Qt.Orientation.Horizontal
        if across and role == Role.TextAlignmentRole:
            return Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
        return self.titles[section] if across and role == Role.DisplayRole else None

    def setData(self, index: Index, value: Any, role: int = 0) -> bool:
        self.toggled.emit([index.row()], Qt.CheckState(value) == Qt.CheckState.Checked)
        return True
