"""Makes a mesh from a file fit to be solved: joined up, one body at a time, and not too fine."""

import numpy as np
from scipy import sparse

from ..arrays import Floats, Ints
from ..bodies.mesh import Mesh, unit
from ..errors import InputError
from ..libraries import scipy_part
from .surfaces import Surface

# STL repeats each vertex for every face, and programs round the copies differently.
_SAME_PLACE_M = 1e-6
_PROBES = 25
_MOST_BODIES = 12


def welded(surface: Surface) -> Surface:
    """Without repeated or unused vertices, or repeated and collapsed faces. The order is kept."""
    surface = _with_faces(surface, surface.faces, surface.name)
    _, first, group = np.unique(surface.vertices, axis=0, return_index=True, return_inverse=True)
    near = scipy_part("spatial").cKDTree(surface.vertices[first])
    pairs = near.query_pairs(_SAME_PLACE_M, output_type="ndarray")
    place = _components(pairs[:, 0], pairs[:, 1], len(first))[group.ravel()]
    faces = np.unique(place, return_index=True)[1][place][surface.faces]
    faces = faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]
    once = np.unique(np.sort(faces, axis=1), axis=0, return_index=True)[1]
    return _with_faces(surface, faces[np.sort(once)], surface.name)


def bodies_of(surface: Surface, most: int = _MOST_BODIES) -> list[Surface]:
    """The pieces that share no vertex. If there are several, each name tells which."""
    faces = surface.faces
    piece = _components(faces.ravel(), np.roll(faces, 1, axis=1).ravel(), len(surface.vertices))
    count = int(piece.max()) + 1
    if count == 1:
        return [surface]
    if count > most:
        raise InputError(
            f"{surface.name} falls into {count:,} separate pieces; the limit is {most}. "
            "Join them, or remove the stray ones."
        )
    return [
        _with_faces(surface, faces[piece[faces[:, 0]] == n], f"body {n + 1} of {surface.name}")
        for n in range(count)
    ]


def lies_within(inner: Surface, outer: Surface) -> bool:
    """Whether most of `inner` does, by the faces that rays from some of its vertices cross.

    The faces may point either way. Crossing surfaces are found when a model is checked.
    """
    a, b, c = outer.vertices[outer.faces.T]
    # Along no axis, so that a ray meets no edge of a mesh made from voxels.
    ray = np.array([0.3141, 0.5772, 0.7538])
    across = np.cross(ray, c - a)
    size = np.vecdot(b - a, across)
    size[size == 0] = np.nan
    inside = []
    for point in inner.vertices[:: max(len(inner.vertices) // _PROBES, 1)]:
        turned = np.cross(point - a, b - a)
        u = np.vecdot(point - a, across) / size
        v = turned @ ray / size
        ahead = np.vecdot(c - a, turned) / size > 0
        inside.append(np.count_nonzero(ahead & (u >= 0) & (v >= 0) & (u + v <= 1)) % 2)
    return bool(np.mean(inside) > 0.5)


def simplified(surface: Surface, n_vertices: int) -> Surface:
    """With about that many vertices, evenly spread over it. Each body must be closed."""
    from ..bodies.remesh import coarsened

    area = np.linalg.norm(_face_normals(surface), axis=1).sum() / 2
    # The scattering in `coarsened` leaves each vertex about an edge squared of area.
    edge_m = float(np.sqrt(area / n_vertices))
    vertices: list[Floats] = []
    faces = []
    for body in bodies_of(surface):
        fine = _as_mesh(_wound_alike(body))
        try:
            points, corners = coarsened(fine, edge_m)
        except (ValueError, IndexError) as error:
            raise InputError(
                f"It has a handle, or parts thinner than {1e3 * edge_m:.0f} mm. "
                "Simplify it in the program that made it."
            ) from error
        faces.append(corners + sum(map(len, vertices)))
        vertices.append(points)
    return Surface(surface.name, np.vstack(vertices), np.vstack(faces))


def _wound_alike(body: Surface) -> Surface:
    """Neighbouring faces run along their common edge in opposite directions."""
    starts = body.faces.ravel()
    ends = np.roll(body.faces, -1, axis=1).ravel()
    edges = np.minimum(starts, ends) * len(body.vertices) + np.maximum(starts, ends)
    if unpaired := np.count_nonzero(np.unique(edges, return_counts=True)[1] != 2):
        raise InputError(f"It is not closed: {unpaired:,} edges do not join exactly two faces.")
    one, other = np.argsort(edges).reshape(-1, 2).T
    n = len(body.faces)
    # Face i as it is, and as i + n turned over: the two ways to wind fall into two components.
    clash = n * (starts[one] == starts[other])
    way = _components(
        np.concatenate([one // 3, one // 3 + n]),
        np.concatenate([other // 3 + clash, other // 3 + n - clash]),
        2 * n,
    )
    faces = np.where((way[:n] == way[0])[:, None], body.faces, body.faces[:, ::-1])
    return Surface(body.name, body.vertices, faces)


def _as_mesh(body: Surface) -> Mesh:
    normals = np.zeros_like(body.vertices)
    np.add.at(normals, body.faces, _face_normals(body)[:, None])
    ones = np.ones(len(normals))
    return Mesh(body.vertices, unit(normals), body.faces, ones, ones)


def _face_normals(surface: Surface) -> Floats:
    """(m, 3), each twice as long as its face's area."""
    a, b, c = surface.vertices[surface.faces.T]
    return np.cross(b - a, c - a)


def _components(starts: Ints, ends: Ints, count: int) -> Ints:
    links = sparse.coo_array((np.ones(len(starts), bool), (starts, ends)), shape=(count, count))
    return scipy_part("sparse.csgraph").connected_components(links, directed=False)[1]


def _with_faces(surface: Surface, faces: Ints, name: str) -> Surface:
    used, renumbered = np.unique(faces, return_inverse=True)
    return Surface(name, surface.vertices[used], renumbered.reshape(-1, 3))
