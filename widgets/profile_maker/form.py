"""What a sensors file does not say about an instrument."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDoubleSpinBox,
    QFormLayout,
    QHBoxLayout,
    QLineEdit,
    QWidget,
)

from ...analysis.sensors.array import Body
from ...analysis.sensors.draft import AXES, EXTRAS, ProfileAnswers
from ..controls import choice, plain_label

_ORDERS = ("Magnetometers", "First order", "Second order", "Third order")
# What the body's y and z axes point to.


class ProfileForm(QWidget):
    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        usual = ProfileAnswers("")
        self.name = QLineEdit(maxLength=64)
        units = [("As the file states", None), ("mm", 1e-3), ("cm", 1e-2), ("m", 1.0)]
        self.unit = choice("The unit of positions for which the file states none", units)
        self.body = choice("What the sensors look at", [(b.title(), b.value) for b in Body])
        self.y_axis, self.z_axis = (
            choice("The file's axis that points this way", [(axis, axis) for axis in AXES])
            for _ in range(2)
        )
        self.y_axis.setCurrentText(usual.y_axis)
        self.z_axis.setCurrentText(usual.z_axis)
        self.centred = QCheckBox("Centre the sensors on the patient")
        self.rate = _number(10, 100_000, usual.sfreq_hz, "Hz")
        self.mains = choice("Mains frequency", [("50 Hz", 50), ("60 Hz", 60)])
        self.unshielded = QCheckBox("No shielded room")
        self.noise = _number(0.1, 100_000, usual.noise_ft, "fT/√Hz")
        self.range = _number(0.1, 100_000, usual.range_nt, "nT")
        self.reference_range = _number(0.1, 100_000, usual.reference_range_nt, "nT")
        orders = [(text, order) for order, text in enumerate(_ORDERS)]
        self.order = choice("The field sensors: magnetometers or axial gradiometers", orders)
        self.baseline = _number(1, 500, usual.baseline_mm, "mm")
        self.extras = {name: QCheckBox(name) for name in EXTRAS}
        self._y_title = plain_label()
        self._z_title = plain_label()
        self._lay_out()

        self.name.textChanged.connect(self._change)
        for box in self.findChildren(QComboBox):
            box.currentIndexChanged.connect(self._change)
        for number in self.findChildren(QDoubleSpinBox):
            number.valueChanged.connect(self._change)
        for tick in self.findChildren(QCheckBox):
            tick.toggled.connect(self._change)
        self._change()

    @property
    def answers(self) -> ProfileAnswers:
        return ProfileAnswers(
            name=self.name.text().strip(),
            body=Body(self.body.currentData()),
            sfreq_hz=self.rate.value(),
            mains_hz=self.mains.currentData(),
            noise_ft=self.noise.value(),
            range_nt=self.range.value(),
            reference_range_nt=self.reference_range.value(),
            order=self.order.currentData(),
            baseline_mm=self.baseline.value(),
            extras=tuple(name for name, box in self.extras.items() if box.isChecked()),
            unshielded=self.unshielded.isChecked(),
            y_axis=self.y_axis.currentData(),
            z_axis=self.z_axis.currentData(),
            centred=self.centred.isChecked(),
        )

    def _change(self) -> None:
        y, z = Body(self.body.currentData()).facts.axis_titles
        self._y_title.setText(y)
        self._z_title.setText(z)
        self.baseline.setEnabled(bool(self.order.currentData()))
        self.changed.emit()

    def _lay_out(self) -> None:
        form = QFormLayout(self)
        form.setContentsMargins(0, 0, 0, 0)
        form.setVerticalSpacing(5)
        form.addRow("&Name", self.name)
        form.addRow("&Unit of positions", self.unit)
        form.addRow("&Body", self.body)
        form.addRow(self._y_title, self.y_axis)
        form.addRow(self._z_title, self.z_axis)
        form.addRow("", self.centred)
        form.addRow("&Field sensors", self.order)
        form.addRow("Base&line", self.baseline)
        form.addRow("No&ise", self.noise)
        form.addRow("Ran&ge (±)", self.range)
        form.addRow("Reference range (±)", self.reference_range)
        form.addRow("&Rate", self.rate)
        form.addRow("Mains", _row(self.mains, self.unshielded))
        form.addRow("Extra channels", _row(*self.extras.values()))


def _number(lowest: float, highest: float, value: float, unit: str) -> QDoubleSpinBox:
    box = QDoubleSpinBox(decimals=1, minimum=lowest, maximum=highest, suffix=f" {unit}")
    box.setButtonSymbols(QDoubleSpinBox.ButtonSymbols.NoButtons)
    box.setValue(value)
    return box


def _row(*widgets: QWidget) -> QHBoxLayout:
    row = QHBoxLayout()
    row.setSpacing(10)
    for widget in widgets:
        row.addWidget(widget)
    return row
