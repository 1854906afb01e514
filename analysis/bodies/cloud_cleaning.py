"""A measured point cloud, checked and reduced to the points that may be the patient."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats
from ..errors import InputError
from ..libraries import scipy_part

FRAME_ADVICE = (
    "The points must be in the sensors' frame: x to the patient's left, y to the head and z out of "
    "the chest."
)
LEAST_POINTS = 200
_SPAN_RANGE_M = (0.07, 3.0)
# Nothing further from the array's centre is the chest.
_REACH_M = (0.4, 0.35, 0.6)
# One point is kept in each cube, which is this share of the cloud's span.
_CUBE = 1 / 45
_NEIGHBOURS = 10
# The bed is a level plane at least this far under the chest, with this share of the points.
_BED_BELOW_M = 0.06
_BED_SHARE = 0.06
_BED_HALF_THICKNESS_M = 0.01


@dataclass(frozen=True, eq=False)
class CleanCloud:
    """`points` (n, 3) are evenly spread. `bed_z` is the bed's height, where it was seen."""

    points: Floats
    bed_z: float | None


def cleaned(points: Floats, centre: Floats) -> CleanCloud:
    """`centre` (3,) is the array's, at the height of its lowest coil."""
    if points.ndim != 2 or points.shape[1] != 3:
        raise InputError("A point cloud needs three coordinates for each point.")
    points = points[np.isfinite(points).all(axis=1)]
    _check_count(points, "has")
    span = _span(points)
    if not _SPAN_RANGE_M[0] <= span <= _SPAN_RANGE_M[1]:
        raise InputError(
            f"The points span {span:.3g} m, where a chest and its bed span {_SPAN_RANGE_M[0]:g} to "
            f"{_SPAN_RANGE_M[1]:g} m. Check their unit."
        )
    points = points[(np.abs(points - centre) < _REACH_M).all(axis=1)]
    if np.count_nonzero(points[:, 2] < centre[2]) < max(len(points) / 2, 1):
        raise InputError(f"The points do not lie under the sensors. {FRAME_ADVICE}")
    points = points[points[:, 2] < centre[2]]
    cubes = np.floor(points / max(_CUBE * _span(points), 1e-3))
    order = np.random.default_rng(0).permutation(len(points))
    points = points[order[np.unique(cubes[order], axis=0, return_index=True)[1]]]
    _check_count(points, "has, under the sensors and apart from each other,")
    distances, near = scipy_part("spatial").cKDTree(points).query(points, _NEIGHBOURS)
    offsets = points[near] - points[near].mean(axis=1, keepdims=True)
    level = np.abs(np.linalg.eigh(offsets.mT @ offsets)[1][:, 2, 0]) > 0.9
    # A stray point has no near neighbours.
    dense = distances[:, 4] < 1.8 * np.quantile(distances[:, 4], 0.3)
    points = points[dense]
    bed_z = _bed(points, level[dense])
    if bed_z is not None:
        points = points[points[:, 2] > bed_z + 1.5 * _BED_HALF_THICKNESS_M]
    return CleanCloud(points, bed_z)


def _check_count(points: Floats, verb: str) -> None:
    if len(points) < LEAST_POINTS:
        raise InputError(
            f"The cloud {verb} {len(points)} usable points. A chest needs at least {LEAST_POINTS}."
        )


def _span(points: Floats) -> float:
    return float(np.ptp(np.quantile(points, (0.05, 0.95), axis=0), axis=0).max())


def _bed(points: Floats, level: Bools) -> float | None:
    """The fullest level sheet well below the chest, if it is wider than what lies on it."""
    top = np.quantile(points[:, 2], 0.98)
    low = points[level & (points[:, 2] < top - _BED_BELOW_M)]
    if not len(low):
        return None
    heights = np.sort(low[:, 2])
    counts = np.searchsorted(heights, heights + 2 * _BED_HALF_THICKNESS_M) - np.arange(len(low))
    middle = heights[counts.argmax()] + _BED_HALF_THICKNESS_M
    sheet = low[np.abs(low[:, 2] - middle) <= _BED_HALF_THICKNESS_M]
    if len(sheet) < _BED_SHARE * len(points):
        return None
    height = float(np.median(sheet[:, 2]))
    # A back or an arm is level too, but a back lies under the chest, and an arm is not the lowest.
    left, right = np.quantile(points[points[:, 2] > (top + height) / 2, 0], (0.02, 0.98))
    beside = np.mean((sheet[:, 0] < left) | (sheet[:, 0] > right))
    under = np.count_nonzero(points[:, 2] < height - 3 * _BED_HALF_THICKNESS_M)
    return height if beside > 0.25 and under < 0.1 * len(sheet) else None
