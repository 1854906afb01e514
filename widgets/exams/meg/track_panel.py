"""The head's movement in a recording, and its digitisation."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QMenu, QVBoxLayout, QWidget

from ...controls import action, menu_button, plain_label, switch, tool_row
from ...plots.chart import ChartView
from ...theme import Theme


class TrackPanel(QWidget):
    correction_switched = Signal()
    digitisation_wanted = Signal()
    removal_wanted = Signal()
    shape_switched = Signal()

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.chart = ChartView(theme)
        self.figures = plain_label(role="strong")
        self.sphere = plain_label(role="muted")
        content = QWidget()
        column = QVBoxLayout(content)
        column.setContentsMargins(0, 0, 0, 6)
        column.addWidget(self.chart, 1)
        for label in (self.figures, self.sphere):
            label.setWordWrap(True)
            label.setContentsMargins(10, 0, 10, 0)
            column.addWidget(label)
        tools = tool_row(self, content)
        self.correct = action(
            self,
            "Correct for movement",
            self.correction_switched.emit,
            tip="Recompute the data as if the head had stayed at its usual pose",
        )
        self.correct.setCheckable(True)
        menu = QMenu(self)
        self.digitise = action(self, "Import…", self.digitisation_wanted.emit)
        self.remove = action(self, "Remove the imported one", self.removal_wanted.emit)
        menu.addActions([self.digitise, self.remove])
        self.shape = switch(menu, "Show the head shape in 3D", self.shape_switched.emit)
        tools.addAction(self.correct)
        tools.addWidget(menu_button("Digitisation", menu))

    def set_theme(self, theme: Theme) -> None:
        self.chart.set_theme(theme)
