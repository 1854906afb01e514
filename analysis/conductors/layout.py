"""How a body's compartments lie within each other, and where that lets sources be."""

import numpy as np

from ..geometry import fit_sphere
from .checks import parents
from .surfaces import BodyModel
from .triangles import contains, length, volume

# A shell, of bone or fat, conducts at most this share of what it holds, and a skull far less.
_SHELL_SHARE = 0.5
_SKULL_SHARE = 0.1
# What a shell holds fills this share of it. The heart's blood fills much less of a chest.
_FILLED = 0.3
# The share of the organ that must be within the shell.
_MOSTLY = 0.5
# The rms distance from the best sphere, in radii: about 0.11 for heads and 0.2 for chests.
_ROUNDEST_CHEST = 0.14


class Nesting:
    """Of a checked model. Compartments are given by their indices.

    `home` is the compartment that sources stay in: the inside of a shell, or else the `outer`
    one. `within` lists it and all that it holds. `rows` number the vertices of all surfaces.
    A body `is_round` if it has a skull or is nearly a sphere and has no lungs.
    """

    def __init__(self, model: BodyModel) -> None:
        self.parents = parents(model)
        self.outer = self.parents.index(None)
        self.inside = [c.conductivity_s_per_m for c in model.compartments]
        self.outside = [0.0 if p is None else self.inside[p] for p in self.parents]
        ends = np.cumsum([0, *(len(c.surface.vertices) for c in model.compartments)])
        self.rows = [np.arange(ends[i], ends[i + 1]) for i in range(len(self.parents))]
        self.home = self._home(model)
        self.within = [i for i in range(len(self.parents)) if self.home in self.outwards(i)]
        vertices = model.compartments[self.home].surface.vertices
        centre, radius = fit_sphere(vertices)
        uneven = length(vertices - centre).std() / radius
        has_skull = 0 < self.outside[self.home] < _SKULL_SHARE * self.inside[self.home]
        has_lungs = any(self.inside[i] < self.inside[self.home] for i in self.within)
        self.is_round = has_skull or (uneven < _ROUNDEST_CHEST and not has_lungs)

    def outwards(self, index: int) -> list[int]:
        """A compartment and those around it, from the inside out."""
        parent = self.parents[index]
        return [index] if parent is None else [index, *self.outwards(parent)]

    def _home(self, model: BodyModel) -> int:
        surfaces = [compartment.surface for compartment in model.compartments]
        marker = model.source_bound or model.organ
        for index in sorted(range(len(surfaces)), key=lambda i: len(self.outwards(i))):
            parent = self.parents[index]
            if parent is None or self.outside[index] > _SHELL_SHARE * self.inside[index]:
                continue
            if volume(surfaces[index]) < _FILLED * volume(surfaces[parent]):
                continue
            if marker is None:
                return index
            # A bound may be the inner skull itself, so its vertices are drawn in a little.
            probes = 0.98 * marker.vertices + 0.02 * marker.vertices.mean(axis=0)
            if contains(surfaces[index], probes).mean() > _MOSTLY:
                return index
        return self.outer
