"""Averages the beats as they are recorded, for the Record step's panel."""

from PySide6.QtCore import QTimer

from ....analysis.beats.recent import WINDOW_S
from ....analysis.beats.running import BeatProgress, RunningAverage
from ....analysis.sensors.array import SensorArray
from ....widgets.exams.cardiac.running_average import RunningAveragePanel
from ...kinds.controller import Controller
from ...model.console import ConsoleModel

_JOB = "running average"
_EVERY_MS = 500


class RunningAverageController(Controller):
    dock = "exam"

    def __init__(self, model: ConsoleModel) -> None:
        super().__init__(model)
        self.panel: RunningAveragePanel = RunningAveragePanel(model.theme)
        self._running: RunningAverage | None = None
        self._timer = QTimer(self, interval=_EVERY_MS)
        self._timer.timeout.connect(self._add_beats)
        self._timer.start()
        self.follow(model.link.connected, self._clear)
        self.follow(model.exam_begun, self._clear)
        self.follow(model.acquisition.started, self._restart)
        self.follow(model.last_verdict.changed, self._make_way_for_verdict)

    def close(self) -> None:
        super().close()
        self._timer.stop()
        self.model.pool.cancel(_JOB)

    def _clear(self) -> None:
        stream = self.model.acquisition.stream
        self.panel.show_source(stream.info.array if stream else SensorArray(()))
        self._restart()

    def _restart(self) -> None:
        self.model.pool.cancel(_JOB)
        if (stream := self.model.acquisition.stream) is not None:
            self._running = RunningAverage(stream.feed.rate.sfreq, stream.feed.ring.head)

    def _make_way_for_verdict(self) -> None:
        """The preview counts beats in its own way, and must not contradict the verdict."""
        last = self.model.last_verdict
        self.panel.count.setVisible(last.verdict is None and not last.is_checking)

    def _add_beats(self) -> None:
        acquisition = self.model.acquisition
        stream = acquisition.stream
        is_recording = acquisition.recorder is not None
        running = self._running
        if stream is None or running is None or not (is_recording or self.panel.isVisible()):
            return
        ring = stream.feed.ring
        sfreq = stream.feed.rate.sfreq
        array = self.model.view.array

        def work() -> BeatProgress:
            return running.add(array, ring.read(ring.head - round(WINDOW_S * sfreq)), is_recording)

        def done(progress: BeatProgress) -> None:
            self.panel.show_progress(progress, array, sfreq)
            acquisition.count_beats(progress.n_averaged)

        self.model.pool.submit(_JOB, work, done)
