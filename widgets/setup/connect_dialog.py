"""Asks which instrument to connect to, and how to read its channels."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QFormLayout,
    QHBoxLayout,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QPushButton,
    QSpinBox,
    QVBoxLayout,
    QWidget,
)

from ..controls import plain_label, set_role, wrapped_label

NIDAQ = "nidaq"
LSL = "lsl"
FIELDTRIP = "fieldtrip"
_KINDS = {LSL: "Lab Streaming Layer (LSL)", FIELDTRIP: "FieldTrip buffer", NIDAQ: "NI-DAQmx cards"}
_UNITS = ("fT", "pT", "nT", "µT", "T", "µV", "mV", "V")
_NAME = Qt.ItemDataRole.UserRole


@dataclass(frozen=True)
class Connection:
    """`address` is an LSL stream's name, a buffer's host, or whatever a plug-in takes."""

    kind: str = LSL
    address: str = ""
    port: int = 1972
    profile: str | None = None
    unit: str | None = None


class ConnectDialog(QDialog):
    """`profiles` are the shipped ones; any other profile is a file."""

    search_asked = Signal()

    def __init__(
        self, parent: QWidget, plugins: list[str], profiles: list[str], initial: Connection
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Connect to an instrument")
        self.setMinimumWidth(520)
        self._shipped = profiles
        self.kind = _box([*((text, k) for k, text in _KINDS.items()), *((p, p) for p in plugins)])
        self.name = QLineEdit()
        self.host = QLineEdit("localhost")
        self.address = QLineEdit()
        self.address.setPlaceholderText("If the plug-in needs one")
        self.port = QSpinBox()
        self.port.setRange(1, 65535)
        self.search = QPushButton("&Look for streams")
        self.streams = QListWidget()
        self.streams.setAccessibleName("Streams that were found")
        self.streams.setFixedHeight(96)
        self.streams.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.profile = _box([("The stream's own channels", None), *((p, p) for p in profiles)])
        self.browse = QPushButton("&File…")
        self.unit = _box([("Not known", None), *((unit, unit) for unit in _UNITS)])
        self.status = wrapped_label()
        buttons = QDialogButtonBox()
        buttons.addButton("Cancel", QDialogButtonBox.ButtonRole.RejectRole)
        self.connect_button = buttons.addButton("Connect", QDialogButtonBox.ButtonRole.AcceptRole)
        self._lay_out(buttons)
        self.connect_button.setDefault(True)
        self._searched = "", "muted"

        self.kind.setCurrentIndex(max(0, self.kind.findData(initial.kind)))
        if initial.address:
            self._address_field().setText(initial.address)
        self.port.setValue(initial.port)
        self.set_profile(initial.profile)
        _select(self.unit, initial.unit, initial.unit or "")
        for box in (self.kind, self.profile):
            box.currentIndexChanged.connect(self._refresh)
        for field in (self.name, self.host):
            field.textChanged.connect(self._refresh)
        self.streams.currentItemChanged.connect(self._take_stream)
        self.search.clicked.connect(self._ask_search)
        self.browse.clicked.connect(self._browse)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self._refresh()

    @property
    def connection(self) -> Connection:
        kind = self.kind.currentData()
        address = self._address_field().text()
        if kind == NIDAQ:
            return Connection(kind, profile=self.profile.currentData())
        # Spaces may be part of a stream's name.
        address = address if kind == LSL else address.strip()
        return Connection(
            kind, address, self.port.value(), self.profile.currentData(), self.unit.currentData()
        )

    def set_profile(self, profile: str | None) -> None:
        _select(self.profile, profile, Path(profile or "").name)

    def show_streams(self, streams: list[tuple[str, str]]) -> None:
        """Each is a name and a few words about it."""
        self.streams.clear()
        for name, detail in streams:
            item = QListWidgetItem(" ".join(f"{name} · {detail}".split()), self.streams)
            item.setData(_NAME, name)
        names = [name for name, _ in streams]
        if self.name.text() in names:
            self.streams.setCurrentRow(names.index(self.name.text()))
        elif len(names) == 1 and not self.name.text():
            self.streams.setCurrentRow(0)
        self.end_search("" if names else "No stream was found. Start its sender, and look again.")

    def end_search(self, problem: str) -> None:
        self.search.setEnabled(True)
        self._searched = problem, "warning"
        self._refresh()

    def _lay_out(self, buttons: QDialogButtonBox) -> None:
        self._form = QFormLayout()
        self._form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self._name_row = _beside(self.name, self.search)
        for text, row, field in (
            ("&Instrument", self.kind, self.kind),
            ("&Stream", self._name_row, self.name),
            ("", self.streams, self.streams),
            ("&Host", self.host, self.host),
            ("P&ort", self.port, self.port),
            ("&Address", self.address, self.address),
            ("&Profile", _beside(self.profile, self.browse), self.profile),
            ("&Unit, if none is sent", self.unit, self.unit),
        ):
            label = plain_label(text)
            label.setBuddy(field)
            self._form.addRow(label, row)
        layout = QVBoxLayout(self)
        layout.addLayout(self._form)
        layout.addWidget(self.status)
        layout.addStretch()
        layout.addWidget(buttons)

    def _address_field(self) -> QLineEdit:
        return {LSL: self.name, FIELDTRIP: self.host}.get(self.kind.currentData(), self.address)

    def _refresh(self) -> None:
        now = self.connection
        for row, shown in (
            (self._name_row, now.kind == LSL),
            (self.streams, now.kind == LSL),
            (self.host, now.kind == FIELDTRIP),
            (self.port, now.kind == FIELDTRIP),
            (self.address, now.kind not in _KINDS),
            (self.unit, now.kind != NIDAQ),
        ):
            self._form.setRowVisible(row, shown)
        self.profile.setItemText(0, "None" if now.kind == NIDAQ else "The stream's own channels")
        missing = ""
        if now.kind == NIDAQ and now.profile in (None, *self._shipped):
            missing = "Choose the profile file that says how the cards are wired."
        elif now.kind == LSL and not now.address:
            missing = "Type the stream's name, or look for streams."
        elif now.kind == FIELDTRIP and not now.address:
            missing = "Type the name or address of the buffer's computer."
        self.connect_button.setEnabled(not missing)
        text, role = self._searched if now.kind == LSL and self._searched[0] else (missing, "muted")
        if not text and now.profile is None:
            text = "Without a profile there are traces, but no map."
        self.status.setText(text)
        set_role(self.status, role)

    def _take_stream(self, item: QListWidgetItem | None) -> None:
        if item is not None:
            self.name.setText(item.data(_NAME))

    def _ask_search(self) -> None:
        self.search.setEnabled(False)
        self._searched = "Looking…", "muted"
        self._refresh()
        self.search_asked.emit()

    def _browse(self) -> None:
        picker = QFileDialog(self, "Choose a profile", "", "Profiles (*.toml);;All files (*)")
        picker.setFileMode(QFileDialog.FileMode.ExistingFile)
        picker.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        picker.fileSelected.connect(self.set_profile)
        picker.open()


def _box(items: Iterable[tuple[str, str | None]]) -> QComboBox:
    box = QComboBox()
    for text, value in items:
        box.addItem(text, value)
    return box


def _select(box: QComboBox, value: str | None, text: str) -> None:
    if value is not None and box.findData(value) < 0:
        box.addItem(text, value)
    box.setCurrentIndex(0 if value is None else box.findData(value))


def _beside(field: QWidget, button: QPushButton) -> QWidget:
    row = QWidget()
    layout = QHBoxLayout(row)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.addWidget(field, 1)
    layout.addWidget(button)
    button.setAutoDefault(False)
    return row
