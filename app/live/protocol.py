"""The Record step: timed protocols, markers, the growing average, and the verdict afterwards."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal

from ...analysis.beats.recent import WINDOW_S
from ...analysis.beats.running import Progress, RunningAverage
from ...analysis.cards import ExamCard
from ...analysis.errors import InputError
from ...analysis.sensors.stream import Marker, StreamInfo
from ...storage.hdf5.tables import EventKind
from ...widgets.exam_panel import ExamPanel
from ..kinds.analysing import analyse_file
from ..kinds.registry import kind_of
from ..kinds.result import Verdict
from ..pool import AnalysisPool
from ..settings import Settings
from ..shell.subjects import is_meg
from ..views.display import Display
from .acquisition import Acquisition

_EVERY_MS = 500


def _verdict_of(path: Path, cut_short: bool) -> Verdict:
    with analyse_file(path) as analysed:
        result = analysed.result
        verdict = result.verdict()
    if not (cut_short and verdict.usable):
        return verdict
    words = f"⚠ Cut short by a failure, with {result.summary}. Record again if you can."
    return Verdict(" ".join([words, *result.remarks]), False)


class ProtocolController(QObject):
    """`judged` gives each verdict in words, for the event log."""

    judged = Signal(str)

    def __init__(
        self,
        panel: ExamPanel,
        display: Display,
        acquisition: Acquisition,
        pool: AnalysisPool,
        settings: Settings,
    ) -> None:
        super().__init__(panel)
        self._panel = panel
        self._display = display
        self._acquisition = acquisition
        self._pool = pool
        self._settings = settings
        self._running: RunningAverage | None = None
        self._helmet = False
        self._fixed = False
        self._seconds: float | None = None
        self._beats: int | None = None
        self._averaged = 0
        self._timer = QTimer(self, interval=_EVERY_MS)
        self._timer.timeout.connect(self._tick)
        self._timer.start()
        panel.marker_set.connect(self._mark)
        panel.protocol.activated.connect(self._remember_protocol)

    def close(self) -> None:
        self._timer.stop()

    def set_source(self, info: StreamInfo, fixed_protocol: bool) -> None:
        """A scan's profile fixes how long each position takes."""
        kind = kind_of(info)
        cardiac = kind is not None and kind.display.follows_heartbeats
        protocol = self._panel.protocol
        self._helmet = is_meg(info)
        self._fixed = fixed_protocol
        self._pool.cancel("running average", "verdict")
        self._running = RunningAverage(info.sfreq) if cardiac else None
        self._begin_average()
        self._panel.show_source(info.array, cardiac)
        protocol.setVisible(not fixed_protocol)
        seconds = self._settings.meg_protocol_s if self._helmet else self._settings.protocol_s
        protocol.setCurrentIndex(max(protocol.findData(seconds), 0))

    def forget_verdict(self) -> None:
        self._pool.cancel("verdict")
        self._panel.show_verdict("", "")

    def record(
        self, path: Path, card: ExamCard, seconds: float | None = None, beats: int | None = None
    ) -> None:
        """For the chosen protocol, unless the length is given."""
        self._seconds = seconds if self._fixed else self._panel.protocol.currentData()
        self._beats = beats
        if not self._fixed:
            card = card.model_copy(update={"planned_s": self._seconds})
        self._acquisition.start_recording(path, card, self._seconds)
        self._pool.cancel("running average", "verdict")
        self._begin_average()
        self._panel.show_verdict("", "")
        self._tick()

    def judge(
        self, path: Path, then: Callable[[Verdict], object] = id, cut_short: bool = False
    ) -> None:
        """Analyse what was recorded, while the patient is still on the bed."""
        if self._running is None and not self._helmet:
            return

        def tell(verdict: Verdict) -> None:
            self._panel.show_verdict(verdict.words, "usable" if verdict.usable else "repeat")
            self.judged.emit(verdict.words)
            then(verdict)

        def refused(error: InputError) -> None:
            tell(Verdict(f"⚠ Repeat. {error}", False))

        self._panel.show_verdict("Checking the data. Keep the patient on the bed…", "checking")
        self._pool.submit("verdict", lambda: _verdict_of(path, cut_short), tell, refused)

    def _begin_average(self) -> None:
        self._averaged = 0
        if self._running is not None and (stream := self._acquisition.stream) is not None:
            self._running = RunningAverage(stream.feed.rate.sfreq, stream.feed.ring.head)

    def _tick(self) -> None:
        stream = self._acquisition.stream
        recorder = self._acquisition.recorder
        panel = self._panel
        share = None
        if recorder is not None:
            share = recorder.seconds / self._seconds if self._seconds else 0.0
            share = self._averaged / self._beats if self._beats else share
        panel.show_recording(share)
        panel.protocol.setEnabled(recorder is None)
        if (
            stream is None
            or (running := self._running) is None
            or not (recorder or panel.isVisible())
        ):
            return
        ring = stream.feed.ring
        sfreq = stream.feed.rate.sfreq
        array = self._display.array

        def work() -> Progress:
            return running.add(
                array, ring.read(ring.head - round(WINDOW_S * sfreq)), recorder is not None
            )

        def done(progress: Progress) -> None:
            self._averaged = progress.n_averaged
            panel.show_progress(progress, array, sfreq)
            if recorder is not None and self._beats and progress.n_averaged >= self._beats:
                recorder.stop()

        self._pool.submit("running average", work, done)

    def _mark(self, text: str) -> None:
        stream = self._acquisition.stream
        recorder = self._acquisition.recorder
        if stream is not None and recorder is not None:
            recorder.note(EventKind.MARKER, text)
            stream.feed.ring.mark(Marker(stream.feed.ring.head, text))

    def _remember_protocol(self) -> None:
        key = "meg_protocol_s" if self._helmet else "protocol_s"
        setattr(self._settings, key, self._panel.protocol.currentData())
