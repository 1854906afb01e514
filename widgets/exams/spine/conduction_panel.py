"""The volley's velocity, where it is when, and its current along the path."""

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QDoubleSpinBox, QVBoxLayout, QWidget

from ...controls import action, plain_label, set_role, tool_row, wrapped_label
from ...figure_table import FigureTable
from ...plots.chart import ChartView
from ...theme import Theme


class ConductionPanel(QWidget):
    """`interval_chosen` gives (start, stop) in seconds, or None for the automatic one."""

    interval_chosen = Signal(object)

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self.headline = wrapped_label(role="strong")
        self.figures = FigureTable("The travelling source", theme)
        self.positions = ChartView(theme)
        self.currents = ChartView(theme)
        self.positions.setToolTip("Dots: each sample's own position. Line: the fitted velocity.")
        self.currents.setToolTip("The current at places along the path, positive forwards")
        content = QWidget()
        column = QVBoxLayout(content)
        column.setContentsMargins(8, 4, 8, 4)
        column.addWidget(self.headline)
        column.addWidget(self.figures)
        for chart in (self.positions, self.currents):
            chart.setMinimumHeight(90)
            column.addWidget(chart, 1)

        tools = tool_row(self, content)
        self.start = self._time("Start of the fit")
        self.stop = self._time("End of the fit")
        for words, box in ((" From ", self.start), (" to ", self.stop)):
            tools.addWidget(plain_label(words, "muted"))
            tools.addWidget(box)
        self.automatic = action(
            self, "Automatic", self._switch, tip="Fit over the volley's passage, as it is found"
        )
        self.automatic.setCheckable(True)
        tools.addAction(self.automatic)

    def set_theme(self, theme: Theme) -> None:
        for part in (self.figures, self.positions, self.currents):
            part.set_theme(theme)

    def show_headline(self, text: str, warning: bool = False) -> None:
        self.headline.setText(f"⚠ {text}" if warning else text)
        set_role(self.headline, "warning" if warning else "strong")

    def show_interval(self, interval_s: tuple[float, float] | None, automatic: bool) -> None:
        self.automatic.setChecked(automatic)
        self.automatic.setEnabled(interval_s is not None)
        for box, time_s in zip((self.start, self.stop), interval_s or (0, 0), strict=True):
            with QSignalBlocker(box):
                box.setValue(1e3 * time_s)
            box.setEnabled(interval_s is not None)

    def _time(self, name: str) -> QDoubleSpinBox:
        box = QDoubleSpinBox(decimals=1, singleStep=0.5, maximum=999, suffix=" ms")
        box.setKeyboardTracking(False)
        box.setAccessibleName(name)
        box.setToolTip(f"{name}, from the stimulus")
        box.valueChanged.connect(lambda: self._choose())
        return box

    def _choose(self) -> None:
        interval_s = (round(box.value() / 1e3, 4) for box in (self.start, self.stop))
        self.interval_chosen.emit(tuple(interval_s))

    def _switch(self) -> None:
        if self.automatic.isChecked():
            self.interval_chosen.emit(None)
        else:
            self._choose()
