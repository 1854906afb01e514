"""Fields and potentials of a double layer in a homogeneous thorax (Geselowitz's equations).

The surface is summed with one point for each patch, which solves in milliseconds. This is neither
the method nor the model of the fits, whose torso has lungs, so they cannot agree by construction.
"""

import numpy as np

from ....analysis.arrays import Floats
from ....analysis.conductors.interface import MU0_OVER_4PI
from ....analysis.sensors.pickup import Pickup
from .anatomy import Patches, squared_distances

# It scales the ECG. The magnetic field does not depend on it.
_THORAX_S_PER_M = 0.26


class Thorax:
    """Each patch of the `layer` is a dipole −σ Vm n dS. Results are per unit of σ Vm, in A/m.

    `potentials` (patches of the skin, patches of the layer) are in volts.
    """

    def __init__(self, skin: Patches, layer: Patches) -> None:
        self._skin = skin
        self._layer = layer
        count = len(skin.places)
        system = -_solid_angles(skin.places, skin) / (2 * np.pi)
        # A patch's own share is whatever lets a constant potential solve the equation.
        np.fill_diagonal(system, 0)
        np.fill_diagonal(system, -system.sum(axis=1))
        doubled = _solid_angles(skin.places, layer) / (2 * np.pi * _THORAX_S_PER_M)
        # The added constant fixes the potentials' free level.
        self.potentials: Floats = np.linalg.solve(system + 1 / count, doubled)

    def fields(self, pickup: Pickup, centre: Floats) -> Floats:
        """(channels, patches of the layer), with the body's origin at `centre` (3,)."""
        points = pickup.points - centre
        primary = _layer_fields(points, pickup.normals, self._layer)
        secondary = _layer_fields(points, pickup.normals, self._skin)
        # A constant potential makes no field. Taking off that of the skin right under each sensor
        # removes the error of summing coarse patches so close to it.
        nearness = squared_distances(points, self._skin.places) ** -4
        secondary -= secondary.sum(axis=1, keepdims=True) * nearness / nearness.sum(axis=1)[:, None]
        volume = _THORAX_S_PER_M * (pickup.summing @ secondary) @ self.potentials
        return pickup.summing @ primary + volume


def _solid_angles(points: Floats, patches: Patches) -> Floats:
    """(points, patches), positive from inside."""
    heights = np.vecdot(patches.areas, patches.places) - points @ patches.areas.T
    return heights / _cubed_distances(points, patches)


def _layer_fields(points: Floats, normals: Floats, patches: Patches) -> Floats:
    """(points, patches): the field along `normals` of a dipole −n dS at each patch."""
    triple = normals @ np.cross(patches.areas, patches.places).T
    triple -= np.cross(points, normals) @ patches.areas.T
    return MU0_OVER_4PI * triple / _cubed_distances(points, patches)


def _cubed_distances(points: Floats, patches: Patches) -> Floats:
    squares = squared_distances(points, patches.places) + 1e-12
    return squares * np.sqrt(squares)
