"""Analyses the open MEG file, and keeps its tools and its edits in step."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from PySide6.QtCore import QObject, Signal

from ....analysis.averages.averager import peak_time
from ....analysis.averages.values import Average
from ....analysis.edits import ExamEdits
from ....analysis.errors import InputError
from ....analysis.exams.meg.edits import MegEdits
from ....analysis.exams.meg.values import MegExam
from ....analysis.exams.spine.edits import SpineEdits
from ....analysis.sensors.stream import StreamInfo
from ....storage.recording import OpenOptions, Recording
from ....widgets.banner import Level
from ....widgets.report.content import Report
from ....widgets.report.section import Section
from ...averages.epochs import EpochController
from ...kinds.analysing import analyse_exam
from ...kinds.kind import ExamFile, ExamKind
from ...kinds.registry import required_kind
from ...kinds.reports import make_report
from ...kinds.result import Result
from ...pool import AnalysisPool
from ...review.average_player import AveragePlayer
from ...review.edit_log import EditLog
from ...shell.subjects import is_spine
from ...shell.window import MainWindow
from ..spine.conduction import ConductionController
from .dipoles import DipoleController
from .imaging import ImagingController
from .kind import KIND
from .movement import MovementController
from .open_exam import OpenExam, Tool
from .rhythms import RhythmController
from .spikes import SpikeController

_JOB = "MEG exam"
_SPINE_TOOLS = ("conduction", "epochs")


class _EitherEdits(MegEdits, SpineEdits):
    """The tools of both kinds share one `OpenExam`."""


class MegReview(QObject):
    """`analysed` says that `opened.exam` or its conduction is new, or that there will be none."""

    analysed = Signal()

    def __init__(self, window: MainWindow, log: EditLog, pool: AnalysisPool) -> None:
        super().__init__(window)
        self._log = log
        self._banner = window.banner
        panels = window.panels
        self._transport = window.transport
        opened = OpenExam(pool, window.banner, panels.body)
        self.opened = opened
        self._file: ExamFile | None = None
        self._kind: ExamKind[Any] = KIND
        self._asked: ExamEdits | None = None
        self._wanted = ""
        self._deferred = False
        self._earlier: tuple[object, dict[str, list[Section]]] = None, {}
        self.epochs = EpochController(opened, panels.theme)
        self.track = MovementController(opened, panels.theme)
        self.dipoles = DipoleController(opened, panels.theme)
        self.spikes = SpikeController(opened, panels.theme)
        self.imaging = ImagingController(opened, panels.theme)
        self.rhythms = RhythmController(opened, panels.theme)
        self.conduction = ConductionController(opened, panels.theme)
        # In the order of the report.
        self._tools: dict[str, Tool] = {
            "conduction": self.conduction,
            "epochs": self.epochs,
            "dipoles": self.dipoles,
            "spikes": self.spikes,
            "imaging": self.imaging,
            "rhythms": self.rhythms,
            "track": self.track,
        }
        for name, tool in self._tools.items():
            panels.slots[name].fill(tool.panel)
        for desk in (self.dipoles, self.spikes):
            desk.dipoles_changed.connect(self.imaging.slices.show_dipoles)
        opened.edits_wanted.connect(lambda meg: log.change(log.edits.with_own(self._kind, meg)))
        log.changed.connect(self._edited)

    @property
    def is_working(self) -> bool:
        return self.opened.jobs.busy(_JOB)

    @property
    def exam(self) -> MegExam | None:
        """With the newest edits. None while it is analysed again, as it is outdated."""
        if self.opened.exam is None or self.is_working:
            return None
        return replace(self.opened.exam, edits=self.opened.edits)

    @property
    def result(self) -> Result | None:
        if self.opened.result is None or self.is_working:
            return None
        return self.opened.result.with_edits(self._log.edits)

    def open(self, recording: Recording, path: Path, options: OpenOptions, at_once: bool) -> None:
        self._file = ExamFile(recording, path, options)
        self._kind = required_kind(recording.info)
        self.opened.path = path
        self._wanted = options.condition or ""
        is_large = recording.stop * len(recording.info.array) > self._kind.most_values_unasked
        self._deferred = is_large and not at_once
        self._edited()
        if self._deferred:
            self._show(None)
            text = "This recording is large, so it is analysed only when you ask."
            self._banner.say(_JOB, Level.NOTE, text, ("Analyse", self.start))

    def start(self) -> None:
        """Analyses a large recording after all."""
        if self._deferred:
            self._deferred = False
            self._edited()

    def await_exam(self) -> None:
        """Has the empty tools say that one is on its way."""
        if self.opened.exam is None and not self.opened.is_awaited:
            self.opened.is_awaited = True
            self.opened.exam_changed.emit()

    def close(self) -> None:
        if self.exam is not None:
            self._earlier = self._identity, self._computed()
        self.opened.jobs.close()
        for topic in (_JOB, "outdated"):
            self._banner.withdraw(topic)
        if self._file is not None or self.opened.is_awaited:
            self._file = None
            self._asked = None
            self._deferred = False
            self.opened.edits = _EitherEdits()
            self._show(None)
            self.opened.edits_changed.emit()

    def choose(self, condition: str) -> None:
        self._wanted = condition
        before = self.opened.average
        self._pick_average()
        if self.opened.average is not before:
            self.opened.average_changed.emit()

    def play_on(self, player: AveragePlayer) -> None:
        exam = self.opened.exam
        average = self.opened.average
        shown = player.average
        if exam is None or average is None or average is shown:
            return
        if isinstance(shown, Average) and not _same_view(shown, average):
            player.close()
        player.show(average, self.opened.time_s)
        self._transport.show_conditions(
            [a.name for a in exam.averages], exam.averages.index(average)
        )

    def set_cursor(self, time_s: float, in_average: bool) -> None:
        if in_average:
            self.opened.time_s = time_s
        else:
            self.opened.recording_time_s = time_s
        self.opened.cursor_moved.emit()

    def report(self, with_card: Callable[[StreamInfo], StreamInfo]) -> Report | None:
        if (result := self.result) is None:
            return None
        result = replace(result, info=with_card(result.info))
        computed = self._computed()
        sections = (
            section
            for name, tool in self._tools.items()
            if name in _SPINE_TOOLS or not is_spine(result.info)
            for section in (computed[name] if name in computed else tool.sections())
        )
        return make_report(self._kind, result, self._log.history.comment, tuple(sections))

    @property
    def _identity(self) -> object:
        exam = self.opened.exam
        return self.opened.path, self._asked, exam and (exam.started, exam.duration_s)

    def _computed(self) -> dict[str, list[Section]]:
        """Results that no edit holds. Those from before a visit to another step still count."""
        earlier = self._earlier[1] if self._earlier[0] == self._identity else {}
        found = {}
        for name in ("imaging", "rhythms"):
            sections = [*earlier.get(name, ()), *self._tools[name].sections()]
            found[name] = list({section.title: section for section in sections}.values())
        return found

    def _edited(self) -> None:
        if (file := self._file) is None:
            return
        edits = self._log.edits
        opened = self.opened
        kind = self._kind
        opened.edits = _EitherEdits(**dict(edits.own(kind)))
        if kind.analysed_part(edits) != self._asked and not self._deferred:
            if self.exam is not None and any(self._computed().values()):
                text = "This edit outdates the source images and rhythms. Compute them again."
                self._banner.say("outdated", Level.NOTE, text)
            self._asked = kind.analysed_part(edits)
            self.await_exam()
            opened.jobs.run(
                _JOB,
                "Analysing",
                lambda told: analyse_exam(kind, file, edits, told),
                self._done,
                self._refused,
            )
        opened.edits_changed.emit()

    def _done(self, result: Any) -> None:
        exam = MegExam(**vars(result.exam) | {"edits": self.opened.edits})
        self._show(exam, result)
        if exam.problems:
            self._banner.say(_JOB, Level.WARNING, " ".join(exam.problems))
        self.analysed.emit()

    def _refused(self, error: InputError) -> None:
        self._asked = None
        self._show(None)
        again = ("Analyse again", self._edited)
        self._banner.say(_JOB, Level.NOTE, f"The exam is not analysed. {error}", again)
        self.analysed.emit()

    def _show(self, exam: MegExam | None, result: Result | None = None) -> None:
        self.opened.result = result
        self.opened.exam = exam
        self.opened.is_awaited = False
        self._pick_average()
        self.opened.exam_changed.emit()
        self.opened.average_changed.emit()

    def _pick_average(self) -> None:
        averages = self.opened.exam.averages if self.opened.exam else ()
        named = [average for average in averages if average.condition == self._wanted]
        numbered = [a for number, a in enumerate(averages, 1) if str(number) == self._wanted]
        before = self.opened.average
        average = next(iter([*named, *numbered, *averages]), None)
        self.opened.average = average
        if average is not None and (before is None or before.condition != average.condition):
            self.opened.time_s = peak_time(average)


def _same_view(shown: Average, new: Average) -> bool:
    """Whether the cursor, the gain and the map's geometry can stay."""
    return (
        shown.condition == new.condition
        and np.array_equal(shown.array.origin, new.array.origin)
        and np.array_equal(shown.array.device_to_head, new.array.device_to_head)
    )
