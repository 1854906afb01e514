"""The SQLite tables. They hold nothing that the recordings and the card files do not."""

import os
import sqlite3
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path

from pydantic import ValidationError

from ...analysis.cards import Patient
from ...analysis.errors import InputError
from ..files import new_file
from ..recording import exam_of
from .exams import sum_up
from .text import number_key, person_key, search_text, words
from .values import Duplicate, ListedExam, Listing, NewerFormat, Summary

FORMAT_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"IsoP")
_SCHEMA = f"""
BEGIN;
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE files (
    path BLOB PRIMARY KEY, is_card INTEGER NOT NULL, stamp TEXT, problem TEXT,
    patient_id TEXT, card TEXT, summary TEXT, started REAL
);
CREATE INDEX files_of_patient ON files (patient_id);
CREATE TABLE patients (
    id TEXT PRIMARY KEY, card TEXT NOT NULL, search TEXT NOT NULL, number_key TEXT NOT NULL,
    person_key TEXT NOT NULL, last_exam REAL, last_seen REAL NOT NULL
);
COMMIT;
"""
# These say nothing against the file itself.
_CIRCUMSTANCES = ("BUSY", "LOCKED", "IOERR", "FULL", "CANTOPEN", "READONLY", "PERM", "NOMEM")
_MOST_WORDS = 50
_IS_EXAM = """NOT instr(summary, '"later_part":true')"""


class DamagedIndex(Exception):
    """The index must be set aside."""


def create_index(path: Path) -> None:
    # SQLite would play the journal of a lost index back into the new one.
    path.with_name(f"{path.name}-journal").unlink(missing_ok=True)
    with new_file(path) as draft, _explained(), closing(sqlite3.connect(draft)) as database:
        database.executescript(_SCHEMA)


@contextmanager
def open_index(path: Path) -> Iterator["PatientIndex"]:
    """One transaction."""
    with _explained(), closing(sqlite3.connect(path)) as database:
        ((application,),) = database.execute("PRAGMA application_id")
        ((version,),) = database.execute("PRAGMA user_version")
        if version > FORMAT_VERSION:
            raise NewerFormat(
                f"The patient list {path} has format {version}; it needs a newer Isofield. "
                "It was left as it is."
            )
        if (application, version) != (_APPLICATION_ID, FORMAT_VERSION):
            raise DamagedIndex
        with database:
            yield PatientIndex(database, path.parent)


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except sqlite3.DatabaseError as error:
        name = getattr(error, "sqlite_errorname", "").removeprefix("SQLITE_")
        if name.startswith(_CIRCUMSTANCES):
            raise InputError(f"The patient list cannot be used: {error}.") from error
        raise DamagedIndex from None
    except (ValidationError, UnicodeDecodeError):
        raise DamagedIndex from None


class PatientIndex:
    """The index: `files` has a row for each recording and card; `patients` has the newest cards."""

    def __init__(self, database: sqlite3.Connection, folder: Path) -> None:
        self._run = database.execute
        self._commit = database.commit
        self._folder = folder

    def check(self) -> None:
        if self._run("PRAGMA integrity_check(1)").fetchall() != [("ok",)]:
            raise DamagedIndex

    def stamps(self, cards: bool) -> dict[Path, str | None]:
        """None has a file read again: it failed, or an earlier release made its summary."""
        outdated = "NOT instr(summary, ?)"
        query = f"SELECT path, stamp, {outdated} FROM files WHERE is_card = ?"
        rows = self._run(query, ['"examined":', cards])
        return {self._path(key): None if outdated else stamp for key, stamp, outdated in rows}

    def put(
        self, path: Path, stamp: str, patient: Patient | None, summary: Summary | None = None
    ) -> None:
        """Without a `summary`, the file is a card."""
        self.remove(path)
        self._run(
            "INSERT INTO files VALUES (?, ?, ?, NULL, ?, ?, ?, ?)",
            [
                self._key(path),
                summary is None,
                stamp,
                *((patient.id, patient.model_dump_json()) if patient else (None, None)),
                *(
                    (summary.model_dump_json(), summary.started.timestamp())
                    if summary
                    else (None, None)
                ),
            ],
        )
        if patient is not None:
            self._choose_card(patient.id)

    def put_problem(self, path: Path, is_card: bool, problem: str) -> bool:
        """Keeps what was known of the file. Returns whether the problem is news."""
        key = self._key(path)
        problem = problem.encode(errors="replace").decode()
        before = self._run("SELECT problem FROM files WHERE path = ?", [key]).fetchone()
        self._run("INSERT OR IGNORE INTO files (path, is_card) VALUES (?, ?)", [key, is_card])
        self._run("UPDATE files SET stamp = NULL, problem = ? WHERE path = ?", [problem, key])
        return before != (problem,)

    def remove(self, path: Path) -> None:
        key = self._key(path)
        row = self._run("SELECT patient_id FROM files WHERE path = ?", [key]).fetchone()
        self._run("DELETE FROM files WHERE path = ?", [key])
        if row and row[0]:
            self._choose_card(row[0])

    def recordings_of(self, ids: list[str]) -> tuple[list[Path], list[Path]]:
        """Those filed under these patients, and those of others that were made under their card."""
        own: list[Path] = []
        moved: list[Path] = []
        query = "SELECT path, patient_id, summary FROM files WHERE summary NOT NULL ORDER BY path"
        for key, patient_id, text in self._run(query).fetchall():
            summary = Summary.model_validate_json(text)
            if summary.later_part:
                continue  # It goes with its first part.
            if patient_id in ids:
                own.append(self._path(key))
            elif summary.recorded_for in ids:
                moved.append(self._path(key))
        return own, moved

    def forget(self, patient_id: str, survivor: Patient | None) -> None:
        """Their recordings pass to the `survivor`, if there is one, and are read again."""
        if survivor is not None:
            self._run(
                "UPDATE files SET patient_id = ?, card = ?, stamp = NULL "
                "WHERE patient_id = ? AND NOT is_card",
                [survivor.id, survivor.model_dump_json(), patient_id],
            )
            self._choose_card(survivor.id)
        self._run("DELETE FROM files WHERE patient_id = ?", [patient_id])
        self._run("DELETE FROM patients WHERE id = ?", [patient_id])
        self._run(
            "UPDATE files SET summary = replace(summary, ?, 'null'), stamp = NULL "
            "WHERE instr(summary, ?)",
            [f'"{patient_id}"', f'"recorded_for":"{patient_id}"'],
        )

    def compact(self) -> None:
        """Ends the transaction, and leaves no deleted row in the file's free pages."""
        self._commit()
        self._run("VACUUM")

    def patient(self, patient_id: str) -> Patient | None:
        row = self._run("SELECT card FROM patients WHERE id = ?", [patient_id]).fetchone()
        return Patient.model_validate_json(row[0]) if row else None

    def duplicate(self, patient: Patient, before: Patient | None) -> Duplicate | None:
        """A likeness that the card had `before` was accepted then."""
        for column, key in (("number_key", number_key), ("person_key", person_key)):
            if key(patient) and not (before and key(before) == key(patient)):
                query = f"SELECT card FROM patients WHERE {column} = ? AND id != ?"
                if row := self._run(query, [key(patient), patient.id]).fetchone():
                    return Duplicate(Patient.model_validate_json(row[0]), key is number_key)
        return None

    def search(self, text: str, limit: int) -> Listing:
        wanted = list(dict.fromkeys(words(text)))
        if len(wanted) > _MOST_WORDS:
            return Listing(problems=self.problems())
        # Unlike LIKE, instr gives no character a meaning.
        matches = "FROM patients WHERE 1" + " AND instr(search, ?)" * len(wanted)
        ((matching,),) = self._run(f"SELECT count(*) {matches}", wanted)
        rows = self._run(
            f"SELECT card, last_exam {matches} ORDER BY last_seen DESC, id LIMIT ?",
            [*wanted, limit],
        )
        patients = tuple(
            (
                Patient.model_validate_json(card),
                None if last is None else datetime.fromtimestamp(last, UTC),
            )
            for card, last in rows
        )
        nameless = self._run(f"SELECT 1 FROM files WHERE patient_id IS NULL AND {_IS_EXAM}")
        return Listing(patients, matching, bool(nameless.fetchone()), self.problems())

    def problems(self) -> tuple[str, ...]:
        rows = self._run("SELECT problem FROM files WHERE problem NOT NULL ORDER BY path")
        return tuple(problem for (problem,) in rows)

    def exams(self, patient_id: str | None) -> list[ListedExam]:
        query = f"SELECT path, summary, problem FROM files WHERE patient_id IS ? AND {_IS_EXAM}"
        parts = defaultdict(list)
        for key, summary, problem in self._run(query, [patient_id]):
            part = Summary.model_validate_json(summary), problem is None
            parts[exam_of(self._path(key))].append(part)
        exams = (sum_up(path, summaries) for path, summaries in parts.items())
        return sorted(exams, key=lambda exam: (exam.started, exam.path), reverse=True)

    def _choose_card(self, patient_id: str) -> None:
        query = "SELECT card, started FROM files WHERE patient_id = ? ORDER BY is_card DESC, path"
        rows = self._run(query, [patient_id]).fetchall()
        self._run("DELETE FROM patients WHERE id = ?", [patient_id])
        if not rows:
            return
        cards = map(Patient.model_validate_json, dict.fromkeys(card for card, _ in rows))
        newest = max(cards, key=lambda card: card.updated)
        last_exam = max((started for _, started in rows if started is not None), default=None)
        self._run(
            "INSERT INTO patients VALUES (?, ?, ?, ?, ?, ?, ?)",
            [
                patient_id,
                newest.model_dump_json(),
                *(key(newest) for key in (search_text, number_key, person_key)),
                last_exam,
                max(last_exam or 0, newest.updated.timestamp()),
            ],
        )

    def _key(self, path: Path) -> bytes:
        """Relative, so that the folder can be moved; bytes, since a name need not be Unicode."""
        inside = path.is_relative_to(self._folder)
        return os.fsencode((path.relative_to(self._folder) if inside else path).as_posix())

    def _path(self, key: bytes) -> Path:
        if not isinstance(key, bytes):
            raise DamagedIndex
        return self._folder / os.fsdecode(key)
