"""Draws traces as min/max pixel columns, so that the cost does not grow with the time base."""

import numpy as np
from PySide6.QtGui import QColor

from ...analysis.arrays import Floats, Ints, Raw

_STEPS_PER_TRACE = 32


def envelope(values: Floats, edges: Floats) -> tuple[Floats, Floats]:
    """The lowest and highest value (lanes, columns) of the line through the samples.

    `edges` (columns + 1,) are fractional sample indices. Narrow peaks survive, and neighbouring
    columns meet even where there are fewer samples than columns.
    """
    last = values.shape[1] - 1
    edges = np.clip(edges, 0, last)
    before = edges.astype(int)
    left = values[:, before]
    right = values[:, np.minimum(before + 1, last)]
    at_edges = np.where(edges == before, left, left + (right - left) * (edges - before))
    low = np.fmin(at_edges[:, :-1], at_edges[:, 1:])
    high = np.fmax(at_edges[:, :-1], at_edges[:, 1:])
    firsts = np.ceil(edges).astype(int)
    filled = np.flatnonzero(firsts[1:] > firsts[:-1])
    if filled.size:
        inner = values[:, : firsts[-1]]
        low[:, filled] = np.fmin(low[:, filled], np.fmin.reduceat(inner, firsts[filled], axis=1))
        high[:, filled] = np.fmax(high[:, filled], np.fmax.reduceat(inner, firsts[filled], axis=1))
    return low, high


def coverage(top: Floats, bottom: Floats, tiles: Ints, shape: tuple[int, int]) -> Raw:
    """How much trace lies on each pixel (tiles, height, columns), as an index into `ink`.

    `top` and `bottom` (lanes, columns) are pixel rows within each lane's tile; `shape` is
    (tiles, height). Each span adds one step up and one down, which a running sum fills in.
    """
    n_tiles, height = shape
    columns = top.shape[1]
    drawn = np.isfinite(top)
    ends = np.clip(np.stack([top[drawn], bottom[drawn]]), 0, height)
    rows = ends.astype(int)
    fraction = ends - rows
    cells = ((tiles[:, None] * columns + np.arange(columns)) * (height + 2))[drawn] + rows
    sign = np.array([[_STEPS_PER_TRACE], [-_STEPS_PER_TRACE]])
    lower = np.rint(fraction * sign)
    steps = np.bincount(
        np.concatenate([cells, cells + 1], axis=None),
        np.concatenate([sign - lower, lower], axis=None),
        n_tiles * columns * (height + 2),
    )
    filled = np.cumsum(steps.astype(np.int32), dtype=np.int32)
    filled = np.minimum(filled, 255, out=filled).astype(np.uint8)
    return filled.reshape(n_tiles, columns, height + 2)[:, :, :height].transpose(0, 2, 1)


def ink(colour: QColor, opacity: float) -> Raw:
    """Premultiplied ARGB for each coverage; `opacity` is that of one trace alone."""
    traces = np.arange(256) / _STEPS_PER_TRACE
    alpha = np.where(traces < 1, opacity * traces, 1 - (1 - opacity) ** np.maximum(traces, 1))
    parts = (255, colour.red(), colour.green(), colour.blue())
    a, r, g, b = (np.rint(alpha * part).astype(np.uint32) for part in parts)
    return a << 24 | r << 16 | g << 8 | b
