"""The sensors file, the site's answers, and the instrument that they make."""

from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFrame,
    QGridLayout,
    QHBoxLayout,
    QHeaderView,
    QPushButton,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ...analysis.bodies.sketch import Sketch
from ...analysis.sensors.array import Channel, SensorArray
from ..controls import ElidedLabel, plain_label, set_role
from ..setup.nidaq_table import dress
from ..theme import Theme
from .form import ProfileForm
from .preview import SensorPreview

_TITLES = ("Channel", "Kind", "x (mm)", "y (mm)", "z (mm)", "Normal")
_HINT = (
    "Choose a sensors file: a table with a row for each channel, under the header "
    "name, x [mm], y [mm], z [mm], nx, ny, nz, kind."
)


class ProfileDialog(QDialog):
    def __init__(self, parent: QWidget, theme: Theme) -> None:
        super().__init__(parent)
        self.setWindowTitle("Make a profile from a sensors file")
        self.form = ProfileForm()
        self.preview = SensorPreview(theme)
        self.file_name = ElidedLabel("muted")
        self.choose = QPushButton("&Choose a sensors file…", autoDefault=False)
        self.save = QPushButton("&Save profile…", autoDefault=False)
        self.use = QPushButton("Simulate &this instrument", autoDefault=False)
        self.message = plain_label()
        self._message_frame = QFrame()
        self.table = QTableWidget(0, len(_TITLES))
        self.table.currentCellChanged.connect(self.preview.choose)
        self._lay_out()
        self.show_problem(_HINT, "")
        self.resize(960, 620)

    def set_theme(self, theme: Theme) -> None:
        self.preview.set_theme(theme)

    def show_instrument(self, array: SensorArray, sketch: Sketch) -> None:
        self._show(array.channels, sketch)

    def show_problem(self, text: str, role: str = "warning") -> None:
        """Says why there is no instrument."""
        self._show((), None)
        self.say(text, role)

    def say(self, text: str, role: str = "") -> None:
        self.message.setText(text)
        set_role(self._message_frame, role)

    def _show(self, channels: tuple[Channel, ...], sketch: Sketch | None) -> None:
        self.preview.show_sketch(sketch)
        self.save.setEnabled(sketch is not None)
        self.use.hide()
        self.table.setRowCount(len(channels))
        for row, channel in enumerate(channels):
            for column, text in enumerate(_cells(channel)):
                self.table.setItem(row, column, QTableWidgetItem(text))

    def _lay_out(self) -> None:
        table = self.table
        dress(table)
        table.setAccessibleName("Channels")
        table.setHorizontalHeaderLabels(_TITLES)
        table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Interactive)
        table.horizontalHeader().setStretchLastSection(True)
        for column, width in enumerate((110, 85, 70, 70, 70)):
            table.setColumnWidth(column, width)
        table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        table.setSelectionBehavior(QTableWidget.SelectionBehavior.SelectRows)
        table.setSelectionMode(QTableWidget.SelectionMode.SingleSelection)
        table.setFixedHeight(150)
        self.message.setWordWrap(True)
        self.message.setMinimumHeight(2 * self.message.fontMetrics().lineSpacing())
        self._message_frame.setObjectName("message")
        QVBoxLayout(self._message_frame).addWidget(self.message)
        buttons = QDialogButtonBox()
        buttons.addButton(self.use, QDialogButtonBox.ButtonRole.ActionRole)
        buttons.addButton(self.save, QDialogButtonBox.ButtonRole.ActionRole)
        close = QPushButton("Close", autoDefault=False)
        buttons.addButton(close, QDialogButtonBox.ButtonRole.RejectRole)
        buttons.rejected.connect(self.reject)

        top = QHBoxLayout()
        top.setSpacing(10)
        top.addWidget(self.choose)
        top.addWidget(self.file_name, 1)
        grid = QGridLayout(self)
        grid.setContentsMargins(14, 12, 14, 12)
        grid.setHorizontalSpacing(14)
        grid.addLayout(top, 0, 0, 1, 2)
        grid.addWidget(self.form, 1, 0, 2, 1)
        grid.addWidget(self.preview, 1, 1)
        grid.addWidget(table, 2, 1)
        grid.addWidget(self._message_frame, 3, 0, 1, 2)
        grid.addWidget(buttons, 4, 0, 1, 2)
        grid.setColumnStretch(1, 1)
        grid.setRowStretch(1, 1)


def _cells(channel: Channel) -> list[str]:
    if (coil := channel.coil) is None:
        return [channel.name, channel.kind, "", "", "", ""]
    normal = ", ".join(f"{part:z.2f}" for part in coil.normal)
    return [channel.name, channel.kind, *(f"{1e3 * at:z.1f}" for at in coil.position), normal]
