"""The patients and exams of one recordings folder."""

import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from queue import SimpleQueue
from typing import TypeVar

from ...analysis.cards import Patient
from ...analysis.errors import InputError
from ..edit_file import wait_for_edits
from ..files import describe_os_error, make_private_folder
from ..recording import exam_of
from ..running import is_being_recorded
from .card_files import CARDS_NAME, after_merges, card_path, read_card, surviving_id, write_card
from .exams import files_in, read_recording, recording_stamp, recordings_in, stamp
from .index import DamagedIndex, PatientIndex, create_index, open_index
from .lock import locked
from .notes import read_note, write_note
from .pending import PENDING_SUFFIX, Pending, change_files
from .values import Conflict, ListedExam, Listing, NewerFormat, Summary
from .verdicts import with_verdict

Result = TypeVar("Result")
CountProgress = Callable[[int, int], object]
_Found = tuple[Patient | None, Summary] | InputError
_Reading = tuple[Path, str | None, _Found]

INDEX_NAME = "patients.sqlite"
SETTLE_S = 0.3
_BATCH = 50


class PatientStore:
    """Safe from any thread and process. It creates nothing until there is something to list.

    While `hold` is set, no recording is opened but a single one given to `add_exam`; `behind`
    then says that a `refresh` is due. `notices` and `problems` (files newly found unreadable)
    collect what the operator should be told.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder.absolute()
        self.hold = threading.Event()
        self.behind = False
        self.notices: SimpleQueue[str] = SimpleQueue()
        self.problems: SimpleQueue[str] = SimpleQueue()
        self._index = self.folder / INDEX_NAME
        self._cards = self.folder / CARDS_NAME
        self._unfilled = False
        self._was_empty = False

    def search(self, text: str = "", limit: int = 300) -> Listing:
        """The patients who match every word, the last examined or registered first."""
        return self._ask(lambda index: index.search(text, limit)) or Listing()

    def patient(self, patient_id: str) -> Patient | None:
        """After a merge, the card that stayed."""
        return self._ask(lambda index: index.patient(surviving_id(self.folder, patient_id)))

    def exams(self, patient_id: str | None) -> list[ListedExam]:
        """The newest first. None gives those recorded without a patient."""
        exams = self._ask(lambda index: index.exams(patient_id)) or []
        wait_for_edits()
        return [_as_it_stands(exam) for exam in exams]

    def save(
        self, patient: Patient, replaces: Patient | None = None, allow_duplicate: bool = False
    ) -> Patient:
        """Register a card, or correct the one it `replaces`. Raises `Conflict` or `Duplicate`."""
        path = card_path(self.folder, patient.id)

        def write(index: PatientIndex) -> Patient:
            if surviving_id(self.folder, patient.id) != patient.id:
                raise InputError("This card was merged into another meanwhile.")
            self._read_cards(index)
            damaged = False
            if (now := stamp(path)) is not None:
                # Two corrections within one tick of a coarse disk clock can share a stamp.
                try:
                    index.put(path, now, read_card(path))
                except NewerFormat:
                    raise
                except InputError:
                    damaged = True
            stored = index.patient(patient.id)
            if stored and (replaces is None or stored.updated > replaces.updated):
                raise Conflict(stored)
            if not allow_duplicate and (duplicate := index.duplicate(patient, stored)):
                raise duplicate
            # A correction must win even if the clock has been put back.
            earlier = [c.updated + timedelta(microseconds=1) for c in (stored, replaces) if c]
            saved = patient.model_copy(update={"updated": max([datetime.now(UTC), *earlier])})
            if damaged:
                _set_aside(path)
            make_private_folder(self._cards)
            write_card(path, saved)
            index.put(path, stamp(path) or "", saved)
            return saved

        with self._explained():
            make_private_folder(self.folder)
            # Duplicates and conflicts can only be seen in an index that knows the recordings.
            self.patient(patient.id)
            return self._transact(write)

    def add_exam(self, path: Path) -> None:
        """Enter or update a finished recording, or a scan's folder."""
        path = path.absolute()
        with self._explained():
            if not path.exists():
                raise InputError(f"{path} does not exist, so it cannot be listed.")
            make_private_folder(self.folder)
            if path.parent.samefile(self.folder):
                path = self.folder / path.name  # One exam, however its folder is reached.
            known = self._transact(lambda index: index.stamps(cards=False))
            if path.is_dir():
                paths = {*files_in(path, ".h5"), *(p for p in known if p.parent == path)}
                self._read_recordings([p for p in sorted(paths) if _changed(p, known)])
            else:
                self._enter([_read(path)])
            if self._unfilled:
                self.refresh()

    def refresh(self, rebuild: bool = False, progress: CountProgress | None = None) -> bool:
        """Read what has changed, or with `rebuild` everything. False if `hold` cut it short."""

        def begin(index: PatientIndex) -> dict[Path, str | None]:
            index.check()
            self._read_cards(index, rebuild)
            self._unfilled = False
            self.behind = False
            return index.stamps(cards=False)

        with self._explained():
            if self._is_empty():
                return True
            known = self._transact(begin)
            paths = sorted({*recordings_in(self.folder), *known}, reverse=True)
            due = [path for path in paths if rebuild or _changed(path, known)]
            _let_settle(due)
            return self._read_recordings(due, progress)

    def change(self, work: Callable[[PatientIndex], Pending | None]) -> None:
        """Run `work` alone, on an index that is up to date, and carry out what it returns."""

        def run(index: PatientIndex) -> None:
            if self._unfilled:
                raise InputError("The patient list had to be rebuilt. Try again.")
            if (pending := work(index)) is not None:
                make_private_folder(self._cards)
                path = self._cards / f"{uuid.uuid4().hex}{PENDING_SUFFIX}"
                write_note(path, pending)
                self._finish(index, path)

        if not self.refresh():
            raise InputError("A recording is running. Try again when it has ended.")
        with self._explained():
            make_private_folder(self.folder)
            self._transact(run)
        self.refresh()

    def _finish(self, index: PatientIndex, path: Path) -> None:
        if (pending := read_note(path, Pending)) is None:
            return
        try:
            change_files(self.folder, pending)
            if pending.survivor is None:
                # What a damaged index holds cannot be told, so each goes.
                for damaged in self.folder.glob(f"{INDEX_NAME}.damaged-*"):
                    damaged.unlink()
            # Only the holder of the lock writes there, so these are what a kill has left.
            for draft in self._cards.glob(".isofield-*"):
                draft.unlink()
        except OSError as error:
            what = "Deleting a patient" if pending.survivor is None else "Merging two cards"
            raise InputError(
                f"{what} is not finished: {describe_os_error(error)}. "
                "Isofield tries again whenever it reads the list."
            ) from error
        for patient_id in pending.gone:
            index.forget(patient_id, pending.survivor)
        self._read_cards(index)
        index.compact()
        path.unlink()

    def _finish_pending(self, index: PatientIndex) -> None:
        """What a kill or a failure left half done."""
        for path in files_in(self._cards, PENDING_SUFFIX):
            try:
                self._finish(index, path)
            except InputError as error:
                self.notices.put(str(error))

    def _ask(self, question: Callable[[PatientIndex], Result]) -> Result | None:
        with self._explained():
            if self._is_empty():
                return None
            answer = self._transact(question)
            if self._unfilled:
                self.refresh()
                answer = self._transact(question)
            return answer

    def _is_empty(self) -> bool:
        if self._index.exists() or files_in(self._cards, "") or recordings_in(self.folder):
            return False
        self._was_empty = True
        return True

    def _transact(self, work: Callable[[PatientIndex], Result]) -> Result:
        with locked(self.folder / ".patients.lock"):
            if not self._index.exists():
                create_index(self._index)
                self._unfilled = True
                if not self._was_empty:
                    self.notices.put(
                        "The patient list was missing, and is rebuilt from the recordings."
                    )
            self._was_empty = False
            try:
                with open_index(self._index) as index:
                    self._finish_pending(index)
                    return work(index)
            except DamagedIndex:
                kept = _set_aside(self._index)
            create_index(self._index)
            self._unfilled = True
            self.notices.put(
                "The patient list was damaged, and is rebuilt from the recordings, which are "
                f"safe. The damaged list is kept as {kept.name}."
            )
            with open_index(self._index) as index:
                self._finish_pending(index)
                return work(index)

    def _read_cards(self, index: PatientIndex, every: bool = False) -> None:
        known = index.stamps(cards=True)
        for path in {*files_in(self._cards, ".json"), *known}:
            if (now := stamp(path)) is None:
                index.remove(path)
            elif every or now != known.get(path):
                try:
                    index.put(path, now, after_merges(self.folder, read_card(path)))
                except InputError as error:
                    if index.put_problem(path, True, str(error)):
                        self.problems.put(str(error))

    def _read_recordings(self, paths: list[Path], progress: CountProgress | None = None) -> bool:
        """They are read outside the lock, so that a long rebuild keeps nobody waiting."""
        for first in range(0, len(paths), _BATCH):
            if progress is not None and len(paths) > _BATCH:
                progress(first, len(paths))
            batch = paths[first : first + _BATCH]
            readings = [_read(path) for path in batch if not self.hold.is_set()]
            self._enter(readings)
            if len(readings) < len(batch):
                self.behind = True
                return False
        return True

    def _enter(self, readings: list[_Reading]) -> None:
        def enter(index: PatientIndex) -> None:
            for path, when_read, read in readings:
                if stamp(path) is None:
                    index.remove(path)
                elif when_read is None or recording_stamp(path) != when_read:
                    continue  # Another process is recording it, and will enter it itself.
                elif not isinstance(found := self._merged(read), InputError):
                    index.put(path, when_read, *found)
                else:
                    scan = f"In {path.parent.name}, " if exam_of(path) != path else ""
                    if index.put_problem(path, False, f"{scan}{found}"):
                        self.problems.put(f"{scan}{found}")

        self._transact(enter)

    def _merged(self, found: _Found) -> _Found:
        """Under the lock, so that no merge comes between this and the entry."""
        if isinstance(found, InputError) or found[0] is None:
            return found
        try:
            return after_merges(self.folder, found[0]), found[1]
        except InputError as error:
            return error

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            problem = f"The patient list in {self.folder} cannot be used"
            raise InputError(f"{problem}: {describe_os_error(error)}.") from error


def _as_it_stands(exam: ListedExam) -> ListedExam:
    may_be_running = exam.interrupted or exam.unreadable or exam.positions is not None
    if may_be_running and is_being_recorded(exam.path):
        return replace(exam, being_recorded=True)
    return with_verdict(exam)


def _changed(path: Path, known: dict[Path, str | None]) -> bool:
    return known.get(path) is None or known[path] != recording_stamp(path)


def _read(path: Path) -> _Reading:
    before = recording_stamp(path)
    try:
        return path, before, read_recording(path)
    except InputError as error:
        return path, before, error


def _let_settle(paths: list[Path]) -> None:
    """A recorder reopens its file just after making it, and would fail if we had it open then."""
    ages = (time.time() - int(now.split()[1]) / 1e9 for path in paths if (now := stamp(path)))
    time.sleep(max((SETTLE_S - age for age in ages if 0 <= age < SETTLE_S), default=0))


def _set_aside(path: Path) -> Path:
    when = f"{datetime.now():%Y-%m-%d_%H-%M-%S}-{uuid.uuid4().hex[:4]}"
    return path.rename(path.with_name(f"{path.name}.damaged-{when}"))
