"""Geometry of closed triangle meshes: what is inside, what is nearest, and what crosses."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Floats, Ints
from .surfaces import Surface

# Pairs of things per pass, which bounds the temporaries.
_PAIRS = 1_000_000
# Moves a ray off the edges and corners that a regular mesh would put exactly in its way.
_ASIDE_M = 1e-9 * np.array([2**0.5, np.pi])
_TOUCH = 1e-9


def batches(count: int, partners: int, pairs: int = _PAIRS) -> Iterator[slice]:
    """Slices of `count` things, each of which makes about `pairs` with `partners` others."""
    size = max(1, pairs // max(partners, 1))
    return (slice(first, first + size) for first in range(0, count, size))


def length(vectors: Floats) -> Floats:
    return np.sqrt(np.vecdot(vectors, vectors))


def sides(corners: Floats) -> Floats:
    """(m, 3, 3): from each of the triangles' `corners` (m, 3, 3) to the next."""
    return np.roll(corners, -1, axis=1) - corners


def area_vectors(corners: Floats) -> Floats:
    """(m, 3): the normals of triangles (m, 3, 3), as long as their areas."""
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2


def volume(surface: Surface) -> float:
    """In m³, and negative if the faces run clockwise."""
    corners = (surface.vertices - surface.vertices.mean(axis=0))[surface.faces]
    return float(np.vecdot(corners[:, 0], area_vectors(corners)).sum() / 3)


def edge_lengths(surface: Surface) -> Floats:
    """(n,): the mean length of the edges at each vertex."""
    owners = surface.faces.ravel()
    lengths = length(sides(surface.vertices[surface.faces])).ravel()
    return np.bincount(owners, lengths) / np.bincount(owners)


def squared_distances(these: Floats, those: Floats) -> Floats:
    """(a, b), between places (a, 3) and (b, 3)."""
    centre = those.mean(axis=0)
    these = these - centre
    those = those - centre
    squares = these @ (-2 * those.T)
    squares += np.vecdot(these, these)[:, None]
    squares += np.vecdot(those, those)
    return np.maximum(squares, 0, out=squares)


def bounding_balls(corners: Floats) -> tuple[Floats, Floats]:
    """The centres (m, 3) and radii (m,) of balls that hold triangles or edges (m, k, 3)."""
    centres = corners.mean(axis=1)
    return centres, length(corners - centres[:, None]).max(axis=1)


def piercings(surface: Surface, columns: Floats) -> tuple[Ints, Floats]:
    """Where lines along z through `columns` (n, 2) meet the surface: each one's line, and its z."""
    corners = surface.vertices[surface.faces]
    low = corners.min(axis=1).T.copy()
    high = corners.max(axis=1).T.copy()
    columns = columns + _ASIDE_M
    lines = [np.empty(0, int)]
    heights = [np.empty(0)]
    for batch in batches(len(columns), len(corners)):
        x, y = columns[batch].T[:, :, None]
        line, face = np.nonzero((x >= low[0]) & (x <= high[0]) & (y >= low[1]) & (y <= high[1]))
        line += batch.start
        around = corners[face, :, :2] - columns[line, None]
        first = np.roll(around, -1, axis=1)
        second = np.roll(around, -2, axis=1)
        shares = first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]
        hit = (shares > 0).all(axis=1) | (shares < 0).all(axis=1)
        lines.append(line[hit])
        heights.append(np.vecdot(shares[hit], corners[face[hit], :, 2]) / shares[hit].sum(axis=1))
    return np.concatenate(lines), np.concatenate(heights)


def contains(surface: Surface, points: Floats) -> np.ndarray:
    """(n,): whether each of `points` (n, 3) is inside."""
    lines, heights = piercings(surface, points[:, :2])
    return np.bincount(lines[heights > points[lines, 2]], minlength=len(points)) % 2 == 1


def nearest(surface: Surface, points: Floats) -> tuple[Ints, Floats, Floats]:
    """The surface's nearest places to (n, 3): faces (n,), corners' shares (n, 3), distances."""
    corners = surface.vertices[surface.faces]
    centres, radii = bounding_balls(corners)
    found = []
    for batch in batches(len(points), len(corners)):
        apart = np.sqrt(squared_distances(points[batch], centres))
        point, face = np.nonzero(apart - radii <= apart.min(axis=1, keepdims=True))
        shares, distances = _nearest_in_triangles(corners[face], points[batch][point])
        order = np.lexsort((distances, point))
        best = order[np.unique(point[order], return_index=True)[1]]
        found.append((face[best], shares[best], distances[best]))
    faces, shares, distances = (np.concatenate(part) for part in zip(*found, strict=True))
    return faces, shares, distances


def _nearest_in_triangles(corners: Floats, points: Floats) -> tuple[Floats, Floats]:
    """For pairs of a triangle and a point. The place is on a side, or straight under the point."""
    edges = sides(corners)
    offsets = points[:, None] - corners
    along = np.clip(np.vecdot(offsets, edges) / np.vecdot(edges, edges), 0, 1)[..., None]
    on_sides = (1 - along) * np.eye(3) + along * np.roll(np.eye(3), -1, axis=0)
    areas = np.vecdot(np.cross(edges, offsets), area_vectors(corners)[:, None])
    under = np.maximum(np.roll(areas, -1, axis=1), 0)
    under /= under.sum(axis=1, keepdims=True)
    shares = np.concatenate([on_sides, under[:, None]], axis=1)
    distances = length(shares @ corners - points[:, None])
    return shares[np.arange(len(points)), distances.argmin(axis=1)], distances.min(axis=1)


def crossing(surface: Surface, other: Surface) -> Floats | None:
    """A place (3,) where an edge of `surface` meets a face of `other`, which may be itself."""
    ends = np.column_stack([surface.faces.ravel(), np.roll(surface.faces, -1, axis=1).ravel()])
    ends = ends[ends[:, 0] < ends[:, 1]]
    edges = surface.vertices[ends]
    corners = other.vertices[other.faces]
    middles, halves = bounding_balls(edges)
    centres, radii = bounding_balls(corners)
    for batch in batches(len(edges), len(corners), _PAIRS // 4):
        reach = (halves[batch, None] + radii) ** 2
        edge, face = np.nonzero(squared_distances(middles[batch], centres) <= reach)
        edge += batch.start
        if other is surface:
            apart = (ends[edge, :, None] != other.faces[face, None]).all(axis=(1, 2))
            edge = edge[apart]
            face = face[apart]
        places = _meetings(edges[edge], corners[face])
        if len(places):
            return places[0]
    return None


def _meetings(edges: Floats, corners: Floats) -> Floats:
    """The places (n, 3) at which pairs of an edge (m, 2, 3) and a triangle (m, 3, 3) meet."""
    normals = area_vectors(corners)
    start, end = np.vecdot(edges - corners[:, :1], normals[:, None]).T
    slanted = np.abs(start - end) > 1e-6 * length(normals) * length(edges[:, 1] - edges[:, 0])
    share = start / np.where(slanted, start - end, 1)
    through = slanted & (np.abs(share - 0.5) <= 0.5 + _TOUCH)
    edges = edges[through]
    corners = corners[through]
    normals = normals[through, None]
    places = edges[:, 0] + share[through, None] * (edges[:, 1] - edges[:, 0])
    areas = np.vecdot(np.cross(sides(corners), places[:, None] - corners), normals)
    return places[(areas >= -_TOUCH * np.vecdot(normals, normals)).all(axis=1)]
