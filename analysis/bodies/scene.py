"""Everything in the 3D view that stays the same from one frame to the next."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..maps.surface import MapSurface
from ..sensors.array import Body, SensorArray
from .back import back_meshes
from .head import head_mesh
from .heart import heart_mesh
from .mesh import Mesh
from .shell import Shell, shell_mesh
from .torso import HEART_DEPTH, torso_mesh

# From the chest wall to the sensors, in metres.
NOMINAL_GAP = 0.012
_LEAST_GAP = 0.002


@dataclass(frozen=True, eq=False)
class Anatomy:
    """Meshes in the body's frame. `centre` (3,) is the heart's nominal place, or the head's.

    For the `target` "spine", the spinal column takes the place of the `heart`.
    """

    body: Body
    skin: Mesh
    heart: Mesh | None
    shell: Shell
    centre: Floats
    target: str = ""

    def shift_to(self, heart_position: Floats | None) -> Floats:
        """The move (3,) that takes the heart there, as far as the chest stays under the sensors."""
        fixed = self.heart is None or self.target
        if fixed or heart_position is None or not np.isfinite(heart_position).all():
            return np.zeros(3)
        return np.minimum(heart_position - self.centre, [np.inf, np.inf, NOMINAL_GAP - _LEAST_GAP])


def build_anatomy(array: SensorArray, surface: MapSurface, target: str = "") -> Anatomy:
    shell = shell_mesh(surface)
    if array.body is Body.HEAD:
        return Anatomy(Body.HEAD, head_mesh(array.origin, surface), None, shell, array.origin)
    if target == "spine":
        back, column, centre = back_meshes(surface, NOMINAL_GAP)
        return Anatomy(Body.CHEST, back, column, shell, centre, target)
    centre = surface.centre - [0, 0, NOMINAL_GAP + HEART_DEPTH]
    torso = torso_mesh().placed(centre)
    heart = heart_mesh().placed(centre)
    return Anatomy(Body.CHEST, torso, heart, shell, centre)
