"""Triangle meshes."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ..arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Mesh:
    """`vertices` and outward `normals` (n, 3), and `faces` (m, 3), anticlockwise from outside.

    `opacity` (n,) falls to 0 towards cut ends, and `exposure` (n,) towards 0 in creases.
    """

    vertices: Floats
    normals: Floats
    faces: Ints
    opacity: Floats
    exposure: Floats

    def placed(self, shift: Floats, scale: float = 1.0) -> "Mesh":
        """The mesh scaled about the origin, then shifted."""
        return replace(self, vertices=self.vertices * scale + shift)

    def faded(self, opacity: Floats) -> "Mesh":
        """The mesh with this opacity, less the faces that it hides altogether."""
        return replace(self, opacity=opacity, faces=self.faces[opacity[self.faces].any(axis=1)])


def unit(vectors: Floats) -> Floats:
    """Scale `vectors` (…, 3) to length 1. Zero vectors stay zero."""
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-20)


def ramp(values: Floats, zero: float, one: float) -> Floats:
    """A smooth step from 0 at `zero` to 1 at `one`."""
    along = np.clip((values - zero) / (one - zero), 0, 1)
    return along * along * (3 - 2 * along)


def vertex_normals(vertices: Floats, faces: Ints) -> Floats:
    a, b, c = vertices[faces.T]
    normals = np.zeros_like(vertices)
    np.add.at(normals, faces, np.cross(b - a, c - a)[:, None])
    return unit(normals)


def split_quads(quads: Ints) -> Ints:
    return np.concatenate([quads[:, [0, 1, 2]], quads[:, [0, 2, 3]]])


def subdivide(vertices: Floats, faces: Ints) -> tuple[Floats, Ints]:
    """Four triangles for each one."""
    sides = np.sort(np.stack([faces, np.roll(faces, -1, axis=1)], axis=-1), axis=-1)
    keys, which = np.unique(sides[..., 0] * len(vertices) + sides[..., 1], return_inverse=True)
    middles = (vertices[keys // len(vertices)] + vertices[keys % len(vertices)]) / 2
    (a, b, c) = faces.T
    (ab, bc, ca) = which.reshape(-1, 3).T + len(vertices)
    quarters = [(a, ab, ca), (b, bc, ab), (c, ca, bc), (ab, bc, ca)]
    return np.vstack([vertices, middles]), np.vstack([np.column_stack(q) for q in quarters])


def smooth(values: Floats, faces: Ints, rounds: int) -> Floats:
    """Per-vertex `values` (n, k) of a closed mesh, drawn towards their neighbours' mean."""
    starts = faces.ravel()
    ends = np.roll(faces, -1, axis=1).ravel()
    weights = 1 / np.bincount(starts)[starts]
    mean = sparse.csr_array((weights, (starts, ends)), shape=(len(values), len(values)))
    for _ in range(rounds):
        values = (values + mean @ values) / 2
    return values
