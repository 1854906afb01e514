"""Analyses the open cardiac exam, and again after each of the operator's edits."""

from dataclasses import replace

import numpy as np
from PySide6.QtCore import QObject, Signal

from ....analysis.arrays import Floats
from ....analysis.errors import InputError
from ....analysis.exams.cardiac.exam import Study
from ....analysis.exams.cardiac.ready_study import ReadyStudy
from ....analysis.exams.cardiac.values import CardiacExam
from ....analysis.sensors.array import Kind
from ....storage.recording import Recording
from ....storage.scan_folder import ScanRecording
from ....widgets.exams.cardiac.beats_panel import BeatsPanel
from ...pool import AnalysisPool
from ...review.edit_log import EditLog
from .exams import study, why_not_cardiac, with_file_remarks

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
        self._recording: Recording | None = None
        self._study: tuple[Study | ReadyStudy, object] | None = None
        panel.template_chosen.connect(self._choose_template)
        panel.beats_toggled.connect(self._use_beats)
        log.changed.connect(self._analyse)
        log.commented.connect(lambda: self.exam and self._show(self.exam))

    @property
    def is_working(self) -> bool:
        return self._pool.busy("exam")

    def open(self, recording: Recording) -> None:
        self.close()
        self._recording = recording
        self._panel.show_message(why_not_cardiac(recording.info) or "Analysing…")
        self._analyse()

    def close(self) -> None:
        self._pool.cancel("exam")
        self._recording = None
        self._study = None
        self.exam = None
        self._panel.show_message("")

    def move_mark(self, name: str, time_s: float) -> None:
        if self.exam is not None and self._study is not None and self.exam.used.any():
            times = self._study[0].times
            anchor_s = float(times[self.exam.used][0])
            self._log.change(
                self._log.edits.with_mark(name, time_s, self.exam.marks, times, anchor_s)
            )

    def _choose_template(self, template: int) -> None:
        if self._study is not None:
            found = self._study[0]
            members = found.times[found.beats.template == template]
            like_s = float(members[len(members) // 2]) if template and len(members) else None
            # Marks were placed on the other shape.
            self._log.change(self._log.edits.changed(template_like_s=like_s, marks_s={}))

    def _use_beats(self, beats: list[int], used: bool) -> None:
        if self._study is not None:
            self._log.change(self._log.edits.with_beats(self._study[0].times[beats].tolist(), used))

    def _analyse(self) -> None:
        if (recording := self._recording) is None:
            return
        edits = self._log.edits
        known = self._study
        if why_not_cardiac(recording.info):
            self.refused.emit()
            return
        # Other bad channels change how beats are found; in a scan they change only the merged map.
        depends_on = None if isinstance(recording, ScanRecording) else edits.bads

        def work() -> tuple[Study | ReadyStudy, CardiacExam]:
            found = known[0] if known and known[1] == depends_on else study(recording, edits)
            return found, with_file_remarks(found.conclude(edits), recording)

        def done(result: tuple[Study | ReadyStudy, CardiacExam]) -> None:
            self._study = result[0], depends_on
            self._show(result[1])

        def refused(error: InputError) -> None:
            self._panel.show_message(str(error))
            self.refused.emit()

        self._pool.submit("exam", work, done, refused)

    def _show(self, exam: CardiacExam) -> None:
        assert self._study is not None
        found = self._study[0]
        exam = replace(exam, comment=self._log.history.comment)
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

        self._panel.show_exam(exam, self._log.edits.template(exam.beats, found.times), wave_of)
        self.changed.emit(exam)
