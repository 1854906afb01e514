"""The review tool that marks spikes in the recording and fits a dipole to each."""

from PySide6.QtCore import QSignalBlocker, Signal

from ....analysis.errors import InputError
from ....analysis.exams.meg.head_model import SPHERE
from ....analysis.exams.meg.spikes import (
    Spike,
    find_clusters,
    fit_spike,
    passing_dipoles,
    snapped,
    spike_band,
)
from ....analysis.progress import Progress
from ....analysis.signal.signals import Signals
from ....widgets.banner import Level
from ....widgets.exams.meg.fit_words import spike_model_words
from ....widgets.exams.meg.spike_panel import SpikePanel
from ....widgets.report.section import Section
from ...model.console import ConsoleModel
from .controller import MegController
from .dipole_sections import spike_sections

_GROUP = "spikes"
_FIT = "spike fits"
_SNAP = "spike mark"
# The cursor lands on the nearest sample, which may be just short of a mark.
_AT_THE_MARK_S = 0.003
_UNFINISHED = "Its fit had not finished."


class SpikeController(MegController):
    _fitted = Signal()

    dock = "spikes"
    title = "Spikes"

    def __init__(self, model: ConsoleModel) -> None:
        super().__init__(model)
        panel = SpikePanel(model.theme)
        self.panel: SpikePanel = panel
        self._fits: dict[float, Spike] = {}
        self._marks: list[float] = []
        self._to_snap: list[float] = []
        self.exam_changed.connect(self._restart)
        self.follow(model.exam.edits_changed, self._edited)
        self.follow(self._fitted, self._show)
        panel.mark_wanted.connect(self._mark)
        panel.removed.connect(self._remove)
        panel.opened.connect(self._go_to)
        panel.stepped.connect(self._step)
        panel.threshold_changed.connect(lambda: self.edit(least_spike_gof=panel.least_gof))
        self._edited()

    @property
    def spikes(self) -> list[Spike]:
        """Those that are fitted so far, in order of time."""
        return [self._fits[time_s] for time_s in self._marks if time_s in self._fits]

    def sections(self) -> list[Section]:
        if (exam := self.exam) is None or exam.signals is None:
            return []
        spikes = [self._fits.get(t) or Spike(t, None, _UNFINISHED) for t in self._marks]
        return spike_sections(exam, spikes, self.edits.least_spike_gof)

    def close(self) -> None:
        super().close()
        self.model.overlays.notes.reset()

    @property
    def _signals(self) -> Signals | None:
        return self.exam.signals if self.exam else None

    def _restart(self) -> None:
        self.model.pool.cancel(_SNAP)
        # A new dictionary, since a cancelled job may still write to the old one.
        self._fits = {}
        self._to_snap = []
        self._refit()

    def _edited(self) -> None:
        edits = self.edits
        self.model.overlays.notes.set(("Spike", edits.spikes_s))
        threshold = self.panel.threshold
        with QSignalBlocker(threshold):
            threshold.setValue(round(100 * edits.least_spike_gof))
        if sorted(set(edits.spikes_s)) != self._marks:
            self._refit()
        else:
            self._show()

    def _refit(self) -> None:
        signals = self._signals
        fits = self._fits
        self._marks = sorted(set(self.edits.spikes_s)) if signals else []
        self.model.exam.jobs.cancel(_FIT)
        self._show()
        if signals is None or not (waiting := [t for t in self._marks if t not in fits]):
            return

        head = self.exam.head if self.exam else SPHERE

        def work(progress: Progress) -> None:
            for index, time_s in enumerate(waiting):
                progress(index / len(waiting))
                if time_s not in fits:
                    fits[time_s] = fit_spike(signals, time_s, head)
                    self._fitted.emit()

        self.model.exam.jobs.run(_FIT, "Fitting spikes", work, lambda _: None, self._stopped)

    def _stopped(self, error: InputError) -> None:
        text = f"Some spikes are not fitted. {error}"
        self.model.messages.say(_FIT, Level.NOTE, text, ("Fit them", self._refit))

    def _show(self) -> None:
        panel = self.panel
        signals = self._signals
        spikes = self.spikes
        dipoles = tuple(passing_dipoles(spikes, panel.least_gof))
        if signals is None:
            text = self.model.exam.why_no_result
            averaged = "This file holds averages. Spikes are marked in a continuous recording."
            panel.show_message(averaged if self.exam else text, can_mark=False)
        elif not self._marks:
            panel.show_message("Put the cursor on a spike in the recording and press K.", True)
        else:
            noises = dict.fromkeys(spike.fit.noise for spike in spikes if spike.fit)
            panel.show_spikes(
                {time_s: self._fits.get(time_s) for time_s in self._marks},
                find_clusters(spikes, panel.least_gof),
                f"{len(dipoles)} of {len(self._marks)} accepted. Band: {spike_band(signals)}."
                + (f" Noise: {'; or '.join(noises)}." if noises else "")
                + f" {spike_model_words(spikes)}".rstrip(),
            )
        self.model.overlays.show_dipoles(_GROUP, dipoles)

    def _mark(self) -> None:
        if (signals := self._signals) is None:
            return
        time_s = signals.time_of(signals.sample_at(self.model.cursor.recording_time_s))
        if self.panel.snap.isChecked():
            self._to_snap.append(time_s)
            self._snap_next()
        else:
            self._add(time_s)

    def _snap_next(self) -> None:
        """One at a time: the pool would keep only the newest of several quick presses."""
        signals = self._signals
        pool = self.model.pool
        if signals is not None and self._to_snap and not pool.busy(_SNAP):
            time_s = self._to_snap.pop(0)
            pool.submit(
                _SNAP, lambda: snapped(signals, time_s), self._add, lambda _: self._add(time_s)
            )

    def _add(self, time_s: float) -> None:
        marks = self.edits.spikes_s
        same = next((mark for mark in marks if abs(mark - time_s) < _AT_THE_MARK_S), None)
        if same is None:
            self.edit(spikes_s=tuple(sorted((*marks, time_s))))
        self._go_to(time_s if same is None else same)
        self._snap_next()

    def _remove(self, times: list[float]) -> None:
        self.edit(spikes_s=tuple(t for t in self.edits.spikes_s if t not in times))

    def _go_to(self, time_s: float) -> None:
        if time_s not in self.panel.selected():
            self.panel.select(time_s)
        self.model.cursor.show_recording(time_s)

    def _step(self, way: int) -> None:
        now = self.model.cursor.recording_time_s
        if beyond := [t for t in self._marks[::way] if way * (t - now) > _AT_THE_MARK_S]:
            self._go_to(beyond[0])
