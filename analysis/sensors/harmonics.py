"""The multipole fields of sources inside and outside a sphere, as any channels read them."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Floats, Ints
from .pickup import Pickup


def degrees(order: int) -> Ints:
    """The degree of each column of a basis: 2l + 1 columns for each l from 1 to `order`."""
    each = np.arange(1, order + 1)
    return np.repeat(each, 2 * each + 1)


def internal_basis(pickup: Pickup, origin: Floats, order: int, radius: float = 0.1) -> Floats:
    """(channels, multipoles): the fields −radius ∇[(radius / r)^(l+1) Y], for sources within.

    Y are the real spherical harmonics in Schmidt's normalisation.
    """
    points = (pickup.points - origin) / radius
    squared = (points * points).sum(axis=1)
    outward = (points * pickup.normals).sum(axis=1)
    fields = [
        ((2 * degree + 1) * outward / squared * values - slopes) / squared ** (degree + 0.5)
        for degree, values, slopes in _solid_harmonics(points, pickup.normals, order)
    ]
    return pickup.summing @ np.vstack(fields).T


def external_basis(pickup: Pickup, origin: Floats, order: int, radius: float = 0.1) -> Floats:
    """(channels, multipoles): the fields −radius ∇[(r / radius)^l Y], for sources far away."""
    harmonics = _solid_harmonics((pickup.points - origin) / radius, pickup.normals, order)
    return pickup.summing @ -np.vstack([slopes for _, _, slopes in harmonics]).T


def _solid_harmonics(
    points: Floats, normals: Floats, order: int
) -> Iterator[tuple[int, Floats, Floats]]:
    """For each degree, r^l Y and its slope along the normals, both (2l + 1, points).

    The recurrence is Cartesian, so points on the axis need no special care. Each array holds the
    values and their slopes, for m from 0 to l.
    """
    (x, y, z) = points.T
    (nx, ny, nz) = normals.T
    squared = (x * x + y * y + z * z, 2 * (x * nx + y * ny + z * nz))
    older = np.zeros((2, 0, len(x)), complex)
    old = np.zeros((2, 1, len(x)), complex)
    old[0] = 1
    for degree in range(1, order + 1):
        m = np.arange(degree)[:, None]
        new = np.empty((2, degree + 1, len(x)), complex)
        scale = 1 / np.sqrt(degree**2 - m**2)
        new[:, :-1] = (2 * degree - 1) * scale * _times(old, z, nz)
        new[:, :-2] -= (np.sqrt((degree - 1) ** 2 - m**2) * scale)[:-1] * _times(older, *squared)
        step = 1.0 if degree == 1 else np.sqrt(1 - 0.5 / degree)
        new[:, -1] = step * _times(old[:, -1], x + 1j * y, nx + 1j * ny)
        older = old
        old = new
        values, slopes = np.concatenate([new.real, new.imag[:, 1:]], axis=1)
        yield degree, values, slopes


def _times(pair: np.ndarray, factor: np.ndarray, slope: np.ndarray) -> np.ndarray:
    """The product rule, for values stacked on their slopes."""
    product = pair * factor
    product[1] += pair[0] * slope
    return product
