"""The helmet's positioning panel."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QDoubleSpinBox, QMenu, QWidget

from ...controls import action, menu_button, switch, tool_row
from ...theme import Theme
from .head_canvas import LOOKING, HeadCanvas, HeadView

LIMITS_MM = (1.0, 50.0)


class HeadPanel(QWidget):
    digitisation_wanted = Signal()
    return_wanted = Signal()
    centre_wanted = Signal()
    simulator_changed = Signal()

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.canvas = HeadCanvas(theme)
        tools = tool_row(self, self.canvas)
        self.digitise = action(
            self,
            "Digitisation…",
            self.digitisation_wanted.emit,
            tip="Import the digitised fiducials, coils and head shape",
        )
        targets = QMenu(self)
        self.go_back = action(self, "Return to an earlier exam's pose…", self.return_wanted.emit)
        self.centre = action(self, "Back to the helmet's centre", self.centre_wanted.emit)
        targets.addActions([self.go_back, self.centre])
        self.limit = QDoubleSpinBox(prefix="Limit ", suffix=" mm", decimals=1)
        self.limit.setRange(*LIMITS_MM)
        self.limit.setKeyboardTracking(False)
        self.limit.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.limit.editingFinished.connect(self.limit.clearFocus)
        self.limit.setToolTip("Movement during a recording that raises the alarm")
        self.limit.setAccessibleName("Movement limit")
        simulated = QMenu(self)
        self.coils_on = switch(simulated, "Head coils on", self.simulator_changed.emit)
        self.restless = switch(simulated, "Restless patient", self.simulator_changed.emit, False)
        tools.addAction(self.digitise)
        self._targets = tools.addWidget(menu_button("Target", targets))
        tools.addWidget(self.limit)
        self.simulator = tools.addWidget(menu_button("Simulator", simulated))
        self.simulator.setVisible(False)

    @property
    def view(self) -> HeadView:
        return self.canvas.view

    @property
    def has_data(self) -> bool:
        return self.view != LOOKING

    def set_theme(self, theme: Theme) -> None:
        self.canvas.theme = theme
        self.canvas.update()

    def offer(self, digitise: bool, aim: bool, centre: bool) -> None:
        self.digitise.setEnabled(digitise)
        self._targets.setEnabled(aim)
        self.go_back.setEnabled(aim)
        self.centre.setEnabled(aim and centre)
