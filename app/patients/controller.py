"""Joins the Patient step to the store and to the current patient."""

from collections.abc import Callable
from functools import partial
from itertools import count
from pathlib import Path
from queue import SimpleQueue
from typing import Any

from PySide6.QtCore import QObject, Signal

from ...analysis.cards import ExamCard, Patient
from ...analysis.errors import InputError
from ...storage.patients.exams import examined_in
from ...storage.patients.store import PatientStore
from ...storage.patients.values import Conflict, Duplicate, ListedExam, Listing
from ...widgets.banner import Level
from ...widgets.patients.panel import PatientPanel
from ...widgets.patients.values import id_of
from ..kinds.kind import ExamKind
from ..model.console import ConsoleModel
from ..model.step import Step
from .corrections import TOPIC as CORRECTION_TOPIC
from .corrections import Corrections
from .identity_check import IdentityCheck
from .verdicts import ListedVerdicts

_SEARCH, _EXAMS, _REFRESH, _SAVE = (
    f"patient {job}" for job in ("search", "exams", "refresh", "save")
)


class PatientController(QObject):
    _progressed = Signal(int, int)

    def __init__(self, model: ConsoleModel, panel: PatientPanel) -> None:
        super().__init__(panel)
        pool = model.pool
        messages = model.messages
        self._model = model
        self.current = model.patient
        self._panel = panel
        self._pool = pool
        self._messages = messages
        self._store = PatientStore(model.settings.recordings)
        self._numbers = count()
        self._recording = False
        self._closed = False
        self._rebuild_due = False
        self._refresh_due = False
        self._put_off: list[Path] = []
        self._refusal = ""
        self._ever_listed: set[str] = set()
        self._nameless_recorded = False
        self._verdicts = ListedVerdicts(pool, panel.history.show_exams)
        self.identity = IdentityCheck(
            self.current,
            panel,
            messages,
            self.current.confirm,
            partial(model.step_wanted.emit, Step.PATIENT),
        )
        self.corrections = Corrections(panel, pool, messages, lambda: self._store)
        self.corrections.starting.connect(self._before_correction)
        self.corrections.moved.connect(self.identity.note_move)
        self.corrections.merged.connect(self._merged)
        self.corrections.deleted.connect(self._deleted)
        self.corrections.ended.connect(self._show)
        self.current.changed.connect(self._current_changed)
        panel.finder.search.textChanged.connect(self._search)
        panel.finder.rebuild_wanted.connect(self._rebuild)
        panel.card.save_wanted.connect(self._save)
        panel.selection_changed.connect(self._fetch_exams)
        panel.start_wanted.connect(self._start)
        panel.entered.connect(self._entered)
        panel.left.connect(self._left)
        panel.history.review_wanted.connect(model.review_wanted)
        panel.history.compare_wanted.connect(model.compare_wanted)
        panel.history.resume_wanted.connect(model.resume_wanted)
        pool.crashed.connect(self._crashed)
        self._progressed.connect(self._show_progress)
        self.corrections.refiled.connect(model.withdraw_exam)
        self.corrections.deleted.connect(lambda _: model.withdraw_exam(None))
        model.patient.confirmed.connect(self._confirmed)
        model.folder_changed.connect(lambda: self.set_folder(model.settings.recordings))
        model.link.connected.connect(self._offer_preparation)
        model.exam.kind_changed.connect(self._offer_preparation)
        model.file.opened.connect(self._file_opened)
        model.exam.can_compare.changed.connect(self._offer_comparison)
        panel.exam.operator.setText(model.settings.operator)
        self._offer_preparation()
        self._refresh()

    @property
    def patient(self) -> Patient | None:
        return self.current.patient

    def set_folder(self, folder: Path) -> None:
        if folder.absolute() == self._store.folder:
            return
        self._store.hold.set()
        self._pool.cancel(_SEARCH, _EXAMS, _REFRESH)
        self._verdicts.stop()
        self._store = PatientStore(folder)
        self._ever_listed.clear()
        self.identity.note_listed()
        self._rebuild_due = False
        if self._recording:
            self._store.hold.set()
        self._panel.show_patients([], 0, False)
        if not self._panel.card.editing:
            self._panel.select(self.patient, browsing=self.patient is not None)
        self._refresh()

    def add_exam(self, path: Path) -> None:
        """A finished recording or a scan's folder. A folder waits for the end of recording."""
        listed_as = self._store.folder / path.name
        self.identity.note_recording(listed_as)
        self._panel.history.select_when_listed(listed_as)
        if self._recording and path.suffix != ".h5":
            self._put_off.append(path)
            return
        store = self._store
        self._submit(self._own_kind("entry"), lambda: store.add_exam(path), lambda _: self._show())

    def set_recording(self, running: bool) -> None:
        """Call before the recording's file is made, and after it is closed."""
        if running == self._recording or self._closed:
            return
        self._recording = running
        self.current.locked = running
        self._panel.set_recording(running)
        if running:
            self._nameless_recorded |= self.patient is None
            self._verdicts.stop()
            self._store.hold.set()
            return
        self._store.hold.clear()
        self._clear_used_ticks()
        waiting = self._put_off
        self._put_off = []
        for path in dict.fromkeys(waiting):
            self.add_exam(path)
        if self._refresh_due or self._store.behind:
            self._refresh()
        else:
            self._search()

    def close(self) -> None:
        """Cuts a rescan short. Cards that are being saved still reach the disk."""
        self._closed = True
        self._model.settings.operator = self._panel.exam.operator.text()
        self._verdicts.stop()
        self._store.hold.set()
        self._pool.cancel(_SEARCH, _EXAMS, _REFRESH)

    def new_card(self) -> ExamCard:
        entered = self._panel.exam.preparation(self.patient)
        return ExamCard(
            patient=self.patient,
            label=entered.label,
            operator=self._panel.exam.operator.text().strip(),
            checklist=entered.checklist,
        )

    def look_up(self, patient: Patient, done: Callable[[Patient], object]) -> None:
        """Gives the newest card with this patient's id: `patient` itself, if none is newer."""
        store = self._store

        def refused(error: InputError) -> None:
            self._refused(error)
            done(patient)

        self._submit(
            self._own_kind("look-up"),
            lambda: store.patient(patient.id),
            lambda stored: done(_newer(patient, stored)),
            refused,
        )

    def may_examine(self, then: Callable[[], object]) -> bool:
        """Whether it is clear whose exam comes next. If not, it asks, and then calls `then`."""
        if self.corrections.is_working:
            text = "The patient list is being changed. Go on when that is done."
            self._messages.say(CORRECTION_TOPIC, Level.NOTE, text)
            return False
        if self.patient is not None and not self._recording:
            self._search()  # Another console may have changed the card.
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
            self.look_up(file.patient, partial(file.correct_card, file.raw))

    def _current_changed(self, patient: Patient | None) -> None:
        self._panel.show_current(patient)
        self._search()  # It also brings a later correction of this card.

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

    def _before_correction(self) -> None:
        self._verdicts.stop()
        self.identity.note_review(None)
        self._model.close_file()

    def _start(self, patient: Patient | None) -> None:
        if not self._recording:
            self.current.confirm(patient)
            self._model.begin_exam()
            self._model.step_wanted.emit(Step.POSITION)

    def _own_kind(self, job: str) -> str:
        """The pool starts a job at once, and cannot supersede it, if no other is of its kind."""
        return f"patient {job} {next(self._numbers)}"

    def _submit(
        self,
        kind: str,
        work: Callable[[], Any],
        done: Callable[[Any], object],
        refused: Callable[[InputError], object] | None = None,
    ) -> None:
        def deliver(slot: Callable[[Any], object], outcome: Any) -> None:
            if not self._closed:
                self._pass_on_news()
                slot(outcome)

        if not self._closed:
            failed = refused or self._refused
            self._pool.submit(kind, work, lambda r: deliver(done, r), lambda e: deliver(failed, e))

    def _save(self, card: Patient, replaces: Patient | None, allow_duplicate: bool) -> None:
        store = self._store
        form = self._panel.card

        def saved(patient: Patient) -> None:
            self._messages.withdraw("patient card")
            self._panel.show_saved(patient)
            if replaces is None:
                # Whoever is registered is examined next.
                self.current.confirm(patient)
            else:
                self.identity.note_review(None)
                self._model.close_file()
                self.current.correct(patient)
            self._search()

        def refused(error: InputError) -> None:
            if isinstance(error, Duplicate):
                form.warn_of_duplicate(str(error), error.other)
            elif isinstance(error, Conflict):
                form.warn_of_conflict(error.stored)
            else:
                form.not_saved(f"Not saved. {error}")
            self._show()

        kind = self._own_kind("save")
        self._submit(kind, lambda: store.save(card, replaces, allow_duplicate), saved, refused)

    def _crashed(self, kind: str) -> None:
        if kind.startswith(_SAVE):
            self._panel.card.not_saved("Not saved, because of a fault in Isofield. Try again.")

    def _rebuild(self) -> None:
        self._rebuild_due = True
        self._refresh()

    def _refresh(self) -> None:
        store = self._store
        rebuild = self._rebuild_due

        def done(complete: bool) -> None:
            self._refresh_due = not complete
            if complete and rebuild:
                self._rebuild_due = False
                text = "The patient list was rebuilt from the recordings."
                self._messages.say("patient rebuild", Level.NOTE, text)
            elif not complete and not self._recording:
                self._refresh()
            self._show()

        self._refresh_due = True
        if self._recording:
            self._show()
        else:
            self._submit(_REFRESH, lambda: store.refresh(rebuild, self._progressed.emit), done)

    def _show(self) -> None:
        self._search()
        self._fetch_exams()

    def _search(self) -> None:
        store = self._store
        text = self._panel.finder.search.text()
        current = self.patient

        def done(found: tuple[Listing, Patient | None]) -> None:
            listing, stored = found
            self._refusal = ""
            self._messages.withdraw("patient store")
            self._ever_listed.update(patient.id for patient, _ in listing.patients)
            self._follow(current, stored)
            if text == self._panel.finder.search.text():
                self._panel.finder.show_problems(listing.problems)
                self._panel.show_patients(
                    listing.patients, listing.matching, listing.any_without_patient
                )

        self._pool.cancel(_SEARCH)
        self._submit(
            _SEARCH, lambda: (store.search(text), current and store.patient(current.id)), done
        )

    def _fetch_exams(self) -> None:
        store = self._store
        patient = self._panel.selected

        def done(found: tuple[list[ListedExam], Patient | None]) -> None:
            exams, stored = found
            if patient is not None:
                self._panel.show_newer(_newer(patient, stored))
            self._verdicts.list_exams(exams, self._panel.isVisible() and not self._recording)

        # A late answer must never show one patient's exams under another's card.
        self._pool.cancel(_EXAMS)
        if not self._panel.history.rows:
            self._verdicts.stop()
        if self._panel.browsing:
            self._submit(
                _EXAMS,
                lambda: (store.exams(id_of(patient)), patient and store.patient(patient.id)),
                done,
            )

    def _follow(self, asked: Patient | None, stored: Patient | None) -> None:
        """The store answers with another id for a card that was merged elsewhere."""
        if asked is None or not self.current.matches(asked):
            return
        if stored is None:
            # A patient of another folder was never in this list, and has not been deleted.
            is_settled = not (self._store.behind or self.corrections.is_working)
            if asked.id in self._ever_listed and is_settled:
                self._ever_listed.remove(asked.id)
                self.identity.note_unlisted(asked)
            return
        self._ever_listed.add(stored.id)
        self.identity.note_listed()
        if stored.id == asked.id:
            self.current.correct(stored)
        elif not self._recording:
            self._merged(asked, stored)

    def _entered(self) -> None:
        self._messages.withdraw("patient card")
        self._clear_used_ticks()
        self._refresh()

    def _clear_used_ticks(self) -> None:
        """Nothing but the operator's return to this step tells two nameless exams apart."""
        if self._nameless_recorded and not self._recording and self._panel.isVisible():
            self._nameless_recorded = False
            self._panel.exam.forget_nameless()

    def _left(self) -> None:
        self._verdicts.stop()
        if self._panel.has_unsaved_card and not self._closed:
            text = "The card in the Patient step is not saved."
            self._messages.say("patient card", Level.WARNING, text)

    def _show_progress(self, done: int, total: int) -> None:
        self._panel.finder.count.setText(f"Reading {done} of {total}…")

    def _refused(self, error: InputError) -> None:
        self._panel.finder.show_problems([str(error)])
        if str(error) != self._refusal:
            self._refusal = str(error)
            self._messages.say(
                "patient store", Level.WARNING, f"{error} Recordings are not affected."
            )

    def _pass_on_news(self) -> None:
        for notice in _drain(self._store.notices):
            self._messages.say("patient list", Level.NOTE, notice)
        if problems := _drain(self._store.problems):
            more = f" And {len(problems) - 3} more." if len(problems) > 3 else ""
            text = f"The patient list could not read every file. {' '.join(problems[:3])}{more}"
            self._messages.say("patient files", Level.WARNING, text)


def _newer(card: Patient, other: Patient | None) -> Patient:
    """`other` has another id if `card` was merged into it."""
    if other is not None and (other.id != card.id or other.updated > card.updated):
        return other
    return card


def _drain(queue: SimpleQueue[str]) -> list[str]:
    return [queue.get() for _ in range(queue.qsize())]
