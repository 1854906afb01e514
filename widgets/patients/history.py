"""The exams of the selected patient."""

from collections.abc import Sequence

from PySide6.QtCore import Signal, SignalInstance

from ...analysis.clock import local_time
from ...analysis.units import format_clock
from ..controls import plain_tooltip
from .parts import Section, Table, button
from .values import ExamRow

_HEADINGS = ("Date", "Label", "Duration", "Instrument", "State")
_LONGEST_INSTRUMENT = 24


class History(Section):
    review_wanted = Signal(object)
    compare_wanted = Signal(object)
    resume_wanted = Signal(object)

    def __init__(self) -> None:
        super().__init__("Exams")
        self.rows: list[ExamRow] = []
        self._exam_open = self._recording = False
        self.review = button("&Review", lambda: self._ask(self.review_wanted))
        self.compare = button("Co&mpare with the open exam", lambda: self._ask(self.compare_wanted))
        self.resume = button("Res&ume the scan", lambda: self._ask(self.resume_wanted))
        self.resume.setToolTip("Record the positions that an incomplete scan lacks")
        self.table = Table("Exams", _HEADINGS, wide=1)
        self.table.itemSelectionChanged.connect(self._enable)
        self.table.itemActivated.connect(lambda: self.review.click())
        for made in (self.review, self.compare, self.resume):
            self.top.addWidget(made)
        self.column.addWidget(self.table, 1)
        self._enable()

    def show_exams(self, exams: Sequence[ExamRow], hint: str = "No exam yet.") -> None:
        chosen = None if self.table.row is None else self.rows[self.table.row].path
        self.rows = list(exams)
        items = self.table.fill([_cells(exam) for exam in exams], hint)
        for item, exam in zip(items, exams, strict=True):
            for column, tip in ((0, str(exam.path)), (1, exam.label), (3, exam.instrument)):
                item.setToolTip(column, plain_tooltip(tip))
        if exams:
            self.table.mark(next((i for i, exam in enumerate(exams) if exam.path == chosen), 0))
        self._enable()

    def set_exam_open(self, is_open: bool) -> None:
        self._exam_open = is_open
        self._enable()

    def set_recording(self, running: bool) -> None:
        self._recording = running
        self._enable()

    def _enable(self) -> None:
        row = self.table.row
        self.review.setEnabled(row is not None and not self._recording)
        obstacle = "" if self._exam_open else "First open one cardiac exam with Review"
        if row is not None and self.rows[row].meg:
            obstacle = "Only cardiac exams can be compared"
        self.compare.setEnabled(row is not None and not obstacle)
        self.compare.setToolTip(obstacle)
        self.resume.setEnabled(row is not None and self.rows[row].resumable and not self._recording)

    def _ask(self, wanted: SignalInstance) -> None:
        if (row := self.table.row) is not None:
            wanted.emit(self.rows[row].path)


def _cells(exam: ExamRow) -> tuple[str, ...]:
    instrument = exam.instrument
    if exam.meg and not instrument.lower().startswith("meg"):
        instrument = f"MEG · {instrument}"
    if len(instrument) > _LONGEST_INSTRUMENT:
        instrument = f"{instrument[: _LONGEST_INSTRUMENT - 1]}…"
    return (
        f"{local_time(exam.started):%Y-%m-%d  %H:%M}",
        exam.label or "–",
        format_clock(round(exam.seconds)),
        f"{instrument} · simulated" if exam.simulated else instrument,
        f"⚠ {exam.trouble}" if exam.trouble else "Complete",
    )
