"""The atrial waves' rate, from how the signal between T waves and QRS complexes repeats."""

from dataclasses import dataclass

import numpy as np

from ....arrays import Bools, Floats, runs
from ....beats.values import Marks
from ....libraries import scipy_part
from .events import Events
from .leads import Leads, likeness
from .p_waves import p_period_s

_LONGEST_S = 60.0
_PERIODS_S = (0.13, 1.5)
_FASTEST_P_BPM = 220.0
_SMOOTHING_S = 0.01
_BASELINE_S = 0.06
_SLOPE_S = 0.025
_REPEATS = 0.6
_REPEATS_PLAINLY = 0.8
_NEARLY_BEST = 0.75
# A lag counts if it pairs this share of the signal's energy.
_LEAST_PAIRED = 0.2
_LOCKED = 0.06
_MORE_THAN_ONE = 1.1
_HIDDEN_P = 0.9
# Nearer to the T wave's peak than this, that peak itself would pass for a P wave.
_CLEAR_OF_T_S = 0.07
_SHORTEST_RR_S = 0.46
# In less, one flutter wave is seen alone, and seems to come once to each beat.
_SHORTEST_VIEW_S = 0.3


@dataclass(frozen=True)
class Atria:
    """The atrial waves' rate, and how many there are to each beat."""

    rate_bpm: float
    per_beat: float

    @property
    def are_fast(self) -> bool:
        """Too close together to be separate P waves."""
        return self.rate_bpm > _FASTEST_P_BPM


def ventricular_span(marks: Marks, rr_s: float) -> tuple[float, float]:
    """From before the QRS to the T wave's end, in seconds from the beat."""
    start = -0.06 if marks.qrs_onset is None else marks.qrs_onset
    stop = 0.38 * min(rr_s, 1.2) ** 0.5 if marks.t_end is None else marks.t_end
    return start - 0.015, stop + 0.01


def read_atria(leads: Leads, events: Events, marks: Marks) -> Atria | str:
    """Or why they cannot be read. `marks` are those of the normal beat."""
    known = events.rr_s[np.isfinite(events.rr_s)]
    if len(known) < 3:
        return "The atrial rate needs 4 beats in a row."
    normal_s = events.nn_s[np.isfinite(events.nn_s)]
    rr_s = float((normal_s if len(normal_s) >= 3 else known).mean())
    has_p = marks.p_onset is not None and marks.p_end is not None
    span_s = ventricular_span(marks, rr_s)
    period_s = _period(leads, _free(leads, events, span_s), _REPEATS)
    usual_s = ventricular_span(Marks(), rr_s)
    if (period_s is None or period_s > 0.9 * rr_s) and span_s[1] - span_s[0] > np.ptp(usual_s):
        # Fast atrial waves can pass for a part of the QRS or T wave, which then leaves no room.
        fast_s = _period(leads, _free(leads, events, usual_s), _REPEATS_PLAINLY)
        period_s = fast_s if fast_s and 60 / fast_s > _FASTEST_P_BPM else period_s
    if period_s is not None:
        ratio = rr_s / period_s
        whole = round(ratio)
        locked = not events.is_irregular and abs(ratio - whole) < _LOCKED * ratio**0.5
        if whole == 1 and not has_p and rr_s - np.ptp(span_s) < _SHORTEST_VIEW_S:
            return "Too little lies between the T wave and the QRS to count atrial waves."
        # Beside a steady P wave, other waves are the atria's only if they keep step with it.
        if locked and (whole > 1 or not (has_p or events.skipping.any())):
            return Atria(whole * 60 / rr_s, whole)
        if ratio > _MORE_THAN_ONE and (events.is_irregular or not has_p):
            return Atria(60 / period_s, float(known.mean()) / period_s)
    if not has_p or events.is_irregular or events.skipping.any():
        single_s = _period_of_single_waves(leads, _free(leads, events, span_s))
        if single_s is not None and (ratio := float(known.mean()) / single_s) > _MORE_THAN_ONE:
            return Atria(60 / single_s, ratio)
    if not has_p or events.is_irregular:
        return "No regular atrial waves stand out."
    if rr_s < _SHORTEST_RR_S:
        return f"Above {60 / _SHORTEST_RR_S:.0f} beats a minute, the ventricles hide atrial waves."
    per_beat = 2 if _has_hidden_p(leads, events, marks, rr_s) else 1
    return Atria(per_beat * 60 / rr_s, per_beat)


def _free(leads: Leads, events: Events, span_s: tuple[float, float]) -> Bools:
    """(times,): where the ventricles are at rest, in the part of the recording that is read."""
    free = leads.known.copy()
    free[: leads.at[0]] = False
    free[leads.at[0] + round(_LONGEST_S * leads.rate) :] = False
    odd = events.other | events.doubtful
    for at, is_odd in zip(leads.at.tolist(), odd.tolist(), strict=True):
        margin_s = 0.1 if is_odd else 0.0
        start = at + round((span_s[0] - margin_s) * leads.rate)
        free[max(start, 0) : at + round((span_s[1] + margin_s) * leads.rate)] = False
    return free


def _period(leads: Leads, free: Bools, least: float) -> float | None:
    """The shortest lag after which the free samples have that likeness again, in seconds."""
    places = np.flatnonzero(free)
    if len(places) < leads.rate:
        return None
    free = free[places[0] : places[-1] + 1]
    values = leads.values[:, places[0] : places[-1] + 1]
    waves = _band(values, free, leads.rate)
    fft = scipy_part("fft")
    longest = round(_PERIODS_S[1] * leads.rate)
    size = fft.next_fast_len(len(free) + longest, real=True)
    energy = (waves**2).sum(axis=0)
    products = fft.irfft((np.abs(fft.rfft(waves, size)) ** 2).sum(axis=0), size)[:longest]
    crossed = fft.rfft(energy, size) * fft.rfft(free.astype(np.float32), size).conj()
    paired = fft.irfft(crossed.real, size)[:longest]
    enough = paired > _LEAST_PAIRED * energy.sum()
    alike = np.where(enough, products / np.maximum(paired, 1e-30), np.nan)
    peaks = 1 + np.flatnonzero((alike[1:-1] > alike[:-2]) & (alike[1:-1] >= alike[2:]))
    peaks = peaks[(peaks >= _PERIODS_S[0] * leads.rate) & (alike[peaks] > least)]
    if not peaks.size:
        return None
    peak = peaks[alike[peaks] >= _NEARLY_BEST * alike[peaks].max()][0]
    return _refined(values, free, int(peak), leads.rate) / leads.rate


def _period_of_single_waves(leads: Leads, free: Bools) -> float | None:
    places = np.flatnonzero(free)
    if len(places) < leads.rate:
        return None
    read = slice(places[0], places[-1] + 1)
    return p_period_s(_band(leads.values[:, read], free[read], leads.rate), free[read], leads.rate)


def _refined(values: Floats, free: Bools, lag: int, rate: float) -> float:
    """The band's edges bias a lag in short stretches. Plain slopes have no such edges."""
    step = max(round(_SLOPE_S * rate), 1)
    slopes = values[:, step:] - values[:, :-step]
    free = free[step:] & free[:-step]
    lags = np.arange(lag - step, lag + step + 1)
    alike = np.zeros(len(lags))
    for index, each in enumerate(lags.tolist()):
        paired = np.flatnonzero(free[each:] & free[:-each])
        alike[index] = likeness(slopes[:, paired], slopes[:, paired + each])
    best = int(alike.argmax())
    if best in (0, len(lags) - 1):
        return float(lag)
    before, at, after = alike[best - 1 : best + 2]
    return float(lags[best] + 0.5 * (after - before) / (2 * at - before - after))


def _band(values: Floats, free: Bools, rate: float) -> Floats:
    """About 3 to 15 Hz of the free samples, and zero elsewhere. No other sample leaks in."""
    blur = scipy_part("ndimage").gaussian_filter1d
    stacked = np.vstack([values * free, free]).astype(np.float32)
    fine, coarse = (
        blur(stacked, width_s * rate, axis=1, truncate=2.5)
        for width_s in (_SMOOTHING_S, _BASELINE_S)
    )
    waves = (fine[:-1] / (fine[-1] + 1e-9) - coarse[:-1] / (coarse[-1] + 1e-9)) * free
    # A burst of noise must not outweigh all the other stretches.
    edges = runs(free)
    power = np.add.reduceat((waves**2).sum(axis=0), edges[:, 0]) / np.diff(edges)[:, 0]
    gain = np.sqrt(np.minimum(2 * np.median(power) / (power + 1e-30), 1))
    return waves * np.repeat(gain, np.diff(edges[:, 0], append=len(free)))


def _has_hidden_p(leads: Leads, events: Events, marks: Marks, rr_s: float) -> bool:
    """Whether the mean beat has a copy of its P wave half an interval later, as on the T wave."""
    assert marks.p_onset is not None
    assert marks.p_end is not None
    normal = np.isfinite(events.nn_s)
    lags = leads.lags(marks.p_onset - 0.02, marks.p_end + 0.02)
    if normal.sum() < 3 or len(lags) < 8 or marks.p_onset + rr_s / 2 < 0.1:
        return False
    middle_s = (marks.p_onset + marks.p_end + rr_s) / 2
    if marks.t_peak is None or abs(middle_s - marks.t_peak) < _CLEAR_OF_T_S + 0.04 * rr_s:
        return False
    # A T wave is smooth beside a P wave, so a cubic takes most of it out.
    slow = np.linalg.qr(np.vander(np.linspace(-1, 1, len(lags)), 4))[0]
    shifts = leads.lags(0.46 * rr_s, 0.54 * rr_s)
    cycle = leads.usual_wave(normal, np.arange(lags[0], lags[-1] + shifts[-1] + 1))
    waves = cycle[:, np.append(0, shifts)[:, None] + np.arange(len(lags))].transpose(1, 0, 2)
    waves = waves - waves @ slow @ slow.T
    return bool(likeness(waves[1:], waves[0]).max() > _HIDDEN_P)
