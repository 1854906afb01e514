"""Finds the heartbeats in the ECG or in the field."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Bools, Floats, Ints
from ..libraries import scipy_part
from ..sensors.array import Kind, SensorArray
from ..signal.spans import Span, touches
from .envelope import Envelope, qrs_envelope, slopes, working_step
from .extremes import are_p_waves, with_fast_runs
from .hidden import long_intervals, with_hidden
from .rhythm import LONGEST_RR_S, best_path
from .stretches import epochs, lead_rows, running_median

_LOWEST_SFREQ = 40.0
_SHORTEST_S = 0.5
_SHAPE_S = 0.12
_SHAPE_LEADS = 6
# The beats that a candidate is compared with, counted from it.
_NEIGHBOURS = np.array([-13, -8, -5, -4, -3, -2, 2, 3, 4, 5, 8, 13])
# Heights are relative to the usual QRS. At the second, a peak is as likely a beat as not.
_LOWEST_HEIGHT = 0.1
_EVEN_HEIGHT = 0.28
# Contrasts are heights over the noise. The peaks of noise alone have about 1.5.
_FAINT_CONTRAST = 1.75
_CLEAR_CONTRAST = 3.3
# A QRS that a span cuts in two is found off its middle.
_HALF_QRS_S = 0.05
_SAMPLES_AT_ONCE = 8192

# Gives the wanted channels in order, in batches: the samples (channels, times) and the rows to use.
LeadReader = Callable[[Kind], Iterable[tuple[Floats, Ints]]]


def detect_beats(
    array: SensorArray, values: Floats, sfreq: float, prefer_ecg: bool = False
) -> tuple[Ints, str]:
    """The sample in the middle of each QRS, and whether the `ECG` or the `field` showed them.

    `values` (channels, times) are unfiltered, with NaN in gaps. With `prefer_ecg`, an ECG that is
    missing for a while, or lacks some beats, does not give way to the field.
    """

    def read(kind: Kind) -> list[tuple[Floats, Ints]]:
        return [(values, lead_rows(array, values, kind))]

    seek_hidden = may_face_heart(array) and not prefer_ecg
    return detect_beats_in_batches(array, read, values.shape[1], sfreq, prefer_ecg, seek_hidden)


def may_face_heart(array: SensorArray) -> bool:
    """Whether the field channels are over a chest, or over no known body."""
    return array.heart_is_signal or array.body is None


def detect_beats_in_batches(
    array: SensorArray,
    read: LeadReader,
    length: int,
    sfreq: float,
    prefer_ecg: bool = False,
    seek_hidden: bool = False,
) -> tuple[Ints, str]:
    """As `detect_beats`, holding few channels at once. The field is read only if it is needed.

    With `seek_hidden`, the field times the beats if it shows some in the ECG's long intervals.
    """
    step = working_step(sfreq)
    found = np.zeros(0, dtype=int)
    source = "field" if array.picks(Kind.FIELD).size else "ECG"
    if why_undetectable(length, sfreq):
        return found, source
    margin = 1.5
    rate = sfreq / step
    in_ecg: Floats = np.zeros(0)
    long = np.zeros(0, dtype=bool)
    ecg_suffices = False
    for kind, name in ((Kind.ECG, "ECG"), (Kind.FIELD, "field")):
        leads = _slopes_of(read(kind), sfreq)
        if not len(leads):
            continue
        times = _times_in(leads, rate)
        # An ECG that came off early must not hide the beats that the field still shows.
        if not ecg_suffices and len(times) > margin * len(found):
            found = _samples(times, step, length)
            source = name
        elif long.any() and (more := with_hidden(in_ecg, long, times, leads, rate)) is not None:
            found = _samples(more, step, length)
            source = name
        if kind is Kind.FIELD:
            break
        if _coverage(times, leads, rate) > 0.6:
            ecg_suffices = prefer_ecg or leads.any(axis=0).mean() > 0.8
            margin = 1.15
        if seek_hidden and len(times) > 1 and array.picks(Kind.FIELD).size:
            in_ecg = times
            long = long_intervals(times, leads, rate)
        if ecg_suffices and not long.any():
            break
    return found, source


def why_undetectable(length: int, sfreq: float) -> str:
    """The limit that keeps beats from being looked for in that many samples, if there is one."""
    if sfreq < _LOWEST_SFREQ:
        return f"Finding heartbeats needs {_LOWEST_SFREQ:g} Hz or more, and this is {sfreq:g} Hz."
    if length < _SHORTEST_S * sfreq:
        seconds = length / sfreq
        return f"Finding heartbeats needs {_SHORTEST_S:g} s or more, and this is {seconds:.3g} s."
    return ""


def clear_of(spans: Sequence[Span], samples: Ints, sfreq: float) -> Ints:
    """Those of the beats' `samples` (beats,) whose QRS lies outside the spans."""
    reach = round(_HALF_QRS_S * sfreq)
    return samples[~touches(spans, samples - reach, samples + reach + 1)]


def _slopes_of(batches: Iterable[tuple[Floats, Ints]], sfreq: float) -> Floats:
    parts = [slopes(values, rows, sfreq) for values, rows in batches if rows.size]
    if not parts:
        return np.zeros((0, 0))
    return parts[0] if len(parts) == 1 else np.vstack(parts)


def _times_in(leads: Floats, rate: float) -> Floats:
    times = _beat_times(qrs_envelope(leads, rate))
    if len(leads) > 2 and _coverage(times, leads, rate) < 0.8:
        unmixed = _beat_times(qrs_envelope(_components(leads), rate))
        return unmixed if len(unmixed) > len(times) else times
    return times


def _samples(times: Floats, step: int, length: int) -> Ints:
    return np.clip(np.round(times * step).astype(int), 0, length - 1)


def _coverage(times: Floats, leads: Floats, rate: float) -> float:
    """The share of the recording in which beats follow each other."""
    intervals = np.diff(times)
    if not intervals.size:
        return 0.0
    usual = float(np.median(intervals))
    covered = intervals[intervals < min(1.8 * usual, LONGEST_RR_S * rate)].sum() + 2 * usual
    return float(covered / leads.any(axis=0).sum())


def _components(leads: Floats) -> Floats:
    """Uncorrelated mixtures, which part the heart from interference that all leads share."""
    # Piece by piece, since double precision would take twice the leads' memory.
    pieces = np.array_split(leads, -(-leads.shape[1] // _SAMPLES_AT_ONCE), axis=1)
    products = np.zeros((len(leads), len(leads)))
    for piece in pieces:
        products += piece.astype(float) @ piece.T
    powers, patterns = np.linalg.eigh(products)
    strongest = patterns[:, powers > 1e-12 * powers[-1]][:, -12:]
    mixed = np.hstack([strongest.T @ piece for piece in pieces])
    return (mixed / np.abs(mixed).max(axis=1, keepdims=True)).astype(np.float32)


def _beat_times(envelope: Envelope) -> Floats:
    """In samples of the envelope."""
    return with_fast_runs(envelope, _searched(envelope))


def _searched(envelope: Envelope) -> Floats:
    rate = envelope.rate
    height = envelope.height
    peaks = scipy_part("signal").find_peaks(height, _LOWEST_HEIGHT, distance=0.12 * rate)[0]
    peaks = peaks[height[peaks] > 1.15 * envelope.noise[peaks]]
    times = peaks / rate
    sharpness = envelope.fast[peaks] + 1e-9
    heights = height[peaks].astype(float)
    noise = envelope.noise[peaks] + 1e-3
    # A small peak is a QRS rather than a P or T wave if it is sharp.
    least = _EVEN_HEIGHT * np.clip(0.45 * envelope.slow[peaks] / sharpness, 0.55, 1)

    def by_size(usual: Floats | float) -> Floats:
        margin = 0.35 * np.maximum(usual - noise, 0.5 * noise) * np.minimum(noise / 0.2, 1)
        size = np.log(heights / np.maximum(least, noise + margin))
        return np.minimum(3.5 * size, 3 + 0.5 * size)

    # A first choice by size alone teaches the rhythm and the shapes for the second.
    first = best_path(times, by_size(1.0), sharpness, None)
    if len(first) < 2:
        return np.zeros(0)

    def nearby(of_beats: Floats) -> Floats:
        return np.interp(times, times[first[-len(of_beats) :]], running_median(of_beats, 15))

    likeness = _likeness(envelope, peaks, first)
    by_shape = np.clip(5 * (likeness - np.minimum(nearby(likeness[first]), 0.95) + 0.12), -1.5, 1.5)
    # Shape counts mostly in noise: in a clean stretch, a beat may be the only one of its kind.
    evidence = by_size(nearby(heights[first])) + np.clip(noise / 0.1, 0.25, 1) * by_shape
    # A wide beat has little of the fast band. Out of quiet surroundings, its slow one is enough.
    slow = envelope.slow[peaks]
    evidence += 1.0 * ((slow > 0.45 * nearby(slow[first])) & (heights > 7 * noise))
    expected = nearby(np.minimum(np.diff(times[first]), LONGEST_RR_S))
    chosen = best_path(times, evidence, sharpness, expected)
    contrast = (heights / noise)[chosen]
    if not _is_a_heart(times[chosen], contrast, likeness[chosen], len(height) / rate):
        return np.zeros(0)
    chosen = chosen[_above_noise(contrast, likeness[chosen])]
    peaks = peaks[chosen][~are_p_waves(envelope, peaks[chosen], likeness[chosen])]
    before, at, after = (height[peaks + lag].astype(float) for lag in (-1, 0, 1))
    return peaks + 0.5 * (after - before) / np.maximum(2 * at - before - after, 1e-9)


def _is_a_heart(times: Floats, contrast: Floats, likeness: Floats, duration_s: float) -> bool:
    """Noise has peaks too, but never tall and alike, or regular, for several beats on end."""
    if len(times) < max(min(duration_s // LONGEST_RR_S, 5), 2):
        return False
    intervals = np.diff(times)
    run = min(len(intervals), 11)

    def typical(values: Floats) -> Floats:
        return np.median(sliding_window_view(values[-len(intervals) :], run), axis=1)

    tall = typical(contrast)
    alike = typical(likeness)
    # The fewer the peaks, the more easily noise passes.
    clear = (tall > _CLEAR_CONTRAST) & (alike > (0.75 if run > 5 else 0.9))
    clear |= tall > 2.5 * _CLEAR_CONTRAST
    if run > 7:
        unrest = np.abs(np.diff(np.log(intervals), prepend=np.inf))
        clear |= (tall > 1.1 * _FAINT_CONTRAST) & (typical(unrest) < 0.05)
    return bool((clear & (typical(intervals) < LONGEST_RR_S)).any())


def _above_noise(contrast: Floats, likeness: Floats) -> Bools:
    """False in stretches that hold only noise, as when an electrode is off."""
    tall = running_median(contrast, 11)
    alike = running_median(likeness, 11)
    heart = (tall > _FAINT_CONTRAST) | (alike > 0.9)
    # The medians blur the border of such a stretch, so near it a peak must convince by itself.
    within = scipy_part("ndimage").minimum_filter1d(heart, 7)
    return within | (heart & (likeness > 0.8)) | (contrast > _CLEAR_CONTRAST)


def _likeness(envelope: Envelope, peaks: Ints, chosen: Ints) -> Floats:
    """The mean of each candidate's two best correlations with the beats around it."""
    waves = envelope.waves
    if len(waves) > _SHAPE_LEADS:
        at_beats = np.hstack(list(epochs(waves, peaks[chosen], np.arange(-3, 4))))
        waves = np.linalg.eigh(at_beats @ at_beats.T)[1][:, -_SHAPE_LEADS:].T @ waves
    half = round(_SHAPE_S * envelope.rate)
    wide = epochs(waves, peaks, np.arange(-half - 3, half + 4))
    whole = sliding_window_view(wide, 2 * half + 1, axis=2).transpose(0, 2, 1, 3)
    whole = whole.reshape(len(peaks), 7, -1)
    # Shifts of up to three samples, and of half a sample next to none.
    own = np.concatenate([whole, whole[:, 2:4] + whole[:, 3:5]], axis=1)
    own /= np.sqrt(np.einsum("pst,pst->ps", own, own))[..., None] + 1e-12

    places = (np.searchsorted(peaks[chosen], peaks)[:, None] + _NEIGHBOURS) % len(chosen)
    if len(chosen) < 15:
        places = np.broadcast_to(np.arange(len(chosen)), (len(peaks), len(chosen)))
    alike = (own @ own[chosen, 3][places].transpose(0, 2, 1)).max(axis=1)
    alike[chosen[places] == np.arange(len(peaks))[:, None]] = -1
    return np.sort(alike, axis=1)[:, -min(2, len(chosen) - 1) :].mean(axis=1)
