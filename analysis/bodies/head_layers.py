"""A head as one or three nested surfaces, and how far points lie from them."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from ..conductors.surfaces import BodyModel, Compartment, Surface
from ..libraries import scipy_part
from .mesh import subdivide, vertex_normals

# From the inside out. The conductivities are those of the brain, the skull and the scalp.
LAYER_NAMES = ("inner skull", "outer skull", "scalp")
USUAL_S_PER_M = (0.3, 0.006, 0.3)
_FINE_VERTICES = 8000


def head_model(
    name: str, layers: Sequence[Surface], conductivities: Sequence[float] = USUAL_S_PER_M
) -> BodyModel:
    """`layers` run from the inside out. Sources lie within the first."""
    parts = tuple(map(Compartment, layers, conductivities))
    return BodyModel(name, parts, source_bound=layers[0])


def layers_of(body: BodyModel) -> list[Surface]:
    """From the inside out."""
    return sorted((part.surface for part in body.compartments), key=lambda s: abs(_volume(s)))


class Heights:
    """Signed distances from a closed surface, in metres: positive outside it."""

    def __init__(self, surface: Surface) -> None:
        vertices = surface.vertices
        faces = surface.faces
        while len(vertices) < _FINE_VERTICES:
            vertices, faces = subdivide(vertices, faces)
        self._vertices = vertices
        self._normals = np.sign(_volume(surface)) * vertex_normals(vertices, faces)
        self._tree = scipy_part("spatial").cKDTree(vertices)

    def __call__(self, points: Floats) -> Floats:
        """(n,) for `points` (n, 3)."""
        nearest = self._tree.query(points)[1]
        return np.vecdot(points - self._vertices[nearest], self._normals[nearest])


def _volume(surface: Surface) -> float:
    """Negative if the faces are turned inwards."""
    a, b, c = surface.vertices[surface.faces.T]
    return float(np.vecdot(a, np.cross(b, c)).sum() / 6)
