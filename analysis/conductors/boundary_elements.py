"""A conductor of closed surfaces, nested or side by side."""

from copy import copy
from functools import cached_property
from typing import Self

import numpy as np

from ..arrays import Floats
from ..progress import Progress, unwatched
from ..sensors.pickup import Pickup
from .boundary_leads import BoundaryLeads
from .checks import checked
from .interface import LeadField
from .interior import Interior
from .layout import Nesting
from .solution import Solution, solve
from .surfaces import BodyModel
from .triangles import contains, length, nearest, sides

_EVERY_WAY = np.eye(3)[None]
_AT_BOUND_M = 5e-4
_KEPT_LEAD_FIELDS = 4
# In a head, a radial current's field depends on details of the mesh, and fitting it turns other
# activity into moments several times too large. MNE-Python has the same limit.
_WEAKEST_IN_HEAD = 0.2
# In a chest, the third direction gives 2 to 10 %, and leaving it out costs centimetres.
_WEAKEST_IN_CHEST = 0.02


class BoundaryElements:
    """A checked `model` with its solution. `storage.conductors.cache.prepared` keeps those."""

    def __init__(self, model: BodyModel, solution: Solution) -> None:
        self.name = model.name
        self.model = model
        self._solution = solution
        self._layout = Nesting(model)
        self._solved_organ = model.organ
        self._move = np.eye(4)
        self._recent: dict[tuple[bytes, ...], LeadField] = {}

    @classmethod
    def of(cls, model: BodyModel, progress: Progress = unwatched) -> Self:
        """Checks and solves the model, without the cache."""
        model = checked(model)
        return cls(model, solve(model, progress))

    def moved(self, move: Floats) -> Self:
        """By a rigid transform (4, 4). The solution is shared."""
        turn = move[:3, :3]
        if not np.allclose(turn @ turn.T, np.eye(3), atol=1e-3) or np.linalg.det(turn) < 0:
            raise ValueError("A solved body can be turned and shifted, but not scaled or mirrored.")
        other = copy(self)
        other.model = self.model.moved(move)
        other._move = move @ self._move
        other._recent = {}
        vars(other).pop("region", None)
        return other

    @cached_property
    def region(self) -> Interior:
        gain = _WEAKEST_IN_HEAD if self._layout.is_round else _WEAKEST_IN_CHEST
        return Interior(self._solution.clearance, self._solved_organ, self._move, gain)

    def lead_field(self, pickup: Pickup) -> LeadField:
        """The last few are kept, since every fit and image of an exam asks for the same."""
        summing = pickup.summing
        parts = (pickup.points, pickup.normals, pickup.electrodes)
        key = tuple(a.tobytes() for a in (*parts, summing.data, summing.indices, summing.indptr))
        found = self._recent.get(key)
        if found is None:
            found = BoundaryLeads(self.model, self._layout, self._solution.potentials, pickup)
            # Replaced whole, so that other threads need no lock.
            kept = dict(list(self._recent.items())[1 - _KEPT_LEAD_FIELDS :])
            kept[key] = found
            self._recent = kept
        return found

    def moment_basis(self, positions: Floats) -> Floats:
        return _EVERY_WAY.repeat(len(positions), axis=0)

    def cautions(self, position: Floats) -> tuple[str, ...]:
        """Sentences on why a source at (3,) deserves less trust than others."""
        place = position[None]
        layout = self._layout
        found = []
        clearance = self.region.clearance(place)[0]
        if clearance < _AT_BOUND_M:
            bound = self.model.source_bound or self.model.compartments[layout.home].surface
            where = "outside" if clearance < -_AT_BOUND_M else "at the edge of"
            found.append(f"The source is {where} the space allowed to it in “{bound.name}”.")
        for index in layout.within:
            surface = self.model.compartments[index].surface
            faces, _, distances = nearest(surface, place)
            edge = length(sides(surface.vertices[surface.faces[faces]])).mean()
            poor = index != layout.home and layout.inside[index] < layout.outside[index]
            if poor and contains(surface, place)[0]:
                found.append(f"The source is inside “{surface.name}”.")
            elif distances[0] < edge:
                found.append(
                    f"The source is {1e3 * distances[0]:.0f} mm from “{surface.name}”, closer than "
                    f"that mesh's edges of {1e3 * edge:.0f} mm, so its field is less exact."
                )
        return tuple(found)
