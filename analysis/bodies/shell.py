"""The map's surface as a mesh, and the sensor sites on it."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..libraries import scipy_part
from ..maps.surface import MapSurface
from ..sensors.array import Kind, SensorArray
from .mesh import split_quads, unit

_HELMET_RINGS = 20
_UPRIGHT_COSINE = 0.5


@dataclass(frozen=True, eq=False)
class Shell:
    """Rings that grow from the middle of the map to its outline, so the rim is the outline itself.

    `vertices`, `normals` and `faces` are as in a `Mesh`. `reach` (n,) is 0 in the middle and 1 on
    the rim. `nodes` (n, 2) are the vertices' fractional columns and rows among the map's nodes.
    `nearest_inside` (ny, nx) holds, for each node, the flat index of the nearest covered one.
    """

    vertices: Floats
    normals: Floats
    faces: Ints
    reach: Floats
    nodes: Floats
    nearest_inside: Ints


@dataclass(frozen=True, eq=False)
class Sites:
    """Places with one or more sensors: `points`, the shell's `normals` (n, 3), and any `bad`.

    Each field coil stands at the site `of_coil`. `sideways` (coils, 3) is the direction along the
    shell that a tangential coil senses, and zero for the others. `references` are (m, 3).
    """

    points: Floats
    normals: Floats
    bad: Bools
    of_coil: Ints
    sideways: Floats
    references: Floats


def shell_mesh(surface: MapSurface) -> Shell:
    outline = surface.outline
    middle = surface.outline.mean(axis=0)
    n_rings = 1 if surface.is_flat else _HELMET_RINGS
    reach = np.repeat(np.linspace(0, 1, n_rings + 1), len(outline))
    xy = middle + reach[:, None] * np.tile(outline - middle, (n_rings + 1, 1))
    index = np.arange(len(xy)).reshape(-1, len(outline))
    ahead = np.roll(index, -1, axis=1)
    quads = np.stack([index[:-1], index[1:], ahead[1:], ahead[:-1]], axis=-1).reshape(-1, 4)
    first = surface.nodes[0, 0]
    step = surface.nodes[1, 1] - surface.nodes[0, 0]
    nearest = scipy_part("ndimage").distance_transform_edt(
        ~surface.inside, return_distances=False, return_indices=True
    )
    return Shell(
        *surface.locate(xy),
        faces=split_quads(quads),
        reach=reach,
        nodes=(xy - first) / step,
        nearest_inside=np.ravel_multi_index(tuple(nearest), surface.inside.shape),
    )


def sensor_sites(array: SensorArray, surface: MapSurface) -> Sites:
    points, site = np.unique(array.positions.round(4), axis=0, return_inverse=True)
    bad = np.zeros(len(points), bool)
    bad[site.ravel()[[array.names[row] in array.bads for row in array.placed]]] = True
    normals = surface.locate(surface.project(points))[1]
    site = site.ravel()
    outward = (array.normals * normals[site]).sum(axis=1, keepdims=True)
    sideways = unit(array.normals - outward * normals[site]) * (np.abs(outward) < _UPRIGHT_COSINE)
    references = [c.coil.position for c in array.channels if c.kind is Kind.REFERENCE and c.coil]
    places = np.unique(np.reshape(references, (-1, 3)).round(4), axis=0)
    return Sites(points, normals, bad, site, sideways, places)
