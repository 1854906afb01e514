"""The integration points of many channels, stacked so that a field model runs once over all."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Floats
from ..libraries import scipy_part
from .coils import Coil

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True, eq=False)
class Pickup:
    """`points` and `normals` are (p, 3); `summing` (channels, p) holds the signed weights."""

    points: Floats
    normals: Floats
    summing: "csr_array"

    @classmethod
    def of_coils(cls, coils: Sequence[Coil]) -> "Pickup":
        weights = np.concatenate([coil.weights for coil in coils])
        starts = np.cumsum([0, *(len(coil.weights) for coil in coils)])
        return cls(
            np.concatenate([coil.points for coil in coils]),
            np.concatenate([coil.normals for coil in coils]),
            scipy_part("sparse").csr_array((weights, np.arange(len(weights)), starts)),
        )

    @classmethod
    def of_points(cls, points: Floats, normals: Floats) -> "Pickup":
        """A point magnetometer at each point."""
        return cls(points, normals, scipy_part("sparse").eye_array(len(points), format="csr"))

    def __len__(self) -> int:
        return int(self.summing.shape[0])

    def read(self, field: Floats) -> Floats:
        """What the channels show of the field vectors (p, 3) at their points."""
        return self.summing @ (field * self.normals).sum(axis=1)
