"""The two or three directions of a moment that sensors can see, and small solvers over them."""

import numpy as np

from ..arrays import Floats
from ..conductors.interface import Conductor, mix
from ..sensors.pickup import Pickup

_RIDGE = 1e-12


class SourceModel:
    """A conductor as the sensors see it. `whitener` (rows, channels) acts on their readings."""

    def __init__(self, conductor: Conductor, pickup: Pickup, whitener: Floats) -> None:
        self._conductor = conductor
        self._whitener = whitener
        self.lead_field = conductor.lead_field(pickup)

    def along_axes(self, positions: Floats) -> Floats:
        """(n, 3, rows): the whitened fields per A·m along x, y and z at places (n, 3)."""
        return mix(self._whitener, self.lead_field(positions)).transpose(1, 2, 0)

    def seen(self, positions: Floats, alike: bool = False) -> tuple[Floats, Floats]:
        """The directions (n, k, 3), as `without_faint` leaves them, and fields (n, k, rows)."""
        basis = self._conductor.moment_basis(positions)
        # Whitening costs most, so it comes after the silent direction has gone.
        readings = basis @ self.lead_field(positions).transpose(1, 2, 0)
        fields = readings.reshape(-1, readings.shape[2]) @ self._whitener.T
        return without_faint(self._conductor, basis, fields.reshape(*basis.shape[:2], -1), alike)


def without_faint(
    conductor: Conductor, basis: Floats, fields: Floats, alike: bool = False
) -> tuple[Floats, Floats]:
    """Directions (n, k, 3) and their fields (n, k, rows), with zeros for a nearly silent third.

    Places that are `alike` keep or lose it together, as the probes of a derivative must.
    """
    if basis.shape[1] < 3:
        return basis, fields
    powers, axes = np.linalg.eigh(gram(fields))
    faint = powers[:, 0] < conductor.region.weakest_gain**2 * powers[:, 2]
    axes[np.full_like(faint, faint[0]) if alike else faint, :, 0] = 0
    return axes.mT @ basis, axes.mT @ fields


def gram(fields: Floats, weights: Floats | None = None) -> Floats:
    """(n, k, k): the weighted products of fields (n, k, rows), in double precision."""
    fields = fields.astype(float, copy=False)
    return (fields if weights is None else fields * weights) @ fields.mT


def least_squares(fields: Floats, targets: Floats) -> Floats:
    """(n, k): how much of each of `fields` (n, k, rows) is in `targets`, (rows,) or (n, rows)."""
    return np.linalg.solve(_regular(gram(fields)), fields @ targets[..., None])[..., 0]


def standardising(grams: Floats) -> Floats:
    """(n, k, k): what makes fields orthonormal, from their `gram`. Zero fields stay zero."""
    return np.linalg.inv(np.linalg.cholesky(_regular(grams)))


def _regular(grams: Floats) -> Floats:
    """The ridge leaves the share of a zero field zero, where it would be undefined."""
    ridge = _RIDGE * grams.trace(axis1=1, axis2=2) + 1e-300
    return grams + ridge[:, None, None] * np.eye(grams.shape[1])


def best_mixture(above: Floats, below: Floats) -> tuple[Floats, Floats]:
    """The highest uᵀ·above·u / uᵀ·below·u (…) of (…, k, k) forms, and its unit u (…, k)."""
    if above.shape[-1] == 2:
        return _best_of_two(above, below)
    # Not Cholesky's factor: rounding in single precision can leave `below` indefinite.
    powers, axes = np.linalg.eigh(below)
    scaling = axes / np.sqrt(np.maximum(powers, _RIDGE * powers[..., -1:]))[..., None, :]
    ratios, turns = np.linalg.eigh(scaling.mT @ above @ scaling)
    mixture = (scaling @ turns[..., -1:])[..., 0]
    return ratios[..., -1], mixture / np.linalg.norm(mixture, axis=-1, keepdims=True)


def _best_of_two(above: Floats, below: Floats) -> tuple[Floats, Floats]:
    (p, q), (_, r) = np.moveaxis(above, (-2, -1), (0, 1))
    (x, y), (_, z) = np.moveaxis(below, (-2, -1), (0, 1))
    # The entries of below⁻¹·above, times the determinant: a solver is slow on so many small ones.
    a = z * p - y * q
    b = z * q - y * r
    c = x * q - y * p
    d = x * r - y * q
    root = (a + d) / 2 + np.sqrt(np.maximum((a - d) ** 2 / 4 + b * c, 0))
    angle = np.where(a >= d, np.arctan2(c, root - d), np.arctan2(root - a, b))
    return root / (x * z - y * y), np.stack([np.cos(angle), np.sin(angle)], axis=-1)
