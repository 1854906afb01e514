"""The Patient step, which fills the window."""

from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise

from PySide6.QtCore import QEvent, Qt, Signal, SignalInstance
from PySide6.QtGui import QHideEvent, QKeyEvent, QShowEvent
from PySide6.QtWidgets import QFrame, QGridLayout, QWidget

from ...analysis.cards import Patient
from ..theme import Theme
from .card import PatientCard
from .finder import Finder
from .history import History
from .next_exam import NextExam
from .parts import menu_button, style_sheet
from .values import id_of

_COMMAND_KEYS = (
    Qt.KeyboardModifier.ControlModifier
    | Qt.KeyboardModifier.AltModifier
    | Qt.KeyboardModifier.MetaModifier
)


class PatientPanel(QFrame):
    """`selected` is the patient being browsed; None, with `browsing`, is the No patient entry."""

    selection_changed = Signal()
    start_wanted = Signal(object)
    merge_wanted = Signal(object)
    delete_wanted = Signal(object)
    entered = Signal()
    left = Signal()

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.setObjectName("patients")
        self.selected: Patient | None = None
        self.browsing = False
        self._current: Patient | None = None
        self._recording = False
        self.finder = Finder()
        self.card = PatientCard()
        self.exam = NextExam()
        self.history = History()
        self.more, menu = menu_button("More")
        self.merge = menu.addAction(
            "&Merge into another card…", lambda: self._ask_about_card(self.merge_wanted)
        )
        self.delete = menu.addAction(
            "&Delete the patient…", lambda: self._ask_about_card(self.delete_wanted)
        )
        self.card.top.addWidget(self.more)
        grid = QGridLayout(self)
        grid.setContentsMargins(8, 6, 8, 8)
        grid.setSpacing(8)
        grid.addWidget(self.finder, 0, 0, 2, 1)
        grid.addWidget(self.card, 0, 1)
        grid.addWidget(self.exam, 0, 2)
        grid.addWidget(self.history, 1, 1, 1, 2)
        for column, share in enumerate((37, 34, 29)):
            grid.setColumnStretch(column, share)
        grid.setRowMinimumHeight(0, 384)
        grid.setRowStretch(0, 1)
        grid.setRowStretch(1, 1)
        self._order_tabs()

        self.finder.picked.connect(self._pick)
        self.finder.new_wanted.connect(self._register)
        self.finder.table.itemActivated.connect(self._go_to_exam)
        self.card.editing_changed.connect(self._editing_changed)
        self.card.other_wanted.connect(self.show_saved)
        self.exam.start_wanted.connect(lambda: self._start(self.selected))
        self.exam.skip_wanted.connect(lambda: self._start(None))
        self.set_theme(theme)
        self.select(None, browsing=False)

    @property
    def has_unsaved_card(self) -> bool:
        return self.card.unsaved

    def set_theme(self, theme: Theme) -> None:
        self.setStyleSheet(style_sheet(theme))

    def select(self, patient: Patient | None, browsing: bool = True) -> None:
        self.selected = patient
        self.browsing = browsing
        self.card.show_patient(patient)
        self.history.show_exams([], "" if browsing else "Select a patient to see earlier exams.")
        self.history.set_has_patient(patient is not None)
        self._update()
        self.selection_changed.emit()

    def return_to_current(self) -> None:
        """Show the current patient, unless that would lose typing."""
        if self.card.unsaved:
            return
        is_shown = id_of(self.selected) == id_of(self._current)
        if self.card.editing or not is_shown:
            self.finder.search.clear()
            self.select(self._current, browsing=self._current is not None)

    def show_patients(
        self, patients: Sequence[tuple[Patient, datetime | None]], matching: int, nameless: bool
    ) -> None:
        self.finder.show_patients(patients, matching, nameless)
        rows = self.finder.rows
        if self.finder.search.text().strip() and not self.card.editing:
            # Start exam must never stand ready for somebody whom the search has ruled out.
            if len(rows) == 1 and id_of(rows[0]) != id_of(self.selected):
                self.select(rows[0])
            elif self.browsing and self.finder.row_of(self.selected) is None:
                self.select(None, browsing=False)
        self._mark()

    def show_newer(self, patient: Patient) -> None:
        """The stored card of the selected patient, which may have been corrected elsewhere."""
        if patient.id == id_of(self.selected) and patient != self.selected:
            self.selected = patient
            if not self.card.editing:
                self.card.show_patient(patient)
            self._update()

    def show_saved(self, patient: Patient) -> None:
        self.exam.registered(patient)
        self.finder.search.clear()
        self.select(patient)
        self._go_to_exam()

    def show_current(self, patient: Patient | None) -> None:
        if id_of(patient) != id_of(self._current):
            self.exam.forget_others(patient)
        self._current = patient
        self.finder.show_current(id_of(patient))
        self._update()

    def set_recording(self, running: bool) -> None:
        self._recording = running
        self.history.set_recording(running)
        self.finder.rebuild.setEnabled(not running)
        self._update()

    def event(self, event: QEvent) -> bool:
        # Space, Home and the arrows steer playback everywhere else; here they work the form.
        if (
            isinstance(event, QKeyEvent)
            and event.type() == QEvent.Type.ShortcutOverride
            and not event.modifiers() & _COMMAND_KEYS
            and not Qt.Key.Key_F1 <= event.key() <= Qt.Key.Key_F35
        ):
            event.accept()
            return True
        return super().event(event)

    def showEvent(self, event: QShowEvent) -> None:
        if not event.spontaneous():
            (self.card.family_name if self.card.editing else self.finder.search).setFocus()
        self.entered.emit()

    def hideEvent(self, event: QHideEvent) -> None:
        if not event.spontaneous():
            self.left.emit()

    def _order_tabs(self) -> None:
        finder = self.finder
        card = self.card
        exam = self.exam
        history = self.history
        order: list[QWidget] = [
            *(finder.search, finder.table, finder.new, card.correct, self.more),
            *(card.family_name, card.given_name, card.born, card.sex, card.number),
            *(card.has_implants, card.implants, card.notes),
            *(card.other, card.anyway, card.save, card.discard),
            *(exam.label, exam.indication, exam.operator, exam.start, exam.skip),
            *(history.table, history.review, history.compare, history.resume, history.correct),
            finder.rebuild,
        ]
        for first, second in pairwise(order):
            self.setTabOrder(first, second)

    def _may_leave_card(self) -> bool:
        if not self.card.isEnabled():
            return False  # It is being saved.
        if self.card.unsaved:
            self.card.warn("Save this card, or discard it, before you go on.")
        return not self.card.unsaved

    def _pick(self, patient: Patient | None) -> None:
        if self._may_leave_card():
            self.select(patient)
        else:
            self._mark()

    def _register(self) -> None:
        if self._may_leave_card():
            self.select(None, browsing=False)
            self.card.edit(None)

    def _start(self, patient: Patient | None) -> None:
        if self._may_leave_card():
            if self.card.editing or id_of(patient) != id_of(self.selected):
                self.select(patient, browsing=patient is not None)
            self.start_wanted.emit(patient)

    def _ask_about_card(self, wanted: SignalInstance) -> None:
        if self.more.isEnabled():
            wanted.emit(self.selected)

    def _go_to_exam(self) -> None:
        if not self.card.editing:
            self.exam.label.setFocus()

    def _editing_changed(self) -> None:
        if not self.card.editing:
            self.card.show_patient(self.selected)
            self.finder.search.setFocus()
        self._update()

    def _mark(self) -> None:
        row = self.finder.row_of(self.selected) if self.browsing else None
        if row != self.finder.table.row:
            self.finder.table.mark(row)

    def _update(self) -> None:
        if self._recording:
            obstacle = "A recording is running. The patient cannot change until it ends."
        elif self.card.editing:
            obstacle = "Save the card first."
        elif self.selected is None:
            obstacle = "Select a patient, or register a new one."
        else:
            obstacle = ""
        is_current = id_of(self.selected) == id_of(self._current)
        if self.card.editing and self.selected is None:
            self.exam.show_unregistered()
        else:
            self.exam.show_patient(self.selected, is_current, self.browsing)
        self.exam.set_obstacle(obstacle)
        self.more.setEnabled(not obstacle)
        self.exam.skip.setEnabled(not self._recording)
        self._mark()
