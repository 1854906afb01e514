"""The registration card: shown, filled in or corrected."""

import unicodedata
from datetime import date
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import (
    QComboBox,
    QGridLayout,
    QHBoxLayout,
    QLineEdit,
    QPlainTextEdit,
    QSizePolicy,
)

from ...analysis.cards import Patient
from ...analysis.errors import InputError
from ..controls import plain_label, set_role
from .birth import parse_birth_date, spell_out
from .parts import ENTER_KEYS, TitledFrame, button, line
from .values import identify

_SEXES = (("Not stated", ""), ("Female", "female"), ("Male", "male"), ("Other", "other"))
_CAPTIONS = {
    "family_name": "Family name",
    "given_name": "Given name",
    "born": "Birth date",
    "sex": "Sex",
    "number": "Patient number",
    "has_implants": "Implants",
    "implants": "Which",
    "notes": "Notes",
}
_NOT_ASKED = "Not asked"
_NONE = "None"
_YES = "Yes"
_LONGEST_QUOTE = 40


class PatientCard(TitledFrame):
    """`save_wanted` gives the card, the one it replaces, and whether a duplicate is accepted."""

    save_wanted = Signal(object, object, bool)
    other_wanted = Signal(object)
    editing_changed = Signal()

    def __init__(self) -> None:
        super().__init__("")
        self.patient: Patient | None = None
        self.editing = False
        self._blank = Patient(family_name="")
        self._untouched: dict[str, str] = {}
        self._duplicate: Patient | None = None
        self.correct = button("&Correct the card", lambda: self.edit(self.patient))
        self.top.addWidget(self.correct)
        self.family_name = QLineEdit()
        self.given_name = QLineEdit()
        self.born = QLineEdit()
        self.number = QLineEdit()
        self.sex = QComboBox()
        for text, value in _SEXES:
            self.sex.addItem(text, value)
        self.has_implants = QComboBox()
        self.has_implants.addItems([_NOT_ASKED, _NONE, _YES])
        self.implants = QLineEdit()
        self.notes = QPlainTextEdit()
        self.notes.setTabChangesFocus(True)
        self.notes.setMinimumHeight(30)
        self.notes.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
        self.born_in_words = line("muted")
        self.message = line("warning", wrap=True)
        self.save = button("&Save", self._save, "primary")
        self.other = button("Use that card", self._use_other)
        # Apart from Save, so that a double click or a second Enter cannot pass over the warning.
        self.anyway = button("Save anyway", lambda: self._save(allow_duplicate=True))
        self.discard = button("&Discard", self.stop_editing)
        self._lines = (self.family_name, self.given_name, self.born, self.number, self.implants)
        self._lay_out()
        for field in self._lines:
            field.textChanged.connect(self._typed)
        self.implants.textEdited.connect(lambda: self.has_implants.setCurrentText(_YES))
        self.has_implants.currentIndexChanged.connect(self._typed)
        self.show_patient(None)

    def _lay_out(self) -> None:
        grid = QGridLayout()
        grid.setHorizontalSpacing(12)
        grid.setVerticalSpacing(6)
        for row, (key, caption) in enumerate(_CAPTIONS.items()):
            field = getattr(self, key)
            field.setAccessibleName(caption)
            label = plain_label(caption)
            label.setFixedHeight(27)
            grid.addWidget(label, row, 0, Qt.AlignmentFlag.AlignTop)
            grid.addWidget(field, row, 1, 1, 1 if key in ("born", "sex", "has_implants") else 2)
        self.born.setFixedWidth(124)
        grid.addWidget(self.born_in_words, list(_CAPTIONS).index("born"), 2)
        grid.setColumnStretch(2, 1)
        grid.setRowStretch(len(_CAPTIONS) - 1, 1)
        buttons = QHBoxLayout()
        for made in (self.other, self.anyway, self.save, self.discard):
            buttons.addWidget(made)
        buttons.insertStretch(2, 1)
        self.column.addLayout(grid, 1)
        self.column.addWidget(self.message)
        self.column.addLayout(buttons)

    @property
    def unsaved(self) -> bool:
        return self.editing and self._texts() != self._untouched

    def show_patient(self, patient: Patient | None) -> None:
        self.patient = patient
        self._fill(patient or self._blank)
        self._set_editing(False)

    def edit(self, patient: Patient | None) -> None:
        """Correct a card, or with None fill in a new one."""
        self.patient = patient
        # A save that is tried again keeps this id, and so cannot register the patient twice.
        self._blank = Patient(family_name="")
        self._fill(patient or self._blank)
        self._set_editing(True)
        self.family_name.setFocus()
        self.editing_changed.emit()

    def stop_editing(self) -> None:
        self.show_patient(self.patient)
        self.editing_changed.emit()

    def warn(self, text: str) -> None:
        self.message.setText(f"⚠ {text}" if text else "")
        self.message.setVisible(bool(text))

    def not_saved(self, problem: str) -> None:
        self.setEnabled(True)
        self.family_name.setFocus()
        self.warn(problem)

    def warn_of_duplicate(self, problem: str, other: Patient) -> None:
        self.not_saved(f"{problem.rstrip('.')}: {identify(other)}.")
        self._offer(other)

    def warn_of_conflict(self, stored: Patient) -> None:
        """Take over what was changed elsewhere, except in the fields that were changed here."""
        before = self._untouched
        mine = self._texts()
        theirs = _texts_of(stored)
        changed = [key for key in theirs if theirs[key] != before[key]]
        self.patient = stored
        self._fill(stored)
        self._write({**theirs, **{key: mine[key] for key in mine if mine[key] != before[key]}})
        captions = _CAPTIONS | {"implants": "The list of implants"}
        news = "; ".join(f"{captions[key]} is now “{_quote(theirs[key])}”" for key in changed)
        self.not_saved(
            f"Not saved yet: this card was corrected elsewhere meanwhile{news and '. '}{news}. "
            "Check it and save again, or discard your changes."
        )

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if self.editing and event.key() in ENTER_KEYS:
            self._save()
        elif self.editing and event.key() == Qt.Key.Key_Escape:
            if self.unsaved:
                self.warn("Save this card, or discard it.")
            else:
                self.stop_editing()
        else:
            super().keyPressEvent(event)

    def _set_editing(self, editing: bool) -> None:
        self.editing = editing
        self.setEnabled(True)
        self.warn("")
        self._offer(None)
        new = editing and self.patient is None
        self.title.setText("New patient" if new else "Registration card")
        for field in (*self._lines, self.notes):
            field.setReadOnly(not editing)
            policy = Qt.FocusPolicy.StrongFocus if editing else Qt.FocusPolicy.ClickFocus
            field.setFocusPolicy(policy)
        for box in (self.sex, self.has_implants):
            box.setEnabled(editing)
            if not editing and self.patient is None:
                box.setCurrentIndex(-1)
        for shown in (*self._lines, self.notes, self.sex, self.has_implants):
            set_role(shown, "" if editing else "fixed")
        self.family_name.setPlaceholderText("Required" if editing else "")
        self.born.setPlaceholderText("YYYY-MM-DD" if editing else "")
        self.implants.setPlaceholderText("Each implant, and since when" if editing else "")
        self.correct.setEnabled(not editing and self.patient is not None)
        self.save.setVisible(editing)
        self.discard.setVisible(editing)
        self._typed()

    def _fill(self, patient: Patient) -> None:
        self._write(_texts_of(patient))
        self._untouched = self._texts()

    def _write(self, texts: dict[str, str]) -> None:
        for key in ("family_name", "given_name", "born", "number", "implants"):
            getattr(self, key).setText(texts[key])
            getattr(self, key).setCursorPosition(0)
        self.sex.setCurrentIndex(self.sex.findData(texts["sex"]))
        self.has_implants.setCurrentText(texts["has_implants"])
        self.notes.setPlainText(texts["notes"])

    def _texts(self) -> dict[str, str]:
        return {
            "family_name": self.family_name.text(),
            "given_name": self.given_name.text(),
            "born": self.born.text(),
            "sex": self.sex.currentData(),
            "number": self.number.text(),
            "has_implants": self.has_implants.currentText(),
            "implants": self.implants.text(),
            "notes": self.notes.toPlainText(),
        }

    def _typed(self) -> None:
        self.warn("")
        self._offer(None)
        unknown = "Leave empty if unknown" if self.editing else "Unknown" if self.patient else ""
        try:
            born = parse_birth_date(self.born.text(), date.today())
            self.born_in_words.setText(spell_out(born, date.today()) if born else unknown)
        except InputError:
            self.born_in_words.setText("Year-month-day" if self.editing else "")

    def _offer(self, duplicate: Patient | None) -> None:
        self._duplicate = duplicate
        self.other.setVisible(duplicate is not None)
        self.anyway.setVisible(duplicate is not None)

    def _use_other(self) -> None:
        other = self._duplicate
        self.stop_editing()
        self.other_wanted.emit(other)

    def _save(self, allow_duplicate: bool = False) -> None:
        fields: dict[str, Any] = {
            key: text.strip() if key == "notes" else " ".join(text.split())
            for key, text in self._texts().items()
        }
        if all(unicodedata.category(sign)[0] in "CZ" for sign in fields["family_name"]):
            self.warn("Type the family name, or the only name that the patient has.")
            self.family_name.setFocus()
            return
        try:
            fields["born"] = parse_birth_date(fields["born"], date.today())
        except InputError as error:
            self.warn(str(error))
            self.born.setFocus()
            return
        answer = fields.pop("has_implants")
        if (answer == _YES) != bool(fields["implants"]):
            self.warn(
                "Type which implants." if answer == _YES else "Choose Yes, or clear the implants."
            )
            self.implants.setFocus()
            return
        if answer == _NOT_ASKED:
            fields["implants"] = None
        card = (self.patient or self._blank).model_copy(update=fields)
        if card == self.patient:
            self.stop_editing()
            return
        # Until the answer comes, so that nothing is typed that the answer would wipe out.
        if panel := self.parentWidget():
            panel.setFocus()  # Qt would pass it on to a button, which a second Enter would press.
        self.setEnabled(False)
        self.save_wanted.emit(card, self.patient, allow_duplicate)


def _texts_of(patient: Patient) -> dict[str, str]:
    keys = (key for key in _CAPTIONS if key != "has_implants")
    answer = {None: _NOT_ASKED, "": _NONE}.get(patient.implants, _YES)
    return {key: str(getattr(patient, key) or "") for key in keys} | {"has_implants": answer}


def _quote(text: str) -> str:
    text = " ".join(text.split())
    return text if len(text) <= _LONGEST_QUOTE else f"{text[:_LONGEST_QUOTE]}…"
