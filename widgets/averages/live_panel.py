"""The averages as they grow during a recording."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QHBoxLayout, QMenu, QVBoxLayout, QWidget

from ..controls import action, menu_button, plain_label, set_role, tool_row
from ..plots.chart import ChartView
from ..theme import Theme
from .conditions import ConditionList


class LiveAveragesPanel(QWidget):
    """`paradigms` is for the simulator's choices, and shows while `paradigm_button` does."""

    map_changed = Signal()
    restarted = Signal()
    plan_wanted = Signal()

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self.conditions = ConditionList()
        self.chart = ChartView(theme)
        self.chart.setToolTip("Click to choose the latency. The dotted lines mark the noise.")
        self.status = plain_label(role="muted")
        self.status.setWordWrap(True)
        changed = self.map_changed.emit
        self.on_map = action(
            self, "Show on map", changed, tip="Map the average instead of the stream"
        )
        self.at_peak = action(self, "Peak", changed, tip="Follow the strongest response")
        self.on_map.setCheckable(True)
        self.at_peak.setCheckable(True)
        self.at_peak.setChecked(True)
        self.restart = action(self, "Restart", self.restarted.emit, tip="Start a new preview")
        self.edit_plan = action(
            self, "Averaging…", self.plan_wanted.emit, tip="Triggers, window, band, limits, names"
        )
        self.paradigms = QMenu(self)

        content = QWidget()
        beside = QHBoxLayout()
        beside.addWidget(self.conditions)
        beside.addWidget(self.chart, 1)
        body = QVBoxLayout(content)
        body.setContentsMargins(6, 2, 6, 4)
        body.addLayout(beside, 1)
        body.addWidget(self.status)
        tools = tool_row(self, content)
        tools.addActions([self.on_map, self.at_peak, self.restart, self.edit_plan])
        self.paradigm_button = tools.addWidget(menu_button("Simulate", self.paradigms))
        self.paradigm_button.setVisible(False)

    def set_theme(self, theme: Theme) -> None:
        self.chart.set_theme(theme)

    def show_status(self, text: str, warning: bool) -> None:
        self.status.setText(f"⚠ {text}" if warning else text)
        set_role(self.status, "warning" if warning else "muted")
