"""Chooses beats that may share one average, where the rate or the T wave changes."""

from dataclasses import dataclass, replace

import numpy as np

from ....arrays import Bools, Floats, Ints
from ....beats.classify import AT_THE_EDGE, NOISY, noisy_beats
from ....beats.values import Beats, BeatSignals
from ....beats.window import beat_window
from ....sensors.array import Kind
from .stages import Stage

ELSEWHERE = "outside the measured stretch"
_BLOCK_BEATS = 10
_MOST_BLOCKS = 60
_MOST_READ = 16
_ST_T_S = (0.08, 0.44)
_STEP_S = 0.02
# Shares by which two blocks must differ, in RR or in ST-T, for the beats to count as changing.
_CHANGED_RR = 0.2
_CHANGED_T = 0.5
# A smaller change of both counts too.
_BOTH_CHANGED = (0.1, 0.2)
# The most by which the blocks of a steady stretch differ from the one that it is built around.
_STEADY_RR = 0.06
_STEADY_T = 0.12
_LEAST_RUN_SHARE = 0.15
_LEAST_NORMAL_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class SteadyStretch:
    """The beats (beats,) from one time to another, of which those of one `shape` are averaged.

    `is_cut` says that they are only some of those on offer, since those change.
    """

    within: Bools
    shape: int
    is_cut: bool = False


def usual_shape(beats: Beats, within: Bools) -> int:
    """The normal one, unless another has all but replaced it, as a block may at a high rate."""
    counts = np.bincount(beats.template[within & (beats.template >= 0)], minlength=1)
    return 0 if counts[0] >= _LEAST_NORMAL_SHARE * counts.sum() else int(counts.argmax())


def steady_stretch(
    signals: BeatSignals, beats: Beats, within: Bools, stage: Stage | None
) -> SteadyStretch:
    """All the beats `within` if they are alike. Else the steady stretch that stands for the stage:
    the last at the highest rate in stress, the last in recovery, or the longest at the lowest rate.
    """
    shape = usual_shape(beats, within)
    # Beats that differ from the rest of the recording have been taken for noisy.
    fit = np.isin(beats.flaws, ("", NOISY)) & np.isfinite(beats.rr_s)
    chosen = np.flatnonzero(within & fit & (beats.template == shape))
    if (count := min(len(chosen) // _BLOCK_BEATS, _MOST_BLOCKS)) < 2:
        return SteadyStretch(within, shape)
    blocks: list[Ints] = np.array_split(chosen, count)
    rr_s, rr_apart = _rr_differences(beats.rr_s, blocks)
    t_apart = _t_differences(signals, beats.samples, blocks, float(rr_s.min()))
    both = (rr_apart > _BOTH_CHANGED[0]) & (t_apart > _BOTH_CHANGED[1])
    if not (both | (rr_apart > _CHANGED_RR) | (t_apart > _CHANGED_T)).any():
        return SteadyStretch(within, shape)
    alike = (rr_apart <= _STEADY_RR) & (t_apart <= _STEADY_T)
    runs = [_run_around(row, place) for place, row in enumerate(alike)]
    if stage is Stage.STRESS:
        first, last = runs[np.flatnonzero(rr_apart[rr_s.argmin()] <= _STEADY_RR / 2)[-1]]
    elif stage is Stage.RECOVERY:
        first, last = runs[-1]
    else:
        lengths = np.array([last - first + 1 for first, last in runs])
        # A slow moment in a long recording does not stand for it.
        lasting = lengths >= _LEAST_RUN_SHARE * lengths.max()
        slowest = lasting & (rr_apart[np.argmax(rr_s * lasting)] <= _STEADY_RR)
        first, last = runs[np.argmax(lengths * slowest)]
    steady = within.copy()
    # A block is judged by its median, so the half beside a change may belong to that.
    margin = len(blocks[0]) // 2 if last - first > 1 else 0
    if first:
        steady[: blocks[first][margin]] = False
    if last < count - 1:
        steady[blocks[last][-1 - margin] + 1 :] = False
    return SteadyStretch(steady, shape, is_cut=bool((steady != within).any()))


def confined(signals: BeatSignals, beats: Beats, stretch: SteadyStretch) -> Beats:
    """The same beats, with the stretch's shape as the normal one and only its own fit to average.

    Their noise is judged again, against each other.
    """
    members = beats.template == stretch.shape
    flaws = np.array(beats.flaws, dtype=object)
    fit = members & np.isin(beats.flaws, ("", NOISY))
    flaws[fit] = np.where(stretch.within[fit], "", ELSEWHERE)
    own = np.flatnonzero(fit & stretch.within)
    before, after = beat_window(beats.rr_s[own], np.ones(len(own), dtype=bool), signals.sfreq)
    flaws[own[noisy_beats(signals, _rows(signals), beats.samples[own], before, after)]] = NOISY
    outside = (beats.samples < before) | (beats.samples + after >= signals.values.shape[1])
    flaws[own[outside[own]]] = AT_THE_EDGE
    template = np.where(members, 0, np.where(beats.template == 0, stretch.shape, beats.template))
    templates = list(beats.templates)
    if stretch.shape:
        templates[0] = beats.templates[stretch.shape]
        templates[stretch.shape] = beats.templates[0]
    return replace(beats, template=template, flaws=tuple(flaws), templates=tuple(templates))


def _rows(signals: BeatSignals) -> Ints:
    field = signals.array.good_picks(Kind.FIELD)
    return field if field.size else signals.array.good_picks(Kind.ECG)


def _rr_differences(rr_s: Floats, blocks: list[Ints]) -> tuple[Floats, Floats]:
    """Each block's RR, and the share (blocks, blocks) by which two differ beyond their scatter."""
    logs = [np.log(rr_s[block]) for block in blocks]
    middles = np.array([np.median(each) for each in logs])
    # From beat to beat, so that a trend is not taken for the scatter of an irregular rhythm.
    steps = np.array([np.mean(np.diff(each) ** 2) / 2 for each in logs])
    variances = np.pi / 2 * np.maximum(steps, np.median(steps)) / len(logs[0])
    scatter = 3 * np.sqrt(variances[:, None] + variances)
    return np.exp(middles), np.maximum(np.abs(middles[:, None] - middles) - scatter, 0)


def _t_differences(signals: BeatSignals, samples: Ints, blocks: list[Ints], rr_s: float) -> Floats:
    """The share (blocks, blocks) by which the ST-T of two blocks differs beyond their noise."""
    lags = np.round(np.arange(_ST_T_S[0], min(_ST_T_S[1], rr_s - 0.1), _STEP_S) * signals.sfreq)
    rows = _rows(signals)
    if len(lags) < 4 or not rows.size:
        return np.zeros((len(blocks), len(blocks)))
    # Level and slope belong to the baseline's wander.
    lines = np.linalg.qr(np.vander(lags - lags.mean(), 2))[0]
    middles = []
    variances = []
    for block in blocks:
        read = samples[block[:: -(-len(block) // _MOST_READ)]]
        columns = np.minimum(read[:, None] + lags.astype(int), signals.values.shape[1] - 1)
        waves = signals.values[rows[:, None, None], columns].astype(float)
        waves -= waves @ lines @ lines.T
        middles.append(np.median(waves, axis=1))
        steps = np.median((np.diff(waves, axis=1) ** 2).sum(axis=2), axis=1)
        variances.append(steps / len(read))
    # (blocks, rows, lags), of the channels that every block has.
    shapes = np.array(middles)
    whole = np.isfinite(shapes).all(axis=(0, 2))
    shapes = shapes[:, whole].reshape(len(blocks), -1)
    noise = np.array(variances)[:, whole].sum(axis=1)
    products = shapes @ shapes.T
    sizes = products.diagonal()
    excess = sizes[:, None] + sizes - 2 * products - 4 * (noise[:, None] + noise)
    return np.sqrt(np.maximum(excess, 0) / (np.maximum(sizes[:, None], sizes) + 1e-300))


def _run_around(alike: Bools, place: int) -> tuple[int, int]:
    """The first and last of the unbroken run of true values that holds `place`."""
    unlike = np.flatnonzero(~alike)
    first = unlike[unlike < place].max(initial=-1) + 1
    return int(first), int(unlike[unlike > place].min(initial=len(alike)) - 1)
