"""Analyses the open recording, and applies and saves the operator's edits."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from PySide6.QtCore import QObject, Signal

from ..analysis.arrays import Floats
from ..analysis.cardiac.exam import Study
from ..analysis.cardiac.values import Exam
from ..analysis.edits import ExamEdits
from ..analysis.errors import InputError
from ..analysis.sensors.array import Kind
from ..storage.edit_file import EditHistory, read_edits, write_edits
from ..storage.recording import Recording
from ..storage.scan_folder import ScanRecording
from ..widgets.banner import Banner, Level
from ..widgets.beats_panel import BeatsPanel
from .exams import study, why_not_cardiac, with_file_remarks
from .pool import AnalysisPool

_THUMBNAIL_S = (-0.25, 0.5)


class ExamEditor(QObject):
    """`changed` gives each new result; `refused` says that there will be none."""

    changed = Signal(object)
    refused = Signal()

    def __init__(self, panel: BeatsPanel, banner: Banner, pool: AnalysisPool) -> None:
        super().__init__(panel)
        self._panel, self._banner, self._pool = panel, banner, pool
        self.exam: Exam | None = None
        self.history = EditHistory()
        self._open: tuple[Recording, Path] | None = None
        self._study: tuple[Study, object] | None = None
        self._may_save = True
        panel.template_chosen.connect(self._choose_template)
        panel.beats_toggled.connect(self._use_beats)
        panel.stepped.connect(self._step)
        panel.reset.connect(lambda: self._edit(ExamEdits()))

    @property
    def is_working(self) -> bool:
        return self._pool.busy("exam")

    def open(self, recording: Recording, path: Path) -> None:
        self.close()
        self._open, self._may_save = (recording, path), True
        try:
            self.history = read_edits(path)
        except InputError as error:
            self._may_save = False
            self._banner.say("edits", Level.WARNING, f"{error} Until then, edits are not saved.")
        self._panel.show_message(why_not_cardiac(recording.info) or "Analysing…")
        self._analyse()

    def close(self) -> None:
        self._pool.cancel("exam")
        self._open = self._study = self.exam = None
        self.history = EditHistory()
        self._banner.withdraw("edits")
        self._panel.show_message("")
        self._panel.show_history(False, False, False)

    def move_mark(self, name: str, time_s: float) -> None:
        if self.exam is not None and self._study is not None and self.exam.used.any():
            times = self._study[0].times
            anchor_s = float(times[self.exam.used][0])
            self._edit(self.history.edits.with_mark(name, time_s, self.exam.marks, times, anchor_s))

    def set_bads(self, bads: frozenset[str]) -> None:
        if self._open is not None:
            own = bads == self._open[0].info.array.bads
            self._edit(self.history.edits.changed(bads=None if own else tuple(sorted(bads))))

    @property
    def bads(self) -> frozenset[str]:
        """The channels that the operator or the file has marked."""
        edited = self.history.edits.bads
        own = self._open[0].info.array.bads if self._open else frozenset()
        return own if edited is None else frozenset(edited)

    def set_comment(self, comment: str) -> None:
        if self.exam is not None and comment != self.history.comment:
            self.history.comment = comment
            self._save()
            self._show(self.exam)

    def _choose_template(self, template: int) -> None:
        if self._study is not None:
            found = self._study[0]
            members = found.times[found.beats.template == template]
            like_s = float(members[len(members) // 2]) if template and len(members) else None
            # Marks were placed on the other shape.
            self._edit(self.history.edits.changed(template_like_s=like_s, marks_s={}))

    def _use_beats(self, beats: list[int], used: bool) -> None:
        if self._study is not None:
            self._edit(self.history.edits.with_beats(self._study[0].times[beats].tolist(), used))

    def _edit(self, edits: ExamEdits) -> None:
        if self._open is not None and edits != self.history.edits:
            self.history.change(edits)
            self._save()
            self._analyse()

    def _step(self, back: bool) -> None:
        self._banner.withdraw("marked")
        self.history.step(back)
        self._save()
        self._analyse()

    def _save(self) -> None:
        if self._open is not None and self._may_save:
            try:
                write_edits(self._open[1], self.history)
            except InputError as error:
                self._banner.say(
                    "edits", Level.WARNING, f"The edits apply, but are not saved. {error}"
                )

    def _analyse(self) -> None:
        assert self._open is not None
        recording, history, known = self._open[0], self.history, self._study
        edits = history.edits
        self._panel.show_history(bool(history.undo), bool(history.redo), edits != ExamEdits())
        if why_not_cardiac(recording.info):
            self.refused.emit()
            return
        # Other bad channels change how beats are found; in a scan they change only the merged map.
        depends_on = None if isinstance(recording, ScanRecording) else edits.bads

        def work() -> tuple[Study, Exam]:
            found = known[0] if known and known[1] == depends_on else study(recording, edits)
            return found, with_file_remarks(found.conclude(edits), recording)

        def done(result: tuple[Study, Exam]) -> None:
            self._study = result[0], depends_on
            self._show(result[1])

        def refused(error: InputError) -> None:
            self._panel.show_message(str(error))
            self.refused.emit()

        self._pool.submit("exam", work, done, refused)

    def _show(self, exam: Exam) -> None:
        assert self._study is not None
        found = self._study[0]
        self.exam = exam = replace(exam, comment=self.history.comment)
        leads = found.signals.array.good_picks(
            Kind.ECG if exam.beats.timed_by == "ECG" else Kind.FIELD
        )
        before, after = (round(seconds * found.signals.sfreq) for seconds in _THUMBNAIL_S)

        def wave_of(beat: int) -> Floats:
            sample = int(exam.beats.samples[beat])
            waves = found.signals.values[leads, max(sample + before, 0) : sample + after]
            return waves[np.argsort(-np.ptp(waves, axis=1))[:1], :: max(waves.shape[1] // 150, 1)]

        self._panel.show_exam(exam, self.history.edits.template(exam.beats, found.times), wave_of)
        self.changed.emit(exam)
