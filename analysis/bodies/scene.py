"""Everything in the 3D view that stays the same from one frame to the next."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..conductors.surfaces import BodyModel
from ..maps.surface import MapSurface
from ..sensors.array import Body, SensorArray
from .back import back_meshes
from .head import head_mesh
from .heart import heart_mesh
from .mesh import Mesh
from .model_meshes import chest_meshes, head_meshes
from .shell import Shell, shell_mesh
from .torso import torso_mesh

# From the chest wall to the sensors, in metres.
NOMINAL_GAP = 0.012
_LEAST_GAP = 0.002


@dataclass(frozen=True, eq=False)
class Anatomy:
    """Meshes in the body's frame, in metres.

    `organ` is drawn under the skin. `centre` (3,) is its nominal place, or the head's.
    A `modelled` body is the conductor itself, so it stays where it is. `inner` are its lungs or
    its brain, and `imaged` its ventricles with the vertices that an image has values for.
    """

    body: Body
    skin: Mesh
    organ: Mesh | None
    shell: Shell
    centre: Floats
    modelled: bool = False
    inner: tuple[Mesh, ...] = ()
    imaged: Mesh | None = None

    def shift_to(self, heart_position: Floats | None) -> Floats:
        """The move (3,) that takes the heart there, as far as the chest stays under the sensors."""
        fixed = self.modelled or not self.body.facts.heart_is_signal
        if fixed or heart_position is None or not np.isfinite(heart_position).all():
            return np.zeros(3)
        return np.minimum(heart_position - self.centre, [np.inf, np.inf, NOMINAL_GAP - _LEAST_GAP])


def build_anatomy(
    array: SensorArray, surface: MapSurface, model: BodyModel | None = None
) -> Anatomy:
    """The `model`, which is in the array's frame, or without one a generic body."""
    skin, organ, centre = _MESHES[surface.body](array, surface)
    shell = shell_mesh(surface)
    if model is None:
        return Anatomy(surface.body, skin, organ, shell, centre)
    shown = chest_meshes(model) if surface.body.facts.flat else head_meshes(model, skin)
    if shown.imaged is not None:
        centre = shown.imaged.vertices.mean(axis=0)
    return Anatomy(
        surface.body, shown.skin, shown.organ, shell, centre, True, shown.inner, shown.imaged
    )


def _chest(array: SensorArray, surface: MapSurface) -> tuple[Mesh, Mesh | None, Floats]:
    skin = torso_mesh()
    centre = surface.centre - [0, 0, NOMINAL_GAP + skin.vertices[:, 2].max()]
    return skin.placed(centre), heart_mesh().placed(centre), centre


def _back(array: SensorArray, surface: MapSurface) -> tuple[Mesh, Mesh | None, Floats]:
    return back_meshes(surface, NOMINAL_GAP)


def _head(array: SensorArray, surface: MapSurface) -> tuple[Mesh, Mesh | None, Floats]:
    return head_mesh(array.origin, surface), None, array.origin


_MESHES = {Body.CHEST: _chest, Body.BACK: _back, Body.HEAD: _head}
