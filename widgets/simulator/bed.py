"""The simulator's bed, which the user shifts as an operator would shift a real one."""

import numpy as np
from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QGridLayout, QSlider, QSpinBox, QWidget

from ...analysis.arrays import Floats
from ...analysis.sensors.array import Body
from ..controls import action, plain_label

NUDGE_MM = 5
_KEYS = (("Ctrl+Left", "Ctrl+Right"), ("Ctrl+Down", "Ctrl+Up"), ("Ctrl+PgDown", "Ctrl+PgUp"))


class BedPanel(QWidget):
    """`moved` gives the shift (3,) in metres."""

    moved = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        grid = QGridLayout(self)
        grid.setVerticalSpacing(2)
        self.boxes = [QSpinBox(suffix=" mm") for _ in range(3)]
        self.nudges = []
        self._sliders = [QSlider(Qt.Orientation.Horizontal) for _ in range(3)]
        self._titles = [plain_label(role="muted") for _ in range(3)]
        for axis, (box, slider) in enumerate(zip(self.boxes, self._sliders, strict=True)):
            grid.addWidget(self._titles[axis], 2 * axis, 0, 1, 2)
            grid.addWidget(slider, 2 * axis + 1, 0)
            grid.addWidget(box, 2 * axis + 1, 1)
            box.setSingleStep(NUDGE_MM)
            box.setKeyboardTracking(False)
            slider.setPageStep(NUDGE_MM)
            slider.setToolTip(" and ".join(_KEYS[axis]))
            slider.valueChanged.connect(box.setValue)
            box.valueChanged.connect(slider.setValue)
            box.valueChanged.connect(self._announce)
            for step, key in zip((box.stepDown, box.stepUp), _KEYS[axis], strict=True):
                self.nudges.append(action(self, "Nudge the bed", step, key))
        self.addActions(self.nudges)
        grid.addWidget(
            plain_label(f"Ctrl + arrow keys move it {NUDGE_MM} mm.", "muted"), 7, 0, 1, 2
        )
        grid.setRowStretch(6, 1)
        grid.setColumnStretch(0, 1)

    def show_bed(self, body: Body, limits: Floats, shift: Floats) -> None:
        """`limits` (2, 3) and `shift` (3,) in metres."""
        names = body.facts.bed_axes
        for axis, (low, high, value) in enumerate(np.rint(1e3 * np.vstack([limits, shift])).T):
            self._titles[axis].setText(f"{'xyz'[axis]}:  {names[axis]}")
            for control in (self.boxes[axis], self._sliders[axis]):
                control.setAccessibleName(names[axis])
                with QSignalBlocker(control):
                    control.setRange(int(low), int(high))
                    control.setValue(int(value))

    def _announce(self) -> None:
        self.moved.emit(np.array([box.value() for box in self.boxes]) / 1e3)
