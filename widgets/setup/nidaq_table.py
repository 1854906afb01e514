"""The set-up dialog's table: one row for each channel, saying how it is wired."""

import math
import re
from collections.abc import Callable, Collection, Sequence
from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import (
    QApplication,
    QComboBox,
    QHeaderView,
    QStyledItemDelegate,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from ...analysis.sensors.array import Channel, Kind
from ...analysis.sensors.wiring import INPUT_PATTERN, DaqCard, Terminal, Wire, card_of, free_input

CHANNEL, KIND, INPUT, GAIN, UNIT, POLARITY, RANGE, TERMINAL, COUPLING = range(9)
_TITLES = (
    "Channel",
    "Kind",
    "Input",
    "Gain",
    "Unit",
    "Polarity",
    "Range (± V)",
    "Terminals",
    "Coupling",
)
_KINDS = {Kind.ECG: "ECG", Kind.EEG: "EEG", Kind.AUX: "Auxiliary"}
_TERMINALS: dict[str, Terminal] = {
    "Differential": "differential",
    "Pseudodifferential": "pseudodifferential",
    "RSE": "rse",
    "NRSE": "nrse",
}
_CHOICES: dict[int, dict[str, Any]] = {
    POLARITY: {"Normal": 1, "Inverted": -1},
    TERMINAL: _TERMINALS,
    COUPLING: {"DC": "dc", "AC": "ac"},
}


def gain_unit(channel: Channel) -> tuple[float, str]:
    """The size in SI, and the name, of the unit in which a gain is typed."""
    if channel.unit == "V" and channel.kind in (Kind.ECG, Kind.EEG):
        return 1e-3, "mV/V"
    magnetic = {"T": (1e-9, "nT/V"), "T/m": (1e-7, "nT/cm/V")}
    return magnetic.get(channel.unit, (1.0, f"{channel.unit}/V"))


def positive(text: str) -> float | None:
    try:
        return value if 1e-30 < (value := float(text)) < math.inf else None
    except ValueError:
        return None


class _Choices(QStyledItemDelegate):
    """A list opens for one cell at a time: thousands of combo boxes would take seconds to make."""

    def __init__(self, parent: QWidget, items: Callable[[], list[str]], typed: bool) -> None:
        super().__init__(parent)
        self._items = items
        self._typed = typed

    def createEditor(self, parent: QWidget, option: Any, index: Any) -> QWidget:
        box = QComboBox(parent, editable=self._typed)
        box.addItems(self._items())
        box.activated.connect(lambda: self.commitData.emit(box))
        return box

    def setEditorData(self, editor: Any, index: Any) -> None:
        editor.setCurrentIndex(editor.findText(index.data()))
        if self._typed:
            editor.setCompleter(None)  # It would turn a typed 1 into 10.
            editor.setEditText(index.data())
            editor.lineEdit().selectAll()


class WiringTable(QTableWidget):
    def __init__(self) -> None:
        super().__init__(0, len(_TITLES))
        self.cards: Sequence[DaqCard] = ()
        self._channels: Sequence[Channel] = ()
        self.setAccessibleName("Wiring")
        self.setHorizontalHeaderLabels(_TITLES)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        for column, width in ((CHANNEL, 110), (INPUT, 160), (RANGE, 90), (TERMINAL, 145)):
            self.horizontalHeader().setSectionResizeMode(column, QHeaderView.ResizeMode.Interactive)
            self.setColumnWidth(column, width)
        self.setEditTriggers(self.editTriggers() | QTableWidget.EditTrigger.SelectedClicked)
        dress(self)
        for column in (INPUT, RANGE, *_CHOICES):
            items = partial(self._offered, column)
            self.setItemDelegateForColumn(column, _Choices(self, items, column not in _CHOICES))

    def show_channels(self, channels: Sequence[Channel], wires: Collection[Wire]) -> None:
        self._channels = channels
        self.setRowCount(0)
        self.setRowCount(len(channels))
        by_channel = {wire.channel: wire for wire in wires}
        for row, channel in enumerate(channels):
            size, unit = gain_unit(channel)
            kind = _KINDS.get(channel.kind, channel.kind.capitalize())
            texts = [channel.name, kind, "", "", unit, "Normal", "10", "Differential", "DC"]
            if wire := by_channel.get(channel.name):
                texts[INPUT] = wire.input
                texts[GAIN] = f"{wire.unit_per_volt / size:.12g}"
                texts[POLARITY] = _label(POLARITY, wire.polarity)
                texts[RANGE] = f"{wire.range_v:.12g}"
                texts[TERMINAL] = _label(TERMINAL, wire.terminal)
                texts[COUPLING] = _label(COUPLING, wire.coupling)
            for column, text in enumerate(texts):
                self.setItem(row, column, item := QTableWidgetItem(text))
                if column in (CHANNEL, KIND, UNIT):
                    item.setFlags(Qt.ItemFlag.ItemIsEnabled)

    def text(self, row: int, column: int) -> str:
        return item.text().strip() if (item := self.item(row, column)) else ""

    def put(self, row: int, column: int, text: str) -> None:
        if item := self.item(row, column):
            item.setText(text)

    def point_at(self, channel: str) -> None:
        for row in range(self.rowCount()):
            if self._channels[row].name == channel:
                self.setCurrentCell(row, GAIN if not positive(self.text(row, GAIN)) else INPUT)

    def wires(self) -> tuple[list[Wire], list[tuple[str, str]]]:
        """The complete rows, and a channel and a sentence for each other row with an input."""
        self._finish_editing()
        wires = []
        problems = []
        for row, channel in enumerate(self._channels):
            if not (name := self.text(row, INPUT)):
                continue
            size, unit = gain_unit(channel)
            gain = positive(self.text(row, GAIN))
            range_v = positive(self.text(row, RANGE))
            if not re.fullmatch(INPUT_PATTERN, name):
                problem = f"{name!r} is not an input's name, such as Dev1/ai0"
            elif gain is None:
                problem = f"enter the gain in {unit}, as a positive number such as 2.5"
            elif range_v is None:
                problem = "enter the range in volts, as a positive number"
            else:
                chosen = {column: _CHOICES[column][self.text(row, column)] for column in _CHOICES}
                wire = Wire(
                    channel=channel.name,
                    input=name,
                    unit_per_volt=float(f"{gain * size:.12g}"),
                    polarity=chosen[POLARITY],
                    range_v=range_v,
                    terminal=chosen[TERMINAL],
                    coupling=chosen[COUPLING],
                )
                wires.append(wire)
                continue
            problems.append((channel.name, f"{channel.name}: {problem}."))
        return wires, problems

    def fill_in_order(self, rows: Collection[int]) -> int:
        """Give those of these rows that have no input the next free ones. Returns how many."""
        self._finish_editing()
        taken = set[str]()
        filled = 0
        for row in range(self.rowCount()):
            name = self.text(row, INPUT)
            if re.fullmatch(INPUT_PATTERN, name) and (card := card_of(name, self.cards)):
                taken |= card.pins(name, _TERMINALS[self.text(row, TERMINAL)])
        for row in sorted(rows):
            terminal = _TERMINALS[self.text(row, TERMINAL)]
            if self.text(row, INPUT) or not (found := free_input(self.cards, taken, terminal)):
                continue
            card, name, terminal = found
            taken |= card.pins(name, terminal)
            filled += 1
            self.put(row, INPUT, name)
            self.put(row, TERMINAL, _label(TERMINAL, terminal))
            if card.ranges_v and (positive(self.text(row, RANGE)) or 0) > max(card.ranges_v):
                self.put(row, RANGE, f"{max(card.ranges_v):.12g}")
        return filled

    def apply_to_all(self) -> list[str]:
        """Copy the current row's selected settings to the others. Returns their titles."""
        self._finish_editing()
        origin = self.currentRow()
        columns = sorted(
            {i.column() for i in self.selectedIndexes() if i.row() == origin} - {INPUT}
        )
        for row, channel in enumerate(self._channels if columns else ()):
            model = self._channels[origin]
            alike = (channel.kind, channel.unit) == (model.kind, model.unit)
            for column in columns:
                # One kind of sensor's calibration says nothing about another's.
                if alike or column not in (GAIN, POLARITY):
                    self.put(row, column, self.text(origin, column))
        return [_TITLES[column].split()[0].lower() for column in columns]

    def keyPressEvent(self, event: QKeyEvent) -> None:
        typed = (INPUT, GAIN, RANGE)
        if event.matches(QKeySequence.StandardKey.Paste) and self.currentColumn() in typed:
            # Calibrations come as a column of a spreadsheet.
            lines = QApplication.clipboard().text().splitlines()
            for row, line in enumerate(lines, self.currentRow()):
                self.put(row, self.currentColumn(), line.strip())
        elif event.matches(QKeySequence.StandardKey.Delete):
            for item in self.selectedItems():
                if item.column() in typed:
                    item.setText("")
        else:
            super().keyPressEvent(event)

    def _finish_editing(self) -> None:
        """A button pressed by its shortcut leaves the focus, and the text, in the open editor."""
        if editor := self.indexWidget(self.currentIndex()):
            self.commitData(editor)
            self.closeEditor(editor, QStyledItemDelegate.EndEditHint.NoHint)

    def _offered(self, column: int) -> list[str]:
        if column == INPUT:
            return ["", *(name for card in self.cards for name in card.inputs)]
        if column == RANGE:
            return [f"{v:.12g}" for v in sorted({v for card in self.cards for v in card.ranges_v})]
        return list(_CHOICES[column])


def dress(table: QTableWidget) -> None:
    table.verticalHeader().hide()
    table.verticalHeader().setDefaultSectionSize(24)
    header = table.horizontalHeader()
    header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
    header.setHighlightSections(False)
    table.setAlternatingRowColors(True)
    table.setShowGrid(False)
    table.setWordWrap(False)
    table.setTabKeyNavigation(False)


def _label(column: int, value: object) -> str:
    return next(label for label, choice in _CHOICES[column].items() if choice == value)
