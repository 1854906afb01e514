"""The dialog in which a site says how its instrument is wired to NI cards."""

from collections.abc import Collection, Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFrame,
    QHBoxLayout,
    QHeaderView,
    QLabel,
    QLineEdit,
    QMenu,
    QPushButton,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ...analysis.sensors.array import Channel
from ...analysis.sensors.wiring import DaqCard, Wire
from ..controls import menu_button, plain_label, set_role, wrapped_label
from .nidaq_table import INPUT, WiringTable, dress

_CARD_TITLES = ("Card", "Model", "Serial", "Bits", "Inputs", "Top rate")
_MOST_CARD_ROWS = 4
_HINT = (
    "Give each connected channel its input, and the gain from its calibration. Double-click a "
    "cell to change it, or paste a column from a spreadsheet. Channels without an input are not "
    "recorded."
)


class NidaqDialog(QDialog):
    """`profile_chosen` gives a shipped profile's name, or nothing to ask for a file."""

    profile_chosen = Signal(str)

    def __init__(self, parent: QWidget, shipped: Sequence[str]) -> None:
        super().__init__(parent)
        self.setWindowTitle("Set up NI-DAQmx cards")
        self.card_table = QTableWidget(0, len(_CARD_TITLES))
        self.card_status = _wrapped("muted")
        self.origin = plain_label("none", "muted")
        self.name = QLineEdit(maxLength=64)
        self.rate = QLineEdit()
        self.table = WiringTable()
        self.message = _wrapped("")
        self._message_frame = QFrame()
        self._message_frame.setObjectName("message")
        self.refresh = _button("&Look again", "Ask the driver for its cards again")
        self.fill = _button(
            "&Fill in order",
            "Give the next free inputs to the channels that have none: to all, "
            "or to the selected rows if there are several",
        )
        self.apply = _button(
            "&Apply to all",
            "Copy the selected setting to every row; gain and polarity only to the same kind",
        )
        self.check = _button("&Try on the cards", "See whether the cards accept these settings")
        self.save = _button("&Save profile…", "Save the instrument and its wiring as one file")
        self.profiles = QMenu(self)
        for name in (*shipped, ""):
            entry = self.profiles.addAction(name or "A profile file…")
            entry.triggered.connect(lambda _=False, name=name: self.profile_chosen.emit(name))
        self.fill.clicked.connect(self._fill)
        self.apply.clicked.connect(self._apply)
        self._lay_out()
        self.say(_HINT)
        self.resize(940, 660)
        self.table.setFocus()

    def show_cards(self, cards: Sequence[DaqCard], status: str, role: str = "muted") -> None:
        self.table.cards = cards
        self.card_status.setText(status)
        set_role(self.card_status, role)
        self.fill.setEnabled(bool(cards))
        self.check.setEnabled(bool(cards))
        table = self.card_table
        table.setVisible(bool(cards))
        table.setRowCount(len(cards))
        for row, card in enumerate(cards):
            model = card.model + (" (simulated)" if card.simulated else "")
            cells = (card.name, model, card.serial, card.bits, len(card.inputs), _top_rate(card))
            for column, cell in enumerate(cells):
                table.setItem(row, column, QTableWidgetItem(str(cell or "–")))
        rows = min(len(cards), _MOST_CARD_ROWS) * table.verticalHeader().defaultSectionSize()
        header = table.horizontalHeader().sizeHint().height()
        table.setFixedHeight(header + rows + 2 * table.frameWidth())

    def show_profile(
        self,
        origin: str,
        name: str,
        sfreq: float,
        channels: Sequence[Channel],
        wires: Collection[Wire],
    ) -> None:
        self.origin.setText(origin)
        self.name.setText(name)
        self.rate.setText(f"{sfreq:.12g}")
        self.table.show_channels(channels, wires)
        self.say(_HINT)

    def say(self, text: str, role: str = "") -> None:
        self.message.setText(text)
        set_role(self._message_frame, role)

    def _fill(self) -> None:
        rows = {index.row() for index in self.table.selectedIndexes()}
        filled = self.table.fill_in_order(rows if len(rows) > 1 else range(self.table.rowCount()))
        if filled:
            unwired = sum(not self.table.text(row, INPUT) for row in range(self.table.rowCount()))
            self.say(
                f"Inputs filled in: {filled}. Channels still without one: {unwired}. "
                "Compare the order with the cables, and enter the gains."
            )
        else:
            self.say("Nothing was filled in: no input is free, or no channel lacks one.", "warning")

    def _apply(self) -> None:
        if settings := self.table.apply_to_all():
            alike = {"gain", "polarity"} & set(settings)
            limit = " Gain and polarity go only to channels of the same kind." if alike else ""
            self.say(f"Copied to the other rows: {', '.join(settings)}.{limit}")
        else:
            self.say("First select the gain, polarity or other setting to copy.", "warning")

    def _lay_out(self) -> None:
        cards = self.card_table
        dress(cards)
        cards.setAccessibleName("Cards")
        cards.setHorizontalHeaderLabels(_CARD_TITLES)
        cards.horizontalHeader().setStretchLastSection(True)
        cards.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Interactive)
        for column, width in enumerate((150, 220, 120, 70, 70)):
            cards.setColumnWidth(column, width)
        cards.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        cards.setSelectionMode(QTableWidget.SelectionMode.NoSelection)
        cards.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.name.setFixedWidth(180)
        self.rate.setFixedWidth(90)
        self.message.setMinimumHeight(2 * self.message.fontMetrics().lineSpacing())
        QVBoxLayout(self._message_frame).addWidget(self.message)
        buttons = QDialogButtonBox()
        buttons.addButton(self.check, QDialogButtonBox.ButtonRole.ResetRole)
        buttons.addButton(self.save, QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.addButton(_button("Cancel", ""), QDialogButtonBox.ButtonRole.RejectRole)
        buttons.rejected.connect(self.reject)

        layout = QVBoxLayout(self)
        layout.setContentsMargins(14, 12, 14, 12)
        layout.setSpacing(8)
        layout.addLayout(_row("Cards", self.card_status, self.refresh))
        layout.addWidget(cards)
        layout.addSpacing(4)
        start = menu_button("Start from", self.profiles)
        fields = (*_field("&Name", self.name), *_field("&Rate (Hz)", self.rate))
        layout.addLayout(_row("Profile", self.origin, start, *fields))
        note = plain_label("Gain is what one volt at the card stands for.", "muted")
        layout.addLayout(_row("Wiring", note, self.fill, self.apply))
        layout.addWidget(self.table, 1)
        layout.addWidget(self._message_frame)
        layout.addWidget(buttons)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        # Enter and Escape end a cell's editing; one too many must not end the whole set-up.
        if event.key() not in (Qt.Key.Key_Return, Qt.Key.Key_Enter, Qt.Key.Key_Escape):
            super().keyPressEvent(event)


def _top_rate(card: DaqCard) -> str:
    if not (top := card.shared_rate_hz or card.top_rate_hz):
        return ""
    return f"{top / 1e3:g} kHz" + (
        ", shared by the inputs" if card.shared_rate_hz else " per input"
    )


def _wrapped(role: str) -> QLabel:
    label = wrapped_label(role=role)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    return label


def _button(text: str, tip: str) -> QPushButton:
    button = QPushButton(text)
    button.setToolTip(tip)
    button.setAutoDefault(False)
    return button


def _field(title: str, editor: QWidget) -> tuple[QWidget, QWidget]:
    label = plain_label(title)
    label.setBuddy(editor)
    label.setIndent(10)
    return label, editor


def _row(title: str, text: QLabel, *controls: QWidget) -> QHBoxLayout:
    heading = plain_label(title, "strong")
    heading.setMinimumWidth(52)
    row = QHBoxLayout()
    row.addWidget(heading)
    row.addWidget(text, 1)
    for control in controls:
        row.addWidget(control)
    return row
