"""Shows the rhythm of the open cardiac exam."""

from ....analysis.exams.cardiac.rhythm.traces import RhythmTraces
from ....analysis.exams.cardiac.rhythm.values import Rhythm
from ....widgets.exams.cardiac.rhythm.panel import HeartRhythmPanel
from ...kinds.controller import ReviewController
from ...model.console import ConsoleModel
from .result import CardiacResult

_JOB = "rhythm strips"


class HeartRhythmController(ReviewController[CardiacResult]):
    """The strips are made when the panel is first seen."""

    dock = "rhythm"
    title = "Rhythm"

    def __init__(self, model: ConsoleModel) -> None:
        super().__init__(model)
        self._asked: Rhythm | None = None
        self.panel: HeartRhythmPanel = HeartRhythmPanel(model.theme)
        self.panel.opened.connect(model.cursor.show_recording)
        self.panel.shown.connect(self._update)
        self.follow(model.exam.result_changed, self._update)

    def close(self) -> None:
        self.model.pool.cancel(_JOB)
        super().close()

    def _update(self) -> None:
        result = self.result
        if result is None:
            self._forget(self.model.exam.why_no_result)
        elif isinstance(reason := result.exam.rhythm.events, str):
            self._forget(reason)
        elif result.exam.rhythm is not self._asked:
            # An edit of the marks keeps the events, and so the strip's place.
            if self._asked is None or self._asked.events is not result.exam.rhythm.events:
                self._forget("Reading the rhythm…")
            if self.panel.isVisible():
                self._asked = result.exam.rhythm
                self.model.pool.submit(_JOB, result.rhythm_traces, self._take)

    def _forget(self, message: str) -> None:
        self.model.pool.cancel(_JOB)
        self._asked = None
        self.panel.show_message(message)

    def _take(self, traces: RhythmTraces | None) -> None:
        if traces is not None:
            self.panel.show_traces(traces)
