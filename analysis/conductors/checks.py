"""Refuses a body that boundary elements cannot solve, and names the surface at fault."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError
from ..libraries import scipy_part
from .surfaces import BodyModel, Compartment, Surface
from .triangles import area_vectors, contains, crossing, length, sides, volume

# The equations of so many take 400 MB, and so may their solution.
MOST_VERTICES = 10_300
_MOST_SURFACES = 32
_SIZES_M = (0.02, 2.5)
_CONDUCTIVITIES_S_PER_M = (1e-5, 100.0)
# A triangle's height, as a share of its longest side.
_FLATTEST = 1e-5


def checked(model: BodyModel) -> BodyModel:
    """The `tidied` model, if no surfaces cross and one of them holds all the others."""
    model = tidied(model)
    surfaces = [compartment.surface for compartment in model.compartments]
    for surface in surfaces:
        if (place := crossing(surface, surface)) is not None:
            raise InputError(f"The surface “{surface.name}” crosses itself {_near(place)}.")
    for one, other in combinations(surfaces, 2):
        for edges, faces in ((one, other), (other, one)):
            if (place := crossing(edges, faces)) is not None:
                raise InputError(
                    f"The surfaces “{one.name}” and “{other.name}” cross or touch {_near(place)}."
                )
    outermost = [s for s, around in zip(surfaces, parents(model), strict=True) if around is None]
    if len(outermost) > 1:
        raise InputError(
            f"The surfaces “{outermost[0].name}” and “{outermost[1].name}” lie apart, and no "
            "surface holds both. Add the body's outer surface, or check their units and frames."
        )
    size = float(np.ptp(outermost[0].vertices, axis=0).max())
    if not _SIZES_M[0] <= size <= _SIZES_M[1]:
        raise InputError(
            f"The surface “{outermost[0].name}” is {1e3 * size:.4g} mm across, and a body has "
            f"{1e3 * _SIZES_M[0]:.0f} to {1e3 * _SIZES_M[1]:.0f} mm. Check its unit."
        )
    return model


def tidied(model: BodyModel) -> BodyModel:
    """With closed surfaces that face outwards, and a compartment for each separate piece."""
    if not model.compartments:
        raise InputError("A conductor needs at least one closed surface.")
    least, most = _CONDUCTIVITIES_S_PER_M
    for compartment in model.compartments:
        conductivity = compartment.conductivity_s_per_m
        if not least <= conductivity <= most:
            raise InputError(
                f"The conductivity inside “{compartment.surface.name}” is {conductivity:g} S/m. "
                f"It must be positive, from {least:.5f} to {most:g} S/m."
            )
    surfaces = [_closed(compartment.surface) for compartment in model.compartments]
    count = sum(len(surface.vertices) for surface in surfaces)
    if count > MOST_VERTICES:
        largest = max(surfaces, key=lambda surface: len(surface.vertices))
        raise InputError(
            f"The surfaces have {count:,} vertices, {len(largest.vertices):,} of them in "
            f"“{largest.name}”, and at most {MOST_VERTICES:,} can be solved. Use coarser meshes."
        )
    compartments = [
        Compartment(piece, compartment.conductivity_s_per_m)
        for compartment, surface in zip(model.compartments, surfaces, strict=True)
        for piece in _pieces(surface)
    ]
    if len(compartments) > _MOST_SURFACES:
        raise InputError(
            f"There are {len(compartments)} surfaces; at most {_MOST_SURFACES} can be solved."
        )
    bound = model.source_bound and _closed(model.source_bound)
    return replace(model, compartments=tuple(compartments), source_bound=bound)


def parents(model: BodyModel) -> list[int | None]:
    """For each compartment of a model without crossings, the index of the one just around it."""
    surfaces = [compartment.surface for compartment in model.compartments]
    probes = np.array([surface.vertices[0] for surface in surfaces])
    found: list[int | None] = [None] * len(surfaces)
    for outer in sorted(range(len(surfaces)), key=lambda index: -volume(surfaces[index])):
        for inner in np.flatnonzero(contains(surfaces[outer], probes)):
            if inner != outer:
                found[inner] = outer
    return found


def _pieces(surface: Surface) -> list[Surface]:
    """Of a `_closed` surface, as when one file holds both lungs."""
    labels = _groups(len(surface.vertices), _edges(surface.faces))[surface.faces[:, 0]]
    if labels.max() >= _MOST_SURFACES:
        raise InputError(
            f"The surface “{surface.name}” has {labels.max() + 1} separate parts, and at most "
            f"{_MOST_SURFACES} can be solved."
        )
    pieces = []
    for label in range(labels.max() + 1):
        name = f"{surface.name}, part {label + 1}" if labels.any() else surface.name
        piece = _without_spare_vertices(
            Surface(name, surface.vertices, surface.faces[labels == label])
        )
        if abs(volume(piece)) < 1e-6 * np.ptp(piece.vertices, axis=0).max() ** 3:
            raise InputError(f"The surface “{name}” is flat: it holds no volume.")
        pieces.append(piece if volume(piece) > 0 else replace(piece, faces=piece.faces[:, ::-1]))
    for one, other in combinations(pieces, 2):
        if contains(one, other.vertices).all() or contains(other, one.vertices).all():
            raise InputError(
                f"The surface “{surface.name}” has one part inside another. Give each as a "
                "surface of its own, with its conductivity."
            )
    return pieces


def _closed(surface: Surface) -> Surface:
    """With coincident vertices joined, and neighbouring faces that run the same way round."""
    name = surface.name
    vertices = np.asarray(surface.vertices, float)
    faces = np.asarray(surface.faces, np.int64)
    if vertices.shape[1:] != (3,) or faces.shape[1:] != (3,) or not len(faces):
        raise InputError(f"The surface “{name}” holds no triangles.")
    if faces.min() < 0 or faces.max() >= len(vertices):
        raise InputError(f"A triangle of the surface “{name}” uses a vertex that it does not have.")
    if not (np.abs(vertices) < 1e9).all():
        raise InputError(f"The surface “{name}” has a vertex that is not a finite place.")
    _, firsts, twins = np.unique(vertices, axis=0, return_index=True, return_inverse=True)
    surface = _without_spare_vertices(Surface(name, vertices, firsts[twins][faces]))
    corners = surface.vertices[surface.faces]
    longest = length(sides(corners)).max(axis=1)
    flat = 2 * length(area_vectors(corners)) <= _FLATTEST * longest**2
    if flat.any():
        place = corners[flat][0].mean(axis=0)
        raise InputError(f"The surface “{name}” has a triangle without area {_near(place)}.")
    return _wound_alike(surface, _paired_edges(surface))


def _paired_edges(surface: Surface) -> Ints:
    """(pairs, 2): which of the `_edges` are the same edge, seen from its two faces."""
    edges = np.sort(_edges(surface.faces), axis=1)
    keys = edges[:, 0] * len(surface.vertices) + edges[:, 1]
    _, firsts, counts = np.unique(keys, return_index=True, return_counts=True)
    faults = (
        (counts == 1, "is open: it has a hole or a free edge"),
        (counts > 2, "branches: more than two triangles share an edge"),
    )
    for wrong, fault in faults:
        if wrong.any():
            place = surface.vertices[edges[firsts[wrong][0]]].mean(axis=0)
            raise InputError(f"The surface “{surface.name}” {fault} {_near(place)}.")
    return np.argsort(keys).reshape(-1, 2)


def _wound_alike(surface: Surface, pairs: Ints) -> Surface:
    count = len(surface.faces)
    starts = surface.faces.ravel()
    opposed = starts[pairs[:, 0]] == starts[pairs[:, 1]]
    # Each face has a front and a back. Those joined across edges make one side of the surface.
    fronts = pairs // 3
    fronts[opposed, 1] += count
    side = _groups(2 * count, np.vstack([fronts, (fronts + count) % (2 * count)]))
    if (side[:count] == side[count:]).any():
        raise InputError(f"The surface “{surface.name}” is twisted: it has no inside and outside.")
    # The corners that meet at a vertex must make one fan.
    following = pairs - pairs % 3 + (pairs + 1) % 3
    same_start = np.where(opposed, pairs[:, 1], following[:, 1])
    same_end = np.where(opposed, following[:, 1], pairs[:, 1])
    links = np.column_stack([np.r_[pairs[:, 0], following[:, 0]], np.r_[same_start, same_end]])
    fans = np.bincount(starts[np.unique(_groups(3 * count, links), return_index=True)[1]])
    if fans.max() > 1:
        place = surface.vertices[fans.argmax()]
        raise InputError(f"The surface “{surface.name}” is pinched to a point {_near(place)}.")
    turned = (side[:count] > side[count:])[:, None]
    return replace(surface, faces=np.where(turned, surface.faces[:, ::-1], surface.faces))


def _edges(faces: Ints) -> Ints:
    """(3m, 2): from each corner to the next."""
    return np.column_stack([faces.ravel(), np.roll(faces, -1, axis=1).ravel()])


def _groups(count: int, links: Ints) -> Ints:
    """(count,): a label that is shared by the things which `links` (n, 2) connect."""
    graph = scipy_part("sparse").coo_array((np.ones(len(links)), links.T), shape=(count, count))
    return scipy_part("sparse.csgraph").connected_components(graph, directed=False)[1]


def _without_spare_vertices(surface: Surface) -> Surface:
    used, faces = np.unique(surface.faces, return_inverse=True)
    return Surface(surface.name, surface.vertices[used], faces.reshape(-1, 3))


def _near(place: Floats) -> str:
    x, y, z = np.rint(1e3 * place).astype(int)
    return f"near ({x}, {y}, {z}) mm"
