"""Where the operator states the coil or the sphere."""

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QDoubleSpinBox, QFormLayout, QHBoxLayout, QWidget

from ...analysis.calibration.lock_in import LOWEST_HZ
from ...analysis.calibration.rigs import KNOWN_FIELD_T, CoilSphere, OneCoil, Rig
from ..controls import choice


class RigForm(QWidget):
    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._is_sphere = False
        self.size_of_coil = choice(
            "What is known",
            [("A small coil's place and moment", False), ("A large coil's uniform field", True)],
        )
        self.axis = choice(
            "The coil's axis", [(f"Along {name}", "xyz".index(name)) for name in "zxy"]
        )
        self.place = [self._box(name, " mm", -2000, 2000, 1) for name in "xyz"]
        self.moment = self._box("Moment", " nA·m²", 0.1, 1e8, 1)
        self.field = self._box("Field", " pT", 0.1, 1e6, 1)
        self.diameter = self._box("Diameter", " mm", 20, 400, 2)
        self.hz = self._box("Frequency", " Hz", LOWEST_HZ, 5000, 1)
        self.turn = self._box("Time for each coil", " s", 1, 20, 2)
        self._places = QHBoxLayout()
        for box in self.place:
            self._places.addWidget(box)
        form = QFormLayout(self)
        self._form = form
        form.setContentsMargins(0, 0, 0, 0)
        form.setVerticalSpacing(10)
        form.addRow("Known", self.size_of_coil)
        form.addRow("Centre x, y, z", self._places)
        for title, control in (
            ("Axis", self.axis),
            ("Diameter", self.diameter),
            ("Moment, peak", self.moment),
            ("Field, peak", self.field),
            ("Frequency", self.hz),
            ("Time for each coil", self.turn),
        ):
            form.addRow(title, control)
        for menu in (self.size_of_coil, self.axis):
            menu.currentIndexChanged.connect(self._edited)

    def show_rig(self, rig: Rig) -> None:
        self._is_sphere = isinstance(rig, CoilSphere)
        self.hz.setValue(rig.hz)
        self.field.setValue(1e12 * KNOWN_FIELD_T)
        if isinstance(rig, CoilSphere):
            place = rig.pose[:3, 3]
            moment = rig.moment
            self.diameter.setValue(2e3 * rig.radius)
            self.turn.setValue(rig.turn_s)
        else:
            place = np.zeros(3) if rig.place is None else rig.place
            moment = rig.strength
        self.moment.setValue(1e9 * moment)
        for box, value in zip(self.place, place, strict=True):
            box.setValue(1e3 * value)
        self._edited()

    @property
    def rig(self) -> Rig:
        place = np.array([box.value() for box in self.place]) / 1e3
        moment = self.moment.value() / 1e9
        hz = self.hz.value()
        if self._is_sphere:
            pose = np.eye(4)
            pose[:3, 3] = place
            return CoilSphere(pose, moment, self.diameter.value() / 2e3, hz, self.turn.value())
        axis = np.eye(3)[self.axis.currentData()]
        if self.size_of_coil.currentData():
            return OneCoil(axis, self.field.value() / 1e12, None, hz)
        return OneCoil(axis, moment, place, hz)

    def _box(self, name: str, unit: str, low: float, high: float, decimals: int) -> QDoubleSpinBox:
        box = QDoubleSpinBox(suffix=unit, decimals=decimals, minimum=low, maximum=high)
        box.setAccessibleName(name)
        box.valueChanged.connect(self._edited)
        return box

    def _edited(self) -> None:
        sphere = self._is_sphere
        uniform = not sphere and self.size_of_coil.currentData()
        self._form.setRowVisible(self._places, not uniform)
        for control, shown in (
            (self.size_of_coil, not sphere),
            (self.axis, not sphere),
            (self.diameter, sphere),
            (self.turn, sphere),
            (self.moment, not uniform),
            (self.field, uniform),
        ):
            self._form.setRowVisible(control, shown)
        self.changed.emit()
