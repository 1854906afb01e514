"""Tells a pacemaker's spikes from glitches, and says what was seen."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..libraries import scipy_part
from ..wording import count
from .spikes import PacingSpike
from .values import Beats

# The text of a spike's marker in the traces, and of one that came before pacing was recognised.
SPIKE = "Pacing spike"
SPIKE_LEFT_IN = "Pacing spike, left in"
# Flaws of a beat.
PACED = "paced, unlike the others"
NOT_PACED = "not paced, unlike the others"

_FEWEST = 3
_INTERVALS_S = (0.3, 2.1)
# Of an interval. A pacemaker keeps its own time exactly, but may also follow the atria.
_OWN_CLOCK = 0.005
_FOLLOWING = 0.08
# From a spike to the middle of its QRS. Before the second, it is too late to have paced the atria.
_SOONEST_S = 0.015
_ATRIAL_S = 0.145
_LATEST_S = 0.42
# A wide QRS is detected now on one flank, now on the other.
_JITTERS_S = (0.02, 0.07)
_BY_CHANCE = 1e-3
_REFRACTORY_S = (0.06, 0.23)


def is_pacing(spikes: Sequence[PacingSpike], beats: Ints, sfreq: float) -> bool:
    """Whether the spikes lead the `beats` (samples) by a fixed time, or keep a clock's time."""
    if not are_sharp(spikes):
        return False
    samples = np.array([spike.sample for spike in spikes])
    steady = _steady(spikes, sfreq, _OWN_CLOCK)
    return bool(_captured(samples, beats, sfreq).mean() >= 0.3) or steady >= max(
        0.3 * len(spikes), 2
    )


def looks_paced(spikes: Sequence[PacingSpike], sfreq: float) -> bool:
    """For the few seconds on display, whose beats are not known: whether they come like beats."""
    return are_sharp(spikes) and _steady(spikes, sfreq, _FOLLOWING) >= 0.25 * len(spikes)


def paced_beats(spikes: Ints, beats: Ints, sfreq: float) -> Bools:
    """Which of the `beats` follow one of the `spikes` at a delay that recurs. Both are samples."""
    paced = np.zeros(len(beats), dtype=bool)
    paced[np.searchsorted(beats, spikes[_captured(spikes, beats, sfreq)])] = True
    return paced


def with_pacing(beats: Beats, spikes: Ints, sfreq: float) -> Beats:
    """Where paced and other beats share a shape, the fewer get a flaw: their P waves differ."""
    paced = paced_beats(spikes, beats.samples, sfreq)
    flaws = np.array(beats.flaws, dtype=object)
    for index in range(len(beats.templates)):
        fit = (beats.template == index) & (flaws == "")
        if paced[fit].sum() > fit.sum() / 2:
            flaws[fit & ~paced] = NOT_PACED
        else:
            flaws[fit & paced] = PACED
    return replace(beats, flaws=tuple(flaws), spikes=spikes, paced=paced)


def without_atrial(beats: Ints, spikes: Ints, sfreq: float) -> Ints:
    """The `beats` less those too shortly before a spike that paced the ventricles to be a QRS.

    The ventricles could not have answered yet, so that was a P wave or a filtered atrial spike.
    """
    pacing = spikes[_captured(spikes, beats, sfreq) & (_delays(spikes, beats, sfreq) < _ATRIAL_S)]
    lead = _delays(beats, pacing, sfreq)
    return beats[(lead < _REFRACTORY_S[0]) | (lead > _REFRACTORY_S[1])]


def pacing_remarks(beats: Beats, sfreq: float) -> list[str]:
    """Nothing without spikes."""
    spikes = beats.spikes
    if not spikes.size:
        return []
    captured = _captured(spikes, beats.samples, sfreq)
    delays = _delays(spikes, beats.samples, sfreq)
    led = np.searchsorted(beats.samples, spikes)
    early = captured & (delays >= _ATRIAL_S)
    # One chamber's delays may lie on both sides of the limit.
    if early.any() and np.ptp(delays[captured]) < 2 * _JITTERS_S[0]:
        early = captured
    seen = [
        f"{len(set(led[group].tolist()))} of {len(beats.samples)} beats had one "
        f"{1e3 * np.median(delays[group]):.0f} ms before the QRS peak in the {beats.timed_by}"
        for group in (early, captured & ~early)
        if group.any()
    ]
    if alone := int((~captured).sum()):
        seen.append(f"no beat followed {alone} of them at a fixed time")
    text = "; ".join(seen)
    return [
        f"{count(len(spikes), 'pacing spike')} were found and kept out of the averages and maps. "
        f"{text[0].upper()}{text[1:]}."
    ]


def are_sharp(spikes: Sequence[PacingSpike]) -> bool:
    """Whether there are enough to be pacing, and they are no sharp QRS."""
    return len(spikes) >= _FEWEST and bool(np.median([s.sharpness for s in spikes]) >= 1)


def _steady(spikes: Sequence[PacingSpike], sfreq: float, share: float) -> int:
    """How many pulses lie midway between two others. With two chambers, every other one counts."""
    times = np.array([spike.sample for spike in spikes if not spike.is_step]) / sfreq
    midway = np.zeros(len(times), dtype=bool)
    for apart in (1, 2):
        intervals = times[apart:] - times[:-apart]
        first = intervals[:-apart]
        alike = np.abs(intervals[apart:] - first) <= share * first + max(1.5 / sfreq, 0.003)
        midway[apart:-apart] |= alike & (first >= _INTERVALS_S[0]) & (first <= _INTERVALS_S[1])
    return int(midway.sum())


def _delays(spikes: Ints, beats: Ints, sfreq: float) -> Floats:
    """Seconds from each spike to the next beat; infinite after the last."""
    return (np.append(beats, np.inf)[np.searchsorted(beats, spikes)] - spikes) / sfreq


def _captured(spikes: Ints, beats: Ints, sfreq: float) -> Bools:
    """The spikes that share their delay with more others than would if they fell anywhere."""
    captured = np.zeros(len(spikes), dtype=bool)
    if len(beats) < 2:
        return captured
    delays = _delays(spikes, beats, sfreq)
    possible = (delays >= _SOONEST_S) & (delays <= _LATEST_S)
    known = np.sort(delays[possible])
    rr_s = float(np.median(np.diff(beats))) / sfreq
    for jitter in _JITTERS_S:
        fellows = np.searchsorted(known, delays + jitter) - np.searchsorted(known, delays - jitter)
        share = min(2 * jitter / rr_s, 1.0)
        chance = scipy_part("special").bdtrc(np.maximum(fellows - 1, 0), len(spikes), share)
        captured |= possible & (fellows >= _FEWEST) & (chance < _BY_CHANCE)
    return captured
