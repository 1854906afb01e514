"""Synthetic gradiometers: references subtracted so that the field's first Taylor terms cancel."""

import numpy as np

from ..arrays import Floats, Ints
from ..sensors.array import Kind, SensorArray
from ..sensors.harmonics import external_basis
from ..sensors.pickup import Pickup

ORDERS = (1, 2, 3)
# Vendors store geometry in single precision.
_NEGLIGIBLE = 1e-5
# Beyond this, the references' own noise and the errors of their geometry outweigh any gain.
_LARGEST_NOISE_GAIN = 300.0
# A reading in T/m times this compares with one in T: the ratio of their usual noise.
_BASELINE_M = 0.04


def tesla_scale(array: SensorArray, rows: Ints) -> Floats:
    """Factors that make magnetometers and planar gradiometers comparable."""
    return np.array([_BASELINE_M if array.channels[row].unit == "T/m" else 1.0 for row in rows])


def vendor_grade(array: SensorArray) -> int | None:
    """The grade of the samples, if the vendor's weights are known and nothing else was applied."""
    if not array.grades:
        return None
    now = np.eye(len(array)) if array.compensation is None else array.compensation
    known = {0: np.eye(len(array)), **array.grades}
    return next((g for g, matrix in known.items() if np.allclose(now, matrix, 0, 1e-9)), None)


def gradiometer_matrix(array: SensorArray, order: int) -> Floats | None:
    """(channels, channels), or None if the good references do not allow this order.

    The vendor's weights come first, since they include each sensor's measured imbalance.
    Order 0 takes the vendor's compensation out.
    """
    same = np.eye(len(array))
    grade = vendor_grade(array)
    if grade is not None and order in (0, *array.grades):
        if order == grade:
            return same
        matrix = array.grades.get(order, same) @ np.linalg.inv(array.grades.get(grade, same))
        matrix[np.abs(matrix - same) < 1e-14] = same[np.abs(matrix - same) < 1e-14]
        bad = np.setdiff1d(array.picks(Kind.REFERENCE), array.good_picks(Kind.REFERENCE))
        if not (matrix - same)[:, bad].any():
            return matrix
    return _from_geometry(array, order) if order else None


def highest_order(array: SensorArray) -> tuple[int, str]:
    """The highest order that the array allows, or 0 and the reason."""
    if not len(array.picks(Kind.REFERENCE)):
        return 0, "There are no reference sensors."
    if not len(array.good_picks(Kind.REFERENCE)):
        return 0, "All reference sensors are marked as bad."
    if not array.grades and not (len(array.placed) and len(_placed_references(array))):
        return 0, "The positions of the sensors or the references are not known."
    for order in reversed(ORDERS):
        if (matrix := gradiometer_matrix(array, order)) is None:
            continue
        if order in array.grades or (matrix != np.eye(len(array))).any():
            return order, ""
        return 0, (
            f"The sensors are gradiometers of order {order} already, and the references allow "
            "no higher one. Regression removes what their imbalance lets through."
        )
    return 0, "The good references do not measure every direction that the sensors do."


def _placed_references(array: SensorArray) -> Ints:
    good = array.good_picks(Kind.REFERENCE)
    return good[[array.channels[row].coil is not None for row in good]]


def _from_geometry(array: SensorArray, order: int) -> Floats | None:
    """Of all weights that cancel the terms, the smallest: they add the least reference noise."""
    fields = array.placed
    references = _placed_references(array)
    if not len(fields) or not len(references):
        return None
    coils = {row: c.coil for row, c in enumerate(array.channels) if c.coil is not None}
    centre = np.mean([coils[row].position for row in references], axis=0)
    terms = np.zeros((len(array), order * (order + 2)))
    terms[list(coils)] = external_basis(Pickup.of_coils(list(coils.values())), centre, order)
    if array.compensation is not None:
        terms = array.compensation @ terms
    scale = tesla_scale(array, np.arange(len(array)))
    wanted, seen = (terms[rows] * scale[rows, None] for rows in (fields, references))
    matrix = np.eye(len(array))
    if np.abs(wanted).max() < _NEGLIGIBLE:
        return matrix
    weights = wanted @ np.linalg.pinv(seen, _NEGLIGIBLE)
    if np.abs(weights @ seen - wanted).max() > _NEGLIGIBLE * max(np.abs(wanted).max(), 1):
        return None
    if np.median(np.linalg.norm(weights, axis=1)) > _LARGEST_NOISE_GAIN:
        return None
    matrix[np.ix_(fields, references)] = -weights * scale[references] / scale[fields, None]
    return matrix
