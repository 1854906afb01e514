"""The integration points of many channels, stacked so that a field model runs once over all."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..libraries import scipy_part
from .coils import Coil

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True, eq=False)
class Pickup:
    """`points` and `normals` are (p, 3); `summing` (channels, p) holds the signed weights.

    `electrodes` (e, 3) are places on the skin. A lead field has the coils' rows and then theirs, in
    volts per A·m against an arbitrary reference. The length counts both.
    """

    points: Floats
    normals: Floats
    summing: "csr_array"
    electrodes: Floats = field(default_factory=lambda: np.empty((0, 3)))

    @classmethod
    def of_coils(cls, coils: Sequence[Coil]) -> "Pickup":
        if not coils:
            return cls.of_points(np.empty((0, 3)), np.empty((0, 3)))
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

    def with_electrodes(self, electrodes: Floats) -> "Pickup":
        return replace(self, electrodes=np.asarray(electrodes, float).reshape(-1, 3))

    @property
    def n_coils(self) -> int:
        return int(self.summing.shape[0])

    def __len__(self) -> int:
        return self.n_coils + len(self.electrodes)

    def require_coils_only(self, conductor: str) -> None:
        """For a conductor, named as in "a half-space", that gives no potentials."""
        if len(self.electrodes):
            raise InputError(
                f"The potentials at electrodes cannot be computed in {conductor}. "
                "Choose a body model with surfaces."
            )

    def read(self, field: Floats) -> Floats:
        """What the channels show of the field vectors (p, 3) at their points."""
        return self.summing @ (field * self.normals).sum(axis=1)
