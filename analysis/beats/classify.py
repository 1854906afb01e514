"""Sorts beats into templates and says which are unfit for an average."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Bools, Floats, Ints, runs
from ..sensors.array import Kind
from ..signal.spans import Span, touches
from .clipping import clipped_beats, mostly_clipped
from .shapes import group_beats, qrs_width, shape_leads
from .silences import unseen
from .stretches import detrended, epochs, lead_rows, running_median
from .values import Beats, BeatSignals, Template
from .window import beat_window, following, usual_interval

AT_THE_EDGE = "at the edge"
IN_A_GAP = "in a gap"
IN_A_BAD_SPAN = "in a bad span"
PREMATURE = "premature"
NEXT_TO_ECTOPIC = "next to an ectopic beat"
CROWDED = "too close to its neighbour"
NOISY = "noisy"
CLIPPED = "clipped"
UNLIKE = "unlike the others"

_QRS_REACH_S = 0.1
_PREMATURE_SHARE = 0.8
# The usual log ratio of intervals up to four beats apart, above which no beat is due at any time.
_IRREGULAR = 0.08
# Until this long after a beat, the next one's baseline lies on its T wave.
_ON_T_WAVE_S = 0.48
# Leaving a beat out improves an average once its noise has over twice the usual power.
_NOISY_POWER = 2.5
_NOISY_CHANNEL_POWER = 30.0
# Of a channel's peak-to-peak size. Healthy beats differ by this much.
_HARMLESS_SHARE = 0.03
_MOST_AVERAGED = 300


def classify(
    signals: BeatSignals, samples: Ints, timed_by: str, bad_spans: Sequence[Span] = ()
) -> Beats:
    """`samples` and `timed_by` are as `detect_beats` gives them. `bad_spans` hold NaN."""
    sfreq = signals.sfreq
    length = signals.values.shape[1]
    samples = np.unique(samples).astype(int)
    field, ecg = (lead_rows(signals.array, signals.values, k) for k in (Kind.FIELD, Kind.ECG))
    by_ecg = ecg.size and (timed_by == "ECG" or signals.segments or not field.size)
    timing = ecg if by_ecg else field
    if not samples.size or not timing.size:
        return Beats(samples[:0], samples[:0], (), np.zeros(0), (), timed_by)

    leads = shape_leads(signals.values[timing], samples, sfreq)
    groups, aligned = group_beats(leads, samples, sfreq)
    samples, firsts = np.unique(np.clip(aligned, 0, length - 1), return_index=True)
    timing_holes = _holes(signals.values, timing)
    rr_s = _intervals(signals, samples, timing_holes)
    # In a scan the field has no usual size.
    others = np.setdiff1d(ecg if signals.segments else np.append(field, ecg), timing)
    rr_s[unseen(signals.values, timing, others, samples, rr_s, sfreq)] = np.nan
    template = _normal_first(groups[firsts], leads, samples, rr_s, sfreq)

    judged = field if field.size else ecg
    holes = np.vstack([timing_holes, _holes(signals.values, judged)])
    flaws = np.full(len(samples), UNLIKE, dtype=object)
    qrs = round(_QRS_REACH_S * sfreq)
    flaws[touches(timing_holes, samples - qrs, samples + qrs)] = IN_A_GAP
    flaws[touches(bad_spans, samples - qrs, samples + qrs)] = IN_A_BAD_SPAN
    flaws[(samples < qrs) | (samples >= length - qrs)] = AT_THE_EDGE
    early = _premature(rr_s, template == 0)
    clipped = _clipped(signals, samples)
    templates = []
    for index in range(template.max() + 1):
        members = template == index
        before, after = beat_window(rr_s, members, sfreq)
        flaws[members] = ""
        if index == 0:
            window_s = before / sfreq, after / sfreq
            # In a wholly irregular rhythm no beat is premature, but one may still crowd another.
            premature = early & ~_irregular(rr_s, members)
            flaws[members & _crowded(rr_s, members, early, *window_s) & ~premature] = CROWDED
            flaws[members & early & (rr_s < _ON_T_WAVE_S)] = CROWDED
            odd = ~members | premature
            flaws[members & _crowded(rr_s, members, odd, *window_s)] = NEXT_TO_ECTOPIC
            flaws[members & premature] = PREMATURE
        flaws[members & clipped] = CLIPPED
        flaws[members & touches(holes, samples - before, samples + after + 1)] = IN_A_GAP
        flaws[members & touches(bad_spans, samples - before, samples + after + 1)] = IN_A_BAD_SPAN
        inside = np.zeros(len(samples), dtype=bool)
        for start, stop in signals.segments or ((0, length),):
            here = members & (samples - before >= start) & (samples + after < stop)
            inside |= here
            fit = np.flatnonzero(here & (flaws == ""))
            flaws[fit[noisy_beats(signals, judged, samples[fit], before, after)]] = NOISY
        flaws[members & ~inside] = AT_THE_EDGE
        clean = members & (flaws == "")
        shown = samples[clean if clean.any() else members]
        shown = shown[:: -(-len(shown) // _MOST_AVERAGED)]
        waves = epochs(leads, shown, np.arange(-before, after + 1)).mean(axis=0, dtype=float)
        templates.append(Template(int(members.sum()), -before / sfreq, waves))
    return Beats(samples, template, tuple(flaws), rr_s, tuple(templates), timed_by)


def _clipped(signals: BeatSignals, samples: Ints) -> Bools:
    """The beats that are clipped in a channel which is otherwise of use."""
    lost = mostly_clipped(signals.clipped, samples, signals.sfreq)
    clipped = np.zeros(len(samples), dtype=bool)
    for row, beats in clipped_beats(signals.clipped, samples, signals.sfreq).items():
        if row not in lost:
            clipped |= beats
    return clipped


def _holes(values: Floats, rows: Ints) -> Ints:
    """(holes, 2): where none of these channels has a sample."""
    missing = ~np.isfinite(values[rows[0]])
    for row in rows[1:]:
        if missing.any():
            missing &= ~np.isfinite(values[row])
    return runs(missing)


def _intervals(signals: BeatSignals, samples: Ints, holes: Ints) -> Floats:
    # Positions may have been recorded at different times, and joined.
    joins = np.repeat(np.array(signals.segments, dtype=int).reshape(-1, 1), 2, axis=1)
    broken = touches(np.vstack([holes, joins]), samples[:-1], samples[1:] + 1)
    return np.append(np.nan, np.where(broken, np.nan, np.diff(samples) / signals.sfreq))


def _normal_first(groups: Ints, leads: Floats, samples: Ints, rr_s: Floats, sfreq: float) -> Ints:
    """Number the groups: the normal one (common, narrow and on time), then the rest by size."""
    names, counts = np.unique(groups[groups >= 0], return_counts=True)
    if not names.size:
        return groups

    def normality(name: int, count: int) -> float:
        members = groups == name
        timing = usual_interval(rr_s, members) / usual_interval(following(rr_s), members)
        width = qrs_width(leads, samples[members][:_MOST_AVERAGED], sfreq)
        return float(0.5 * np.log(count) + 3 * min(np.log(timing), 0) - 1.5 * np.log(width + 1e-6))

    common = counts >= 0.2 * counts.max()
    normal = max(zip(names[common], counts[common], strict=True), key=lambda g: normality(*g))[0]
    order = [
        normal,
        *(name for name in names[np.argsort(-counts, kind="stable")] if name != normal),
    ]
    template = np.full(len(groups), -1)
    for index, name in enumerate(order):
        template[groups == name] = index
    return template


def _premature(rr_s: Floats, normal: Bools) -> Bools:
    """Early against the normal beats nearby. The pause after an ectopic beat is no yardstick."""
    known = normal & np.isfinite(rr_s)
    after_normal = known & np.append(False, normal[:-1])
    basis = np.flatnonzero(after_normal if after_normal.sum() >= 3 else known)
    if len(basis) < 3:
        return np.zeros(len(rr_s), dtype=bool)
    usual = running_median(rr_s[basis], 15)
    return rr_s < _PREMATURE_SHARE * np.interp(np.arange(len(rr_s)), basis, usual)


def _irregular(rr_s: Floats, normal: Bools) -> Bools:
    """Where the normal beats' intervals repeat at no lag, as they do even in bigeminy."""
    basis = np.flatnonzero(normal & np.append(False, normal[:-1]) & np.isfinite(rr_s))
    if len(basis) < 9:
        return np.zeros(len(rr_s), dtype=bool)
    logs = np.log(rr_s[basis])
    unrest = [
        np.interp(
            range(len(rr_s)), basis[lag:], running_median(np.abs(logs[lag:] - logs[:-lag]), 41)
        )
        for lag in range(1, 5)
    ]
    return np.min(unrest, axis=0) > _IRREGULAR


def _crowded(rr_s: Floats, members: Bools, odd: Bools, before_s: float, after_s: float) -> Bools:
    """Where the next beat's QRS, or the last one's T wave, reaches into the window."""
    next_rr = following(rr_s)
    # In bigeminy every beat has such a neighbour, and the window has been shortened for it.
    room_after = min(after_s + 0.06, 0.9 * usual_interval(next_rr, members))
    room_before = min(before_s + 0.35, 0.9 * usual_interval(rr_s, members))
    return (np.append(odd[1:], False) & (next_rr < room_after)) | (
        np.append(False, odd[:-1]) & (rr_s < room_before)
    )


def noisy_beats(signals: BeatSignals, rows: Ints, samples: Ints, before: int, after: int) -> Bools:
    """Beats that stray from the median beat much more than the others do."""
    if len(samples) < 4:
        return np.zeros(len(samples), dtype=bool)
    lags = np.arange(-before, after + 1, max(int(signals.sfreq / 125), 1))
    excess = []
    for row in rows:
        waves = detrended(epochs(signals.values[row][None], samples, lags)[:, 0].astype(float))
        whole = np.isfinite(waves[:, 0])
        if whole.sum() >= 4:
            usual = np.median(waves[whole][:: -(-whole.sum() // _MOST_AVERAGED)], axis=0)
            power = ((waves - usual) ** 2).mean(axis=1)
            allowed = np.median(power[whole]) + (_HARMLESS_SHARE * np.ptp(usual)) ** 2 / 2
            excess.append(np.nan_to_num(power / (allowed + 1e-300), nan=1.0))
    if not excess:
        return np.zeros(len(samples), dtype=bool)
    return (np.mean(excess, axis=0) > _NOISY_POWER) | (
        np.max(excess, axis=0) > _NOISY_CHANNEL_POWER
    )
