"""An image of the current on the ventricles' surface, at any instant of a beat."""

import numpy as np

from ....arrays import Floats
from ....conductors.surfaces import Surface
from ....inverse.directions import SourceModel
from .torso import Torso

UNIT = "A/m"
TITLE = "Current density"
WHAT_IT_CANNOT = (
    "The image is the smoothest current that explains the field. It blurs over centimetres, and "
    "cannot tell a wall's inside from its outside. It shows little of the back of the heart, or "
    "of currents towards the sensors, and opposed wavefronts cancel. It is no map of activation."
)

# Patterns weaker than this share of the mean power are left to noise and the model's errors.
_REGULARISATION = 1e-2
_ROUNDS = 12


class DensityImager:
    """A minimum-norm estimate with a free direction at each vertex.

    Its weights even out depth as eLORETA's do, with one weight for each vertex.
    """

    def __init__(self, torso: Torso, ventricles: Surface) -> None:
        self._operator = torso.operator
        model = SourceModel(torso.conductor, torso.operator.pickup, torso.operator.for_leads)
        # Where a heart touches the chest's wall, its field is taken from just within.
        fields = model.along_axes(torso.conductor.region.confine(ventricles.vertices))
        flat = fields.reshape(-1, fields.shape[2])
        areas = _vertex_areas(ventricles)
        weights = np.ones(len(areas))
        for _ in range(_ROUNDS):
            spread = _inverse_power(flat, np.repeat(weights * areas, 3))
            weights = np.einsum("nkr,nkr->n", fields @ spread, fields) ** -0.5
        spread = _inverse_power(flat, np.repeat(weights * areas, 3))
        self._kernel = weights[:, None, None] * (fields @ spread)

    def currents(self, values: Floats) -> Floats:
        """(vertices, 3): moment for each area, in A·m/m², for the field `values` (channels,)."""
        return self._kernel @ self._operator.whiten(values)

    def image(self, values: Floats) -> Floats:
        """(vertices,): the size of the `currents`."""
        return np.asarray(np.linalg.norm(self.currents(values), axis=1))


def _inverse_power(fields: Floats, variances: Floats) -> Floats:
    power = fields.T @ (fields * variances[:, None])
    ridge = _REGULARISATION * np.trace(power) / len(power)
    return np.linalg.inv(power + ridge * np.eye(len(power)))


def _vertex_areas(surface: Surface) -> Floats:
    corners = surface.vertices[surface.faces]
    doubled = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    thirds = np.repeat(np.linalg.norm(doubled, axis=1) / 6, 3)
    return np.bincount(surface.faces.ravel(), thirds, len(surface.vertices)).astype(float)
