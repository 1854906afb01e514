"""The mean of the chosen beats, and what is left of the noise in it."""

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..sensors.array import Kind
from .qrs_bounds import isoelectric_interval
from .values import AveragedBeat, Beats, BeatSignals
from .window import beat_window, cycle_reach, following, prevailing_interval

_LEADS = (Kind.FIELD, Kind.ECG)
_LONGEST_DRIFT_S = 2.0


def average(
    signals: BeatSignals, beats: Beats, used: Bools, whole_cycle: bool = False
) -> AveragedBeat | None:
    """None if no used beat lies wholly within the samples.

    The window and the isoelectric interval are those of the commonest template among the used
    beats, whichever of its beats they are. A channel is averaged over the beats that it has whole.
    With `whole_cycle` the window is preceded by the rest of the diastole, where a P wave may be,
    from those beats that have it.
    """
    sfreq = signals.sfreq
    used = np.asarray(used, dtype=bool)
    if not used.any() or not beats.templates:
        return None
    index = commonest_template(beats, used)
    members = beats.template == index
    template = beats.templates[index]
    before, after = beat_window(beats.rr_s, members, sfreq)
    first, stop = isoelectric_interval(template.waves, sfreq, round(-template.start_s * sfreq))
    quiet = np.arange(first, stop) + round(template.start_s * sfreq)
    reach = max(cycle_reach(beats.rr_s, members, sfreq), before) if whole_cycle else before
    lags = np.arange(-reach, after + 1)
    is_lead = np.isin(range(len(signals.array)), signals.array.good_picks(*_LEADS))

    # The next beat's isoelectric level shows the drift, if that beat is of the same kind and clean.
    steady = members & np.array([not flaw for flaw in beats.flaws])
    has_next = np.append(steady[1:], False) & (following(beats.rr_s) < _LONGEST_DRIFT_S)
    inside = (beats.samples >= before) & (beats.samples + after < signals.values.shape[1])
    lead_in = _Halves(len(signals.array), reach - before)
    window = _Halves(len(signals.array), before + after + 1)
    starts = np.array([0, *sorted(start for start, _ in signals.segments)])
    averaged = np.zeros(len(used), dtype=bool)
    for beat in np.flatnonzero(used & inside):
        sample = beats.samples[beat]
        has_lead_in = reach > before and sample - reach >= starts[starts <= sample][-1]
        back = reach if has_lead_in else before
        level = _level(signals.values, sample + quiet)
        wave = signals.values[:, sample - back : sample + after + 1] - level
        if has_next[beat]:
            later = beats.samples[beat + 1]
            drift = np.nan_to_num(_level(signals.values, later + quiet) - level)
            wave -= drift * ((lags[reach - back :] - quiet.mean()) / (later - sample))
        whole = np.isfinite(wave[:, back - before :].sum(axis=1))
        if (whole & is_lead).any():
            window.add(wave[:, back - before :], whole)
            averaged[beat] = True
            if has_lead_in:
                early = wave[:, : back - before]
                lead_in.add(early, whole & np.isfinite(early.sum(axis=1)))
    if not averaged.any():
        return None

    values = np.hstack([lead_in.mean(), window.mean()])
    noise = np.hstack([lead_in.noise(), window.noise()])
    rr_s = prevailing_interval(beats.rr_s, beats.template, averaged)
    count = int(averaged.sum())
    return AveragedBeat(signals.array, sfreq, -reach / sfreq, values, noise, count, rr_s)


def commonest_template(beats: Beats, used: Bools) -> int:
    return int(np.bincount(beats.template[used & (beats.template >= 0)], minlength=1).argmax())


class _Halves:
    """For each channel, the sums of its odd and of its even beats."""

    def __init__(self, n_channels: int, length: int) -> None:
        self._sums = np.zeros((2, n_channels, length))
        self._counts = np.zeros((2, n_channels, 1))

    def add(self, wave: Floats, whole: Bools) -> None:
        """`wave` is (channels, times). Only the `whole` channels (channels,) are added."""
        second = self._counts[0, :, 0] > self._counts[1, :, 0]
        for half, rows in enumerate((whole & ~second, whole & second)):
            if rows.all():
                self._sums[half] += wave
            elif rows.any():
                self._sums[half, rows] += wave[rows]
            self._counts[half, rows] += 1

    def mean(self) -> Floats:
        return self._sums.sum(axis=0) / self._total()

    def noise(self) -> Floats:
        """Half the difference, made exact for an odd number of beats."""
        means = self._sums / np.maximum(self._counts, 1)
        return (means[0] - means[1]) * np.sqrt(self._counts.prod(axis=0)) / self._total()

    def _total(self) -> Floats:
        total = self._counts.sum(axis=0)
        return np.where(total > 0, total, np.nan)


def _level(values: Floats, samples: Ints) -> Floats:
    return np.take(values, samples, axis=1, mode="clip").mean(axis=1, keepdims=True, dtype=float)
