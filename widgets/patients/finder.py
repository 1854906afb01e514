"""The search box and the list of patients."""

from collections.abc import Sequence
from datetime import datetime

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QHBoxLayout, QLineEdit

from ...analysis.cards import Patient
from ...analysis.clock import local_time
from ..controls import plain_tooltip
from .parts import ENTER_KEYS, TextTable, TitledFrame, button, line
from .values import NO_PATIENT, id_of

_LONGEST_NUMBER = 18


class Finder(TitledFrame):
    """`rows` are the listed patients; None among them is the entry for exams without one."""

    picked = Signal(object)
    new_wanted = Signal()
    rebuild_wanted = Signal()

    def __init__(self) -> None:
        super().__init__("Patients")
        self.rows: list[Patient | None] = []
        self._current: str | None = None
        self.new = button("+  &New patient", self.new_wanted.emit)
        self.top.addWidget(self.new)
        self.search = QLineEdit()
        self.search.setPlaceholderText("Search by name, number or birth date (YYYY-MM-DD)")
        self.search.setAccessibleName("Search patients")
        self.search.setClearButtonEnabled(True)
        self.table = TextTable("Patients", ("Name", "Born", "Number", "Last exam"), wide=0)
        self.table.itemSelectionChanged.connect(self._announce)
        self.problems = line("warning", wrap=True)
        self.problems.hide()
        self.count = line("muted")
        self.rebuild = button("Rebuild the list from the recordings", self.rebuild_wanted.emit)
        foot = QHBoxLayout()
        foot.addWidget(self.count, 1)
        foot.addWidget(self.rebuild)
        self.column.addWidget(self.search)
        self.column.addWidget(self.table, 1)
        self.column.addWidget(self.problems)
        self.column.addLayout(foot)

    def show_patients(
        self, patients: Sequence[tuple[Patient, datetime | None]], matching: int, nameless: bool
    ) -> None:
        searching = bool(self.search.text().strip())
        self.rows = [patient for patient, _ in patients]
        texts = [(p.name, str(p.born or "–"), _short(p.number), _day(last)) for p, last in patients]
        if nameless and not searching:
            self.rows.insert(0, None)
            texts.insert(0, (NO_PATIENT, "", "", ""))
        hint = "No patient matches." if searching else "Nobody is registered yet."
        self.table.fill(texts, f"{hint}\nRegister one with New patient.")
        self.show_current(self._current)
        if matching > len(patients):
            self.count.setText(f"Latest {len(patients)} of {matching}")
        else:
            noun = "found" if searching else "patient" if matching == 1 else "patients"
            self.count.setText(f"{matching} {noun}")

    def show_problems(self, problems: Sequence[str]) -> None:
        more = f" And {len(problems) - 1} more." if len(problems) > 1 else ""
        self.problems.setText(f"⚠ {problems[0]}{more}" if problems else "")
        self.problems.setToolTip("<br>".join(map(plain_tooltip, problems[:30])))
        self.problems.setVisible(bool(problems))

    def show_current(self, patient_id: str | None) -> None:
        self._current = patient_id
        for row, patient in enumerate(self.rows):
            if item := self.table.topLevelItem(row):
                current = patient is not None and patient.id == patient_id
                font = item.font(0)
                font.setBold(current)
                font.setItalic(patient is None)
                item.setFont(0, font)
                if patient is not None:
                    item.setText(0, f"\u200e▶ {patient.name}" if current else patient.name)

    def row_of(self, patient: Patient | None) -> int | None:
        return next((i for i, row in enumerate(self.rows) if id_of(row) == id_of(patient)), None)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if self.search.hasFocus() and event.key() in (Qt.Key.Key_Down, *ENTER_KEYS) and self.rows:
            self.table.setFocus()
            if self.table.row is None:
                self.table.mark(0)
                self._announce()
        else:
            super().keyPressEvent(event)

    def _announce(self) -> None:
        if (row := self.table.row) is not None:
            self.picked.emit(self.rows[row])


def _short(number: str) -> str:
    return number if len(number) <= _LONGEST_NUMBER else f"…{number[1 - _LONGEST_NUMBER :]}"


def _day(moment: datetime | None) -> str:
    return f"{local_time(moment):%Y-%m-%d}" if moment else "–"
