"""Supplies the Interference panel, and does the long work that it asks for."""

from collections.abc import Callable

from PySide6.QtCore import QObject

from ...analysis.cleaning.cleaner import options
from ...analysis.cleaning.plan import CleaningPlan, Pattern
from ...analysis.cleaning.ssp import Origin
from ...analysis.progress import Progress, part_of
from ...analysis.sensors.array import Kind, SensorArray
from ...storage.recording import Recording
from ...widgets.cleaning.panel import Abilities, CleaningPanel, PatternSource
from ..files.choosing import choose_recording
from ..jobs import LongJobs
from ..model.console import ConsoleModel
from .ica_dialog import JOB as ICA_JOB
from .ica_dialog import choose_components
from .learning import last_seconds, with_empty_room, with_patterns, with_weights
from .opening import stored_cleaning
from .switch import LOCKED, CleaningSwitch

_JOB = "learning to clean"
_LISTEN_S = 10.0
# With the seconds for which the stream is read.
_ORIGINS: dict[PatternSource, tuple[Origin, float]] = {
    PatternSource.ROOM_NOW: ("empty room", _LISTEN_S),
    PatternSource.HEARTBEATS: ("heartbeats", 20.0),
    PatternSource.BLINKS: ("blinks", 45.0),
}
PlanLearner = Callable[[Recording, frozenset[str], Progress], CleaningPlan]


class CleaningTools(QObject):
    def __init__(self, model: ConsoleModel, switch: CleaningSwitch) -> None:
        super().__init__(switch)
        self._model = model
        self._switch = switch
        self._jobs = LongJobs(model.pool, model.messages)
        self._array: SensorArray | None = None
        self._abilities: Abilities | None = None
        panel = CleaningPanel()
        self.panel = panel
        panel.switched.connect(self._set_on)
        panel.plan_chosen.connect(self._choose)
        panel.learn_wanted.connect(lambda: self._learn_weights(switch.chosen))
        panel.patterns_wanted.connect(self._add_patterns)
        switch.changed.connect(self._show)
        switch.left.connect(self.close)
        model.file.cleaning.outdated.connect(lambda: self._jobs.cancel(ICA_JOB))
        model.acquisition.started.connect(self.close)
        self._show()

    def close(self) -> None:
        # Named, so that the warning of one that has failed goes too.
        self._jobs.cancel(_JOB, ICA_JOB)

    def _show(self) -> None:
        switch = self._switch
        file = self._model.file
        stream = self._model.acquisition.stream
        if (array := switch.array) is not self._array:
            self._array = array
            self._abilities = _abilities(array, file.raw is not None)
        on = not switch.plan.is_idle
        warning = False
        if self._abilities is None:
            status = "Connect an instrument, or open a recording with field channels."
        elif switch.is_locked:
            status = LOCKED
        elif self._jobs.busy(_JOB):
            status = "Learning…"
        elif file.cleaning.is_working:
            status = "Cleaning the recording…"
        elif on and switch.refused:
            status = f"⚠ Not removed. {switch.refused}"
            warning = True
        elif earlier := stored_cleaning(file.raw):
            status = f"{'On' if on else 'Off'}. This file was stored cleaned, by: {earlier}."
        else:
            status = "On. The stored samples stay raw." if on else "Off. You see the raw data."
        if not self._jobs.busy(_JOB):
            self.panel.show_plan(switch.chosen, on, self._abilities, switch.is_locked)
        self.panel.show_status(status, warning)
        if stream is not None and self.panel.isVisible() and self.panel.learn.isEnabled():
            stream.feed.cleaning.keep(_LISTEN_S)

    def _set_on(self, on: bool) -> None:
        self._jobs.cancel(_JOB)
        self._switch.set_on(on)

    def _choose(self, plan: CleaningPlan) -> None:
        self._jobs.cancel(_JOB)
        # Weights fit what the gradiometer leaves, so they hold for one order only.
        old = self._switch.chosen
        if (plan.gradiometer_order, plan.uncompensated) != (
            old.gradiometer_order,
            old.uncompensated,
        ):
            plan = plan.changed(weights={})
        if plan.regression == "fixed" and not plan.weights:
            self._learn_weights(plan)
        else:
            self._switch.set_plan(plan)

    def _learn_weights(self, plan: CleaningPlan) -> None:
        self._learn("Learning the weights", _LISTEN_S, lambda *data: with_weights(plan, *data))

    def _add_patterns(self, source: PatternSource) -> None:
        model = self._model
        plan = self._switch.chosen
        if source is PatternSource.ICA:
            self._choose_components()
        elif source is not PatternSource.ROOM_FILE:
            origin, seconds = _ORIGINS[source]
            asks = source is PatternSource.BLINKS and model.file.raw is None
            title = "Finding patterns"
            if asks:
                title += " (ask the patient to blink every few seconds)"
            self._learn(title, seconds, lambda *data: with_patterns(plan, origin, *data))
        elif (
            path := choose_recording(model, self.panel, "Choose an empty-room recording")
        ) is not None:
            array = model.view.array
            self._run(
                "Finding patterns", lambda progress: with_empty_room(plan, path, array, progress)
            )

    def _choose_components(self) -> None:
        file = self._model.file
        recording = file.recording
        plan = file.cleaning.applied

        def add(patterns: tuple[Pattern, ...]) -> None:
            if patterns and file.recording is recording:
                self._switch.set_plan(plan.changed(patterns=(*plan.patterns, *patterns)))

        if recording is not None:
            choose_components(self.panel.window(), recording, self._jobs, self._model.theme, add)

    def _learn(self, title: str, seconds: float, learner: PlanLearner) -> None:
        """From the open file, or else from that many seconds of the stream."""
        model = self._model
        raw = model.file.cleaning.uncleaned
        stream = model.acquisition.stream
        bads = model.view.marked

        def work(progress: Progress) -> CleaningPlan:
            if raw is not None:
                return learner(raw, bads, progress)
            assert stream is not None
            recent = last_seconds(stream.feed, stream.info, seconds, part_of(progress, 0, 0.8))
            return learner(recent, bads, part_of(progress, 0.8, 1))

        if raw is not None or stream is not None:
            self._run(title, work)

    def _run(self, title: str, work: Callable[[Progress], CleaningPlan]) -> None:
        self._jobs.run(_JOB, title, work, self._switch.set_plan)
        self._show()


def _abilities(array: SensorArray | None, in_review: bool) -> Abilities | None:
    if array is None or not array.picks(Kind.FIELD).size:
        return None
    why_not = {} if in_review else {PatternSource.ICA: "in review only"}
    if array.is_flat:
        why_not |= {
            PatternSource.HEARTBEATS: "would remove the signal",
            PatternSource.BLINKS: "helmets only",
        }
    return Abilities(options(array), why_not, in_review)
