"""Has the listed exams analysed, one at a time, and words their verdicts."""

from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from dataclasses import replace
from pathlib import Path

from ...analysis.cards import VOID_WORDS
from ...analysis.errors import InputError
from ...analysis.progress import Progress
from ...storage.patients.values import ListedExam
from ...storage.patients.verdicts import basis_of, keep_verdict
from ...widgets.patients.values import ExamRow
from ..kinds.analysing import analyse_file
from ..pool import AnalysisPool

_JOB = "patient verdict"


class ListedVerdicts:
    """Finds the verdicts that the listed exams lack.

    `show` gets the rows at once, and again as each missing verdict is found.
    """

    def __init__(self, pool: AnalysisPool, show: Callable[[list[ExamRow]], object]) -> None:
        self._pool = pool
        self._show = show
        self._exams: list[ListedExam] = []
        self._judging: Path | None = None

    def list_exams(self, exams: Sequence[ListedExam], may_analyse: bool) -> None:
        self._exams = list(exams)
        self._show([row_of(exam) for exam in exams])
        due = [exam.path for exam in exams if _needs_verdict(exam)] if may_analyse else []
        if self._judging not in due:
            self.stop()
            if due:
                self._judge(due[0])

    def stop(self) -> None:
        self._judging = None
        self._pool.cancel(_JOB)

    def _judge(self, path: Path) -> None:
        def progress(_: float) -> None:
            if self._judging != path:
                raise CancelledError

        def done(verdict: tuple[bool, str]) -> None:
            usable, reason = verdict
            self._judging = None
            exams = [
                replace(exam, usable=usable, reason=reason) if exam.path == path else exam
                for exam in self._exams
            ]
            self.list_exams(exams, may_analyse=True)

        self._judging = path
        self._pool.submit(_JOB, lambda: find_verdict(path, progress), done)


def find_verdict(path: Path, progress: Progress) -> tuple[bool, str]:
    """Whether the exam is usable with its edits, and if not, why. It is kept beside the exam."""
    basis = basis_of(path)
    try:
        usable, reason = _analyse(path, progress)
    except InputError as error:
        # Not kept: the cause may pass, as with a disk that is not attached.
        return False, str(error)
    # It may have been voided meanwhile, and that can be undone.
    if VOID_WORDS not in reason:
        keep_verdict(path, basis, usable, reason)
    return usable, reason


def _analyse(path: Path, progress: Progress) -> tuple[bool, str]:
    with analyse_file(path, progress=progress) as analysed:
        verdict = analysed.result.verdict()
    if verdict.usable:
        return True, ""
    return False, " ".join(analysed.result.problems) or verdict.words


def _needs_verdict(exam: ListedExam) -> bool:
    is_whole = not (exam.unreadable or exam.incomplete_scan or exam.being_recorded)
    return exam.usable is None and is_whole and not exam.void


def verdict_words(exam: ListedExam) -> str:
    if exam.void:
        return "✕ Void"
    if exam.being_recorded:
        return "● Being recorded"
    if exam.unreadable:
        return "⚠ Cannot be read"
    if exam.positions and exam.incomplete_scan:
        return "⚠ Incomplete scan: {} of {}".format(*exam.positions)
    if exam.interrupted or exam.aborted:
        ending = "⚠ Interrupted" if exam.interrupted else "⚠ Aborted"
        if exam.usable is None:
            return ending
        return f"{ending}, {'usable' if exam.usable else 'repeat'}"
    if exam.usable is None:
        return "Not checked yet"
    if exam.stopped_early:
        return "✓ Usable, stopped early" if exam.usable else "⚠ Aborted, repeat"
    return "✓ Usable" if exam.usable else "⚠ Repeat"


def row_of(exam: ListedExam) -> ExamRow:
    return ExamRow(
        exam.path,
        exam.started,
        exam.label,
        exam.seconds,
        exam.instrument,
        exam.simulated,
        verdict_words(exam),
        resumable=exam.incomplete_scan
        and not (exam.unreadable or exam.void or exam.being_recorded),
        examined=exam.examined,
        reason=exam.reason,
        void=exam.void,
        readable=not exam.unreadable,
        indication=exam.indication,
    )
