"""One panel, its controller, and its place in Review."""

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QFormLayout, QLabel, QSpinBox, QWidget

from isofield.app.kinds.controller import ReviewController
from isofield.app.kinds.layout import MAP_OVER_BODY, Layout, across, down
from isofield.app.kinds.ui import ExamUi
from isofield.widgets.report.section import Section

from .kind import KIND


class TonePanel(QWidget):
    def __init__(self):
        super().__init__()
        self.frequency = QSpinBox(minimum=1, maximum=40, suffix=" Hz", keyboardTracking=False)
        self.reading = QLabel()
        form = QFormLayout(self)
        form.addRow("Frequency", self.frequency)
        form.addRow("Largest size", self.reading)


class ToneController(ReviewController):
    dock = "tone"
    title = "Tone"

    def __init__(self, model):
        super().__init__(model)
        self.panel = TonePanel()
        self.panel.frequency.valueChanged.connect(lambda hz: self.edit(frequency_hz=hz))
        self.follow(model.exam.result_changed, self._show)
        self.follow(model.exam.edits_changed, self._show)

    def sections(self):
        return [Section("Method", f"One Fourier term, at {self.panel.frequency.text()}.")]

    def _show(self):
        with QSignalBlocker(self.panel.frequency):
            self.panel.frequency.setValue(self.model.file.log.edits.own(KIND).frequency_hz)
        result = self.model.exam.final_result
        self.panel.reading.setText(result.measures[0].text if result else "")


class ToyUi(ExamUi):
    def review_layout(self, averaged):
        middle = down((25, "tone"), (75, "result"))
        return Layout("toy", across((50, "traces"), (25, middle), (25, MAP_OVER_BODY)))

    def review_controllers(self, model):
        return [*super().review_controllers(model), ToneController(model)]
