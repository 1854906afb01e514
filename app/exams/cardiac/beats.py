"""Lists the beats of the open cardiac exam, and turns the operator's choices into edits."""

from functools import partial

import numpy as np

from ....analysis.arrays import Floats
from ....analysis.exams.cardiac.edits import CardiacEdits
from ....analysis.sensors.array import Kind
from ....widgets.banner import Level
from ....widgets.exams.cardiac.beats_panel import BeatsPanel
from ...kinds.controller import ReviewController
from ...model.console import ConsoleModel
from .kind import KIND
from .result import CardiacResult
from .shown_shape import ShownShape

_THUMBNAIL_S = (-0.25, 0.5)


class BeatsController(ReviewController[CardiacResult]):
    dock = "beats"
    title = "Beats"

    def __init__(self, model: ConsoleModel, shown: ShownShape) -> None:
        super().__init__(model)
        self._shown = shown
        log = model.file.log
        panel = BeatsPanel(model.theme)
        self.panel: BeatsPanel = panel
        panel.template_chosen.connect(shown.show)
        panel.template_reported.connect(shown.report)
        panel.beats_toggled.connect(self._use_beats)
        panel.beat_opened.connect(self._open_beat)
        panel.stepped.connect(lambda back: log.undo() if back else log.redo())
        panel.reset.connect(log.reset)
        panel.show_history(*log.possible_steps)
        self.follow(log.history_changed, panel.show_history)
        self.follow(model.exam.result_changed, self._show)
        self.follow(model.cursor.average_changed, self._show)
        self.follow(model.cursor.mark_moved, self._move_mark)

    @property
    def _edits(self) -> CardiacEdits:
        return self.model.file.log.edits.own(KIND)

    def _move_mark(self, name: str, time_s: float) -> None:
        if (result := self.result) is not None and result.exam.used.any():
            times = result.study.times
            anchor_s = float(times[result.exam.used][0])
            self.edit(
                **dict(self._edits.with_mark(name, time_s, result.exam.marks, times, anchor_s))
            )

    def _use_beats(self, beats: list[int], used: bool) -> None:
        if self.result is not None:
            self.edit(**dict(self._edits.with_beats(self.result.study.times[beats].tolist(), used)))

    def _open_beat(self, beat: int) -> None:
        if self.result is not None:
            self.model.cursor.show_recording(self.result.beat_times_s[beat])

    def _show(self) -> None:
        result = self.result
        if result is None:
            self.panel.show_message(self.model.exam.why_no_result)
        elif result.averaged_elsewhere:
            verdict = "⚠ Not usable." if result.problems else "✓ Usable."
            self.panel.show_message(" ".join([verdict, *result.problems, *result.remarks]))
        else:
            other = self._shown.other
            template = other.number - 1 if other else result.exam.template
            self.panel.show_exam(result.exam, template, partial(_thumbnail, result))
        if result is not None and not result.averages and not self.model.messages.text("edits"):
            log = self.model.file.log
            text = " ".join(["There is no averaged beat.", *result.problems])
            choices = [("Undo the last edit", log.undo)] if log.history.undo else []
            self.model.messages.say("edits", Level.NOTE, text, *choices)


def _thumbnail(result: CardiacResult, beat: int) -> Floats:
    """(1, times): that beat in its strongest lead."""
    signals = result.study.signals
    leads = signals.array.good_picks(
        Kind.ECG if result.exam.beats.timed_by == "ECG" else Kind.FIELD
    )
    before, after = (round(seconds * signals.sfreq) for seconds in _THUMBNAIL_S)
    sample = int(result.study.beats.samples[beat])
    waves = signals.values[leads, max(sample + before, 0) : sample + after]
    return waves[np.argsort(-np.ptp(waves, axis=1))[:1], :: max(waves.shape[1] // 150, 1)]
