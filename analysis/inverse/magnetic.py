"""The field of a magnetic dipole, B = k [3(m·u)u − m] / d³, which no conductor changes."""

import numpy as np

from ..arrays import Floats
from ..conductors.interface import MU0_OVER_4PI
from ..sensors.pickup import Pickup


def magnetic_lead_field(pickup: Pickup, positions: Floats) -> Floats:
    """(channels, sources, 3): the reading per A·m² along x, y and z, for (sources, 3)."""
    apart = pickup.points.T[:, :, None] - positions.T[:, None, :]
    normals = pickup.normals.T[:, :, None]
    squared = (apart * apart).sum(axis=0)
    along = 3 * (apart * normals).sum(axis=0) / squared
    fields = (along * apart - normals) * (MU0_OVER_4PI / (squared * np.sqrt(squared)))
    return np.stack([pickup.summing @ field for field in fields], axis=-1)
