"""Numbers the samples of a stream that has only timestamps, and so finds the lost ones.

A sample's lag is its stamp less the time that its index implies. Lost samples raise the lag at once
and for good. Jitter and late chunks raise it for a moment, and a wrong rate raises it slowly. So
the samples after a jump are held back until the lag has come down again, or has stayed up.
"""

from dataclasses import dataclass

import numpy as np

from ...analysis.arrays import Floats, Raw

_HISTORY_S = 3.0
_WINDOW_S = 0.35
_SETTLED_S = 1.0
# The shortest loss that shows in rough stamps, from a sender that keeps its rate or does not.
_PACED_S = 0.02
_UNPACED_S = 0.25
_PACE = 1e-3
_JITTERS = 4
_CLOCK_SET_S = 3600.0


@dataclass(frozen=True, eq=False)
class Run:
    """Consecutive samples (times, channels), of which the first has the index `start`."""

    start: int
    rows: Raw
    stamps: Floats
    lost_because: str = ""


class LslTimeline:
    def __init__(self, sfreq: float) -> None:
        self._period = 1 / sfreq
        self._window = max(_WINDOW_S, 3 / sfreq)
        self._kept = max(32, round(_HISTORY_S * sfreq))
        self._next = 0
        # Of the samples last released, with the gaps closed up.
        self._past: Floats = np.empty(0)
        self._rows: Raw = np.empty(0)
        self._stamps: Floats = np.empty(0)
        self._lost_because = ""

    def add(self, rows: Raw, stamps: Floats) -> list[Run]:
        """Take samples, and give those whose place is now certain."""
        if len(self._stamps):
            rows = np.concatenate((self._rows, rows))
            stamps = np.concatenate((self._stamps, stamps))
        self._rows = rows
        self._stamps = self._finite(stamps)
        return self._release(final=False)

    def flush(self) -> list[Run]:
        """Decide on what is held, because no more is coming."""
        return self._release(final=True)

    def _finite(self, stamps: Floats) -> Floats:
        if np.isfinite(stamps).all():
            return stamps
        stamps = stamps.copy()
        before = self._past[-1] if len(self._past) else 0.0
        for at in np.flatnonzero(~np.isfinite(stamps)):
            stamps[at] = (stamps[at - 1] if at else before) + self._period
        return stamps

    def _release(self, final: bool) -> list[Run]:
        known = len(self._past)
        stamps = np.concatenate((self._past, self._stamps))
        first = max(known, 1)
        # Judging every jump would be too slow where each sample has jitter of its own.
        usual = max(self._period / 2, (_JITTERS - 1) * _jitter(np.diff(self._past) - self._period))
        jumps = first + np.flatnonzero(np.diff(stamps[first - 1 :]) > self._period + usual)
        runs = []
        done = known
        stop = len(stamps)
        for at in jumps.tolist():
            lost = self._lost(stamps[max(0, at - self._kept) : at], stamps[at:], final)
            if lost is None:
                stop = at
                break
            if lost:
                runs += self._run(done - known, at - known)
                done = at
                stamps[:at] += stamps[at] - stamps[at - 1] - self._usual_step(stamps[:at])
                self._lost_because = "The LSL stream's timestamps show that samples were lost."
                if lost * self._period > _CLOCK_SET_S:
                    lost = 1
                    self._lost_because = "The LSL sender's clock jumped; length unknown."
                self._next += lost
        runs += self._run(done - known, stop - known)
        self._past = stamps[max(0, stop - self._kept) : stop]
        self._rows = self._rows[stop - known :]
        self._stamps = self._stamps[stop - known :]
        return runs

    def _run(self, start: int, stop: int) -> list[Run]:
        if start == stop:
            return []
        run = Run(self._next, self._rows[start:stop], self._stamps[start:stop], self._lost_because)
        self._next = self._next + stop - start
        self._lost_because = ""
        return [run]

    def _usual_step(self, stamps: Floats) -> float:
        """The true period, from the least late stamps near both ends."""
        third = len(stamps) // 3
        if not third:
            return self._period
        lags = stamps - np.arange(len(stamps)) * self._period
        early = int(lags[:third].argmin())
        late = len(lags) - third + int(lags[-third:].argmin())
        step = (stamps[late] - stamps[early]) / (late - early)
        return float(np.clip(step, 0.5 * self._period, 1.5 * self._period))

    def _lost(self, before: Floats, after: Floats, final: bool) -> int | None:
        """How many samples are missing between these, or None if it is too early to say."""
        # A second stall must not use up the time in which the sender may catch up.
        elapsed = np.minimum(np.diff(after), max(self._window / 8, self._period)).cumsum()
        beyond = 1 + np.flatnonzero(elapsed > self._window)
        if len(beyond):
            after = after[: beyond[0]]
        span = len(before) * self._period
        jump = after[0] - before[-1]
        # Stamps that differ by more than rounding were read from a clock, not counted.
        rounding = 1e-3 * self._period + 4 * np.spacing(abs(after[0]))
        counted = len(before) < 3 or np.ptp(np.diff(before)) < rounding
        step = self._usual_step(before) if counted or span >= self._window else self._period
        recent = before[-max(3, round(self._window / step)) :]
        base = (recent + np.arange(len(recent), 0, -1) * step).min()
        lags = after - np.arange(len(after)) * step - base
        rise = min(lags.min(), jump + _jitter(np.diff(before) - step))
        if rise < step / 2:
            return 0

        steps = np.r_[jump, np.diff(after)] / step
        whole = np.abs(steps - steps.round()) * step < rounding
        # Without a long past to go by, look ahead for signs that jumps are this sender's habit.
        if counted and whole[0] and (span >= _SETTLED_S or (whole.all() and not _recurs(steps))):
            least = step / 2
        else:
            least = self._least_visible(before, after, step, rounding)
        is_over = final or len(beyond) > 0
        if not is_over:
            # More samples can only lower the rise, but they may also sharpen the limit.
            return 0 if rise < _JITTERS * _jitter(np.diff(before) - step) else None
        half = len(lags) // 2
        catching_up = half and lags[:half].min() - lags[half:].min() > max(least, self._window / 20)
        return 0 if rise < least or (catching_up and not whole[0]) else round(rise / step)

    def _least_visible(self, before: Floats, after: Floats, step: float, rounding: float) -> float:
        """The smallest lasting rise that stamps as rough as these do not make by themselves."""
        errors = [np.diff(stamps) - self._period for stamps in (before, after)]
        jitter = max(_jitter(part) for part in errors)
        # A chunk has one stamp from the clock, however long it is.
        readings = min(np.count_nonzero(np.abs(part) > rounding) for part in errors)
        paced = len(before) * step >= self._window and abs(step / self._period - 1) < _PACE
        if not (paced and readings >= 3):
            return max(_UNPACED_S, step / 2, _JITTERS * jitter)
        return max(step / 2, _JITTERS * jitter, _PACED_S if jitter > step / 4 else 0.0)


def _recurs(steps: Floats) -> bool:
    """Whether these steps, in periods, jump alike at every chunk, as from a sender off its rate."""
    jumps = np.flatnonzero(steps > 1.5)
    return len(jumps) > 2 and not (np.ptp(np.diff(jumps)) or np.ptp(steps[jumps].round()))


def _jitter(errors: Floats) -> float:
    """The third largest, so that a stall or another loss nearby does not count."""
    return float(np.partition(np.abs(errors), -3)[-3]) if len(errors) >= 3 else 0.0
