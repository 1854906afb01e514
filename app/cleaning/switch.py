"""The operator's switch for interference removal, on the instrument or on the open file."""

from dataclasses import replace
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QTimer, Signal

from ...analysis.cleaning.plan import CleaningPlan
from ...analysis.sensors.array import Kind, SensorArray
from ...analysis.sensors.processing import SSS_AGAIN
from ...analysis.sensors.profile import load_instrument
from ...analysis.sensors.stream import StreamInfo
from ...storage.recording import Recording
from ...widgets.banner import Level
from ...widgets.controls import action, plain_tooltip
from ..settings import Interference
from .offer import Offer
from .opening import stored_cleaning

if TYPE_CHECKING:
    from ..noise.controller import NoiseController
    from ..shell.console import Console
    from .tools import CleaningTools

_TOPIC = "cleaning"
_EVERY_MS = 1000
_IDLE = CleaningPlan()
LOCKED = "The cleaning is locked while recording. It can be changed afterwards, in review."


class CleaningSwitch(QObject):
    """`changed` says that what the panel shows may be another; `left`, that the data are."""

    changed = Signal()
    left = Signal()

    def __init__(self, console: "Console") -> None:
        super().__init__(console.window)
        self._console = console
        window = console.window
        self._acquisition = console.acquisition
        self._review = console.review
        self._instrument = ""
        self._live = Interference()
        self._switched_off = _IDLE
        self._subject: object = None
        self._carried: dict[str | None, Interference] = {}
        self._offer = Offer(window.banner, console.pool, lambda: self.set_on(True))
        self.tools: CleaningTools | None = None
        self.noise: NoiseController | None = None
        self.switch = action(window, "Remove &interference", self._toggle, "C")
        self.switch.setCheckable(True)
        window.addAction(self.switch)
        window.panels.traces.filter_menu.addSeparator()
        window.panels.traces.filter_menu.addAction(self.switch)
        self.badge = action(window, "✓ Cleaned", self.show_panel)
        window.header.insertAction(window.header.simulated, self.badge)
        self._timer = QTimer(self, interval=_EVERY_MS)
        self._timer.start()
        self._acquisition.amendments.append(self._amend)
        for signal, slot in (
            (self._timer.timeout, self._watch),
            (console.link.connected, self._connected),
            (console.display.plan_changed, self._live_plan_applied),
            (self._acquisition.started, self._recording_started),
            (self._acquisition.saved, self._show),
            (self._review.view_changed, self._show),
            (self._review.cleaning.outdated, self._show),
            (self._review.cleaning.ready, self._show),
            (window.panels.slots["cleaning"].wanted, self._build_tools),
            (window.panels.slots["noise"].wanted, self._build_noise),
        ):
            signal.connect(slot)
        self._show()

    @property
    def array(self) -> SensorArray | None:
        """That of the raw samples, if there are any."""
        source = self._review.raw or self._acquisition.stream
        return source.info.array if source is not None else None

    @property
    def plan(self) -> CleaningPlan:
        """The one that is switched on, which is idle if none is."""
        if self._review.raw is not None:
            return self._review.cleaning.plan
        return self._live.plan if self._live.on and self._acquisition.stream else _IDLE

    @property
    def chosen(self) -> CleaningPlan:
        """The steps that the switch turns on."""
        if self._review.raw is None:
            return self._live.plan
        return self._switched_off if self.plan == _IDLE else self.plan

    @property
    def refused(self) -> str:
        """Why the data are raw in spite of the plan."""
        stream = self._acquisition.stream
        return stream.feed.cleaning.applied.refused if stream else self._review.cleaning.refused

    @property
    def is_locked(self) -> bool:
        return self._acquisition.recorder is not None

    def show_panel(self) -> None:
        self._build_tools()
        self._console.window.layouts.bring_up("cleaning", 340, 420)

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
                self._console.window.banner.say(_TOPIC, Level.NOTE, text)
                self.show_panel()
                self._show()
                return
        self._choose(Interference(on=on, plan=plan))

    def begin_anew(self) -> None:
        """The last patient's patterns go, and so do any that are still being found."""
        self.left.emit()
        for choice in (self._live, *self._console.settings.interference.values()):
            if (plan := choice.plan.without_patient()) != choice.plan:
                choice.plan = plan
                choice.on = choice.on and not plan.is_idle
        if (stream := self._acquisition.stream) and stream.feed.cleaning.plan != self.plan:
            stream.feed.cleaning.plan = self.plan
            text = "The last patient's heartbeat and blink patterns were dropped."
            self._console.window.banner.say(_TOPIC, Level.NOTE, text)
        self._show()

    def carry_over_to(self, profile: str) -> None:
        """Once this profile of the same instrument is connected, it gets the present steps."""
        self._carried = {profile: self._live} if self._live != Interference() else {}

    def close(self) -> None:
        self._timer.stop()
        for part in (self.tools, self.noise):
            if part is not None:
                part.close()

    def _toggle(self) -> None:
        self.set_on(self.plan.is_idle)

    def _choose(self, choice: Interference) -> None:
        console = self._console
        stream = self._acquisition.stream
        console.window.banner.withdraw(_TOPIC)
        if self.is_locked:
            console.window.banner.say(_TOPIC, Level.NOTE, LOCKED)
        elif self._review.raw is not None:
            self._switched_off = choice.plan
            self._offer.withdraw()
            self._review.cleaning.change(choice.plan if choice.on or choice.plan.is_idle else _IDLE)
            if choice.on and choice.plan.sss and self._review.raw.info.sss_rank is not None:
                console.window.banner.say(_TOPIC, Level.WARNING, SSS_AGAIN)
        elif stream is not None:
            console.pool.cancel(_TOPIC)
            self._live = choice
            if self._instrument:
                console.settings.interference[self._instrument] = choice
            stream.feed.cleaning.plan = self.plan
            if choice.on:
                self._offer.begin_anew()
        self._show()

    def _connected(self, info: StreamInfo) -> None:
        console = self._console
        stream = self._acquisition.stream
        assert stream is not None
        # What was learnt from a simulation or a replay must never reach a real instrument.
        name = info.profile or f"{info.source}, {len(info.array)} channels"
        name += " (simulated)" * info.simulated
        self._instrument = name if stream.manager.source.is_live else ""
        known = console.settings.interference
        profile = console.link.options.profile
        self._live = known.get(self._instrument, Interference())
        stream.feed.cleaning.plan = self.plan
        self._show()
        if (carried := self._carried.pop(profile, None)) is not None:
            self._take_over(carried)
        elif self._instrument not in known and profile:
            console.pool.submit(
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
            ) + fixed * " Until then, the regression is adaptive."
            choice = "Settings…", self.show_panel
            self._console.window.banner.say(_TOPIC, Level.WARNING, text, choice)

    def _amend(self, info: StreamInfo) -> StreamInfo:
        if info.card is None or self.plan.is_idle or self.refused:
            return info
        return replace(info, card=info.card.model_copy(update={"cleaning": self.plan}))

    def _recording_started(self) -> None:
        self._offer.withdraw()
        self._show()
        if not (self.plan.is_idle or self.refused):
            self._console.supervisor.log(f"Stored raw, and shown cleaned: {self._words}.")

    def _live_plan_applied(self) -> None:
        console = self._console
        if self.refused:
            text = f"Interference is not removed. {self.refused}"
            console.window.banner.say(_TOPIC, Level.WARNING, text, ("Settings…", self.show_panel))
        if console.helmet is not None and not self.is_locked:
            console.helmet.averages.begin()
        self._show()

    def _watch(self) -> None:
        self._show()
        stream = self._acquisition.stream
        simulator = self._console.link.simulator
        if stream is not None and self.plan.is_idle and not self.is_locked:
            unshielded = simulator is not None and simulator.unshielded
            self._offer.consider(stream.feed, stream.info.array, unshielded)
        elif (raw := self._review.raw) is not None and self._may_offer_for(raw):
            exam = self._review.cardiac.exam
            self._offer.consider_file(raw, exam is not None and bool(exam.quality.reasons))

    def _may_offer_for(self, raw: Recording) -> bool:
        """Once its verdict is there, unless somebody has decided about its cleaning already."""
        review = self._review
        decided = bool(review.log.edits.cleaning or not self.plan.is_idle or stored_cleaning(raw))
        decided = decided or raw.info.sss_rank is not None
        waits = review.cardiac.editor.is_working
        return self.switch.isEnabled() and not (decided or waits or raw.conditions)

    @property
    def _words(self) -> str:
        from ...analysis.cleaning.cleaner import describe

        return describe(self.plan)

    def _show(self) -> None:
        if (subject := self._review.raw or self._acquisition.stream) is not self._subject:
            self._subject = subject
            self._switched_off = _IDLE
            self._offer.begin_anew()
            self._console.pool.cancel(_TOPIC)
            self._console.window.banner.withdraw(_TOPIC)
            self.left.emit()
        array = self.array
        on = not self.plan.is_idle
        self.switch.setChecked(on)
        self.switch.setEnabled(array is not None and bool(array.picks(Kind.FIELD).size))
        self.badge.setVisible(on)
        if on:
            waiting = "Cleaning…" if self._review.cleaning.is_working else "✓ Cleaned"
            self.badge.setText("⚠ Not cleaned" if self.refused else waiting)
            self.badge.setToolTip(plain_tooltip(self.refused or self._words))
        self.changed.emit()

    def _build_tools(self) -> None:
        if self.tools is None:
            from .tools import CleaningTools

            self.tools = CleaningTools(self._console, self)
            self._console.window.panels.slots["cleaning"].fill(self.tools.panel)

    def _build_noise(self) -> None:
        from ..noise.controller import NoiseController

        console = self._console
        parts = console.window, console.display, self._acquisition, self._review
        self.noise = NoiseController(*parts, console.pool, console.settings)
        console.window.panels.slots["noise"].fill(self.noise.panel)
