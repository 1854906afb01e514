"""The conditions of a MEG exam, their trials, and the halves of each average."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QHBoxLayout, QTableView, QVBoxLayout, QWidget

from ..controls import NoteLabel, action, plain_tooltip, set_role, tool_row
from ..plots.chart import ChartView
from ..theme import Theme
from ..tick_table import Index, Role, TickTable
from .conditions import ConditionList

_ROOM_FOR_BOTH = 400


@dataclass(frozen=True)
class TrialRow:
    """Only a `whole` trial can be kept."""

    time_s: float
    state: str
    used: bool
    whole: bool


class _TrialTable(TickTable):
    titles = ("Time (s)", "State")

    def __init__(self, theme: Theme, parent: QWidget) -> None:
        super().__init__(parent)
        self.theme = theme
        self.rows: Sequence[TrialRow] = ()

    def rowCount(self, parent: Index | None = None) -> int:
        return len(self.rows)

    def flags(self, index: Index) -> Qt.ItemFlag:
        if index.column() == 0 and self.rows[index.row()].whole:
            return super().flags(index) | Qt.ItemFlag.ItemIsUserCheckable
        return super().flags(index)

    def data(self, index: Index, role: int = 0) -> Any:
        row = self.rows[index.row()]
        if role == Role.DisplayRole:
            return (f"{row.time_s:.3f}", row.state)[index.column()]
        if role == Role.CheckStateRole and index.column() == 0:
            return Qt.CheckState.Checked if row.used else Qt.CheckState.Unchecked
        if role == Role.ToolTipRole and not row.used:
            return plain_tooltip(row.state)
        return self.theme.warning if role == Role.ForegroundRole and not row.used else None


class EpochsPanel(QWidget):
    """Trials are given by their rows. A low panel shows the trials or the halves, not both."""

    trials_toggled = Signal(list, bool)
    trial_opened = Signal(int)
    reset = Signal()
    plan_wanted = Signal()

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self.conditions = ConditionList()
        self.chart = ChartView(theme)
        self.status = NoteLabel("muted")
        self.model = _TrialTable(theme, self)
        self.model.toggled.connect(self.trials_toggled)
        self.table = QTableView(showGrid=False, wordWrap=False)
        self.table.setModel(self.model)
        self.table.setToolTip("Untick a trial to drop it. Double-click to see it in the recording.")
        self.table.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.table.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.table.verticalHeader().hide()
        self.table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.table.horizontalHeader().setStretchLastSection(True)
        self.table.setColumnWidth(0, self.fontMetrics().horizontalAdvance("888.888") + 36)
        self.table.activated.connect(lambda index: self.trial_opened.emit(index.row()))
        self.table.selectionModel().selectionChanged.connect(self._arrange)

        self.drop = action(
            self, "Drop", lambda: self._toggle(False), tip="Drop the selected trials"
        )
        self.keep = action(self, "Keep", lambda: self._toggle(True), tip="Keep the selected trials")
        self.reset_all = action(
            self, "Reset", self.reset.emit, tip="Let the limits judge all trials"
        )
        self.halves = action(self, "Halves", self._arrange, tip="Compare odd and even trials")
        self.halves.setCheckable(True)
        self.edit_plan = action(
            self, "Averaging…", self.plan_wanted.emit, tip="Triggers, window, band, limits, names"
        )

        content = QWidget()
        beside = QHBoxLayout()
        stacked = QVBoxLayout()
        stacked.addWidget(self.chart, 1)
        stacked.addWidget(self.table, 1)
        beside.addWidget(self.conditions)
        beside.addLayout(stacked, 1)
        body = QVBoxLayout(content)
        body.setContentsMargins(6, 2, 6, 4)
        body.addLayout(beside, 1)
        body.addWidget(self.status)
        tool_row(self, content).addActions(
            [self.drop, self.keep, self.reset_all, self.halves, self.edit_plan]
        )
        self._arrange()

    def set_theme(self, theme: Theme) -> None:
        self.model.theme = theme
        self.chart.set_theme(theme)

    def show_status(self, text: str, warning: bool) -> None:
        self.status.setText(f"⚠ {text}" if warning else text)
        self.status.setToolTip(plain_tooltip(text))
        set_role(self.status, "warning" if warning else "muted")

    def show_trials(self, rows: Sequence[TrialRow]) -> None:
        # The same trials keep the operator's place and selection in the table.
        same = [row.time_s for row in rows] == [row.time_s for row in self.model.rows]
        if not same:
            self.model.beginResetModel()
        self.model.rows = rows
        if not same:
            self.model.endResetModel()
        self.table.viewport().update()
        self._arrange()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange()

    def _arrange(self) -> None:
        listed = bool(self.model.rows)
        both = self.height() >= _ROOM_FOR_BOTH
        self.halves.setVisible(listed and not both)
        self.table.setVisible(listed and (both or not self.halves.isChecked()))
        self.chart.setVisible(both or self.table.isHidden())
        selected = not self.table.isHidden() and self.table.selectionModel().hasSelection()
        self.drop.setEnabled(selected)
        self.keep.setEnabled(selected)

    def _toggle(self, used: bool) -> None:
        if rows := [index.row() for index in self.table.selectionModel().selectedRows()]:
            self.trials_toggled.emit(rows, used)
