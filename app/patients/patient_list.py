"""Keeps the Patient step's list, card and earlier exams in step with the store."""

from collections.abc import Callable
from functools import partial
from itertools import count
from pathlib import Path
from queue import SimpleQueue
from typing import Any

from PySide6.QtCore import QObject, Signal

from ...analysis.cards import Patient
from ...analysis.errors import InputError
from ...storage.patients.store import PatientStore
from ...storage.patients.values import Conflict, Duplicate, ListedExam, Listing
from ...widgets.banner import Level
from ...widgets.patients.panel import PatientPanel
from ...widgets.patients.values import id_of
from ..model.console import ConsoleModel
from .corrections import Corrections
from .verdicts import ListedVerdicts

_SEARCH = "patient search"
_EXAMS = "patient exams"
_REFRESH = "patient refresh"


class PatientList(QObject):
    """Reads and writes the store in the pool. Rescans wait while a recording runs."""

    folder_changed = Signal()
    saved = Signal(object, bool)  # The card, and whether it is a new patient's.
    current_found = Signal(object, object)  # The current patient's card, and the stored one.
    current_unlisted = Signal(object)
    _progressed = Signal(int, int)

    def __init__(self, model: ConsoleModel, panel: PatientPanel) -> None:
        super().__init__(panel)
        self._current = model.patient
        self._panel = panel
        self._pool = model.pool
        self._messages = model.messages
        self.store = PatientStore(model.settings.recordings)
        self._numbers = count()
        self._recording = False
        self.is_closed = False
        self._rebuild_due = False
        self._refresh_due = False
        self._put_off: list[Path] = []
        self._refusal = ""
        self._ever_listed: set[str] = set()
        self._verdicts = ListedVerdicts(model.pool, panel.history.show_exams)
        self.corrections = Corrections(panel, model.pool, model.messages, lambda: self.store)
        self.corrections.starting.connect(self._verdicts.stop)
        self.corrections.ended.connect(self._show)
        model.patient.changed.connect(self._current_changed)
        model.folder_changed.connect(lambda: self.set_folder(model.settings.recordings))
        panel.finder.search.textChanged.connect(self.search)
        panel.finder.rebuild_wanted.connect(self._rebuild)
        panel.card.save_wanted.connect(self._save)
        panel.selection_changed.connect(self._fetch_exams)
        panel.entered.connect(self._entered)
        panel.left.connect(self._left)
        self._progressed.connect(self._show_progress)
        self._refresh()

    def set_folder(self, folder: Path) -> None:
        if folder.absolute() == self.store.folder:
            return
        self.store.hold.set()
        self._pool.cancel(_SEARCH, _EXAMS, _REFRESH)
        self._verdicts.stop()
        self.store = PatientStore(folder)
        self._ever_listed.clear()
        self.folder_changed.emit()
        self._rebuild_due = False
        if self._recording:
            self.store.hold.set()
        self._panel.show_patients([], 0, False)
        if not self._panel.card.editing:
            self._panel.select(self._current.patient, browsing=self._current.patient is not None)
        self._refresh()

    def add_exam(self, path: Path) -> None:
        """A finished recording or a scan's folder. A folder waits for the end of recording."""
        self._panel.history.select_when_listed(self.store.folder / path.name)
        if self._recording and path.suffix != ".h5":
            self._put_off.append(path)
            return
        store = self.store
        self._submit(self._own_kind("entry"), lambda: store.add_exam(path), lambda _: self._show())

    def set_recording(self, running: bool) -> None:
        self._recording = running
        if running:
            self._verdicts.stop()
            self.store.hold.set()
            return
        self.store.hold.clear()
        waiting = self._put_off
        self._put_off = []
        for path in dict.fromkeys(waiting):
            self.add_exam(path)
        if self._refresh_due or self.store.behind:
            self._refresh()
        else:
            self.search()

    def close(self) -> None:
        """Cuts a rescan short. Cards that are being saved still reach the disk."""
        self.is_closed = True
        self._verdicts.stop()
        self.store.hold.set()
        self._pool.cancel(_SEARCH, _EXAMS, _REFRESH)

    def look_up(self, patient: Patient, done: Callable[[Patient], object]) -> None:
        """Gives the newest card with this patient's id: `patient` itself, if none is newer."""
        store = self.store

        def refused(error: InputError) -> None:
            self._refused(error)
            done(patient)

        self._submit(
            self._own_kind("look-up"),
            lambda: store.patient(patient.id),
            lambda stored: done(_newer(patient, stored)),
            refused,
        )

    def search(self) -> None:
        store = self.store
        text = self._panel.finder.search.text()
        current = self._current.patient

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

    def _current_changed(self, patient: Patient | None) -> None:
        self._panel.show_current(patient)
        self.search()  # It also brings a later correction of this card.

    def _own_kind(self, job: str) -> str:
        """The pool starts a job at once, and cannot supersede it, if no other is of its kind."""
        return f"patient {job} {next(self._numbers)}"

    def _submit(
        self,
        kind: str,
        work: Callable[[], Any],
        done: Callable[[Any], object],
        refused: Callable[[InputError], object] | None = None,
        crashed: Callable[[], object] | None = None,
    ) -> None:
        def deliver(slot: Callable[[Any], object], outcome: Any) -> None:
            if not self.is_closed:
                self._pass_on_news()
                slot(outcome)

        if not self.is_closed:
            failed = partial(deliver, refused or self._refused)
            self._pool.submit(kind, work, partial(deliver, done), failed, crashed)

    def _save(self, card: Patient, replaces: Patient | None, allow_duplicate: bool) -> None:
        form = self._panel.card

        def saved(patient: Patient) -> None:
            self._messages.withdraw("patient card")
            self._panel.show_saved(patient)
            self.saved.emit(patient, replaces is None)
            self.search()

        def refused(error: InputError) -> None:
            if isinstance(error, Duplicate):
                form.warn_of_duplicate(str(error), error.other)
            elif isinstance(error, Conflict):
                form.warn_of_conflict(error.stored)
            else:
                form.not_saved(f"Not saved. {error}")
            self._show()

        work = partial(self.store.save, card, replaces, allow_duplicate)
        crashed = partial(form.not_saved, "Not saved, because of a fault in Isofield. Try again.")
        self._submit(self._own_kind("save"), work, saved, refused, crashed)

    def _rebuild(self) -> None:
        self._rebuild_due = True
        self._refresh()

    def _refresh(self) -> None:
        store = self.store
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
        self.search()
        self._fetch_exams()

    def _fetch_exams(self) -> None:
        store = self.store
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
        if asked is None or not self._current.matches(asked):
            return
        if stored is None:
            # A patient of another folder was never in this list, and has not been deleted.
            is_settled = not (self.store.behind or self.corrections.is_working)
            if asked.id in self._ever_listed and is_settled:
                self._ever_listed.remove(asked.id)
                self.current_unlisted.emit(asked)
            return
        self._ever_listed.add(stored.id)
        self.current_found.emit(asked, stored)

    def _entered(self) -> None:
        self._messages.withdraw("patient card")
        self._refresh()

    def _left(self) -> None:
        self._verdicts.stop()
        if self._panel.has_unsaved_card and not self.is_closed:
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
        for notice in _drain(self.store.notices):
            self._messages.say("patient list", Level.NOTE, notice)
        if problems := _drain(self.store.problems):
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
