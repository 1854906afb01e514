"""The Body model panel's page for a patient's own chest surfaces."""

from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QDoubleSpinBox,
    QFormLayout,
    QHBoxLayout,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from ...analysis.bodies.placing import FileAxes, Placing
from ...analysis.bodies.template_torso import DEFAULT_GAP_M, LUNG_S_PER_M, THORAX_S_PER_M
from ..controls import ElidedLabel, choice, plain_tooltip, tool_button
from .chest_pages import HeartOffset, row_of
from .parts import LengthBox, Page, unit_box

_EXPLANATION = (
    "Closed surfaces (OBJ, STL or PLY), each with the conductivity inside it. The ventricles "
    "only show where the heart is, and carry its image."
)
# With the usual conductivity in S/m. The ventricles are no boundary, and have none.
_ROLES = {"Thorax": THORAX_S_PER_M, "Lung": LUNG_S_PER_M, "Blood": 0.6, "Ventricles": None}
# Parts of a file's name that suggest its role.
_SUGGESTED = {"lung": "Lung", "blood": "Blood", "ventric": "Ventricles", "heart": "Ventricles"}


class SurfaceRow(QWidget):
    def __init__(self, path: Path) -> None:
        super().__init__()
        self.path = path
        name = ElidedLabel("")
        name.setText(path.name)
        name.setToolTip(plain_tooltip(str(path)))
        self.role = choice("The surface's role", _ROLES.items())
        self.conductivity = QDoubleSpinBox(suffix=" S/m", decimals=3, singleStep=0.01, maximum=99)
        self.conductivity.setAccessibleName("Conductivity")
        self.remove = tool_button("✕")
        self.remove.setToolTip("Remove from the list")
        line = QHBoxLayout(self)
        line.setContentsMargins(0, 0, 0, 0)
        line.addWidget(name, 1)
        for widget in (self.role, self.conductivity, self.remove):
            line.addWidget(widget)
        policy = self.conductivity.sizePolicy()
        policy.setRetainSizeWhenHidden(True)
        self.conductivity.setSizePolicy(policy)
        roles = (role for word, role in _SUGGESTED.items() if word in path.stem.lower())
        self.role.setCurrentText(next(roles, "Thorax"))
        self.role.currentIndexChanged.connect(self._suit_role)
        self._suit_role()

    @property
    def is_organ(self) -> bool:
        return self.role.currentData() is None

    def _suit_role(self) -> None:
        self.conductivity.setHidden(self.is_organ)
        self.conductivity.setValue(self.role.currentData() or 0)


class SurfacesPage(Page):
    def __init__(self) -> None:
        super().__init__(_EXPLANATION, "Use these surfaces")
        self.add = QPushButton("Add surfaces…")
        self.toml = QPushButton("Use a conductor file…")
        self.toml.setToolTip("A TOML file that lists surfaces in the sensors' frame")
        self.rows: list[SurfaceRow] = []
        self.unit = unit_box()
        places = (("As in the files", False), ("With the heart under the array", True))
        self.place = choice("Where the surfaces lie", places)
        self.axes = choice("What x, y and z point to in the files", ((a, a) for a in FileAxes))
        self.gap = LengthBox("Gap to the sensors")
        self.gap.show_metres(DEFAULT_GAP_M)
        self.heart = HeartOffset()
        self._list = QVBoxLayout()
        self._list.setSpacing(2)
        self._form = QFormLayout()
        self._form.addRow("Unit", self.unit)
        self._form.addRow("Place", self.place)
        self._form.addRow("x, y, z", self.axes)
        self._form.addRow("Gap", self.gap)
        self._form.addRow("Heart's offset", self.heart)
        self.controls.addWidget(row_of(self.add, self.toml), 0, Qt.AlignmentFlag.AlignLeft)
        self.controls.addLayout(self._list)
        self.controls.addLayout(self._form)
        self.place.currentIndexChanged.connect(self._suit_place)
        self._suit_place()

    @property
    def placing(self) -> Placing | None:
        """None for files in the sensors' frame."""
        if not self.place.currentData():
            return None
        return Placing(FileAxes(self.axes.currentText()), self.gap.metres, self.heart.metres)

    def add_file(self, path: Path) -> None:
        if all(row.path != path for row in self.rows):
            row = SurfaceRow(path)
            row.remove.clicked.connect(lambda: self._remove(row))
            self.rows.append(row)
            self._list.addWidget(row)

    def _remove(self, row: SurfaceRow) -> None:
        self.rows.remove(row)
        row.hide()
        row.deleteLater()

    def _suit_place(self) -> None:
        for widget in (self.axes, self.gap, self.heart):
            self._form.setRowVisible(widget, self.placing is not None)
