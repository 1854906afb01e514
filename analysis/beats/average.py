"""The mean of the chosen beats, and what is left of the noise in it."""

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..sensors.array import Kind
from .delineate import isoelectric_interval
from .values import AveragedBeat, Beats, BeatSignals
from .window import beat_window, following, usual_interval

_LEADS = (Kind.FIELD, Kind.ECG)
_LONGEST_DRIFT_S = 2.0


def average(signals: BeatSignals, beats: Beats, used: Bools) -> AveragedBeat | None:
    """None if no used beat lies wholly within the samples.

    The window and the isoelectric interval are those of the commonest template among the used
    beats, whichever of its beats they are. A channel is averaged over the beats that it has whole.
    """
    sfreq = signals.sfreq
    used = np.asarray(used, dtype=bool)
    if not used.any() or not beats.templates:
        return None
    index = int(np.bincount(beats.template[used & (beats.template >= 0)], minlength=1).argmax())
    members = beats.template == index
    template = beats.templates[index]
    before, after = beat_window(beats.rr_s, members, sfreq)
    first, stop = isoelectric_interval(template.waves, sfreq, round(-template.start_s * sfreq))
    quiet = np.arange(first, stop) + round(template.start_s * sfreq)
    lags = np.arange(-before, after + 1)
    leads = signals.array.good_picks(*_LEADS)

    # The next beat's isoelectric level shows the drift, if that beat is of the same kind and clean.
    steady = members & np.array([not flaw for flaw in beats.flaws])
    has_next = np.append(steady[1:], False) & (following(beats.rr_s) < _LONGEST_DRIFT_S)
    inside = (beats.samples >= before) & (beats.samples + after < signals.values.shape[1])
    sums = np.zeros((2, len(signals.array), len(lags)))
    counts = np.zeros((2, len(signals.array), 1))
    averaged = np.zeros(len(used), dtype=bool)
    for beat in np.flatnonzero(used & inside):
        sample = beats.samples[beat]
        level = _level(signals.values, sample + quiet)
        wave = signals.values[:, sample - before : sample + after + 1] - level
        if has_next[beat]:
            later = beats.samples[beat + 1]
            drift = np.nan_to_num(_level(signals.values, later + quiet) - level)
            wave -= drift * ((lags - quiet.mean()) / (later - sample))
        whole = np.flatnonzero(np.isfinite(wave.sum(axis=1)))
        if np.intersect1d(whole, leads, assume_unique=True).size:
            half = (counts[0, whole, 0] > counts[1, whole, 0]).astype(int)
            sums[half, whole] += wave[whole]
            counts[half, whole] += 1
            averaged[beat] = True
    if not averaged.any():
        return None

    total = counts.sum(axis=0)
    values = sums.sum(axis=0) / np.where(total > 0, total, np.nan)
    halves = sums / np.maximum(counts, 1)
    # Half the difference, made exact for an odd number of beats.
    noise = (halves[0] - halves[1]) * np.sqrt(counts.prod(axis=0)) / np.where(total, total, np.nan)
    rr_s = usual_interval(beats.rr_s, averaged)
    count = int(averaged.sum())
    return AveragedBeat(signals.array, sfreq, -before / sfreq, values, noise, count, rr_s)


def _level(values: Floats, samples: Ints) -> Floats:
    return np.take(values, samples, axis=1, mode="clip").mean(axis=1, keepdims=True, dtype=float)
