"""Unbroken stretches of samples, and how to continue them so that filters start quietly."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from ..arrays import Floats, Ints, runs
from ..libraries import scipy_part
from ..sensors.array import Kind, SensorArray


def lead_rows(array: SensorArray, values: Floats, kind: Kind) -> Ints:
    """The rows of a kind's good channels that vary at all in `values` (channels, times)."""
    rows = array.good_picks(kind)
    if not values.shape[1]:
        return rows[:0]
    return rows[[_varies(values[row, :16]) or _varies(values[row]) for row in rows]]


def _varies(samples: Floats) -> bool:
    return bool(np.fmax.reduce(samples) > np.fmin.reduce(samples))


def stretches(
    values: Floats, rows: Iterable[int], cuts: Sequence[int] = ()
) -> Iterator[tuple[Ints, int, int]]:
    """Rows, start and stop of every block of finite samples. None reaches across a cut."""
    alike: dict[bytes, list[int]] = {}
    for row in rows:
        alike.setdefault(runs(np.isfinite(values[row])).tobytes(), []).append(row)
    for group in alike.values():
        for start, stop in runs(np.isfinite(values[group[0]])).tolist():
            bounds = [start, *sorted({cut for cut in cuts if start < cut < stop}), stop]
            for first, last in pairwise(bounds):
                yield np.array(group), first, last


def continued(
    values: Floats, sfreq: float, lines_hz: Sequence[float], fit_s: float, before: int, after: int
) -> Floats:
    """(rows, times) with samples added at both ends.

    Drift and mains can be thousands of times the heart's signal, so a plain mirror image would
    make any filter ring. They are fitted over `fit_s` and carried on; only the rest is mirrored.
    """
    n_fit = min(max(round(fit_s * sfreq), 2), values.shape[1])
    times = np.arange(-max(before, after), n_fit) / sfreq
    columns = [np.ones_like(times)]
    # Less than this cannot tell the mains from the beat.
    if n_fit > 0.15 * sfreq:
        columns += [wave(2 * np.pi * hz * times) for hz in lines_hz for wave in (np.sin, np.cos)]
        columns += [column * (times / fit_s - 0.5) for column in columns]
    basis = np.array(columns)
    known = basis[:, -n_fit:]
    solver = np.linalg.solve(known @ known.T + 1e-9 * np.eye(len(known)), known).T

    def lead_in(edge: Floats, length: int) -> Floats:
        level = edge[:, :1]
        amounts = (edge - level) @ solver
        rest = np.pad(edge - level - amounts @ known, ((0, 0), (length, 0)), mode="reflect")
        return level + rest[:, :length] + amounts @ basis[:, -n_fit - length : -n_fit]

    head = lead_in(values[:, :n_fit], before)
    tail = lead_in(values[:, ::-1][:, :n_fit], after)
    return np.hstack([head, values, tail[:, ::-1]])


def epochs(values: Floats, samples: Ints, lags: Ints) -> Floats:
    """(beats, rows, lags). Beyond the ends, the first and last sample are repeated."""
    picked = np.take(values, samples[:, None] + lags, axis=1, mode="clip")
    return picked.transpose(1, 0, 2)


def detrended(waves: Floats) -> Floats:
    """Less the best straight line along the last axis."""
    ramp = np.linspace(-1, 1, waves.shape[-1], dtype=waves.dtype)
    ramp /= np.linalg.norm(ramp)
    return waves - waves.mean(axis=-1, keepdims=True) - (waves @ ramp)[..., None] * ramp


def running_median(values: Floats, size: int) -> Floats:
    size = min(size, (len(values) - 1) // 2 * 2 + 1)
    return scipy_part("ndimage").median_filter(values, size, mode="reflect")
