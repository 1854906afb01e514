"""A torso under a beat's sensors: it fits dipoles, and says which of them to believe."""

from dataclasses import dataclass

import numpy as np

from ....arrays import Floats
from ....bodies.hull import NEAR_HEART_M, Hull
from ....bodies.template_torso import template_torso
from ....conductors.boundary_elements import BoundaryElements
from ....conductors.surfaces import Surface
from ....errors import InputError
from ....inverse.dipole import Dipole
from ....inverse.fit import DipoleFitter
from ....maps.frame import CREDIBLE_GOF
from ....sensors.array import SensorArray
from ....sensors.operator import SpatialOperator

BORROWED_HEART = (
    "These surfaces have no ventricles, so the template's are placed under the array's centre. "
    "The patient's may lie centimetres away."
)
AT_THE_BOUND = "The fit ends at the bound of the torso, so it has found no source within it."

_WALL_M = 1e-3
_FAR_FROM_HEART_M = 0.05


@dataclass(frozen=True, eq=False)
class Placed:
    """A `dipole` with its `cautions`; or None, and the `reason` why it is withheld."""

    dipole: Dipole | None
    reason: str = ""
    cautions: tuple[str, ...] = ()


class Torso:
    """`body` is the conductor's own. `ventricles` are its organ, or the template's, or None.

    `heart_note` says so, if they are not its own.
    """

    def __init__(self, conductor: BoundaryElements, array: SensorArray) -> None:
        self.conductor = conductor
        self.body = conductor.model
        self.array = array
        self.operator = SpatialOperator(array)
        self.ventricles = self.body.organ
        self.heart_note = ""
        if self.ventricles is None:
            try:
                self.ventricles = self._borrowed_ventricles()
                self.heart_note = BORROWED_HEART
            except InputError as error:
                self.heart_note = (
                    f"These surfaces have no ventricles, and the template's do not suit. {error}"
                )
        self._hull = self.ventricles and Hull(self.ventricles)
        # The same fitter as the map's, so that an instant has one dipole wherever it is shown.
        self._fitter = DipoleFitter(conductor, self.operator)

    def place(self, values: Floats, least_gof: float = CREDIBLE_GOF) -> Placed:
        """The dipole of the field `values` (channels,)."""
        dipole = self._fitter.fit(values)
        if dipole is None:
            return Placed(None, "A channel has no average.")
        if reason := self.why_withheld(dipole.position, dipole.gof, least_gof):
            return Placed(None, reason)
        cautions = list(self.conductor.cautions(dipole.position))
        if (outside := self._outside_heart_m(dipole.position)) > NEAR_HEART_M:
            cautions.append(
                f"It lies {1e3 * outside:.0f} mm outside the model's ventricles. "
                "Check the body model's size and place."
            )
        return Placed(dipole, "", tuple(cautions))

    def why_withheld(self, position: Floats, gof: float, least_gof: float = CREDIBLE_GOF) -> str:
        if not gof >= least_gof:
            return (
                f"One dipole explains only {np.floor(100 * gof):.0f} % of the field, "
                f"and {100 * least_gof:.0f} % are needed."
            )
        around = position + _WALL_M * np.vstack([-np.eye(3), np.eye(3)])
        if (self.conductor.region.confine(around) != around).any():
            return AT_THE_BOUND
        # A heart that is only borrowed may itself be what is misplaced.
        outside = self._outside_heart_m(position)
        if outside > _FAR_FROM_HEART_M and self.body.organ is not None:
            return (
                f"The fit lies {1e3 * outside:.0f} mm outside the model's ventricles, and "
                f"{1e3 * _FAR_FROM_HEART_M:.0f} mm are allowed. Check the body model's size and "
                "place."
            )
        return ""

    def _outside_heart_m(self, position: Floats) -> float:
        return self._hull.outside_m(position) if self._hull else 0.0

    def _borrowed_ventricles(self) -> Surface:
        """Those of a template of this body's size, as deep under the chest's front as its own."""
        places = self.array.positions
        centre = (places.min(axis=0) + places.max(axis=0))[:2] / 2
        points = np.vstack([part.surface.vertices for part in self.body.compartments])
        # Level with the heart, so that shoulders and arms do not count.
        level = points[np.abs(points[:, 1] - centre[1]) < 0.15 * np.ptp(points[:, 1])]
        if not len(level):
            raise InputError("The body does not lie under the array.")
        width, _, depth = np.ptp(level, axis=0)
        template = template_torso(float(width), float(depth))
        assert template.organ is not None
        front = template.compartments[0].surface.vertices[:, 2].max()
        move = np.eye(4)
        move[:3, 3] = (*centre, level[:, 2].max() - front)
        ventricles = template.organ.moved(move)
        shifts = self.conductor.region.confine(ventricles.vertices) - ventricles.vertices
        if np.linalg.norm(shifts, axis=1).max() > 0.01:
            raise InputError("Under the array's centre they would reach out of the body.")
        return ventricles
