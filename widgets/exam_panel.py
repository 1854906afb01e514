"""The Record step's panel: protocol, markers, heart rate, the growing average and the verdict."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QComboBox, QGridLayout, QProgressBar, QToolButton, QWidget

from ..analysis.averages.events import OPERATOR_NOTES
from ..analysis.beats.running import BEFORE_S, Progress
from ..analysis.sensors.array import SensorArray
from ..analysis.signal.display import Stretch
from ..analysis.wording import count
from .controls import action, choice, plain_label, set_role
from .theme import Theme
from .traces.canvas import Page, TraceCanvas
from .traces.lanes import Mode
from .traces.scales import Scales

PROTOCOLS_S = (None, 30.0, 60.0, 90.0, 120.0, 300.0, 600.0)


class ExamPanel(QWidget):
    marker_set = Signal(str)

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self.protocol = choice(
            "How long to record", ((_length_in_words(s), s) for s in PROTOCOLS_S)
        )
        self.progress = QProgressBar(maximum=1000, textVisible=False)
        self.progress.setFixedHeight(8)
        self.marker_text = QComboBox(editable=True, insertPolicy=QComboBox.InsertPolicy.NoInsert)
        self.marker_text.addItems(OPERATOR_NOTES[1:])
        self.marker_text.setAccessibleName("Marker text")
        self.marker_text.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.mark = action(self, "Mark", self._mark, "M", tip="Set a marker in the recording")
        self.addAction(self.mark)
        if (editor := self.marker_text.lineEdit()) is not None:
            editor.setPlaceholderText("Marker text")
            editor.returnPressed.connect(self.mark.trigger)
        mark_button = QToolButton()
        mark_button.setDefaultAction(self.mark)
        self.heart_rate = plain_label(role="figure")
        self.count = plain_label(role="muted")
        self.average = TraceCanvas(theme)
        self.average.mode = Mode.BUTTERFLY
        self.average.setMinimumHeight(100)
        self.verdict = plain_label()
        self.verdict.setWordWrap(True)
        self.verdict.setMargin(5)

        grid = QGridLayout(self)
        grid.setContentsMargins(8, 6, 8, 6)
        grid.setVerticalSpacing(4)
        for column, widget in enumerate((self.protocol, self.marker_text, mark_button)):
            grid.addWidget(widget, 0, column)
        grid.addWidget(self.progress, 1, 0, 1, 3)
        grid.addWidget(self.verdict, 2, 0, 1, 3)
        grid.addWidget(self.heart_rate, 3, 0)
        grid.addWidget(self.count, 3, 1, 1, 2, Qt.AlignmentFlag.AlignRight)
        grid.addWidget(self.average, 4, 0, 1, 3)
        grid.setColumnStretch(1, 1)
        grid.setRowStretch(4, 1)
        self.show_source(SensorArray(()), cardiac=False)
        self.show_recording(None)

    def set_theme(self, theme: Theme) -> None:
        self.average.theme = theme
        self.average.clear()

    def show_source(self, array: SensorArray, cardiac: bool) -> None:
        self.average.array = array
        self.average.scales = Scales(array)
        for part in (self.average, self.heart_rate):
            part.setVisible(cardiac)
        self.average.message = "While you record, the averaged beat builds up here."
        self.average.clear()
        self.marker_text.setCurrentIndex(-1)
        self.marker_text.clearEditText()
        self.heart_rate.clear()
        self.count.clear()
        self.show_verdict("", "")

    def show_recording(self, share: float | None) -> None:
        """How much of the protocol is done; None while not recording."""
        self.progress.setValue(round(1000 * (share or 0)))
        self.mark.setEnabled(share is not None)

    def show_progress(self, progress: Progress, array: SensorArray, sfreq: float) -> None:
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
                Page(0, progress.mean.shape[1], sfreq, -BEFORE_S), Stretch(0, progress.mean)
            )

    def show_verdict(self, text: str, role: str) -> None:
        self.verdict.setText(text)
        self.verdict.setVisible(bool(text))
        set_role(self.verdict, role)
        # The preview counts beats in its own way, and must not contradict the verdict.
        self.count.setVisible(not text)

    def _mark(self) -> None:
        self.marker_set.emit(self.marker_text.currentText().strip() or OPERATOR_NOTES[0])
        self.marker_text.clearFocus()


def _length_in_words(seconds: float | None) -> str:
    if seconds is None:
        return "Until stopped"
    return f"For {seconds:g} s" if seconds < 120 else f"For {seconds / 60:g} min"
