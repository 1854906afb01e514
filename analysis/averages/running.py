"""Averages that grow while a stream runs."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..arrays import Floats
from ..sensors.array import SensorArray
from ..sensors.stream import Marker
from ..signal.band import band_pass
from ..signal.display import Stretch, filtered_rows
from .averager import AT_THE_EDGE, MOST_CONDITIONS, Averager, band_of
from .edits import EpochPlan
from .events import marker_events, pulse_events, trigger_groups
from .triggers import PulseReader, TriggerLevels, find_levels
from .values import Average, Trial

# A zero-phase filter needs samples after the trial, but the operator should not wait long.
_LONGEST_MARGIN_S = 1.0
# Markers may arrive after their samples.
_LOOK_BACK_S = 3.0
_LEARN_EVERY_S = 1.0
_LEARN_FROM_S = 10.0
_FROM_ZERO = TriggerLevels(0.0, 1.0, digital=True)


@dataclass(frozen=True, eq=False)
class RunningResult:
    """`rejected` counts by condition, averaged or not. `remarks` say what was left out."""

    averages: tuple[Average, ...]
    rejected: dict[str, int]
    remarks: tuple[str, ...]


class LiveLine:
    """Holds a trigger channel's samples until they show a pulse, and then reads them all.

    It looks at fixed samples, so the result does not depend on how the stream is cut.
    """

    def __init__(self, unit: str, sfreq: float) -> None:
        self._unit = unit
        self._every = max(round(_LEARN_EVERY_S * sfreq), 1)
        self._longest = round(_LEARN_FROM_S * sfreq)
        self._held: Floats = np.zeros(0)
        self._stop = 0
        self._reader: PulseReader | None = None

    def add(self, start: int, values: Floats) -> list[tuple[int, int]]:
        if start != self._stop:
            self._held = np.zeros(0)
        stop = start + len(values)
        dues = range(start - start % self._every + self._every, stop, self._every)
        pulses = []
        for first, last in pairwise([start, *dues, stop]):
            part = values[first - start : last - start]
            self._held = np.concatenate([self._held, part])[-self._longest :]
            if self._reader is not None:
                pulses += self._reader.add(first, part)
            if last % self._every == 0:
                pulses += self._learn(last)
        self._stop = stop
        return pulses

    def _learn(self, stop: int) -> list[tuple[int, int]]:
        """The pulses so far, once the levels are first known."""
        reader = self._reader
        if reader is not None and reader.levels != _FROM_ZERO:
            return []
        if (levels := find_levels(self._held, self._unit)) is None:
            return []
        if reader is not None:
            # The first codes cannot show that the line will never return to zero.
            if levels.held:
                reader.levels = levels
            return []
        if levels.digital and levels != _FROM_ZERO:
            # One fresh step between two codes may be a pulse's edge, or the next held code.
            steps = np.flatnonzero(np.diff(np.rint(self._held)))
            if len(steps) < 3 and len(self._held) - steps[0] < self._longest // 2:
                return []
        self._reader = PulseReader(levels)
        return self._reader.add(stop - len(self._held), self._held)


class RunningAverages:
    """Averages the trials from sample `start` on. Use it from one thread at a time."""

    def __init__(
        self, array: SensorArray, sfreq: float, plan: EpochPlan, mains_hz: float | None, start: int
    ) -> None:
        self._array = array
        self._sfreq = sfreq
        self._plan = plan
        self._band = band_of(plan, mains_hz)
        self._margin = round(min(self._band.settling_s, _LONGEST_MARGIN_S) * sfreq)
        self._groups = [
            {row: LiveLine(array.channels[row].unit, sfreq) for row in group}
            for group in trigger_groups(array, plan)
        ]
        self._start = start
        self._cursor = start
        self._markers: set[Marker] = set()
        self._waiting: list[Trial] = []
        self._missed = 0
        self._use_source(len(self._groups))

    def advance(
        self,
        read: Callable[[int, int | None], Stretch],
        bads: frozenset[str],
        lag_s: float = 0.0,
        stop: int | None = None,
    ) -> bool:
        """Takes in what is new, up to `stop`, and says whether the result is another.

        `read` is a ring buffer's. Its fields are `lag_s` late against the triggers.
        """
        before = self._tally()
        self._collect_trials(read, round((self._plan.delay_s + lag_s) * self._sfreq), stop)
        averager = self._averager
        after = averager.length - averager.before
        ripe = [t for t in self._waiting if t.sample + after + self._margin <= self._cursor]
        self._waiting = self._waiting[len(ripe) :]
        if ripe:
            # A channel that was bad during any trial has spoilt the sums for good.
            averager.array = averager.array.with_bads(averager.array.bads | bads)
            first = ripe[0].sample - averager.before
            last = ripe[-1].sample + after
            self._average(ripe, read(first - self._margin, last + self._margin), stop)
        return self._tally() != before

    def is_past(self, stop: int) -> bool:
        """Whether every trial before that sample has been judged."""
        return self._cursor > stop + self._margin and not self._waiting

    def result(self) -> RunningResult:
        averager = self._averager
        missed_s = self._missed / self._sfreq
        remarks = (
            averager.blame(),
            f"{missed_s:.1f} s were not searched for trials." if self._missed else "",
            f"Trials skipped: {self._skipped}." if self._skipped else "",
            "Review averages the whole recording." if self._missed or self._skipped else "",
            f"Only the first {MOST_CONDITIONS} kinds of event are averaged."
            if self._too_many
            else "",
        )
        rejected = {condition: sums.rejected for condition, sums in averager.conditions.items()}
        return RunningResult(averager.averages(), rejected, tuple(filter(None, remarks)))

    def _tally(self) -> tuple[int, ...]:
        judged = sum(sums.used + sums.rejected for sums in self._averager.conditions.values())
        return self._source, judged, self._skipped, self._missed, self._too_many

    def _use_source(self, source: int) -> None:
        """`source` is a group's index; the markers come after the last."""
        self._source = source
        self._skipped = 0
        self._too_many = False
        self._averager = Averager(self._array, self._sfreq, self._plan)
        self._waiting = []
        self._conditions: set[str] = set()

    def _collect_trials(
        self, read: Callable[[int, int | None], Stretch], late: int, stop: int | None
    ) -> None:
        recent = read(max(self._cursor - round(_LOOK_BACK_S * self._sfreq), self._start), None)
        new = recent.cut(self._cursor, recent.stop)
        if not new.values.size:
            return
        # A stream may begin at any sample.
        if self._cursor:
            self._missed += new.start - self._cursor
        self._cursor = new.stop
        found = [self._pulses(group, new) for group in self._groups]
        found.append(marker_events(set(recent.markers) - self._markers, self._plan))
        self._markers = set(recent.markers)
        found = [[e for e in events if stop is None or e.sample < stop] for events in found]
        best = next((index for index, events in enumerate(found) if events), self._source)
        if best < self._source:
            self._use_source(best)
        for event in sorted(found[self._source], key=lambda event: event.sample):
            if event.text in self._conditions or len(self._conditions) < MOST_CONDITIONS:
                self._conditions.add(event.text)
                self._waiting.append(Trial(event.sample + late, event.text))
            else:
                self._too_many = True
        self._waiting.sort(key=lambda trial: trial.sample)

    def _pulses(self, group: dict[int, LiveLine], new: Stretch) -> list[Marker]:
        return [
            event
            for row, line in group.items()
            for event in pulse_events(
                line.add(new.start, new.values[row]), self._array.names[row], len(group) == 1
            )
        ]

    def _average(self, trials: list[Trial], stretch: Stretch, stop: int | None) -> None:
        averager = self._averager
        whole = []
        for trial in trials:
            first = trial.sample - averager.before
            if first < self._start or (stop is not None and first + averager.length > stop):
                averager.reject(trial, AT_THE_EDGE)
            elif first < stretch.start:
                self._skipped += 1
            else:
                whole.append(trial)
        if whole:
            values = stretch.values.astype(float)
            rows = filtered_rows(self._array)
            values[rows] = band_pass(values[rows], self._sfreq, self._band)
            averager.add(values, stretch.start, whole, {})
