"""Tells a dead electrode from the recording's reference, which is as flat."""

import numpy as np

from ..arrays import Bools, Floats, Ints
from .array import SensorArray
from .scalp_spline import directions_from, left_out_errors, scalp_centre

# Of the median electrode's power.
_FLAT = 1e-8
# A reference differs from what its neighbours predict by about as much as any electrode does.
_OUTLYING = 3.0


def dead_electrodes(array: SensorArray, rows: Ints, products: Floats) -> Bools:
    """Which of the placed electrodes `rows` (n,) are flat, by their covariance (n, n).

    One flat electrode is kept, as the reference, if its neighbours agree that it should read zero.
    """
    powers = np.diag(products)
    if not len(rows):
        return np.zeros(0, bool)
    flat: Bools = powers <= _FLAT * np.median(powers)
    if flat.sum() != 1:
        return flat
    places = array.electrode_positions[np.searchsorted(array.electrodes, rows)]
    errors = left_out_errors(directions_from(scalp_centre(places), places))
    # Per unit of white noise, since predictions at the cap's edge are the less certain.
    errors /= np.linalg.norm(errors, axis=1, keepdims=True)
    misfits = np.vecdot(errors @ products, errors)
    return flat & (misfits > _OUTLYING**2 * np.median(misfits))


def without_dead_electrodes(array: SensorArray, values: Floats) -> tuple[SensorArray, list[str]]:
    """The array with those electrodes bad that are flat in `values` (channels, times); their names.

    An electrode that lacks values where most have them counts as flat.
    """
    rows = np.array([row for row in array.electrodes if array.names[row] not in array.bads], int)
    known = np.isfinite(values[rows])
    empty = ~known[:, 2 * known.sum(axis=0) > len(rows)].all(axis=1)
    read = values[rows[~empty]]
    read = read[:, np.isfinite(read).all(axis=0)]
    if empty.all() or not read.any():
        return array, []
    changes = read - read.mean(axis=1, keepdims=True)
    if changes.any():
        read = changes
    dead = rows[~empty][dead_electrodes(array, rows[~empty], read @ read.T)]
    names = [array.names[row] for row in sorted([*rows[empty], *dead])]
    return (array.with_bads([*array.bads, *names]) if names else array), names
