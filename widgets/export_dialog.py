"""Asks how a recording is to be exported."""

from PySide6.QtCore import QRegularExpression
from PySide6.QtGui import QRegularExpressionValidator
from PySide6.QtWidgets import (
    QCheckBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QLineEdit,
    QWidget,
)

from .controls import choice, plain_label

BIDS = "bids"
_ABOUT = {
    ".h5": "Everything that the exam holds, with its edits. It opens in Isofield.",
    ".scan": "Every position of the scan, with its edits. It opens in Isofield.",
    ".fif": "Samples, coils, bad channels and markers, for MNE-Python and other MEG software.",
    ".edf": "Samples rounded to 16 bits, and markers, for ECG and EEG viewers. No positions.",
    ".csv": "Samples as text with every digit. The file is large. Markers go in a file beside it.",
    BIDS: "A FIF file and its descriptions, added to a data set for sharing.",
}
_OWN = (".h5", ".scan")
_NO_CARD = " The patient's card is not kept."
_REMOVED = "Leaves out the patient, the operator, dates, typed text and the head shape."
_ALSO_REMOVED = "Also leaves out dates, typed text and the head shape."
_TEXT_WIDTH = 340


class ExportDialog(QDialog):
    """`format` holds a suffix, or `BIDS`."""

    def __init__(self, parent: QWidget | None, is_scan: bool, suits_bids: bool) -> None:
        super().__init__(parent)
        self.setWindowTitle("Export the recording")
        own = ("Isofield scan (.scan)", ".scan") if is_scan else ("Isofield recording (.h5)", ".h5")
        formats = [own, ("FIF (.fif)", ".fif"), ("EDF+ (.edf)", ".edf"), ("Table (.csv)", ".csv")]
        self.format = choice("Format", formats + [("BIDS data set (folder)", BIDS)] * suits_bids)
        self.deidentify = QCheckBox("&De-identify")
        self.subject, self.task, self.session = (
            self._label_field(hint) for hint in ("such as 01", "such as rest", "optional")
        )
        self._about = plain_label(role="muted")
        self._removed = plain_label(role="muted")
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.proceed = buttons.addButton("&Export…", QDialogButtonBox.ButtonRole.AcceptRole)
        self.proceed.setDefault(True)

        form = QFormLayout(self)
        self._form = form
        form.setSizeConstraint(QFormLayout.SizeConstraint.SetFixedSize)
        form.addRow("&Format", self.format)
        form.addRow("", self._about)
        form.addRow("&Subject", self.subject)
        form.addRow("&Task", self.task)
        form.addRow("Sessio&n", self.session)
        form.addRow("", self.deidentify)
        form.addRow("", self._removed)
        form.addRow(buttons)
        for label in (self._about, self._removed):
            label.setWordWrap(True)
            label.setFixedWidth(_TEXT_WIDTH)

        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.format.currentIndexChanged.connect(self._refresh)
        self._refresh()

    def _label_field(self, hint: str) -> QLineEdit:
        field = QLineEdit(placeholderText=f"Letters and digits, {hint}")
        field.setValidator(QRegularExpressionValidator(QRegularExpression("[A-Za-z0-9]*"), field))
        field.textChanged.connect(self._refresh)
        return field

    def _refresh(self) -> None:
        chosen = self.format.currentData()
        is_bids = chosen == BIDS
        is_own = chosen in _OWN
        self._about.setText(_ABOUT[chosen] + ("" if is_own else _NO_CARD))
        self._removed.setText(_REMOVED if is_own else _ALSO_REMOVED)
        for field in (self.subject, self.task, self.session):
            self._form.setRowVisible(field, is_bids)
        self.proceed.setEnabled(not is_bids or bool(self.subject.text() and self.task.text()))
