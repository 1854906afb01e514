"""The review tool that marks spikes in the recording and fits a dipole to each."""

from PySide6.QtCore import QObject, QSignalBlocker, Signal

from ....analysis.errors import InputError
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
from ....widgets.exams.meg.spike_panel import SpikePanel
from ....widgets.report.section import Section
from ....widgets.theme import Theme
from .dipole_sections import spike_sections
from .open_exam import OpenExam

_GROUP = "spikes"
_FIT = "spike fits"
_SNAP = "spike mark"
# The cursor lands on the nearest sample, which may be just short of a mark.
_AT_THE_MARK_S = 0.003
_UNFINISHED = "Its fit had not finished."


class SpikeController(QObject):
    """`dipoles_changed` gives the group's name and the dipoles whose g is high enough.

    `sections_changed` says that the fits which the report waited for are ready.
    """

    dipoles_changed = Signal(str, object)
    sections_changed = Signal()
    _fitted = Signal()

    def __init__(self, opened: OpenExam, theme: Theme) -> None:
        super().__init__(opened)
        self._opened = opened
        panel = SpikePanel(theme)
        self.panel = panel
        self._fits: dict[float, Spike] = {}
        self._marks: list[float] = []
        self._to_snap: list[float] = []
        opened.exam_changed.connect(self._restart)
        opened.edits_changed.connect(self._edited)
        self._fitted.connect(self._show)
        panel.mark_wanted.connect(self._mark)
        panel.removed.connect(self._remove)
        panel.opened.connect(self._go_to)
        panel.stepped.connect(self._step)
        panel.threshold_changed.connect(lambda: opened.edit(least_spike_gof=panel.least_gof))
        self._edited()

    @property
    def spikes(self) -> list[Spike]:
        """Those that are fitted so far, in order of time."""
        return [self._fits[time_s] for time_s in self._marks if time_s in self._fits]

    def sections(self) -> list[Section]:
        if (exam := self._opened.exam) is None or exam.signals is None:
            return []
        spikes = [self._fits.get(t) or Spike(t, None, _UNFINISHED) for t in self._marks]
        return spike_sections(exam, spikes, self._opened.edits.least_spike_gof)

    @property
    def _signals(self) -> Signals | None:
        return self._opened.exam.signals if self._opened.exam else None

    def _restart(self) -> None:
        self._opened.pool.cancel(_SNAP)
        # A new dictionary, since a cancelled job may still write to the old one.
        self._fits = {}
        self._to_snap = []
        self._refit()

    def _edited(self) -> None:
        edits = self._opened.edits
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
        self._marks = sorted(set(self._opened.edits.spikes_s)) if signals else []
        self._opened.jobs.cancel(_FIT)
        self._show()
        if signals is None or not (waiting := [t for t in self._marks if t not in fits]):
            return

        def work(progress: Progress) -> None:
            for index, time_s in enumerate(waiting):
                progress(index / len(waiting))
                if time_s not in fits:
                    fits[time_s] = fit_spike(signals, time_s)
                    self._fitted.emit()

        self._opened.jobs.run(
            _FIT, "Fitting spikes", work, lambda _: self.sections_changed.emit(), self._stopped
        )

    def _stopped(self, error: InputError) -> None:
        text = f"Some spikes are not fitted. {error}"
        self._opened.banner.say(_FIT, Level.NOTE, text, ("Fit them", self._refit))

    def _show(self) -> None:
        panel = self.panel
        signals = self._signals
        spikes = self.spikes
        dipoles = tuple(passing_dipoles(spikes, panel.least_gof))
        if signals is None:
            text = self._opened.why_no_exam
            averaged = "This file holds averages. Spikes are marked in a continuous recording."
            panel.show_message(averaged if self._opened.exam else text, can_mark=False)
        elif not self._marks:
            panel.show_message("Put the cursor on a spike in the recording and press K.", True)
        else:
            noises = dict.fromkeys(spike.fit.noise for spike in spikes if spike.fit)
            panel.show_spikes(
                {time_s: self._fits.get(time_s) for time_s in self._marks},
                find_clusters(spikes, panel.least_gof),
                f"{len(dipoles)} of {len(self._marks)} accepted. Band: {spike_band(signals)}."
                + (f" Noise: {'; or '.join(noises)}." if noises else ""),
            )
        self._opened.body.show_dipoles(_GROUP, dipoles)
        self.dipoles_changed.emit(_GROUP, dipoles)

    def _mark(self) -> None:
        if (signals := self._signals) is None:
            return
        time_s = signals.time_of(signals.sample_at(self._opened.recording_time_s))
        if self.panel.snap.isChecked():
            self._to_snap.append(time_s)
            self._snap_next()
        else:
            self._add(time_s)

    def _snap_next(self) -> None:
        """One at a time: the pool would keep only the newest of several quick presses."""
        signals = self._signals
        pool = self._opened.pool
        if signals is not None and self._to_snap and not pool.busy(_SNAP):
            time_s = self._to_snap.pop(0)
            pool.submit(
                _SNAP, lambda: snapped(signals, time_s), self._add, lambda _: self._add(time_s)
            )

    def _add(self, time_s: float) -> None:
        marks = self._opened.edits.spikes_s
        same = next((mark for mark in marks if abs(mark - time_s) < _AT_THE_MARK_S), None)
        if same is None:
            self._opened.edit(spikes_s=tuple(sorted((*marks, time_s))))
        self._go_to(time_s if same is None else same)
        self._snap_next()

    def _remove(self, times: list[float]) -> None:
        self._opened.edit(spikes_s=tuple(t for t in self._opened.edits.spikes_s if t not in times))

    def _go_to(self, time_s: float) -> None:
        if time_s not in self.panel.selected():
            self.panel.select(time_s)
        self._opened.show_recording(time_s)

    def _step(self, way: int) -> None:
        now = self._opened.recording_time_s
        if beyond := [t for t in self._marks[::way] if way * (t - now) > _AT_THE_MARK_S]:
            self._go_to(beyond[0])
