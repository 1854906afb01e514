"""Analyses the open cardiac exam, and again after each of the operator's edits."""

import numpy as np
from PySide6.QtCore import QObject, Signal

from ....analysis.arrays import Floats
from ....analysis.errors import InputError
from ....analysis.exams.cardiac.edits import CardiacEdits
from ....analysis.exams.cardiac.values import CardiacExam
from ....analysis.sensors.array import Kind
from ....storage.recording import Recording
from ....widgets.exams.cardiac.beats_panel import BeatsPanel
from ...kinds.analysing import analyse_exam
from ...kinds.kind import ExamFile
from ...kinds.registry import required_kind
from ...pool import AnalysisPool
from ...review.edit_log import EditLog
from .kind import KIND
from .result import CardiacResult

_THUMBNAIL_S = (-0.25, 0.5)


class ExamEditor(QObject):
    """`changed` gives each new result; `refused` says that there will be none."""

    changed = Signal(object)
    refused = Signal()

    def __init__(self, panel: BeatsPanel, log: EditLog, pool: AnalysisPool) -> None:
        super().__init__(panel)
        self._panel = panel
        self._log = log
        self._pool = pool
        self.exam: CardiacExam | None = None
        self.result: CardiacResult | None = None
        self._file: ExamFile | None = None
        panel.template_chosen.connect(self._choose_template)
        panel.beats_toggled.connect(self._use_beats)
        log.changed.connect(self._analyse)
        log.commented.connect(lambda: self.result and self._show(self.result))

    @property
    def is_working(self) -> bool:
        return self._pool.busy("exam")

    def open(self, recording: Recording) -> None:
        self.close()
        self._file = ExamFile(recording)
        self._panel.show_message("Analysing…")
        self._analyse()

    def close(self) -> None:
        self._pool.cancel("exam")
        self._file = None
        self.result = None
        self.exam = None
        self._panel.show_message("")

    def move_mark(self, name: str, time_s: float) -> None:
        if (result := self.result) is not None and result.exam.used.any():
            times = result.study.times
            anchor_s = float(times[result.exam.used][0])
            self._change(self._edits.with_mark(name, time_s, result.exam.marks, times, anchor_s))

    @property
    def _edits(self) -> CardiacEdits:
        return self._log.edits.own(KIND)

    def _change(self, edits: CardiacEdits) -> None:
        self._log.change(self._log.edits.with_own(KIND, edits))

    def _choose_template(self, template: int) -> None:
        if self.result is not None:
            found = self.result.study
            members = found.times[found.beats.template == template]
            like_s = float(members[len(members) // 2]) if template and len(members) else None
            # Marks were placed on the other shape.
            self._change(self._edits.changed(template_like_s=like_s, marks_s={}))

    def _use_beats(self, beats: list[int], used: bool) -> None:
        if self.result is not None:
            self._change(self._edits.with_beats(self.result.study.times[beats].tolist(), used))

    def _analyse(self) -> None:
        if (file := self._file) is None:
            return
        edits = self._log.edits

        def refused(error: InputError) -> None:
            self._panel.show_message(str(error))
            self.refused.emit()

        try:
            required_kind(file.recording.info, KIND.name)
        except InputError as error:
            refused(error)
            return
        self._pool.submit("exam", lambda: analyse_exam(KIND, file, edits), self._show, refused)

    def _show(self, result: CardiacResult) -> None:
        self.result = result
        found = result.study
        exam = result.exam
        self.exam = exam
        if exam.averaged_elsewhere:
            verdict = "✓ Usable." if exam.quality.usable else "⚠ Not usable."
            words = verdict, *exam.quality.reasons, *exam.quality.remarks
            self._panel.show_message(" ".join(words))
            self.changed.emit(exam)
            return
        leads = found.signals.array.good_picks(
            Kind.ECG if exam.beats.timed_by == "ECG" else Kind.FIELD
        )
        before, after = (round(seconds * found.signals.sfreq) for seconds in _THUMBNAIL_S)

        def wave_of(beat: int) -> Floats:
            sample = int(found.beats.samples[beat])
            waves = found.signals.values[leads, max(sample + before, 0) : sample + after]
            return waves[np.argsort(-np.ptp(waves, axis=1))[:1], :: max(waves.shape[1] // 150, 1)]

        self._panel.show_exam(exam, self._edits.template(exam.beats, found.times), wave_of)
        self.changed.emit(exam)
