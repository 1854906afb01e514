"""Previews a file of columns, and asks at once for all that it does not say."""

import math
from collections.abc import Iterable
from pathlib import Path

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QHBoxLayout,
    QLineEdit,
    QPushButton,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ..controls import ElidedLabel, plain_label, set_role, wrapped_label
from ..plots.chart import ChartView
from ..theme import Theme
from .values import Answers, SensorSource, Shown

_UNITS = ("fT", "pT", "nT", "µT", "T", "fT/cm", "µV", "mV", "V", "a.u.")
_ROW_PX = 21
_STATUS_LINES = 3


def _question(prompt: str, items: Iterable[str] = ()) -> QComboBox:
    """Nothing is chosen at first: a default would be a guess."""
    box = QComboBox(placeholderText=prompt)
    for item in items:
        box.addItem(item, item)
    return box


class ImportDialog(QDialog):
    """Emits `changed` when `answers` change; Open then waits for the next `show_result`."""

    changed = Signal()
    sensors_wanted = Signal()

    def __init__(
        self, parent: QWidget, theme: Theme, name: str, profiles: Iterable[str], given: Answers
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Import")
        self.setWindowModality(Qt.WindowModality.WindowModal)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.resize(760, 600)
        title = ElidedLabel("strong")
        title.setText(f"{name} does not say all that is needed to read it.")
        self.table = QTableWidget()
        self.table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.table.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.table.setSelectionMode(QTableWidget.SelectionMode.NoSelection)
        self.table.verticalHeader().setDefaultSectionSize(_ROW_PX)
        self.table.setFixedHeight(7 * _ROW_PX)
        self.plot = ChartView(theme)

        self.variable = _question("Choose the one that holds the samples")
        self.rate = QLineEdit("" if given.sfreq is None else f"{given.sfreq:.12g}")
        self.rate.setPlaceholderText("Samples a second")
        self.unit = _question("Choose the unit of the numbers", _UNITS)
        self.places = _question("Choose where the sensors are")
        self._profiles = tuple(profiles)
        self._offered: list[tuple[str, object]] = []
        self._offer(tuple(SensorSource), self._profiles)
        self.browse = QPushButton("Sensors &file…", autoDefault=False)
        geometry = QHBoxLayout()
        geometry.addWidget(self.places, 1)
        geometry.addWidget(self.browse)
        self._form = QFormLayout()
        self._variable_label = plain_label("&Variable")
        self._variable_label.setBuddy(self.variable)
        self._form.addRow(self._variable_label, self.variable)
        self._form.addRow("&Rate (Hz)", self.rate)
        self._form.addRow("&Unit", self.unit)
        label = plain_label("&Sensors")
        label.setBuddy(self.places)
        self._form.addRow(label, geometry)
        self.summary = plain_label(role="strong")
        self.status = wrapped_label()
        # Room for the longest warning, so that the fields stay under the pointer.
        self.status.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.status.setMinimumHeight(_STATUS_LINES * self.fontMetrics().lineSpacing() + 4)
        standard = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(standard.Open | standard.Cancel)
        self.open_button = buttons.button(standard.Open)

        column = QVBoxLayout(self)
        column.addWidget(title)
        column.addWidget(self.table)
        column.addWidget(self.plot, 1)
        column.addLayout(self._form)
        for part in (self.summary, self.status, buttons):
            column.addWidget(part)

        for box, value in ((self.variable, given.variable), (self.unit, given.unit)):
            if value is not None:
                self._choose(box, value, value)
        if isinstance(given.geometry, Path):
            self.choose_sensors(given.geometry)
        elif isinstance(given.geometry, SensorSource):
            self._choose(self.places, given.geometry.value, given.geometry)
        elif given.geometry is not None:
            self._choose(self.places, f"Profile {given.geometry}", given.geometry)
        for box in (self.variable, self.unit, self.places):
            box.currentIndexChanged.connect(self._edited)
        self.rate.textChanged.connect(self._edited)
        self.browse.clicked.connect(self.sensors_wanted)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)

    @property
    def answers(self) -> Answers:
        """A rate that is no number is NaN."""
        text = self.rate.text().strip()
        try:
            # 1,000 is a thousand to some and one to others, so it is neither.
            ambiguous = len(text.partition(",")[2]) == 3
            sfreq = float(text if ambiguous else text.replace(",", ".")) if text else None
        except ValueError:
            sfreq = math.nan
        variable = self.variable.currentData()
        unit = self.unit.currentData()
        return Answers(variable, sfreq, unit, self.places.currentData())

    def choose_sensors(self, path: Path) -> None:
        self._choose(self.places, f"Sensors file {path.name}", path)
        self._edited()

    def show_result(self, shown: Shown) -> None:
        for row, field in enumerate(("variable", "sfreq", "unit", "geometry")):
            self._form.setRowVisible(row, field in shown.asked)
        self._variable_label.setText("S&tream" if shown.variable_word == "stream" else "&Variable")
        with QSignalBlocker(self.variable):
            for name in shown.variables:
                if self.variable.findData(name) < 0:
                    self.variable.addItem(name, name)
        self._offer(shown.layouts, shown.profiles)
        self.table.clear()
        self.table.setColumnCount(len(shown.headings))
        self.table.setRowCount(len(shown.rows))
        self.table.setHorizontalHeaderLabels(shown.headings)
        for row, cells in enumerate(shown.rows):
            for column, cell in enumerate(cells):
                item = QTableWidgetItem(cell)
                item.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
                self.table.setItem(row, column, item)
        self.table.resizeColumnsToContents()
        self.plot.show_chart(shown.chart, "There are no samples to show yet.")
        self.summary.setText(shown.summary)
        self.status.setText(f"⚠ {shown.problem}" if shown.problem else shown.todo)
        set_role(self.status, "warning" if shown.problem else "muted")
        self.open_button.setEnabled(not (shown.problem or shown.todo))
        self.open_button.setDefault(True)

    def _offer(self, layouts: tuple[SensorSource, ...], fitting: tuple[str, ...]) -> None:
        """What fits the columns comes first. Sensors files keep their places at the end."""
        items: list[tuple[str, object]] = [(layout.value, layout) for layout in layouts]
        items += [(f"Profile {name}", name) for name in self._profiles if name in fitting]
        items += [(f"Profile {n} (other channels)", n) for n in self._profiles if n not in fitting]
        box = self.places
        chosen = self.places.currentData()
        if items == self._offered:
            return
        with QSignalBlocker(box):
            for _ in self._offered:
                box.removeItem(0)
            for at, (text, value) in enumerate(items):
                box.insertItem(at, text, value)
            box.setCurrentIndex(
                next((i for i in range(box.count()) if box.itemData(i) == chosen), -1)
            )
        self._offered = items

    def _choose(self, box: QComboBox, text: str, value: object) -> None:
        if box.findText(text) < 0:
            box.addItem(text)
        box.setItemData(box.findText(text), value)
        box.setCurrentIndex(box.findText(text))

    def _edited(self) -> None:
        self.open_button.setEnabled(False)
        self.changed.emit()
