"""Tells the beats that truly have another shape from those that noise has made or spoiled."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ....arrays import Bools, Floats
from ....beats.stretches import detrended, running_median
from ....beats.values import Beats
from ....beats.window import following
from .leads import Leads

_QRS_S = 0.09
_SHIFT_S = 0.05
# Correlations with the normal QRS. Breathing and posture change its size, but hardly its form.
_SAME_FORM = 0.9
_OTHER_FORM = 0.75
_WIDE = 1.3
_WIDER = 1.15
_EARLY = 0.87
# The background around a beat, as a multiple of that around the normal ones.
_NOISY = 2.5
_HARMLESS = 0.06
_AROUND_S = 0.45
# A shape that comes this often, this exactly, is the heart's.
_FEWEST_REPEATS = 3
_REPEATED = 0.93


@dataclass(frozen=True, eq=False)
class Shapes:
    """Each is (beats,). `other` beats differ from the normal one, and some of them are `wide`.

    `doubtful` ones differ too, but noise or a hole explains it, and they may be no beats at all.
    `noisy` ones, of any shape, lie in much more noise than the others.
    """

    other: Bools
    wide: Bools
    doubtful: Bools
    noisy: Bools


def judge_shapes(leads: Leads, beats: Beats) -> Shapes:
    """`beats` have a template 0."""
    normal = beats.template == 0
    other = np.zeros(len(normal), dtype=bool)
    wide = other.copy()
    doubtful = other.copy()
    odd = np.flatnonzero(~normal)
    lags = leads.lags(-_QRS_S, _QRS_S)
    usual = detrended(leads.usual_wave(normal, lags))
    background = _background(leads)
    # A fast run fills the background with its own waves, which are still smooth beside a QRS.
    harmless = _HARMLESS * np.linalg.norm(np.diff(usual, 2), axis=0).max()
    in_noise = background > max(_NOISY * np.median(background[normal]), harmless)
    if not odd.size:
        return Shapes(other, wide, doubtful, in_noise)
    around = leads.waves(odd, leads.lags(-_QRS_S - _SHIFT_S, _QRS_S + _SHIFT_S))
    shifted = detrended(sliding_window_view(around, len(lags), axis=2).transpose(0, 2, 1, 3))
    form = _correlation(shifted, usual).max(axis=1)
    own = detrended(leads.waves(odd, lags))
    widths = _width(own) / _width(usual)
    noisy = in_noise[odd]
    repeated = np.zeros(len(odd), dtype=bool)
    for template in np.unique(beats.template[beats.template > 0]):
        members = beats.template[odd] == template
        alike = _correlation(own[members], own[members].mean(axis=0)) > _REPEATED
        recurs = alike.sum() >= _FEWEST_REPEATS or (alike & ~noisy[members]).sum() >= 2
        repeated[members] = alike & recurs

    places = leads.at[odd, None] + lags
    cut = ~leads.known.take(places, mode="clip").all(axis=1)
    cut |= (places[:, 0] < 0) | (places[:, -1] >= len(leads.known))
    local_s = _local_interval(beats.rr_s, normal)[odd]
    before = beats.rr_s[odd] / local_s
    after = following(beats.rr_s)[odd] / local_s
    early = before < _EARLY
    # A peak between two beats that are on time has not disturbed the heart.
    between = (before + after < 1.25) & _neighbours(normal)[odd]
    resets = early & (after > 1.0)

    # A normal beat that keeps its time seems early after an ectopic one, whose T wave bends it.
    after_normal = np.append(False, normal[:-1])[odd]
    differs = (form < _OTHER_FORM) | ((form < _SAME_FORM) & early & after_normal & ~noisy)
    differs |= (widths > _WIDE) & early
    # As where a normal and an ectopic beat fuse.
    differs |= (form < _SAME_FORM) & (widths > _WIDER) & repeated
    trusted = np.where(between, repeated & ~noisy, ~noisy | repeated | (resets & (widths > _WIDE)))
    # One beat that is on time and like no other is more often spoiled than ectopic.
    trusted &= early | repeated | (before > 1 / _EARLY) | (after > 1 / _EARLY)
    trusted &= early | (widths > _WIDER) | (repeated & ~noisy)
    if beats.paced[normal].mean() > 0.5:
        # The heart's own narrower beats between paced ones are not ectopic.
        trusted &= widths > 1 / _WIDE
    trusted &= ~cut & ~beats.paced[odd]
    other[odd] = differs & trusted
    wide[odd] = differs & trusted & (widths > _WIDE)
    doubtful[odd] = ~other[odd] & ~beats.paced[odd] & (differs | between | cut)
    return Shapes(other, wide, doubtful, in_noise)


def _correlation(waves: Floats, shape: Floats) -> Floats:
    sizes = np.sqrt(np.einsum("...lt,...lt->...", waves, waves) * (shape**2).sum())
    return np.einsum("...lt,lt->...", waves, shape) / (sizes + 1e-30)


def _width(waves: Floats) -> Floats:
    """Grows with a QRS's duration, in samples: its size over its slope."""
    slopes = (np.diff(waves) ** 2).sum(axis=(-2, -1))
    return np.sqrt((waves**2).sum(axis=(-2, -1)) / (slopes + 1e-30))


def _background(leads: Leads) -> Floats:
    """(beats,): the usual curvature around each. Waves, even those of a run, have little."""
    waves = leads.waves(np.arange(len(leads.at)), leads.lags(-_AROUND_S, _AROUND_S))
    return np.quantile(np.linalg.norm(np.diff(waves, 2), axis=1), 0.3, axis=1)


def _neighbours(normal: Bools) -> Bools:
    return np.append(False, normal[:-1]) & np.append(normal[1:], False)


def _local_interval(rr_s: Floats, normal: Bools) -> Floats:
    """(beats,): the interval that the normal beats keep there."""
    known = np.isfinite(rr_s)
    basis = np.flatnonzero(known & normal & np.append(False, normal[:-1]))
    if len(basis) < 3:
        # In bigeminy, the mean of a short and a long interval is about the normal one.
        return np.full(len(rr_s), rr_s[known].mean() if known.any() else np.nan)
    return np.interp(np.arange(len(rr_s)), basis, running_median(rr_s[basis], 9))
