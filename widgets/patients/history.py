"""The exams of the selected patient."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import Signal, SignalInstance

from ...analysis.clock import local_time
from ...analysis.units import format_clock
from ..controls import plain_tooltip
from .parts import TextTable, TitledFrame, button, menu_button
from .values import ExamRow

_HEADINGS = ("Date", "Label", "Duration", "Instrument", "Verdict")
_LONGEST_INSTRUMENT = 24


class History(TitledFrame):
    """The first three signals give an exam's path, and the others its row."""

    review_wanted = Signal(object)
    compare_wanted = Signal(object)
    resume_wanted = Signal(object)
    reassign_wanted = Signal(object)
    relabel_wanted = Signal(object)
    indication_wanted = Signal(object)
    void_wanted = Signal(object)

    def __init__(self) -> None:
        super().__init__("Exams")
        self.rows: list[ExamRow] = []
        self._comparable: str | None = None
        self._newest: Path | None = None
        self._recording = False
        self.review = button("&Review", lambda: self._ask(self.review_wanted))
        self.compare = button("Co&mpare with the open exam", lambda: self._ask(self.compare_wanted))
        self.resume = button("Res&ume the scan", lambda: self._ask(self.resume_wanted))
        self.resume.setToolTip("Record the positions that an incomplete scan lacks")
        self.correct, menu = menu_button("Correct the e&xam")
        self.reassign = menu.addAction("", lambda: self._correct(self.reassign_wanted))
        self.relabel = menu.addAction(
            "Change the &label…", lambda: self._correct(self.relabel_wanted)
        )
        self.indication = menu.addAction(
            "Change the &indication…", lambda: self._correct(self.indication_wanted)
        )
        self.void = menu.addAction("", lambda: self._correct(self.void_wanted))
        self.table = TextTable("Exams", _HEADINGS, wide=1)
        self.table.itemSelectionChanged.connect(self._enable)
        self.table.itemActivated.connect(lambda: self.review.click())
        for made in (self.review, self.compare, self.resume, self.correct):
            self.top.addWidget(made)
        self.column.addWidget(self.table, 1)
        self._enable()

    def show_exams(self, exams: Sequence[ExamRow], hint: str = "No exam yet.") -> None:
        chosen = None if self.table.row is None else self.rows[self.table.row].path
        if any(exam.path == self._newest for exam in exams):
            chosen = self._newest
            self._newest = None
        self.rows = list(exams)
        items = self.table.fill([_cells(exam) for exam in exams], hint)
        for item, exam in zip(items, exams, strict=True):
            about = " · ".join(filter(None, [exam.label, exam.indication]))
            tips = {0: str(exam.path), 1: about, 3: exam.instrument, 4: exam.reason}
            for column, tip in tips.items():
                item.setToolTip(column, plain_tooltip(tip))
        if exams:
            self.table.mark(next((i for i, exam in enumerate(exams) if exam.path == chosen), 0))
        self._enable()

    def set_has_patient(self, has_patient: bool) -> None:
        self.reassign.setText(
            "Move to another &patient…" if has_patient else "Attach to a &patient…"
        )

    def select_when_listed(self, path: Path) -> None:
        self._newest = path

    def set_comparable(self, examined: str | None) -> None:
        """What the open exam is of; None unless one is open that can be compared."""
        self._comparable = examined
        self._enable()

    def set_recording(self, running: bool) -> None:
        self._recording = running
        self._enable()

    def _enable(self) -> None:
        row = self.table.row
        self.review.setEnabled(row is not None and not self._recording)
        obstacle = ""
        if self._comparable is None:
            obstacle = "First use Review to open an exam that can be compared"
        elif row is not None and self.rows[row].examined != self._comparable:
            obstacle = "The open exam is of another part of the body"
        self.compare.setEnabled(row is not None and not obstacle)
        self.compare.setToolTip(obstacle)
        self.resume.setEnabled(row is not None and self.rows[row].resumable and not self._recording)
        exam = None if row is None else self.rows[row]
        self.correct.setEnabled(exam is not None and exam.readable and not self._recording)
        self.void.setText("Undo the &void…" if exam and exam.void else "&Void…")

    def _correct(self, wanted: SignalInstance) -> None:
        if (row := self.table.row) is not None and self.correct.isEnabled():
            wanted.emit(self.rows[row])

    def _ask(self, wanted: SignalInstance) -> None:
        if (row := self.table.row) is not None:
            wanted.emit(self.rows[row].path)


def _cells(exam: ExamRow) -> tuple[str, ...]:
    instrument = exam.instrument
    if len(instrument) > _LONGEST_INSTRUMENT:
        instrument = f"{instrument[: _LONGEST_INSTRUMENT - 1]}…"
    parts = exam.examined.capitalize(), instrument, "simulated" if exam.simulated else ""
    return (
        f"{local_time(exam.started):%Y-%m-%d  %H:%M}",
        exam.label or "–",
        format_clock(round(exam.seconds)),
        " · ".join(filter(None, parts)),
        exam.verdict,
    )
