"""Tells the operator of a pause or a run: while recording, and again with the verdict."""

from PySide6.QtCore import QTimer

from ....widgets.banner import Level
from ...kinds.controller import Controller
from ...model.console import ConsoleModel

TOPIC = "rhythm"
_JOB = "rhythm watch"
_EVERY_MS = 3000
# Until then there are too few beats to know what is normal.
_FIRST_LOOK_S = 7.0
# An event that is seen again in the next window has moved or grown by less.
_SAME_S = 0.3


class RhythmAlarm(Controller):
    """The message stays until it is dismissed, the verdict replaces it, or another exam begins."""

    def __init__(self, model: ConsoleModel) -> None:
        super().__init__(model)
        self._since = 0
        self._told_until = 0
        self._timer = QTimer(self, interval=_EVERY_MS)
        self._timer.timeout.connect(self.look)
        self.follow(model.acquisition.started, self._begin)
        self.follow(model.acquisition.saved, self._end)
        self.follow(model.exam_begun, lambda: model.messages.withdraw(TOPIC))
        self.follow(model.last_verdict.changed, self._tell_verdict)

    def close(self) -> None:
        super().close()
        self._end()

    def look(self) -> None:
        """At the newest samples, in the pool."""
        stream = self.model.acquisition.stream
        if stream is None or self.model.acquisition.recorder is None:
            return
        ring = stream.feed.ring
        sfreq = stream.feed.rate.sfreq
        array = self.model.view.array
        # Before the recording, the patient or the bed was being moved.
        since = self._since
        if ring.head - since < _FIRST_LOOK_S * sfreq:
            return
        from ....analysis.exams.cardiac.rhythm.watch import WINDOW_S, Sighting, watch

        def work() -> tuple[int, list[Sighting]]:
            window = ring.read(max(ring.head - round(WINDOW_S * sfreq), since))
            return window.start, watch(array, window.values, sfreq)

        def done(found: tuple[int, list[Sighting]]) -> None:
            start, sightings = found
            for sighting in sightings:
                if start + sighting.stop > self._told_until + _SAME_S * sfreq:
                    self._told_until = start + sighting.stop
                    self._tell(f"{sighting.words} Look at the patient, and tell the physician.")

        self.model.pool.submit(_JOB, work, done)

    def _begin(self) -> None:
        if (stream := self.model.acquisition.stream) is not None:
            self._since = stream.feed.ring.head
            self._told_until = self._since
            self._timer.start()

    def _end(self) -> None:
        self._timer.stop()
        self.model.pool.cancel(_JOB)

    def _tell_verdict(self) -> None:
        verdict = self.model.last_verdict.verdict
        if verdict is not None and verdict.alert:
            self.model.messages.say(TOPIC, Level.WARNING, verdict.alert)

    def _tell(self, text: str) -> None:
        self.model.messages.say(TOPIC, Level.WARNING, text)
        self.model.messages.log(text)
