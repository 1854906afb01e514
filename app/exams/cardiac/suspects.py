"""Keeps channels that disagree with their neighbours out of the views, live and in review."""

from dataclasses import replace
from typing import TYPE_CHECKING

from PySide6.QtCore import QTimer

from ....analysis.beats.quick_average import WINDOW_S, quick_average
from ....analysis.maps.suspects.check import FEWEST_CHANNELS, ChannelAgreement
from ....analysis.maps.suspects.values import Suspicion
from ....analysis.wording import listed
from ...kinds.controller import Controller, ReviewController
from ...model.console import ConsoleModel
from ...model.messages import Level
from .kind import KIND

if TYPE_CHECKING:
    from .result import CardiacResult  # noqa: F401  The base class names it in quotes.

_TOPIC = "suspect channels"
_OVERRULE = "Use them anyway"
_EVERY_MS = 2000
# A large array takes far longer to check.
_EVERY_MS_PER_CHANNEL = 30


class LiveSuspects(Controller):
    """A finding stands once two checks in a row have made it, until one that can tell does not."""

    def __init__(self, model: ConsoleModel) -> None:
        super().__init__(model)
        self._agreement = ChannelAgreement()
        self._trusted: frozenset[str] = frozenset()
        self._last = Suspicion()
        self._timer = QTimer(self, interval=_EVERY_MS)
        self._timer.timeout.connect(self.look)
        self._timer.start()
        self.follow(model.acquisition.stream_started, self._forget)
        self.follow(model.exam_begun, self._forget)
        self.follow(model.file.opened, self._forget)
        self.follow(model.acquisition.started, self._log_standing)
        self.follow(model.view.suspect_overruled, lambda name: self._trust((name,)))

    def close(self) -> None:
        super().close()
        self._timer.stop()
        self._forget()

    def look(self) -> None:
        view = self.model.view
        stream = self.model.acquisition.stream
        if stream is None or len(view.array.placed) < FEWEST_CHANNELS:
            return
        self._timer.setInterval(max(_EVERY_MS, _EVERY_MS_PER_CHANNEL * len(view.array.placed)))
        ring = stream.feed.ring
        sfreq = stream.feed.rate.sfreq
        array = view.array.with_bads(view.marked.union(view.faults))
        trusted = self._trusted

        def work() -> Suspicion | None:
            beat = quick_average(
                array, ring.read(ring.head - round(WINDOW_S * sfreq)).values, sfreq
            )
            return None if beat is None else self._agreement.check(array, *beat, trusted)

        self.model.pool.submit(_TOPIC, work, self._take)

    def _take(self, found: Suspicion | None) -> None:
        if found is None or self.model.acquisition.stream is None:
            return
        before = self._last
        self._last = found
        shown = self.model.view.suspicion
        # Its words stay as they are, while the estimate of a gain wavers.
        known = {(each.name, each.flaw): each for each in shown.suspects}
        again = (each for each in found.suspects if each.name in before.names)
        kept = (
            each for each in shown.suspects if each.name in set(before.names) - set(found.names)
        )
        suspects = [*(known.get((each.name, each.flaw), each) for each in again), *kept]
        is_jumbled = found.is_jumbled if found.is_jumbled == before.is_jumbled else shown.is_jumbled
        suspects.sort(key=lambda each: each.name)
        self._show(replace(found, suspects=tuple(suspects), is_jumbled=is_jumbled))

    def _show(self, suspicion: Suspicion) -> None:
        shown = self.model.view.suspicion
        if (suspicion.suspects, suspicion.problem) == (shown.suspects, shown.problem):
            return
        self.model.view.set_suspicion(suspicion)
        if cleared := set(shown.names) - set(suspicion.names) - self._trusted:
            self.model.messages.log(f"No longer suspect: {listed(sorted(cleared))}.")
        self._log_standing()
        if text := suspicion.problem or suspicion.remark:
            advice = "" if suspicion.problem else " They are still recorded. Check their wiring."
            choice = _OVERRULE, lambda: self._trust(_doubted(self.model))
            self.model.messages.say(_TOPIC, Level.WARNING, text + advice, choice, lasting=True)
        else:
            self.model.messages.withdraw(_TOPIC)

    def _log_standing(self) -> None:
        suspicion = self.model.view.suspicion
        if text := f"{suspicion.remark} {suspicion.problem}".strip():
            self.model.messages.log(text)

    def _trust(self, names: tuple[str, ...]) -> None:
        if self.model.acquisition.stream is None:
            return
        self.model.pool.cancel(_TOPIC)
        self._trusted |= set(names)
        self._last = Suspicion()
        self.model.messages.log(f"The operator vouched for {listed(names)}.")
        shown = self.model.view.suspicion
        left = tuple(each for each in shown.suspects if each.name not in names)
        self._show(Suspicion(left, shown.n_checked))

    def _forget(self) -> None:
        """What the operator vouched for does not pass to the next exam."""
        self.model.pool.cancel(_TOPIC)
        self._trusted = frozenset()
        self._last = Suspicion()
        if self.model.acquisition.stream is not None:
            self.model.view.set_suspicion(Suspicion())
        self.model.messages.withdraw(_TOPIC)


class ReviewSuspects(ReviewController["CardiacResult"]):
    """The exam's suspects, for its average and for its recording alike."""

    def __init__(self, model: ConsoleModel) -> None:
        super().__init__(model)
        self._told = ""
        # A view forgets them with each change of its source.
        self.follow(model.view.ticked, self._show)
        self.follow(model.exam.result_changed, self._tell)
        self.follow(model.view.suspect_overruled, lambda name: self._trust((name,)))

    def _show(self) -> None:
        if self.model.file.is_open:
            result = self.result
            self.model.view.set_suspicion(result.exam.suspicion if result else Suspicion())

    def _tell(self) -> None:
        suspicion = self.result.exam.suspicion if self.result else Suspicion()
        text = suspicion.problem or suspicion.remark
        if text and text != self._told:
            choice = _OVERRULE, lambda: self._trust(_doubted(self.model))
            self.model.messages.say("suspects of the exam", Level.WARNING, text, choice)
        elif not text:
            self.model.messages.withdraw("suspects of the exam")
        self._told = text

    def _trust(self, names: tuple[str, ...]) -> None:
        log = self.model.file.log
        if self.model.file.is_open and self.result is not None and names:
            self.edit(trusted=tuple(sorted({*log.edits.own(KIND).trusted, *names})))
            text = f"Used in this exam, on your word: {listed(names)}."
            self.model.messages.say("marked", Level.NOTE, text, ("Undo", log.undo))


def _doubted(model: ConsoleModel) -> tuple[str, ...]:
    """The suspects, or every channel of a map that has no order."""
    view = model.view
    if view.suspicion.is_jumbled:
        return tuple(view.array.names[row] for row in view.array.placed)
    return view.suspicion.names
