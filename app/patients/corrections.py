"""Asks about a correction to an exam or a patient, and has it carried out."""

from collections.abc import Callable
from itertools import count

from PySide6.QtCore import QObject, Signal

from ...analysis.cards import Patient
from ...analysis.clock import local_time
from ...analysis.errors import InputError
from ...analysis.units import format_clock
from ...analysis.wording import count as counted
from ...storage.patients import corrections
from ...storage.patients.store import PatientStore
from ...storage.patients.values import Listing
from ...widgets.banner import Level
from ...widgets.patients.panel import PatientPanel
from ...widgets.patients.questions import LabelQuestion, PatientQuestion, Question
from ...widgets.patients.values import ExamRow, id_of, identify
from ..model.messages import Messages
from ..pool import AnalysisPool

TOPIC = "correction"
_SEARCH = "patient choice"
_JOB = "patient correction"
_EARLIER_COPIES = "Reports and exports that were made earlier do not change."


class Corrections(QObject):
    """Moves, relabels and voids exams, and merges and deletes patients.

    `starting` comes before any file changes, and `ended` after, whatever the outcome. `refiled`
    gives an exam that is now void or somebody else's; `moved` gives the latter with its patient.
    `merged` gives the card that is gone and the one that stays.
    """

    starting = Signal()
    ended = Signal()
    refiled = Signal(object)
    moved = Signal(object, object)
    merged = Signal(object, object)
    deleted = Signal(object)

    def __init__(
        self,
        panel: PatientPanel,
        pool: AnalysisPool,
        messages: Messages,
        store: Callable[[], PatientStore],
    ) -> None:
        super().__init__(panel)
        self._panel = panel
        self._pool = pool
        self._messages = messages
        self._store = store
        self._numbers = count()
        self.question: Question | None = None
        self.is_working = False
        panel.history.reassign_wanted.connect(self._reassign)
        panel.history.relabel_wanted.connect(self._relabel)
        panel.history.indication_wanted.connect(self._change_indication)
        panel.history.void_wanted.connect(self._void)
        panel.merge_wanted.connect(self._merge)
        panel.delete_wanted.connect(self._count_exams)
        panel.left.connect(self.withdraw)

    def withdraw(self) -> None:
        """What was said of one exam must not stand over another."""
        self._messages.withdraw(TOPIC)

    def _whose(self, exam: ExamRow) -> str:
        owner = self._panel.selected
        return f"{_named(exam)} ({owner.name if owner else 'no patient'})"

    def _reassign(self, exam: ExamRow) -> None:
        owner = self._panel.selected
        store = self._store()

        def wording(to: Patient) -> str:
            if owner is None:
                return f"Attach {_described(exam)} to {identify(to)}?\n\n{_EARLIER_COPIES}"
            return (
                f"Move {_described(exam)} from {identify(owner)} to {identify(to)}?\n\n"
                f"Ticks that were made for another patient no longer count. {_EARLIER_COPIES}"
            )

        def moved(to: Patient) -> None:
            self.moved.emit(exam.path, to)
            self.refiled.emit(exam.path)

        def move(to: Patient) -> None:
            self._run(
                lambda: corrections.reassign(store, exam.path, to.id),
                f"The {_named(exam)} is now filed under {to.name}.",
                lambda: moved(to),
            )

        if owner is None:
            self._ask_for_patient("Attach to a patient", "Attach the exam", wording, move)
        else:
            self._ask_for_patient("Move to another patient", "Move the exam", wording, move)

    def _relabel(self, exam: ExamRow) -> None:
        store = self._store()
        question = LabelQuestion(
            self._panel, f"What is the label of {_described(exam)}?", exam.label
        )
        outcome = f"The label of the {self._whose(exam)} is changed."

        def relabel() -> None:
            label = " ".join(question.label.text().split())
            self._run(lambda: corrections.relabel(store, exam.path, label), outcome)

        self._ask(question, relabel)

    def _change_indication(self, exam: ExamRow) -> None:
        store = self._store()
        text = f"Why was {_described(exam)} made?"
        question = LabelQuestion(self._panel, text, exam.indication, "indication")
        outcome = f"The indication of the {self._whose(exam)} is changed."

        def change() -> None:
            indication = question.label.text().strip()
            self._run(lambda: corrections.set_indication(store, exam.path, indication), outcome)

        self._ask(question, change)

    def _void(self, exam: ExamRow) -> None:
        store = self._store()
        if exam.void:
            title = "Undo the void"
            text = f"Let {_described(exam)} count again?"
            outcome = f"The {self._whose(exam)} counts again."
        else:
            title = "Void the exam"
            text = (
                f"Void {_described(exam)}?\n\nIts samples are kept. The list, Review and every new "
                "report say that it is void. This can be undone."
            )
            outcome = f"The {self._whose(exam)} is void."
        self._ask(
            Question(self._panel, title, text, title),
            lambda: self._run(
                lambda: corrections.set_void(store, exam.path, not exam.void),
                outcome,
                lambda: self.refiled.emit(exam.path),
            ),
        )

    def _merge(self, patient: Patient) -> None:
        store = self._store()

        def wording(into: Patient) -> str:
            return (
                f"Are {identify(patient)} and {identify(into)} one person?\n\nThe second card "
                "stays. It gets the exams and notes of the first, and any detail that it lacks. "
                "The first card is removed. This cannot be undone."
            )

        def merge(into: Patient) -> None:
            self._run(
                lambda: corrections.merge(store, patient.id, into.id),
                f"The two cards are now one: {into.name}.",
                lambda: self.merged.emit(patient, into),
            )

        self._ask_for_patient(
            "Merge into another card", "Merge the cards", wording, merge, final=True
        )

    def _count_exams(self, patient: Patient) -> None:
        """The question must give the true number, also while the list is still being read."""
        store = self._store()

        def work() -> int:
            store.refresh()
            return len(store.exams(patient.id))

        def done(exams: int) -> None:
            if id_of(self._panel.selected) == patient.id and self._panel.isVisible():
                self._delete(store, patient, exams)

        self._pool.submit(_SEARCH, work, done, self._refused)

    def _delete(self, store: PatientStore, patient: Patient, exams: int) -> None:
        text = (
            f"Delete {identify(patient)} and {counted(exams, 'exam')} for good?\n\n"
            "The card, recordings, scans and edits are removed, and so is a report that lies "
            "beside its recording under the same name. This cannot be undone.\n\n"
            "Isofield cannot reach exports, other reports, copies and backups. A recording that "
            "is too damaged to read may be left, too. Delete those yourself."
        )
        self._ask(
            Question(self._panel, "Delete the patient", text, "Delete for good", final=True),
            lambda: self._run(
                lambda: corrections.delete_patient(store, patient.id, exams),
                f"{patient.name} is deleted. Exports, copies and backups are yours to delete.",
                lambda: self.deleted.emit(patient),
            ),
        )

    def _ask_for_patient(
        self,
        title: str,
        button_text: str,
        wording: Callable[[Patient], str],
        then: Callable[[Patient], object],
        final: bool = False,
    ) -> None:
        question = PatientQuestion(self._panel, title, button_text, wording, final)
        store = self._store()
        own = id_of(self._panel.selected)

        def show(listing: Listing) -> None:
            if self.question is question:
                question.show_patients([p for p, _ in listing.patients if p.id != own])

        def search(text: str) -> None:
            self._pool.cancel(_SEARCH)
            self._pool.submit(_SEARCH, lambda: store.search(text), show, self._refused)

        question.search_wanted.connect(search)
        self._ask(question, lambda: question.chosen and then(question.chosen))
        search("")

    def _ask(self, question: Question, then: Callable[[], object]) -> None:
        if self.question is not None:
            self.question.reject()
        self.question = question
        question.accepted.connect(then)
        question.finished.connect(self._answered)
        question.open()

    def _answered(self) -> None:
        self.question = None

    def _run(
        self, work: Callable[[], None], outcome: str, then: Callable[[], object] | None = None
    ) -> None:
        def done(_: None) -> None:
            self._set_working(False)
            if then is not None:
                then()
            self.withdraw()
            if self._panel.isVisible():
                self._messages.say(TOPIC, Level.NOTE, outcome)
            self.ended.emit()

        def refused(error: InputError) -> None:
            self._set_working(False)
            self._refused(error)
            self.ended.emit()

        self.withdraw()
        self._set_working(True)
        self.starting.emit()
        self._pool.submit(f"{_JOB} {next(self._numbers)}", work, done, refused, self._crashed)

    def _set_working(self, working: bool) -> None:
        self.is_working = working
        self._panel.setEnabled(not working)

    def _refused(self, error: InputError) -> None:
        self._messages.say(TOPIC, Level.WARNING, str(error))

    def _crashed(self) -> None:
        self._set_working(False)
        self.ended.emit()


def _named(exam: ExamRow) -> str:
    label = f" “{exam.label}”" if exam.label else ""
    return f"exam{label} of {local_time(exam.started):%Y-%m-%d %H:%M}"


def _described(exam: ExamRow) -> str:
    """Enough to tell apart two exams of the same minute."""
    return f"the {_named(exam)} (duration {format_clock(round(exam.seconds))}, {exam.verdict})"
