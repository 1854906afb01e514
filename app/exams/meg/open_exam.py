"""The MEG exam under review, as its tools share it."""

from pathlib import Path
from typing import Protocol

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from ....analysis.averages.values import Average
from ....analysis.exams.meg.edits import MegEdits
from ....analysis.exams.meg.values import MegExam
from ....widgets.banner import Banner
from ....widgets.body3d.panel import BodyPanel
from ....widgets.report.section import Section
from ...jobs import LongJobs
from ...kinds.result import Result
from ...pool import AnalysisPool


class OpenExam(QObject):
    """Tools read the attributes, listen to the first four signals, and ask by the other three.

    `exam_changed`: another exam, or None, or this one analysed again, which outdates all results.
    `edits_changed`: `edits` are others, also after an undo. `average_changed`: another `average`.
    `cursor_moved`: `time_s`, in the average, or `recording_time_s` is another.
    """

    exam_changed = Signal()
    edits_changed = Signal()
    average_changed = Signal()
    cursor_moved = Signal()

    edits_wanted = Signal(object)
    average_wanted = Signal(str, float)
    recording_wanted = Signal(float)

    def __init__(self, pool: AnalysisPool, banner: Banner, body: BodyPanel) -> None:
        super().__init__()
        self.pool = pool
        self.banner = banner
        self.body = body
        self.jobs = LongJobs(pool, banner)
        self.path = Path()
        self.exam: MegExam | None = None
        self.result: Result | None = None
        self.edits = MegEdits()
        self.average: Average | None = None
        self.time_s = 0.0
        self.recording_time_s = 0.0
        self.is_awaited = False

    @property
    def why_no_exam(self) -> str:
        return "Analysing…" if self.is_awaited else "No MEG exam is analysed yet."

    def edit(self, **changes: object) -> None:
        """Saved, and undoable. The exam is analysed again if it depends on them."""
        self.edits_wanted.emit(self.edits.changed(**changes))

    def show_average(self, condition: str, time_s: float) -> None:
        self.average_wanted.emit(condition, time_s)

    def show_recording(self, time_s: float) -> None:
        self.recording_wanted.emit(time_s)


class Tool(Protocol):
    """Made with the `OpenExam` and the theme, before any exam is open."""

    @property
    def panel(self) -> QWidget: ...

    def sections(self) -> list[Section]:
        """What it has found in this exam, for the report. Quick, and free of widgets."""
