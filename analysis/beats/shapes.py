"""Groups beats by the shape of their QRS, and aligns each with its group."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Floats, Ints
from ..libraries import scipy_part
from .stretches import detrended, epochs

_WORKING_HZ = 200.0
_HALF_S = 0.1
_SHIFT_S = 0.075
_SMOOTHING_S = 0.004
_MOST_LEADS = 4
_MOST_SHAPES = 8
_MOST_SEEDS = 150
# Likeness is 2ab / (a² + b²): a correlation that also falls when the sizes differ.
_ALIKE = 0.88
_ALIKE_IN_NOISE = 0.55


def shape_leads(values: Floats, samples: Ints, sfreq: float) -> Floats:
    """A few smooth leads without NaN, from (leads, times). Noisy leads count for less."""
    leads = np.nan_to_num(values, posinf=0, neginf=0)
    half = round(_HALF_S * sfreq)
    picked = samples[:: -(-len(samples) // _MOST_SEEDS)]
    lags = np.arange(-half, half + 1, max(int(sfreq / _WORKING_HZ), 1))
    waves = detrended(epochs(leads, picked, lags).astype(float))
    size = np.median(waves.std(axis=2), axis=0)
    # Neighbours two apart are alike even in bigeminy.
    scatter = size if len(waves) < 3 else np.median((waves[2:] - waves[:-2]).std(axis=2), axis=0)
    scale = np.hypot(scatter, 0.2 * size)
    mixing = np.diag(np.divide(1, scale, out=np.zeros_like(scale), where=scale > 0))
    if len(leads) > _MOST_LEADS:
        waves = mixing @ waves
        waves /= np.linalg.norm(waves, axis=(1, 2), keepdims=True) + 1e-30
        flat = waves.transpose(1, 0, 2).reshape(len(leads), -1)
        mixing = np.linalg.eigh(flat @ flat.T)[1][:, ::-1][:, :_MOST_LEADS].T @ mixing
    mixed = mixing.astype(leads.dtype) @ leads
    return scipy_part("ndimage").gaussian_filter1d(mixed, _SMOOTHING_S * sfreq, axis=1)


def group_beats(leads: Floats, samples: Ints, sfreq: float) -> tuple[Ints, Ints]:
    """Each beat's group, or -1 if it is like no other, and its aligned sample."""
    step = max(int(sfreq / _WORKING_HZ), 1)
    half = round(_HALF_S * sfreq / step)
    reach = round(_SHIFT_S * sfreq / step)
    wide = epochs(leads, samples, step * np.arange(-half - reach, half + reach + 1))
    shifted = detrended(sliding_window_view(wide, 2 * half + 1, axis=2).transpose(0, 2, 1, 3))
    shifted = shifted.reshape(len(samples), 2 * reach + 1, -1)
    energy = np.einsum("bst,bst->bs", shifted, shifted)

    def likeness(beats: Ints | slice, shapes: Floats) -> Floats:
        """(beats, shifts, shapes)"""
        sizes = energy[beats][..., None] + (shapes**2).sum(axis=1)
        return 2 * (shifted[beats] @ shapes.T) / (sizes + 1e-30)

    shapes: list[Floats] = []
    left = np.arange(len(samples))
    limit = None
    while len(left) and len(shapes) < _MOST_SHAPES:
        seeds = left[np.linspace(0, len(left) - 1, min(len(left), _MOST_SEEDS)).astype(int)]
        pairs = likeness(seeds, shifted[seeds, reach])
        best = pairs.max(axis=1)
        if limit is None:
            # Noise lowers the likeness even of beats that are the same.
            usual = np.median(np.quantile(best, 0.75, axis=1))
            limit = float(np.clip(1 - 3 * (1 - usual), _ALIKE_IN_NOISE, _ALIKE))
        seed = np.where(best > limit, best, 0).sum(axis=0).argmax()
        near = best[:, seed] > limit
        if near.sum() < min(2, len(samples)):
            break
        shapes.append(shifted[seeds[near], pairs[near, :, seed].argmax(axis=1)].mean(axis=0))
        left = left[likeness(left, shapes[-1][None]).max(axis=(1, 2)) <= limit]
    if not shapes or limit is None:
        return np.full(len(samples), -1), samples

    alike = likeness(slice(None), np.array(shapes))
    best = alike.max(axis=1)
    # Later groups form at the fringe of earlier ones, and must not take their members.
    close = (best > limit) & (best > best.max(axis=1, keepdims=True) - (1 - limit) / 2)
    groups = np.where(close.any(axis=1), close.argmax(axis=1), -1)
    shifts = alike[np.arange(len(samples)), :, groups].argmax(axis=1) - reach
    aligned = samples + np.where(groups >= 0, shifts * step, 0)
    for group in np.unique(groups[groups >= 0]):
        aligned[groups == group] = _finely_aligned(leads, aligned[groups == group], sfreq, step)
    for beat in np.flatnonzero(groups < 0):
        aligned[beat] = _at_peak(leads, samples[beat : beat + 1], sfreq)[0]
    return groups, aligned


def qrs_width(leads: Floats, samples: Ints, sfreq: float) -> float:
    """A measure in seconds that grows with the width of these beats' QRS."""
    half = round(_HALF_S * sfreq)
    wave = detrended(epochs(leads, samples, np.arange(-half, half + 1)).mean(axis=0))
    return float(np.linalg.norm(wave) / (np.linalg.norm(np.diff(wave)) + 1e-30) / sfreq)


def _finely_aligned(leads: Floats, samples: Ints, sfreq: float, reach: int) -> Ints:
    """To the sample, by correlation with the group's mean, and moved to that mean's peak."""
    half = round(0.06 * sfreq)
    wide = epochs(leads, samples, np.arange(-half - reach, half + reach + 1))
    windows = sliding_window_view(wide, 2 * half + 1, axis=2)
    mean = windows[:, :, reach].mean(axis=0)
    shape = detrended(mean) * np.hanning(2 * half + 1) ** 0.5
    shifts = np.einsum("blst,lt->bs", windows, detrended(shape)).argmax(axis=1) - reach
    return _at_peak(leads, samples + shifts, sfreq)


def _at_peak(leads: Floats, samples: Ints, sfreq: float) -> Ints:
    """Moved together to their mean's largest deflection. A wide QRS is detected on a flank."""
    lags = np.arange(-round(0.2 * sfreq), round(_SHIFT_S * sfreq) + 1)
    mean = epochs(leads, samples[:: -(-len(samples) // _MOST_SEEDS)], lags).mean(axis=0)
    near = np.abs(lags) <= _SHIFT_S * sfreq
    level = np.median(mean[:, ~near], axis=1, keepdims=True)
    return samples + lags[near][((mean[:, near] - level) ** 2).sum(axis=0).argmax()]
