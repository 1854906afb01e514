"""The heart rate, and the averaged beat as it builds up during a recording."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QWidget

from ....analysis.beats.running import BEFORE_S, BeatProgress
from ....analysis.sensors.array import SensorArray
from ....analysis.signal.display import Stretch
from ....analysis.wording import count
from ...controls import plain_label
from ...theme import Theme
from ...traces.canvas import TraceCanvas, TracePage
from ...traces.lanes import Mode
from ...traces.scales import Scales


class RunningAveragePanel(QWidget):
    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.heart_rate = plain_label(role="figure")
        self.count = plain_label(role="muted")
        self.average = TraceCanvas(theme)
        self.average.mode = Mode.BUTTERFLY
        self.average.setMinimumHeight(100)
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(4)
        grid.addWidget(self.heart_rate, 0, 0)
        grid.addWidget(self.count, 0, 1, Qt.AlignmentFlag.AlignRight)
        grid.addWidget(self.average, 1, 0, 1, 2)
        grid.setRowStretch(1, 1)

    def set_theme(self, theme: Theme) -> None:
        self.average.theme = theme
        self.average.clear()

    def show_source(self, array: SensorArray) -> None:
        self.average.array = array
        self.average.scales = Scales(array)
        self.average.message = "While you record, the averaged beat builds up here."
        self.average.clear()
        self.heart_rate.clear()
        self.count.clear()

    def show_progress(self, progress: BeatProgress, array: SensorArray, sfreq: float) -> None:
        rate = progress.heart_rate_bpm
        self.heart_rate.setText(f"♥ {rate:.0f} /min" if rate else "♥ –")
        left_out = f", {progress.n_left_out} left out" if progress.n_left_out else ""
        self.count.setText(
            f"{count(progress.n_averaged, 'beat')} averaged{left_out}"
            if progress.n_averaged
            else ""
        )
        canvas = self.average
        if progress.mean is None:
            canvas.clear()
        elif canvas.isVisible():
            canvas.array = array
            canvas.fit_scales(progress.mean)
            canvas.draw(
                TracePage(0, progress.mean.shape[1], sfreq, -BEFORE_S), Stretch(0, progress.mean)
            )
