"""Whose exam comes next, and the card that its recording gets."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject

from ...analysis.cards import ExamCard, Patient
from ...storage.patients.exams import examined_in
from ...widgets.banner import Level
from ...widgets.patients.panel import PatientPanel
from ...widgets.patients.values import id_of
from ..kinds.kind import ExamKind
from ..model.console import ConsoleModel
from ..model.step import Step
from .corrections import TOPIC as CORRECTION_TOPIC
from .identity_check import IdentityCheck
from .patient_list import PatientList


class PatientController(QObject):
    """Keeps the current patient true to the operator's choices and to the patient list."""

    def __init__(self, model: ConsoleModel, panel: PatientPanel) -> None:
        super().__init__(panel)
        self._model = model
        self.current = model.patient
        self._panel = panel
        self._recording = False
        self._nameless_recorded = False
        show_card = partial(model.step_wanted.emit, Step.PATIENT)
        self.identity = IdentityCheck(self.current, panel, model.messages, show_card)
        self.list = PatientList(model, panel)
        self.list.saved.connect(self._saved)
        self.list.folder_changed.connect(self.identity.note_listed)
        self.list.current_found.connect(self._follow)
        self.list.current_unlisted.connect(self.identity.note_unlisted)
        self.corrections = self.list.corrections
        self.corrections.starting.connect(self._close_file)
        self.corrections.moved.connect(self.identity.note_move)
        self.corrections.merged.connect(self._merged)
        self.corrections.deleted.connect(self._deleted)
        self.corrections.refiled.connect(model.withdraw_exam)
        panel.start_wanted.connect(self._start)
        panel.entered.connect(self._clear_used_ticks)
        panel.history.review_wanted.connect(model.review_wanted)
        panel.history.compare_wanted.connect(model.compare_wanted)
        panel.history.resume_wanted.connect(model.resume_wanted)
        model.patient.confirmed.connect(self._confirmed)
        model.link.connected.connect(self._offer_preparation)
        model.exam.kind_changed.connect(self._offer_preparation)
        model.file.opened.connect(self._file_opened)
        model.exam.can_compare.changed.connect(self._offer_comparison)
        panel.exam.operator.setText(model.settings.operator)
        self._offer_preparation()

    @property
    def patient(self) -> Patient | None:
        return self.current.patient

    def add_exam(self, path: Path) -> None:
        """A finished recording or a scan's folder."""
        self.identity.note_recording(self.list.store.folder / path.name)
        self.list.add_exam(path)

    def set_recording(self, running: bool) -> None:
        """Call before the recording's file is made, and after it is closed."""
        if running == self._recording or self.list.is_closed:
            return
        self._recording = running
        self.current.locked = running
        self._panel.set_recording(running)
        self._nameless_recorded |= running and self.patient is None
        self._clear_used_ticks()
        self.list.set_recording(running)

    def close(self) -> None:
        self._model.settings.operator = self._panel.exam.operator.text()
        self.list.close()

    def new_card(self) -> ExamCard:
        entered = self._panel.exam.preparation(self.patient)
        return ExamCard(
            patient=self.patient,
            label=entered.label,
            indication=entered.indication,
            operator=self._panel.exam.operator.text().strip(),
            checklist=entered.checklist,
        )

    def may_examine(self, then: Callable[[], object]) -> bool:
        """Whether it is clear whose exam comes next. If not, it asks, and then calls `then`."""
        if self.corrections.is_working:
            text = "The patient list is being changed. Go on when that is done."
            self._model.messages.say(CORRECTION_TOPIC, Level.NOTE, text)
            return False
        if self.patient is not None and not self._recording:
            self.list.search()  # Another console may have changed the card.
        return self._recording or self.identity.passes(then)

    def _confirmed(self) -> None:
        self.identity.note_choice()
        self.corrections.withdraw()
        self._panel.return_to_current()

    def _offer_preparation(self) -> None:
        """Until an instrument is connected, the next exam is taken to be like the open one."""
        kind = self._model.link.kind or self._model.exam.kind or ExamKind
        self._panel.exam.set_preparation(kind.labels, kind.checklist)

    def _offer_comparison(self, possible: bool) -> None:
        raw = self._model.file.raw
        self._panel.history.set_comparable(examined_in(raw.info) if raw and possible else None)

    def _file_opened(self) -> None:
        file = self._model.file
        self.identity.note_review(file.patient)
        if file.raw is not None and file.patient is not None:
            self.list.look_up(file.patient, partial(file.correct_card, file.raw))

    def _saved(self, patient: Patient, is_new: bool) -> None:
        if is_new:
            # Whoever is registered is examined next.
            self.current.confirm(patient)
        else:
            self._close_file()
            self.current.correct(patient)

    def _follow(self, asked: Patient, stored: Patient) -> None:
        """The store answers with another id for a card that was merged elsewhere."""
        self.identity.note_listed()
        if stored.id == asked.id:
            self.current.correct(stored)
        elif not self._recording:
            self._merged(asked, stored)

    def _merged(self, gone: Patient, survivor: Patient) -> None:
        self.identity.note_removal(gone, survivor)
        if self.current.matches(gone):
            self._panel.exam.hand_over(gone, survivor)
            self.current.merge_into(survivor)
        if id_of(self._panel.selected) == gone.id and not self._panel.card.editing:
            self._panel.finder.search.clear()
            self._panel.select(survivor)

    def _deleted(self, gone: Patient) -> None:
        self.identity.note_removal(gone)
        if self.current.matches(gone):
            self.current.choose(None)
        self._panel.finder.search.clear()
        self._panel.select(self.patient, browsing=self.patient is not None)
        self._model.withdraw_exam(None)

    def _close_file(self) -> None:
        self.identity.note_review(None)
        self._model.close_file()

    def _start(self, patient: Patient | None) -> None:
        if not self._recording:
            self.current.confirm(patient)
            self._model.begin_exam()
            self._model.step_wanted.emit(Step.POSITION)

    def _clear_used_ticks(self) -> None:
        """Nothing but the operator's return to this step tells two nameless exams apart."""
        if self._nameless_recorded and not self._recording and self._panel.isVisible():
            self._nameless_recorded = False
            self._panel.exam.forget_nameless()
