"""Few, well-shaped triangles for a finely meshed closed surface."""

import numpy as np

from ..arrays import Floats, Ints
from ..libraries import scipy_part
from .mesh import Mesh, unit

_ROUNDS = 4
_ATTEMPTS = 20
# A turn of the normal by one radian counts as this many edges, so that rims get more vertices.
_BEND = 0.5


def coarsened(fine: Mesh, edge_m: Floats | float) -> tuple[Floats, Ints]:
    """Vertices (n, 3) on `fine`, and faces (m, 3). It must be one piece without handles.

    `edge_m` is the wanted length of an edge, everywhere or at each fine vertex. The surface is
    divided into compact cells, each becomes a vertex, and a face lies wherever three cells meet.
    """
    edge = np.broadcast_to(edge_m, len(fine.vertices))
    starts = fine.faces.ravel()
    ends = np.roll(fine.faces, -1, axis=1).ravel()
    length = np.linalg.norm(fine.vertices[starts] - fine.vertices[ends], axis=1) / edge[starts]
    bend = np.linalg.norm(fine.normals[starts] - fine.normals[ends], axis=1)
    graph = scipy_part("sparse").csr_array((np.hypot(length, _BEND * bend), (starts, ends)))
    a, b, c = fine.vertices[fine.faces.T]
    face_areas = np.linalg.norm(np.cross(b - a, c - a), axis=1)
    areas = np.bincount(starts, np.repeat(face_areas, 3)).astype(float)
    for attempt in range(_ATTEMPTS):
        seeds = _scattered(fine, edge, attempt)
        for _ in range(_ROUNDS):
            cells = _cells(graph, seeds)
            middles = _means(fine.vertices, cells, areas)
            seeds = _nearest_in_cell(fine.vertices, cells, middles)
        faces = cells[fine.faces]
        faces = faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]
        if _is_a_sphere(faces, len(seeds)):
            return _relaxed(fine, _onto(fine, seeds, middles), faces)
    raise ValueError("The surface is too thin for edges of this length.")


def _scattered(fine: Mesh, edge: Floats, seed: int) -> Ints:
    """Vertices about one edge apart. The two sides of a thin wall do not count as near."""
    places = np.hstack([fine.vertices, _BEND * edge[:, None] * fine.normals])
    tree = scipy_part("spatial").cKDTree(places)
    free = np.ones(len(places), dtype=bool)
    chosen = []
    for vertex in np.random.default_rng(seed).permutation(len(places)).tolist():
        if free[vertex]:
            chosen.append(vertex)
            free[tree.query_ball_point(places[vertex], 0.75 * edge[vertex])] = False
    return np.array(chosen)


def _cells(graph: object, seeds: Ints) -> Ints:
    """For each vertex, the number of the seed that is nearest along the surface."""
    nearest = scipy_part("sparse.csgraph").dijkstra(
        graph, indices=seeds, min_only=True, return_predecessors=True
    )[2]
    return np.unique(nearest, return_inverse=True)[1]


def _means(values: Floats, groups: Ints, weights: Floats) -> Floats:
    sums = np.column_stack([np.bincount(groups, weights * column) for column in values.T])
    return sums / np.bincount(groups, weights)[:, None]


def _nearest_in_cell(vertices: Floats, cells: Ints, middles: Floats) -> Ints:
    order = np.lexsort((np.linalg.norm(vertices - middles[cells], axis=1), cells))
    return order[np.searchsorted(cells[order], np.arange(len(middles)))]


def _is_a_sphere(faces: Ints, count: int) -> bool:
    sides = faces.ravel() * count + np.roll(faces, -1, axis=1).ravel()
    reversed_sides = sides % count * count + sides // count
    paired = np.array_equal(np.unique(sides), np.sort(reversed_sides))
    return paired and len(faces) == 2 * count - 4 and np.bincount(faces.ravel()).min() >= 3


def _onto(fine: Mesh, near: Ints, points: Floats) -> Floats:
    """The points, dropped onto the tangent planes at the fine vertices `near`."""
    normals = fine.normals[near]
    return points - normals * ((points - fine.vertices[near]) * normals).sum(axis=1)[:, None]


def _relaxed(fine: Mesh, vertices: Floats, faces: Ints) -> tuple[Floats, Ints]:
    """Turns the long diagonals, and slides each vertex towards the middle of its neighbours."""
    tree = scipy_part("spatial").cKDTree(fine.vertices)
    for _ in range(_ROUNDS):
        faces = _flipped(vertices, faces)
        neighbours = vertices[np.roll(faces, -1, axis=1).ravel()]
        middles = _means(neighbours, faces.ravel(), np.ones(faces.size))
        slid = _onto(fine, tree.query(vertices)[1], (vertices + middles) / 2)
        vertices = _onto(fine, tree.query(slid)[1], slid)
    return vertices, faces


def _flipped(vertices: Floats, faces: Ints) -> Ints:
    """Delaunay's rule: an edge goes where the two angles across from it exceed 180°."""
    count = len(vertices)
    start = faces.ravel()
    end = np.roll(faces, -1, axis=1).ravel()
    across = np.roll(faces, -2, axis=1).ravel()
    keys = start * count + end
    order = np.argsort(keys)
    twin = order[np.searchsorted(keys[order], end * count + start)]
    arms = unit(vertices[np.stack([start, end])] - vertices[across])
    cosine = (arms[0] * arms[1]).sum(axis=1)
    faces = faces.copy()
    joined = set(keys.tolist())
    used: set[int] = set()
    for side in np.flatnonzero((cosine + cosine[twin] < 0) & (start < end)).tolist():
        pair = {side // 3, int(twin[side]) // 3}
        here = int(across[side])
        there = int(across[twin[side]])
        if pair & used or here * count + there in joined:
            continue
        used |= pair
        joined |= {here * count + there, there * count + here}
        faces[side // 3] = (start[side], there, here)
        faces[twin[side] // 3] = (end[side], here, there)
    return faces
