"""Potentials between electrodes, by spherical splines (Perrin and others 1989)."""

import numpy as np

from ..arrays import Floats
from ..geometry import fit_sphere

_ORDERS = np.arange(1, 31)
_STIFFNESS = 4
# Keeps the system regular where electrodes crowd.
_SMOOTHING = 1e-7
_HEAD_RADII_M = (0.03, 0.15)
_USUAL_CENTRE_M = (0.0, 0.0, 0.04)


def scalp_centre(positions: Floats) -> Floats:
    """(3,): the centre of the sphere through electrodes (n, 3), if they outline a head."""
    if len(positions) >= 6 and np.linalg.matrix_rank(positions - positions[0], tol=5e-3) == 3:
        centre, radius = fit_sphere(positions)
        if _HEAD_RADII_M[0] < radius < _HEAD_RADII_M[1]:
            return centre
    return np.array(_USUAL_CENTRE_M)


def directions_from(centre: Floats, positions: Floats) -> Floats:
    offsets = positions - centre
    return offsets / np.maximum(np.linalg.norm(offsets, axis=-1, keepdims=True), 1e-9)


def spline_weights(known: Floats, wanted: Floats) -> Floats:
    """(m, n): from potentials in unit directions `known` (n, 3) to those at `wanted` (m, 3)."""
    terms = np.column_stack([_kernel(wanted @ known.T), np.ones(len(wanted))])
    return terms @ _inverse(known)[:, :-1]


def left_out_errors(known: Floats) -> Floats:
    """(n, n): from potentials to how far each lies from the spline through all the others."""
    inverse = _inverse(known)[:-1, :-1]
    return inverse / np.diag(inverse)[:, None]


def _inverse(known: Floats) -> Floats:
    system = np.ones((len(known) + 1, len(known) + 1))
    system[:-1, :-1] = _kernel(known @ known.T) + _SMOOTHING * np.eye(len(known))
    system[-1, -1] = 0
    return np.linalg.inv(system)


def _kernel(cosines: Floats) -> Floats:
    weights = (2 * _ORDERS + 1) / (4 * np.pi * (_ORDERS * (_ORDERS + 1.0)) ** _STIFFNESS)
    return np.asarray(np.polynomial.legendre.legval(cosines, np.append(0, weights)))
