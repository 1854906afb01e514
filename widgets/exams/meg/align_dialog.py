"""Marking the nasion and the ears on an MRI, and judging the alignment that follows."""

from collections.abc import Mapping

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QButtonGroup,
    QDialog,
    QDialogButtonBox,
    QHBoxLayout,
    QRadioButton,
    QVBoxLayout,
    QWidget,
)

from ....analysis.arrays import Floats
from ....analysis.head.values import Point
from ....analysis.mri.align import FIDUCIALS, Alignment
from ....analysis.mri.volume import Volume
from ...controls import plain_label, set_role
from ...theme import Theme
from .slices import SlicesView

# Where each mark lies from the middle of a usual head, for the slices to start there.
_USUALLY = np.array([(0, 0.09, -0.015), (-0.075, 0.005, -0.04), (0.075, 0.005, -0.04)])
_FRAMED_RADIUS = 0.1
_HOW = (
    "Choose a landmark, then click on it in any slice. Scroll to step through the slices. "
    "The nasion is the dip between the eyes. Mark the ears at the points used in the MEG exam."
)


class AlignDialog(QDialog):
    """Shows the MRI in its own frame. After `marks_changed`, it waits to be shown the result."""

    marks_changed = Signal()

    def __init__(
        self, parent: QWidget, theme: Theme, mri: Volume, centre: Floats, marks: Mapping[str, Point]
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Align the MRI")
        self.marks = {key: marks[key] for key in FIDUCIALS if key in marks}
        self.alignment: Alignment | None = None
        self._centre = centre
        self.slices = SlicesView(theme)
        self.slices.set_head(centre, _FRAMED_RADIUS)
        self.slices.show_mri(mri)
        self.slices.point_picked.connect(self._mark)
        self.errors = plain_label()
        self.verdict = plain_label()
        how = plain_label(_HOW, "muted")
        self.landmarks = QButtonGroup(self)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.accept_button = buttons.addButton("Accept", QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)

        side = QVBoxLayout()
        side.setSpacing(10)
        side.addWidget(plain_label("Landmarks", "strong"))
        side.addWidget(how)
        for index in range(len(FIDUCIALS)):
            button = QRadioButton()
            button.setChecked(index == 0)
            self.landmarks.addButton(button, index)
            side.addWidget(button)
        self.landmarks.idClicked.connect(self._look_at)
        side.addSpacing(8)
        for widget in (plain_label("Alignment", "strong"), self.errors, self.verdict):
            side.addWidget(widget)
        for label in (how, self.errors, self.verdict):
            label.setWordWrap(True)
            label.setFixedWidth(260)
            label.setAlignment(Qt.AlignmentFlag.AlignTop)
        side.addStretch()
        side.addWidget(buttons)
        row = QHBoxLayout(self)
        row.setSpacing(14)
        row.addWidget(self.slices, 1)
        row.addLayout(side)
        self.resize(940, 640)
        self._look_at(0)
        self._show(None, "", "")

    def show_alignment(self, alignment: Alignment) -> None:
        if faults := alignment.problems + alignment.warnings:
            opening = "⚠ It cannot be accepted." if alignment.problems else "⚠ Check it."
            self._show(alignment, " ".join([opening, *faults]), "warning")
        elif alignment.surface_error_m is None:
            self._show(alignment, "Check each mark in all three slices.", "strong")
        else:
            self._show(alignment, "✓ It fits. Check that the dots follow the skin.", "strong")

    def show_refusal(self, words: str) -> None:
        complete = len(self.marks) == len(FIDUCIALS)
        self._show(None, f"⚠ {words}" if complete else words, "warning" if complete else "muted")

    def _show(self, alignment: Alignment | None, verdict: str, role: str) -> None:
        self.alignment = alignment
        self.errors.setText(alignment.words if alignment else "")
        self.errors.setVisible(alignment is not None)
        self.verdict.setText(verdict)
        set_role(self.verdict, role)
        self.accept_button.setEnabled(alignment is not None and not alignment.problems)
        places = {FIDUCIALS[key]: np.array(place) for key, place in self.marks.items()}
        self.slices.show_marks(places, alignment.shape if alignment else None)
        for button, (key, name) in zip(self.landmarks.buttons(), FIDUCIALS.items(), strict=True):
            button.setText(f"{name}  ✓" if key in self.marks else f"{name}  (not marked)")

    def _look_at(self, index: int) -> None:
        place = self.marks.get(list(FIDUCIALS)[index], self._centre + _USUALLY[index])
        self.slices.set_point(np.array(place))

    def _mark(self, point: Floats) -> None:
        x, y, z = point.tolist()
        self.marks[list(FIDUCIALS)[self.landmarks.checkedId()]] = (x, y, z)
        self._show(None, "Aligning…", "muted")
        self.marks_changed.emit()
