"""Akima's bivariate interpolation (Akima 1974). SciPy has only the one-dimensional form."""

import numpy as np

from ..arrays import Floats


class Akima2D:
    """From values on the grid `x`, `y` to the nodes `new_x`, `new_y`; arrays are [y, x].

    The derivatives at each sensor treat both axes alike, so transposing the input transposes
    the result. Both axes need three or more points.
    """

    def __init__(self, x: Floats, y: Floats, new_x: Floats, new_y: Floats) -> None:
        self._dx = np.diff(x)[:, None]
        self._dy = np.diff(y)[:, None]
        self._along_x = _hermite_basis(x, new_x)
        self._along_y = _hermite_basis(y, new_y)

    def __call__(self, values: Floats) -> Floats:
        slopes_y = _extend(np.diff(values, axis=0) / self._dy)
        slopes_x = _extend(np.diff(values.T, axis=0) / self._dx)
        share_y = _share_before(slopes_y)
        share_x = _share_before(slopes_x)
        d_dy = _blend(slopes_y, share_y)
        d_dx = _blend(slopes_x, share_x).T

        twists = _extend(np.diff(slopes_y.T, axis=0) / self._dx).T
        share_x = share_x.T
        below, above = (
            share_x * twists[rows, 1:-2] + (1 - share_x) * twists[rows, 2:-1]
            for rows in (slice(1, -2), slice(2, -1))
        )
        d_dxdy = share_y * below + (1 - share_y) * above

        knots = np.vstack([np.hstack([values, d_dx]), np.hstack([d_dy, d_dxdy])])
        return self._along_y @ knots @ self._along_x.T


def _extend(slopes: Floats) -> Floats:
    """Two more slopes at each end of axis 0, continuing the last two linearly."""
    first = slopes[0] - slopes[1]
    last = slopes[-1] - slopes[-2]
    before = [slopes[0] + 2 * first, slopes[0] + first]
    after = [slopes[-1] + last, slopes[-1] + 2 * last]
    return np.concatenate([before, slopes, after])


def _share_before(slopes: Floats) -> Floats:
    """The weight of the slope before each point: more where the data bend after it."""
    bends = np.abs(np.diff(slopes, axis=0))
    total = bends[2:] + bends[:-2]
    curved = total > 1e-9 * np.abs(slopes).max()
    return np.divide(bends[2:], total, out=np.full_like(total, 0.5), where=curved)


def _blend(slopes: Floats, share: Floats) -> Floats:
    return share * slopes[1:-2] + (1 - share) * slopes[2:-1]


def _hermite_basis(knots: Floats, nodes: Floats) -> Floats:
    """(nodes, 2 × knots): cubic weights of the knots' values, then of their derivatives."""
    cell = np.clip(np.searchsorted(knots, nodes, side="right") - 1, 0, len(knots) - 2)
    width = np.diff(knots)[cell]
    t = (nodes - knots[cell]) / width
    basis = np.zeros((len(nodes), 2 * len(knots)))
    rows = np.arange(len(nodes))
    basis[rows, cell] = (1 + 2 * t) * (1 - t) ** 2
    basis[rows, cell + 1] = t * t * (3 - 2 * t)
    basis[rows, len(knots) + cell] = width * t * (1 - t) ** 2
    basis[rows, len(knots) + cell + 1] = width * t * t * (t - 1)
    return basis
