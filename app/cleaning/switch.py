"""The operator's switch for interference removal, on the instrument or on the open file."""

from dataclasses import replace

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QWidget

from ...analysis.cleaning.plan import CleaningPlan
from ...analysis.sensors.array import Kind, SensorArray
from ...analysis.sensors.processing import SSS_AGAIN
from ...analysis.sensors.profile import load_instrument
from ...analysis.sensors.stream import StreamInfo
from ...storage.recording import Recording
from ...widgets.banner import Level
from ...widgets.controls import action, plain_tooltip
from ..model.console import ConsoleModel
from ..settings import Interference
from .offer import Offer
from .opening import stored_cleaning

_TOPIC = "cleaning"
_EVERY_MS = 1000
_IDLE = CleaningPlan()
LOCKED = "The cleaning is locked while recording. It can be changed afterwards, in review."


class CleaningSwitch(QObject):
    """Switches the cleaning of the stream or of the open file.

    `changed` asks the panel to show the state again. `left` says that other data are in view.
    """

    changed = Signal()
    left = Signal()

    def __init__(self, model: ConsoleModel, window: QWidget) -> None:
        super().__init__(window)
        self._model = model
        self._acquisition = model.acquisition
        self._file = model.file
        self._instrument = ""
        self._live = Interference()
        self._switched_off = _IDLE
        self._subject: object = None
        self._carried: dict[str | None, Interference] = {}
        self._offer = Offer(model.messages, model.pool, lambda: self.set_on(True))
        self.switch = action(window, "Remove &interference", self._toggle, "C")
        self.switch.setCheckable(True)
        window.addAction(self.switch)
        self.choose_how = action(window, "Choose &how…", self.show_panel)
        self.badge = action(window, "✓ Cleaned", self.show_panel)
        self._timer = QTimer(self, interval=_EVERY_MS)
        self._timer.timeout.connect(self._watch)
        self._timer.start()
        model.acquisition.amendments.append(self._amend)
        model.acquisition.started.connect(self._recording_started)
        model.link.connected.connect(self._connected)
        model.view.plan_changed.connect(self._live_plan_applied)
        model.exam_begun.connect(self._begin_anew)
        model.recalibrated.connect(self._carry_over_to)
        for signal in (
            model.acquisition.saved,
            model.file.opened,
            model.file.cleaning.outdated,
            model.file.cleaning.ready,
        ):
            signal.connect(self._show)
        self._show()

    @property
    def array(self) -> SensorArray | None:
        """That of the raw samples, if there are any."""
        source = self._model.source
        return source.info.array if source is not None else None

    @property
    def plan(self) -> CleaningPlan:
        """The one that is switched on, which is idle if none is."""
        if self._file.raw is not None:
            return self._file.cleaning.plan
        return self._live.plan if self._live.on and self._acquisition.stream else _IDLE

    @property
    def chosen(self) -> CleaningPlan:
        """The steps that the switch turns on."""
        if self._file.raw is None:
            return self._live.plan
        return self._switched_off if self.plan == _IDLE else self.plan

    @property
    def refused(self) -> str:
        """Why the data are raw in spite of the plan."""
        stream = self._acquisition.stream
        return stream.feed.cleaning.applied.refused if stream else self._file.cleaning.refused

    @property
    def is_locked(self) -> bool:
        return self._acquisition.recorder is not None

    def show_panel(self) -> None:
        self._model.panel_wanted.emit("cleaning")

    def set_plan(self, plan: CleaningPlan) -> None:
        """Switches it on: for the instrument, or as an edit of the open file."""
        self._choose(Interference(on=not plan.is_idle, plan=plan))

    def set_on(self, on: bool) -> None:
        from ...analysis.cleaning.sss import why_no_sss
        from .learning import usual_plan

        plan = self.chosen
        if on and plan.is_idle and (array := self.array) is not None:
            plan = usual_plan(array).changed(patterns=plan.patterns)
            if plan.is_idle:
                text = (
                    "These sensors can only be cleaned by patterns. Add some first."
                    if why_no_sss(array)
                    else "Choose how to clean these sensors: tick SSS, or add patterns."
                )
                self._model.messages.say(_TOPIC, Level.NOTE, text)
                self.show_panel()
                self._show()
                return
        self._choose(Interference(on=on, plan=plan))

    def _begin_anew(self) -> None:
        """The last patient's patterns go, and so do any that are still being found."""
        self.left.emit()
        for choice in (self._live, *self._model.settings.interference.values()):
            if (plan := choice.plan.without_patient()) != choice.plan:
                choice.plan = plan
                choice.on = choice.on and not plan.is_idle
        if (stream := self._acquisition.stream) and stream.feed.cleaning.plan != self.plan:
            stream.feed.cleaning.plan = self.plan
            text = "The last patient's heartbeat and blink patterns were dropped."
            self._model.messages.say(_TOPIC, Level.NOTE, text)
        self._show()

    def _carry_over_to(self, profile: str) -> None:
        """Once this profile of the same instrument is connected, it gets the present steps."""
        self._carried = {profile: self._live} if self._live != Interference() else {}

    def close(self) -> None:
        self._timer.stop()

    def _toggle(self) -> None:
        self.set_on(self.plan.is_idle)

    def _choose(self, choice: Interference) -> None:
        model = self._model
        stream = self._acquisition.stream
        model.messages.withdraw(_TOPIC)
        if self.is_locked:
            model.messages.say(_TOPIC, Level.NOTE, LOCKED)
        elif self._file.raw is not None:
            self._switched_off = choice.plan
            self._offer.withdraw()
            self._file.cleaning.change(choice.plan if choice.on or choice.plan.is_idle else _IDLE)
            if choice.on and choice.plan.sss and self._file.raw.info.sss_rank is not None:
                model.messages.say(_TOPIC, Level.WARNING, SSS_AGAIN)
        elif stream is not None:
            model.pool.cancel(_TOPIC)
            self._live = choice
            if self._instrument:
                model.settings.interference[self._instrument] = choice
            stream.feed.cleaning.plan = self.plan
            if choice.on:
                self._offer.begin_anew()
        self._show()

    def _connected(self, info: StreamInfo) -> None:
        model = self._model
        stream = self._acquisition.stream
        assert stream is not None
        # What was learnt from a simulation or a replay must never reach a real instrument.
        name = info.profile or f"{info.source}, {len(info.array)} channels"
        if info.simulated:
            name += " (simulated)"
        self._instrument = name if stream.manager.source.is_live else ""
        known = model.settings.interference
        profile = model.link.options.profile
        self._live = known.get(self._instrument, Interference())
        stream.feed.cleaning.plan = self.plan
        self._show()
        if (carried := self._carried.pop(profile, None)) is not None:
            self._take_over(carried)
        elif self._instrument not in known and profile:
            model.pool.submit(
                _TOPIC,
                lambda: load_instrument(profile).profile.unshielded,
                lambda unshielded: self.set_on(True) if unshielded else None,
                lambda _: None,
            )

    def _take_over(self, old: Interference) -> None:
        plan = old.plan.changed(weights={}, patterns=())
        fixed = old.plan.regression == "fixed"
        plan = plan.changed(regression="adaptive") if fixed else plan
        self._choose(Interference(on=old.on and not plan.is_idle, plan=plan))
        if fixed or old.plan.patterns:
            text = (
                "The cleaning's steps were carried over, but its weights and patterns must be "
                "learnt again for the new profile."
            )
            if fixed:
                text += " Until then, the regression is adaptive."
            choice = "Settings…", self.show_panel
            self._model.messages.say(_TOPIC, Level.WARNING, text, choice)

    def _amend(self, info: StreamInfo) -> StreamInfo:
        if info.card is None or self.plan.is_idle or self.refused:
            return info
        return replace(info, card=info.card.model_copy(update={"cleaning": self.plan}))

    def _recording_started(self) -> None:
        self._offer.withdraw()
        self._show()
        if not (self.plan.is_idle or self.refused):
            self._model.messages.log(f"Stored raw, and shown cleaned: {self._words}.")

    def _live_plan_applied(self) -> None:
        model = self._model
        if self.refused:
            text = f"Interference is not removed. {self.refused}"
            model.messages.say(_TOPIC, Level.WARNING, text, ("Settings…", self.show_panel))
        self._show()

    def _watch(self) -> None:
        self._show()
        stream = self._acquisition.stream
        simulator = self._model.link.simulator
        if stream is not None and self.plan.is_idle and not self.is_locked:
            unshielded = simulator is not None and simulator.unshielded
            self._offer.consider(stream.feed, stream.info.array, unshielded)
        elif (raw := self._file.raw) is not None and self._may_offer_for(raw):
            result = self._model.exam.result
            self._offer.consider_file(raw, result is not None and bool(result.problems))

    def _may_offer_for(self, raw: Recording) -> bool:
        """Once its verdict is there, unless somebody has decided about its cleaning already."""
        file = self._file
        decided = bool(file.log.edits.cleaning or not self.plan.is_idle or stored_cleaning(raw))
        decided = decided or raw.info.sss_rank is not None
        waits = self._model.exam.is_working
        return self.switch.isEnabled() and not (decided or waits or raw.conditions)

    @property
    def _words(self) -> str:
        from ...analysis.cleaning.cleaner import describe

        return describe(self.plan)

    def _show(self) -> None:
        if (subject := self._model.source) is not self._subject:
            self._subject = subject
            self._switched_off = _IDLE
            self._offer.begin_anew()
            self._model.pool.cancel(_TOPIC)
            self._model.messages.withdraw(_TOPIC)
            self.left.emit()
        array = self.array
        on = not self.plan.is_idle
        self.switch.setChecked(on)
        self.switch.setEnabled(array is not None and bool(array.picks(Kind.FIELD).size))
        self.badge.setVisible(on)
        if on:
            waiting = "Cleaning…" if self._file.cleaning.is_working else "✓ Cleaned"
            self.badge.setText("⚠ Not cleaned" if self.refused else waiting)
            self.badge.setToolTip(plain_tooltip(self.refused or self._words))
        self.changed.emit()
