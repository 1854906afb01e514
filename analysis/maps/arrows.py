"""Current arrows after Hosaka and Cohen: c = ∇Bn × n, which is (∂Bz/∂y, −∂Bz/∂x) on a plane."""

import numpy as np

from ..arrays import Floats
from .frame import Arrows
from .surface import MapSurface

_ARROWS_ACROSS = 10
_Nodes = tuple[np.ndarray, ...]


class ArrowField:
    def __init__(self, surface: MapSurface) -> None:
        self._surface = surface
        self._d_dx = derivative_matrix(surface.x)
        self._d_dy = derivative_matrix(surface.y)

        # A helmet's map stretches towards the rim, so gradients are taken on the surface itself.
        along_y, along_x = np.gradient(surface.points, surface.y, surface.x, axis=(0, 1))
        to_flat = np.linalg.pinv(np.stack([along_x, along_y], axis=-1))
        to_space = np.cross(to_flat, surface.normals[..., None, :]).swapaxes(-1, -2)
        self._to_space = to_space
        self._to_flat = to_flat

        across = _ARROWS_ACROSS if surface.inside.all() else _ARROWS_ACROSS + 3
        step = max(1, round((max(surface.inside.shape) - 1) / across))
        lattice = np.zeros_like(surface.inside)
        lattice[step // 2 :: step, step // 2 :: step] = True
        self._shown = np.nonzero(lattice & surface.inside)
        between = np.roll(lattice, (-(step // 2), -(step // 2)), axis=(0, 1))
        self._between = np.nonzero(between & surface.inside)
        self._spacing = step * min(surface.x[1] - surface.x[0], surface.y[1] - surface.y[0])

    def strongest(self, field: Floats) -> Floats:
        """The longest arrow anywhere on the map, as a flat vector (2,) in T/m."""
        flat = self._currents(field, np.nonzero(self._surface.inside))[0]
        return flat[np.argmax((flat**2).sum(axis=1))]

    def lattice(self, field: Floats, strength: float) -> Arrows:
        """Arrows to draw, the longest of length `strength`."""
        return self._arrows(*self._currents(field, self._shown), self._shown, strength)

    def tangential(self, vectors: Floats, strength: float) -> Arrows:
        """The part of `vectors` (ny, nx, 3) along the surface, between the current arrows."""
        nodes = self._between
        normals = self._surface.normals[nodes]
        along = np.cross(normals, np.cross(vectors[nodes], normals))
        return self._arrows(*self._flattened(along[..., None], nodes), nodes, strength)

    def planar_gradient(self, vectors: Floats) -> Floats:
        """The size [y, x] in T/m of what planar gradiometers read of the field (ny, nx, 3).

        Their loops are parallel, so the normal does not turn with a helmet's surface.
        """
        parts = np.moveaxis(vectors, -1, 0)
        slopes = np.stack([parts @ self._d_dx.T, self._d_dy @ parts], axis=-1)
        gradient = np.einsum("kyxd,yxk->yxd", slopes, self._surface.normals)
        return np.asarray(np.linalg.norm(self._to_space @ gradient[..., None], axis=(-2, -1)))

    def _arrows(self, flat: Floats, vectors: Floats, nodes: _Nodes, strength: float) -> Arrows:
        longest = np.sqrt((flat**2).sum(axis=1).max())
        scale = strength / longest if longest > 0 else 0.0
        xy = self._surface.nodes[nodes]
        points = self._surface.points[nodes]
        return Arrows(xy, flat * scale, points, vectors * scale, self._spacing)

    def _currents(self, field: Floats, nodes: _Nodes) -> tuple[Floats, Floats]:
        gradient = np.column_stack([(field @ self._d_dx.T)[nodes], (self._d_dy @ field)[nodes]])
        return self._flattened(self._to_space[nodes] @ gradient[..., None], nodes)

    def _flattened(self, vectors: Floats, nodes: _Nodes) -> tuple[Floats, Floats]:
        """Columns (n, 3, 1) as vectors of the same lengths on the map, and in space."""
        flat = (self._to_flat[nodes] @ vectors)[..., 0]
        stretch = np.sqrt((flat**2).sum(axis=1) / np.maximum((vectors**2).sum(axis=(1, 2)), 1e-300))
        return flat / np.maximum(stretch, 1e-12)[:, None], vectors[..., 0]


def derivative_matrix(nodes: Floats) -> Floats:
    """Central differences as a matrix, which is quicker per frame than `np.gradient`."""
    return np.asarray(np.gradient(np.eye(len(nodes)), nodes, axis=0, edge_order=2))
