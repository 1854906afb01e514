"""A body as closed surfaces."""

from dataclasses import dataclass, replace
from typing import Self

from ..arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Surface:
    """A closed surface. Messages call it by its `name`.

    `vertices` (n, 3) are in metres, and `faces` (m, 3) run anticlockwise seen from outside.
    """

    name: str
    vertices: Floats
    faces: Ints

    def moved(self, move: Floats) -> Self:
        """By a rigid transform (4, 4)."""
        return replace(self, vertices=self.vertices @ move[:3, :3].T + move[:3, 3])


@dataclass(frozen=True, eq=False)
class Compartment:
    """The conductivity inside a surface, up to any other surface within it."""

    surface: Surface
    conductivity_s_per_m: float


@dataclass(frozen=True, eq=False)
class BodyModel:
    """Compartments, nested or side by side, in any order. `name` is as in "the template torso".

    `organ` is the brain or the ventricles, where it is known. It is no conductivity boundary.
    Sources lie within `source_bound`, or without one anywhere in the outermost compartment.
    """

    name: str
    compartments: tuple[Compartment, ...]
    organ: Surface | None = None
    source_bound: Surface | None = None

    def moved(self, move: Floats) -> Self:
        """By a rigid transform (4, 4)."""
        return replace(
            self,
            compartments=tuple(
                replace(c, surface=c.surface.moved(move)) for c in self.compartments
            ),
            organ=self.organ and self.organ.moved(move),
            source_bound=self.source_bound and self.source_bound.moved(move),
        )
