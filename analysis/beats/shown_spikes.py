"""Keeps pacing spikes out of what is shown, where only a few seconds are known at a time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints
from ..sensors.array import Kind, SensorArray
from ..sensors.stream import Marker
from ..signal.display import Stretch, filtered_rows
from .pacing import SPIKE, SPIKE_LEFT_IN, looks_paced
from .spikes import AFTER_S, BEFORE_S, PacingSpike, artefact, find_spikes, watched_rows

# Holds three spikes at the slowest pacing rate.
TRAIN_S = 4.5
_LOOK_EVERY_S = 0.25
# Ringing may begin this long before the spike.
_EARLY_S = 0.03
_SAME_S = 0.012


def rows_to_watch(array: SensorArray) -> dict[Kind, Ints]:
    """None where the heart is not the signal, since a pulse may then be a stimulator's."""
    ecg_only = not array.picks(Kind.FIELD, Kind.EEG).size
    return watched_rows(array) if array.heart_is_signal or ecg_only else {}


def after_spikes_left_in(stretch: Stretch, sfreq: float) -> Stretch:
    """The part that follows the spikes which passed before pacing was recognised."""
    left_in = [marker.sample for marker in stretch.markers if marker.text == SPIKE_LEFT_IN]
    return stretch.cut(max(left_in) + round(BEFORE_S * sfreq), stretch.stop) if left_in else stretch


def spike_markers(spikes: Sequence[PacingSpike], text: str = SPIKE) -> tuple[Marker, ...]:
    return tuple(Marker(spike.sample, text) for spike in spikes)


class SpikeFilter:
    """For a stream of unfiltered samples, which it passes at once until it has seen pacing.

    From then on it holds the newest 80 ms back, to take each spike out before a filter smears it.
    `paced_since` is the sample at which that began.
    """

    def __init__(self, array: SensorArray, sfreq: float) -> None:
        self._watched = rows_to_watch(array)
        self._rows = filtered_rows(array)
        self._sfreq = sfreq
        self.paced_since: int | None = None
        self.restart()

    def restart(self) -> None:
        """After a gap. Pacing stays recognised."""
        self._parts: list[Floats] = []
        self._start = 0
        self._given = 0
        self._looked = 0
        self._seen: list[PacingSpike] = []
        self._owed: list[tuple[int, Floats]] = []

    def __call__(self, stretch: Stretch) -> Stretch:
        """The samples that are ready, with a marker for each spike. There may be none."""
        if not self._watched:
            return stretch
        if not self._parts:
            self._start = stretch.start
            self._given = stretch.start
            self._looked = stretch.start
        self._parts.append(stretch.values.copy())
        is_paced = self.paced_since is not None
        wait = _SAME_S if is_paced else _LOOK_EVERY_S
        if stretch.stop - self._looked < wait * self._sfreq:
            return stretch.cut(stretch.start, stretch.start) if is_paced else self._pass(stretch)
        held = Stretch(self._start, np.hstack(self._parts))
        fresh = self._look(held)
        self._start = max(held.start, held.stop - round(3 * BEFORE_S * self._sfreq))
        self._parts = [held.cut(self._start, held.stop).values]
        if is_paced:
            return self._cleaned(held, fresh)
        if looks_paced(self._seen, self._sfreq):
            self.paced_since = stretch.stop
            stretch = replace(stretch, markers=spike_markers(self._seen, SPIKE_LEFT_IN))
        return self._pass(stretch)

    def _pass(self, stretch: Stretch) -> Stretch:
        self._given = stretch.stop
        return stretch

    def _look(self, held: Stretch) -> list[PacingSpike]:
        """The spikes that have all their samples and were not seen before."""
        sfreq = self._sfreq
        after = round(AFTER_S * sfreq)
        since = self._looked - after - _SAME_S * sfreq
        if self._seen:
            since = max(since, self._seen[-1].stop + 2)
        self._looked = held.stop
        found = (s.shifted(held.start) for s in find_spikes(held.values, self._watched, sfreq))
        fresh = [spike for spike in found if since <= spike.sample < held.stop - after]
        self._seen = [s for s in self._seen if s.sample > held.stop - TRAIN_S * sfreq] + fresh
        return fresh

    def _cleaned(self, held: Stretch, fresh: list[PacingSpike]) -> Stretch:
        for spike in fresh:
            if spike.start > held.start:
                added = artefact(held.values, self._rows, spike.shifted(-held.start), self._sfreq)
                self._owed.append((spike.start, added))
        ready = held.cut(self._given, held.stop - round((AFTER_S + _EARLY_S) * self._sfreq))
        values = ready.values.copy()
        for start, added in self._owed:
            part = Stretch(start, added).cut(ready.start, ready.stop)
            if part.values.size:
                values[self._rows, part.start - ready.start : part.stop - ready.start] -= (
                    part.values
                )
        self._owed = [(at, added) for at, added in self._owed if at + added.shape[1] > ready.stop]
        self._given = ready.stop
        early = [spike for spike in fresh if spike.sample < ready.start]
        removed = [spike for spike in fresh if spike.sample >= ready.start]
        markers = spike_markers(early, SPIKE_LEFT_IN) + spike_markers(removed)
        return Stretch(ready.start, values, markers=markers)
