"""Integrals over flat triangles on which the potential is linear (de Munck 1992)."""

import numpy as np

from ..arrays import Floats
from ..libraries import scipy_part
from ..progress import Progress, unwatched
from ..sensors.pickup import Pickup
from .interface import MU0_OVER_4PI
from .surfaces import Surface
from .triangles import area_vectors, batches, bounding_balls, length, sides, squared_distances

# Pairs per pass, so that the temporaries stay in the processor's cache.
_PAIRS = 30_000
# Beyond so many of its radii, a triangle's centre stands for all of it.
_NEAR_RADII = 4.0


def solid_angles(surface: Surface, points: Floats, progress: Progress = unwatched) -> Floats:
    """(points, vertices): each vertex's share of the solid angle that the surface fills.

    A triangle adds nothing at its own corners.
    """
    origin = surface.vertices.mean(axis=0)
    vertices = surface.vertices - origin
    points = points - origin
    faces = surface.faces
    corners = vertices[faces]
    edges = sides(corners)
    spans = length(edges)
    normals = area_vectors(corners)
    twice_area = 2 * length(normals)
    normals *= 2 / twice_area[:, None]
    # A point's height over a face, and the corners' shares of its foot, are linear in the point.
    opposite = np.roll(edges, -1, axis=1) / twice_area[:, None, None]
    slopes = np.concatenate([np.cross(normals[:, None], opposite), -normals[:, None]], axis=1)
    levels = -np.vecdot(slopes, corners[:, [1, 2, 0, 0]])
    linear = np.concatenate([slopes, levels[..., None]], axis=2).transpose(1, 2, 0).copy()
    mixing = (opposite @ (edges / spans[..., None]).mT).transpose(1, 2, 0).copy()
    spans = spans.T.copy()
    gather = _corner_sums(surface)
    angles = np.empty((len(points), len(vertices)), np.float32)
    for batch in batches(len(points), len(faces), _PAIRS):
        progress(batch.start / len(points))
        here = points[batch]
        *feet, height = np.column_stack([here, np.ones(len(here))]) @ linear
        distances = length(vertices - here[:, None])
        a, b, c = (distances.take(corner, axis=1) for corner in faces.T)
        sums = (a + b, b + c, c + a)
        product = a * b * c
        # The usual denominator, with the scalar products written in lengths.
        below = sums[0] * sums[1] * sums[2]
        below -= c * spans[0] ** 2 + a * spans[1] ** 2 + b * spans[2] ** 2
        height[product == 0] = 0
        whole = 2 * np.arctan2(2 * twice_area * height, below)
        whole[product == 0] = 0
        logs = [_along_edge(total, span) for total, span in zip(sums, spans, strict=True)]
        shares = [
            whole * foot + height * (mix[0] * logs[0] + mix[1] * logs[1] + mix[2] * logs[2])
            for foot, mix in zip(feet, mixing, strict=True)
        ]
        angles[batch] = np.hstack(shares) @ gather
    return angles


def own_solid_angles(surface: Surface, progress: Progress = unwatched) -> Floats:
    """`solid_angles` at the surface's own vertices, from which a smooth surface fills 2π.

    What the flat triangles miss of that belongs to the curved cap around the vertex. Half goes to
    the vertex and half to its neighbours, as on a sphere.
    """
    angles = solid_angles(surface, surface.vertices, progress)
    missing = 2 * np.pi - angles.sum(axis=1, dtype=float)
    vertex = surface.faces.ravel()
    neighbour = np.roll(surface.faces, -1, axis=1).ravel()
    angles[vertex, neighbour] += (missing / 2 / np.bincount(vertex))[vertex]
    angles[np.diag_indices_from(angles)] += missing / 2
    return angles


def coil_weights(surface: Surface, pickup: Pickup) -> Floats:
    """(coils, vertices): the reading per volt at a vertex, and per S/m lost across the surface.

    By Stokes's theorem, Geselowitz's integral is the field of a sheet of current n × ∇V. That is
    even on each triangle, and exactly zero for a constant potential.
    """
    corners = surface.vertices[surface.faces]
    centres, radii = bounding_balls(corners)
    areas = length(area_vectors(corners))
    # (3 corners, 3 axes, faces): the sheet's current for one volt at a corner.
    currents = -np.roll(sides(corners), -1, axis=1).transpose(1, 2, 0) / (2 * areas)
    gather = _corner_sums(surface)
    weights = np.empty((pickup.n_coils, len(surface.vertices)))
    per_coil = -(-len(pickup.points) // pickup.n_coils)
    for coils in batches(pickup.n_coils, per_coil * len(corners), 8 * _PAIRS):
        summing = pickup.summing[coils]
        used = np.unique(summing.indices)
        points = pickup.points[used]
        squares = squared_distances(points, centres)
        # All of a coil's points take one rule, or a gradiometer would read the change of rule.
        dense = summing[:, used].toarray()
        member = (dense != 0).astype(np.float32)
        close = (squares < (_NEAR_RADII * radii) ** 2).astype(np.float32)
        point, face = np.nonzero(member.T @ (member @ close))
        integrals = areas / np.sqrt(squares + 1e-30)
        integrals[point, face] = _over_distance(corners[face] - points[point, None])
        seen = (dense * pickup.normals[used].T[:, None]) @ integrals
        shares = np.einsum("acf,kaf->ckf", seen, currents)
        weights[coils] = shares.reshape(len(dense), -1) @ gather
    return MU0_OVER_4PI * weights


def _over_distance(corners: Floats) -> Floats:
    """(m,): the integral of 1 / distance over triangles (m, 3, 3), seen from the origin."""
    edges = sides(corners)
    spans = length(edges)
    normals = area_vectors(corners)
    normals /= length(normals)[:, None]
    distances = length(corners)
    following = np.roll(corners, -1, axis=1)
    logs = _along_edge(distances + np.roll(distances, -1, axis=1), spans)
    areas = np.vecdot(np.cross(corners, following), normals[:, None])
    height = np.vecdot(corners[:, 0], normals)
    products = np.vecdot(corners, following)
    below = distances.prod(axis=1) + np.vecdot(products, np.roll(distances, -2, axis=1))
    whole = 2 * np.arctan2(height * areas.sum(axis=1), below)
    return np.vecdot(areas / spans, logs) - height * whole


def _along_edge(to_ends: Floats, span: Floats) -> Floats:
    """The integral of 1 / distance along an edge, from the sum of the distances to its ends."""
    return np.log((to_ends + span) / np.maximum(to_ends - span, 1e-30))


def _corner_sums(surface: Surface) -> Floats:
    """Sparse (3 × faces, vertices): adds up the first, second and third corners by vertex."""
    owners = surface.faces.T.ravel()
    parts = (np.ones(len(owners)), owners, np.arange(len(owners) + 1))
    return scipy_part("sparse").csr_array(parts, shape=(len(owners), len(surface.vertices)))
