"""Finds the heartbeats in the ECG or in the field."""

import math

import numpy as np

from ..arrays import Floats, Ints
from ..libraries import scipy_part
from ..sensors.array import Kind, SensorArray
from .envelope import Envelope, qrs_envelope, slopes, working_step
from .stretches import epochs, lead_rows

_LOWEST_SFREQ = 40.0
_REFRACTORY_S = 0.2
_LONGEST_RR_S = 2.4
_T_WAVE_S = 0.42
_SHAPE_S = 0.12
_SHAPE_LEADS = 6
# The beats that a candidate is compared with, counted from it.
_NEIGHBOURS = np.array([-13, -8, -5, -4, -3, -2, 2, 3, 4, 5, 8, 13])
# Heights are relative to the usual QRS; contrasts are heights over the noise.
_LOWEST_HEIGHT, _EVEN_HEIGHT = 0.1, 0.36
_EVEN_CONTRAST = 2.8
_CLEAR_CONTRAST = 5.0


def detect_beats(array: SensorArray, values: Floats, sfreq: float) -> tuple[Ints, str]:
    """The sample in the middle of each QRS, and whether the `ECG` or the `field` showed them.

    `values` (channels, times) are unfiltered, with NaN in gaps.
    """
    step = working_step(sfreq)
    found, source = np.zeros(0, dtype=int), "field" if array.picks(Kind.FIELD).size else "ECG"
    if sfreq < _LOWEST_SFREQ or values.shape[1] < 0.5 * sfreq:
        return found, source
    for kind, name in ((Kind.ECG, "ECG"), (Kind.FIELD, "field")):
        rows = lead_rows(array, values, kind)
        if not rows.size:
            continue
        leads = slopes(values, rows, sfreq)
        times = _beat_times(qrs_envelope(leads, sfreq / step))
        if len(rows) > 2 and _coverage(times, leads, sfreq / step) < 0.8:
            unmixed = _beat_times(qrs_envelope(_components(leads), sfreq / step))
            times = unmixed if len(unmixed) > len(times) else times
        # An ECG that came off early must not hide the beats that the field still shows.
        if len(times) > 1.5 * len(found):
            found = np.clip(np.round(times * step).astype(int), 0, values.shape[1] - 1)
            source = name
        if _coverage(times, leads, sfreq / step) > 0.6:
            break
    return found, source


def _coverage(times: Floats, leads: Floats, rate: float) -> float:
    """The share of the recording in which beats follow each other."""
    intervals = np.diff(times)
    if not intervals.size:
        return 0.0
    usual = np.median(intervals)
    covered = intervals[intervals < min(1.8 * usual, _LONGEST_RR_S * rate)].sum() + 2 * usual
    return float(covered / leads.any(axis=0).sum())


def _components(leads: Floats) -> Floats:
    """Uncorrelated mixtures, which part the heart from interference that all leads share."""
    powers, patterns = np.linalg.eigh(leads.astype(float) @ leads.T)
    strongest = patterns[:, powers > 1e-12 * powers[-1]][:, -12:]
    mixed = strongest.T @ leads
    return (mixed / np.abs(mixed).max(axis=1, keepdims=True)).astype(np.float32)


def _beat_times(envelope: Envelope) -> Floats:
    """In samples of the envelope."""
    rate, height = envelope.rate, envelope.height
    peaks = scipy_part("signal").find_peaks(height, _LOWEST_HEIGHT, distance=0.12 * rate)[0]
    heights = height[peaks].astype(float)
    contrast = heights / (envelope.noise[peaks] + 1e-3)
    size = np.minimum(np.log(heights / _EVEN_HEIGHT), np.log(contrast / _EVEN_CONTRAST))
    evidence = np.minimum(2.5 * size, 2 + 0.5 * size)
    times, sharpness = peaks / rate, envelope.fast[peaks]

    # A first choice by size alone teaches the rhythm and the shapes for the second.
    chosen = _best_path(times, evidence, sharpness, None)
    if len(chosen) < 2:
        return np.zeros(0)
    likeness = _likeness(envelope, peaks, chosen)
    if not _is_a_heart(contrast[chosen], likeness[chosen], times[chosen], len(height) / rate):
        return np.zeros(0)
    # Shape counts only in noise: in a clean stretch, a beat may be the only one of its kind.
    doubt = np.clip(envelope.noise[peaks] / 0.12, 0.25, 1)
    evidence += doubt * np.clip(10 * (likeness - 0.8), -2.5, 1.5)
    intervals = np.minimum(np.diff(times[chosen]), _LONGEST_RR_S)
    usual = scipy_part("ndimage").median_filter(intervals, min(15, len(intervals)), mode="reflect")
    expected = np.interp(times, times[chosen[1:]], usual)
    chosen = _best_path(times, evidence, sharpness, expected)
    chosen = chosen[_among_beats(times[chosen], contrast[chosen], likeness[chosen])]

    before, at, after = (height[peaks[chosen] + lag].astype(float) for lag in (-1, 0, 1))
    return peaks[chosen] + 0.5 * (after - before) / np.maximum(2 * at - before - after, 1e-9)


def _is_a_heart(contrast: Floats, likeness: Floats, times: Floats, duration_s: float) -> bool:
    """Noise has peaks too, but they are neither tall nor alike for several beats on end."""
    run = min(8, len(times))
    clear = (contrast > _CLEAR_CONTRAST) | (likeness > 0.95) & (contrast > _EVEN_CONTRAST)
    clear &= np.diff(times, prepend=times[0]) < _LONGEST_RR_S
    if len(times) < min(run + 1, 8) and len(times) < duration_s / (2 * _LONGEST_RR_S):
        return False
    return bool(np.convolve(clear, np.ones(run), "valid").max() >= 0.7 * run)


def _among_beats(times: Floats, contrast: Floats, likeness: Floats) -> Ints:
    """Leaves out the stray peaks of stretches that hold only noise."""
    convincing = (contrast > _CLEAR_CONTRAST) | (likeness > 0.9)
    first, last = (np.searchsorted(times, times + reach) for reach in (-3.0, 3.0))
    count = np.concatenate([[0], np.cumsum(convincing)])
    return np.flatnonzero(count[last] - count[first] >= np.where(contrast > _CLEAR_CONTRAST, 1, 2))


def _likeness(envelope: Envelope, peaks: Ints, chosen: Ints) -> Floats:
    """Each candidate's second best correlation with the beats around it."""
    waves = envelope.waves
    if len(waves) > _SHAPE_LEADS:
        at_beats = epochs(waves, peaks[chosen], np.arange(-3, 4)).transpose(1, 0, 2)
        at_beats = at_beats.reshape(len(waves), -1)
        waves = np.linalg.eigh(at_beats @ at_beats.T)[1][:, -_SHAPE_LEADS:].T @ waves
    half = round(_SHAPE_S * envelope.rate)
    wide = epochs(waves, peaks, np.arange(-half - 2, half + 3))

    def shifted(picks: Ints | slice, shift: float) -> Floats:
        whole = math.floor(shift)
        part = wide[picks, :, 2 + whole :][..., : 2 * half + 1]
        if shift != whole:
            part = part + wide[picks, :, 3 + whole :][..., : 2 * half + 1]
        flat = part.reshape(len(part), -1)
        return flat / (np.linalg.norm(flat, axis=1, keepdims=True) + 1e-12)

    places = np.searchsorted(peaks[chosen], peaks)[:, None] + _NEIGHBOURS
    if len(chosen) < 15:
        places = np.broadcast_to(np.arange(len(chosen)), (len(peaks), len(chosen)))
    places = places % len(chosen)
    others = shifted(chosen, 0)[places]
    own = np.stack([shifted(slice(None), s) for s in (-2, -1, -0.5, 0, 0.5, 1, 2)], axis=1)
    alike = (own @ others.transpose(0, 2, 1)).max(axis=1)
    alike[chosen[places] == np.arange(len(peaks))[:, None]] = -1
    return np.sort(alike, axis=1)[:, -2 if len(chosen) > 3 else -1]


def _best_path(times: Floats, evidence: Floats, sharpness: Floats, expected: Floats | None) -> Ints:
    """The candidates whose evidence, less the cost of their intervals, is greatest."""
    kept = np.flatnonzero(evidence > (0 if expected is None else -2))
    times, sharpness = times[kept], sharpness[kept]
    pause = 0.0 if expected is None else 2.0
    # For each candidate, the cost of following each of those before it.
    index = np.arange(len(kept))
    reachable = index - np.searchsorted(times, times - _LONGEST_RR_S)
    earlier = np.maximum(index[:, None] - np.arange(1, reachable.max(initial=0) + 1), 0)
    interval = np.maximum(times[:, None] - times[earlier], 1e-3)
    blunter = np.log(sharpness[earlier] / sharpness[:, None])
    cost = 4 * np.clip(blunter - 0.3, 0, 1) * np.clip((_T_WAVE_S - interval) / 0.08 + 1, 0, 1)
    cost += 4 * np.clip(-blunter - 0.3, 0, 1) * (interval < 0.3)
    if expected is not None:
        ratio = np.log(interval / expected[kept, None])
        cost += np.where(ratio < 0, 2.2 * ratio**2, np.minimum(3 * ratio**2, pause))
    cost[interval < _REFRACTORY_S] = np.inf

    totals: list[float] = []
    parents: list[int] = []
    # The best total, and its last candidate, among the first so many candidates.
    leaders = [(0.0, -1)]
    rows = zip(evidence[kept].tolist(), reachable.tolist(), cost.tolist(), strict=True)
    for i, (gain, reach, costs) in enumerate(rows):
        best, parent = leaders[i - reach]
        best -= pause
        for back in range(reach):
            if (total := totals[i - 1 - back] - costs[back]) > best:
                best, parent = total, i - 1 - back
        totals.append(best + gain)
        parents.append(parent)
        leaders.append((best + gain, i) if best + gain > leaders[i][0] else leaders[i])
    path, last = [], leaders[-1][1]
    while last >= 0:
        path.append(last)
        last = parents[last]
    return kept[path[::-1]]
