"""The Record step's panel: the timed protocol, markers, and the verdict afterwards."""

from PySide6.QtCore import QObject, QTimer

from ...analysis.cards import ExamCard
from ...analysis.sensors.stream import Marker
from ...analysis.stage_prompt import StagePrompt
from ...storage.hdf5.tables import EventKind
from ...widgets.exam_panel import ExamPanel
from ..model.console import ConsoleModel
from ..model.names import unused_name

_EVERY_MS = 500


class ProtocolController(QObject):
    def __init__(self, model: ConsoleModel, panel: ExamPanel) -> None:
        super().__init__(panel)
        self._model = model
        self._panel = panel
        self._timer = QTimer(self, interval=_EVERY_MS)
        self._timer.timeout.connect(self._show_progress)
        # The protocol's stages, the one being recorded, and the second at which it began.
        self._stages: tuple[StagePrompt, ...] = ()
        self._place: int | None = None
        self._stage_began_s = 0.0
        panel.guide.advanced.connect(self._advance)
        panel.protocol.currentIndexChanged.connect(self._show_stage)
        panel.marker_set.connect(self._mark)
        panel.protocol.activated.connect(self._remember_protocol)
        model.link.connected.connect(self._begin)
        model.exam_begun.connect(self._begin)
        model.acquisition.started.connect(self._show_progress)
        model.acquisition.saved.connect(self._show_progress)
        model.last_verdict.changed.connect(self._show_verdict)

    def close(self) -> None:
        self._timer.stop()

    def record(self, card: ExamCard) -> None:
        """For as long as the chosen protocol says."""
        seconds = self._panel.protocol.currentData()
        path = unused_name(self._model.settings.recordings, ".h5")
        card = card.model_copy(update={"planned_s": seconds})
        self._model.acquisition.start_recording(path, card, seconds)
        if self._panel.is_staged:
            self._enter(self._first_stage(card))

    def _begin(self) -> None:
        kind = self._model.link.kind
        protocol = self._panel.protocol
        seconds = self._model.settings.protocols_s.get(kind.name, kind.protocol_s) if kind else None
        self._stages = kind.stages if kind and self._model.link.plan is None else ()
        self._panel.offer_stages(", ".join(stage.name for stage in self._stages).capitalize())
        self._panel.offer_protocol(seconds)
        # A scan's profile fixes how long each position takes.
        protocol.setVisible(self._model.link.plan is None)
        self._panel.clear_marker()

    def _show_progress(self) -> None:
        share = self._model.acquisition.share_done
        self._panel.show_recording(share)
        if share is None:
            self._place = None
        self._show_stage()
        if share is None:
            self._timer.stop()
        elif not self._timer.isActive():
            self._timer.start()

    def _first_stage(self, card: ExamCard) -> int:
        """After exercise off the bed, the exam's label says where the protocol goes on."""
        names = [stage.name.casefold() for stage in self._stages]
        label = card.label.strip().casefold()
        return names.index(label) if label in names else 0

    def _advance(self) -> None:
        if self._place is None:
            return
        if self._place + 1 < len(self._stages):
            self._enter(self._place + 1)
        else:
            self._model.acquisition.stop_recording()

    def _enter(self, place: int) -> None:
        if (recorder := self._model.acquisition.recorder) is not None:
            self._place = place
            self._stage_began_s = recorder.seconds
            self._mark(self._stages[place].marker)
            self._show_stage()

    def _show_stage(self) -> None:
        guide = self._panel.guide
        is_staged = self._panel.is_staged and bool(self._stages)
        guide.setVisible(is_staged and not self._panel.verdict.text())
        if is_staged:
            recorder = self._model.acquisition.recorder
            seconds = recorder.seconds - self._stage_began_s if recorder else 0.0
            guide.show_stage(self._stages, self._place, seconds)

    def _show_verdict(self) -> None:
        verdict = self._model.last_verdict.verdict
        if self._model.last_verdict.is_checking:
            self._panel.show_verdict("Checking the data. Keep the patient on the bed…", "checking")
        elif verdict is None:
            self._panel.show_verdict("", "")
        else:
            may_go = verdict.usable and not verdict.alert
            self._panel.show_verdict(verdict.words, "usable" if may_go else "repeat")
        self._show_stage()

    def _mark(self, text: str) -> None:
        acquisition = self._model.acquisition
        if acquisition.stream is not None and acquisition.recorder is not None:
            acquisition.note(EventKind.MARKER, text)
            ring = acquisition.stream.feed.ring
            ring.mark(Marker(ring.head, text))

    def _remember_protocol(self) -> None:
        # Stress is chosen for each patient anew.
        if (kind := self._model.link.kind) is not None and not self._panel.is_staged:
            self._model.settings.protocols_s[kind.name] = self._panel.protocol.currentData()
