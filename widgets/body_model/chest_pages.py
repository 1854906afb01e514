"""The Body model panel's pages for a chest: the template's sizes, and a point cloud."""

from PySide6.QtWidgets import QCheckBox, QFormLayout, QHBoxLayout, QPushButton, QWidget

from ..controls import ElidedLabel, plain_label
from .parts import LengthBox, Page, unit_box

_SIZES = (
    "Measure straight across, not around: the greatest width below the armpits, without the arms; "
    "the greatest depth from the bed to the front of the chest; and the gap from there up to the "
    "lowest sensor coils, the housing's wall included."
)
_CLOUD = (
    "The template is fitted to a scan of the chest from side to side, as the patient lies under "
    "the sensors. The points must be in the sensors' frame: x to the patient's left, y to the head."
)


def row_of(*widgets: QWidget) -> QWidget:
    row = QWidget()
    line = QHBoxLayout(row)
    line.setContentsMargins(0, 0, 0, 0)
    for widget in widgets:
        line.addWidget(widget)
    return row


class HeartOffset(QWidget):
    """The heart's centre from the array's, to the patient's left and towards the head."""

    def __init__(self) -> None:
        super().__init__()
        self.left = LengthBox("The heart's offset to the patient's left", signed=True)
        self.up = LengthBox("The heart's offset towards the head", signed=True)
        self.setToolTip("From the array's centre. Negative is to the patient's right, or the feet.")
        line = QHBoxLayout(self)
        line.setContentsMargins(0, 0, 0, 0)
        for text, box in (("left", self.left), ("head", self.up)):
            line.addWidget(plain_label(text, "muted"))
            line.addWidget(box, 1)

    @property
    def metres(self) -> tuple[float, float]:
        return (self.left.metres, self.up.metres)

    def show_metres(self, offset_m: tuple[float, float]) -> None:
        self.left.show_metres(offset_m[0])
        self.up.show_metres(offset_m[1])


class SizesPage(Page):
    def __init__(self) -> None:
        super().__init__(_SIZES, "Use these sizes")
        self.adult = QPushButton("Adult")
        self.child = QPushButton("Child")
        self.chest_width = LengthBox("Chest width")
        self.chest_depth = LengthBox("Chest depth")
        self.gap = LengthBox("Gap to the sensors")
        self.measured = QCheckBox("Measured on this patient")
        self.heart = HeartOffset()
        self.follow = QCheckBox("Follow the positioning guidance")
        self.follow.toggled.connect(self.heart.setDisabled)
        for box in (self.chest_width, self.chest_depth):
            box.valueChanged.connect(lambda: self.measured.setChecked(True))
        self.form = QFormLayout()
        self.form.addRow("Start from", row_of(self.adult, self.child))
        self.form.addRow("Chest width", self.chest_width)
        self.form.addRow("Chest depth", self.chest_depth)
        self.form.addRow("Gap to sensors", self.gap)
        self.form.addRow("", self.measured)
        self.form.addRow("Heart's offset", self.heart)
        self.form.addRow("", self.follow)
        self.controls.addLayout(self.form)

    def show_size(self, width_m: float, depth_m: float, is_measured: bool) -> None:
        self.chest_width.show_metres(width_m)
        self.chest_depth.show_metres(depth_m)
        self.measured.setChecked(is_measured)


class CloudPage(Page):
    def __init__(self) -> None:
        super().__init__(_CLOUD, "Fit the template")
        self.browse = QPushButton("Choose…")
        self.file = ElidedLabel("")
        self.unit = unit_box()
        form = QFormLayout()
        form.addRow("Point cloud", row_of(self.browse, self.file))
        form.addRow("Unit", self.unit)
        self.controls.addLayout(form)
        self.browse.setFixedWidth(self.browse.sizeHint().width())
