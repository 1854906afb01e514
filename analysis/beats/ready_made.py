"""Recognises samples that are one beat already averaged, and readies them for measuring."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Bools, Floats, Ints, runs
from ..libraries import scipy_part
from ..sensors.array import Kind, SensorArray
from ..sensors.stream import StreamInfo
from .clarity import clear_leads
from .delineate import delineate
from .qrs_bounds import isoelectric_interval
from .stretches import lead_rows
from .values import AveragedBeat
from .window import beat_window

_SHORTEST_S = 0.3
LONGEST_READY_S = 2.1
_LOWEST_RATE_HZ = 90.0
# Room for the baseline before the QRS's middle, and for a T wave after it.
_BEFORE_S = 0.08
_AFTER_S = 0.2
_QRS_S = 0.07
_APART_S = 0.22
_QRS_WIDTHS_S = (0.04, 0.25)
# The QRS's speed over the usual one, and the share of it that makes another peak a QRS too.
_LEAST_CONTRAST = 4.0
_RIVAL_SHARE = 0.6
# The QRS over noise and mains together. Less will do where the time axis vouches for an average.
_LEAST_SNR = 40.0
_LEAST_SNR_IF_ALIGNED = 8.0
_HEART_PATTERNS = 6


@dataclass(frozen=True, eq=False)
class ReadyBeat:
    """`sample` is the given one at which the beat has 0 s. `filters` says what was done."""

    beat: AveragedBeat
    sample: int
    timed_by: str
    filters: str


def ready_beat(info: StreamInfo, values: Floats) -> ReadyBeat | None:
    """None unless SI `values` (channels, times) are one whole beat, cleaner than raw ones are.

    The beat's `n_beats` is 0 and its `rr_s` NaN, for unknown. Its noise is an estimate.
    """
    array = info.array
    sfreq = info.sfreq
    length = values.shape[1]
    # Only what came straight from an instrument has a card or a full scale.
    if info.card is not None or info.full_scale is not None:
        return None
    if not _SHORTEST_S <= length / sfreq <= LONGEST_READY_S or sfreq < _LOWEST_RATE_HZ:
        return None
    field, ecg = (_whole_rows(array, values, kind) for kind in (Kind.FIELD, Kind.ECG))
    kind, rows = (Kind.FIELD, field) if field.size else (Kind.ECG, ecg)
    if not rows.size or not (peaks := _qrs_peaks(values[rows], sfreq)).size:
        return None
    zero = info.sample_at(0.0)
    aligned = info.start_s < 0 and bool(np.abs(peaks - zero).min() < _QRS_S * sfreq)
    # A raw ECG is often as clean as an average, so its looks prove nothing.
    if not aligned and (len(peaks) > 1 or kind is Kind.ECG):
        return None
    middle = zero if aligned else int(peaks[0])
    first, stop = _own_stretch(peaks, middle, length, sfreq)
    if middle - first < _BEFORE_S * sfreq or stop - middle < _AFTER_S * sfreq:
        return None

    values = values[:, first:stop].copy()
    start_s = (first - middle) / sfreq
    quiet = np.abs(start_s + np.arange(stop - first) / sfreq) > _QRS_S
    mains_hz, hum = _mains(values, rows, quiet, sfreq)
    values -= hum
    noise = np.zeros_like(values)
    for group in filter(len, (field, ecg)):
        noise[group] = _noise(values[group], sfreq)
    beat = AveragedBeat(array, sfreq, start_s, values, noise, 0, np.nan)
    as_given = clear_leads(replace(beat, noise=noise + hum), kind)
    if as_given is None or as_given.snr < (_LEAST_SNR_IF_ALIGNED if aligned else _LEAST_SNR):
        return None

    level = slice(*isoelectric_interval(as_given.waves, sfreq, middle - first))
    leads = array.picks(Kind.FIELD, Kind.REFERENCE, Kind.ECG)
    values[leads] -= values[leads, level].mean(axis=1, keepdims=True)
    if not aligned and not _has_qrs(beat):
        return None
    done = f"{mains_hz:g} Hz mains fitted and subtracted" if mains_hz else "no filter"
    filters = f"Before averaging: not known. Here: {done}; zero in the PQ interval"
    return ReadyBeat(beat, middle, "field" if field.size else "ECG", filters)


def _whole_rows(array: SensorArray, values: Floats, kind: Kind) -> Ints:
    rows = lead_rows(array, values, kind)
    return rows[np.isfinite(values[rows]).all(axis=1)]


def _smooth(waves: Floats, samples: float, order: int = 0) -> Floats:
    return scipy_part("ndimage").gaussian_filter1d(waves, samples, order=order, mode="nearest")


def _qrs_peaks(waves: Floats, sfreq: float) -> Ints:
    """Where most channels move far faster than they usually do."""
    speeds = np.abs(_smooth(waves, 0.006 * sfreq, order=1))
    speed = _smooth(np.median(speeds, axis=0), 0.015 * sfreq)
    if speed.max() <= _LEAST_CONTRAST * np.quantile(speed, 0.3):
        return np.zeros(0, dtype=int)
    # The padding lets a QRS count that an end has cut.
    found = scipy_part("signal").find_peaks(
        np.pad(speed, 1), height=_RIVAL_SHARE * speed.max(), distance=_APART_S * sfreq
    )
    return found[0] - 1


def _own_stretch(peaks: Ints, middle: int, length: int, sfreq: float) -> tuple[int, int]:
    """All the samples, unless a wide average also shows the neighbouring beats."""
    apart_s = np.sort(np.abs(peaks - middle))[1:2] / sfreq
    if not apart_s.size:
        return 0, length
    before, after = beat_window(apart_s, np.ones(1, dtype=bool), sfreq)
    return max(middle - before, 0), min(middle + after + 1, length)


def _mains(values: Floats, rows: Ints, quiet: Bools, sfreq: float) -> tuple[float | None, Floats]:
    """The mains that averaging has left, fitted outside the QRS: a notch would ring in a beat."""
    times = np.arange(values.shape[1]) / sfreq
    width = 0.006 * sfreq
    fast = np.nan_to_num(values - _smooth(values, width))[:, quiet]
    best = 0.1
    found = None
    hum = np.zeros_like(values)
    for hz in (hz for hz in (50.0, 60.0) if hz < 0.45 * sfreq):
        waves = np.array([wave(2 * np.pi * hz * times) for wave in (np.sin, np.cos)])
        seen = (waves - _smooth(waves, width))[:, quiet]
        weights = fast @ np.linalg.pinv(seen)
        share = np.median((weights[rows] @ seen).var(axis=1) / (fast[rows].var(axis=1) + 1e-300))
        if share > best:
            best = share
            found = hz
            hum = weights @ waves
    return found, hum


def _noise(waves: Floats, sfreq: float) -> Floats:
    """For each channel the larger of what is too fast for a heart, and what no other shares."""
    many = len(waves) > 2 * _HEART_PATTERNS
    # With few channels, speed alone must also find noise that a low-pass has left.
    noise = _without_peaks(waves - _smooth(waves, max((0.002 if many else 0.008) * sfreq, 0.8)))
    if many:
        centred = waves - waves.mean(axis=1, keepdims=True)
        patterns = np.linalg.svd(centred, full_matrices=False)[0][:, :_HEART_PATTERNS]
        own = _without_peaks(centred - patterns @ (patterns.T @ centred))
        noise = np.where((own.std(axis=1) > noise.std(axis=1))[:, None], own, noise)
    return noise


def _without_peaks(rest: Floats) -> Floats:
    """The QRS leaks into either estimate, but only briefly."""
    limit = 4 * np.median(np.abs(rest), axis=1, keepdims=True)
    return np.clip(rest, -limit, limit)


def _has_qrs(beat: AveragedBeat) -> bool:
    """A flux jump is as sharp as a QRS but never comes back, and a spike is briefer."""
    marks = delineate(beat)
    if marks.qrs_onset is None or marks.qrs_end is None:
        return False
    rows = beat.array.good_picks(Kind.FIELD)
    rows = rows if rows.size else beat.array.good_picks(Kind.ECG)
    qrs = beat.values[rows, beat.index(marks.qrs_onset) : beat.index(marks.qrs_end) + 1]
    size = np.linalg.norm(np.nan_to_num(qrs), axis=0)
    lasting = runs(size > 0.2 * size.max())
    return bool(
        _QRS_WIDTHS_S[0] <= marks.qrs_end - marks.qrs_onset <= _QRS_WIDTHS_S[1]
        and size[-1] < 0.6 * size.max()
        and lasting[-1, 1] - lasting[0, 0] >= 0.02 * beat.sfreq
    )
