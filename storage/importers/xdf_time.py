"""From the time stamps of a recorded LSL stream to its rate, its gaps, and the sample at a time."""

import math

import numpy as np

from ...analysis.arrays import Floats, Ints
from ...analysis.sensors.stream import Gap
from .lsl_timeline import LslTimeline

_WRONG_RATE = 0.01
_NOTICEABLE_S = 0.05
_SHORTEST_MEASURE_S = 5.0


def true_rate(stamps: Floats, nominal: float, notes: list[str]) -> float:
    """The nominal rate, unless single steps and whole seconds agree on another."""
    lag = math.ceil(nominal)
    if len(stamps) < max(_SHORTEST_MEASURE_S * lag, 20):
        return nominal
    period = float(np.median(stamps[lag:] - stamps[:-lag])) / lag
    error = abs(period * nominal - 1)
    step = float(np.median(np.diff(stamps)))
    if not (period > 0 and error > _WRONG_RATE and abs(step - period) * nominal < error / 3):
        return nominal
    sfreq = float(f"{1 / period:.4g}")
    notes.append(f"The stream states {nominal:g} Hz; its time stamps' {sfreq:g} Hz was used.")
    return sfreq


class StreamClock:
    """Finds lost samples as a live recording does. `stamps` (rows,) are finite, in seconds."""

    def __init__(self, stamps: Floats, sfreq: float, notes: list[str]) -> None:
        self._sfreq = sfreq
        self.gaps: list[Gap] = []
        self.stop = 0
        timeline = LslTimeline(sfreq)
        second = max(round(sfreq), 32)
        runs = []
        for at in range(0, len(stamps), second):
            part = stamps[at : at + second]
            runs += timeline.add(part, part)
        for run in [*runs, *timeline.flush()]:
            if run.start > self.stop:
                self.gaps.append(Gap(self.stop, run.start - self.stop, run.lost_because))
            self.stop = run.start + len(run.stamps)
        self._fit(stamps, second, notes)

    def samples_at(self, times: Floats) -> Ints:
        """Times before or after the recording give samples outside it."""
        beyond = times - np.clip(times, self._times[0], self._times[-1])
        exact = np.interp(times, self._times, self._samples) + beyond * self._sfreq
        return np.rint(np.clip(exact, -1e15, 1e15)).astype(np.int64)

    def _fit(self, stamps: Floats, second: int, notes: list[str]) -> None:
        """One point for each second of samples: that evens out jitter, and follows drift."""
        samples = []
        lags = []
        start = 0
        missing = 0
        for gap in [*self.gaps, Gap(self.stop, 0)]:
            run = np.arange(start, gap.start)
            for part in np.array_split(run, max(len(run) // second, 1)):
                samples.append(part.mean())
                lags.append(np.median(stamps[part - missing] - part / self._sfreq))
            start = gap.stop
            missing += gap.length
        self._samples = np.array(samples)
        self._times = np.maximum.accumulate(self._samples / self._sfreq + lags)
        drift_s = float(np.ptp(lags))
        if drift_s > max(_NOTICEABLE_S, 1e-4 * self.stop / self._sfreq):
            notes.append(
                f"The time stamps stray up to {drift_s:.3g} s from an even {self._sfreq:g} Hz; "
                "the samples were taken as evenly spaced."
            )
