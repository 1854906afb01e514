"""A patient's own surfaces, from mesh files as scanners and modelling programs save them."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...analysis.conductors.choice import OwnSurfaces
from ...analysis.conductors.surfaces import BodyModel, Compartment, Surface
from ...analysis.conductors.tidying import bodies_of, lies_within, simplified, welded
from ...analysis.errors import InputError
from ...analysis.wording import listed
from .mesh_files import metres_per, read_mesh, require_size

NAME = "the patient's own surfaces"
# From bone to salt water, with room to spare. mS/m lie far above.
CONDUCTIVITY_RANGE_S_PER_M = (1e-4, 10.0)
MOST_COMPARTMENTS = 12
_SMALLEST_ORGAN_M = 0.01
_SMALLEST_BODY_M = 0.07
# A finer surface is simplified, to fewer vertices if it is not the outermost.
_MOST_VERTICES = 3000
_OUTER_VERTICES = 2000
_INNER_VERTICES = 900


def read_surface(
    path: Path, unit: str | None, name: str | None = None
) -> tuple[Surface, tuple[str, ...]]:
    """All bodies of an OBJ, STL or PLY file as one surface, and notes on what was done to it.

    `unit` is mm, cm or m. Whether the surface is closed is judged when it is prepared.
    """
    notes: list[str] = []
    surface = _read(path, unit, name)
    return _solvable(surface, _OUTER_VERTICES, notes), tuple(notes)


def read_own_surfaces(
    parts: Sequence[tuple[Path, float]],
    unit: str | None,
    organ: Path | None = None,
    source_bound: Path | None = None,
    source: str = "",
) -> OwnSurfaces:
    """`parts` are files in the sensors' frame, each with the conductivity inside it in S/m.

    Bodies that lie side by side in one file, such as two lungs, share its conductivity.
    """
    notes: list[str] = []
    compartments = []
    for path, conductivity in parts:
        _require_conductivity(conductivity, path.name)
        bodies = _side_by_side(_read(path, unit), notes)
        compartments += [Compartment(body, conductivity) for body in bodies]
    if not 0 < len(compartments) <= MOST_COMPARTMENTS:
        raise InputError(
            f"A body model needs 1 to {MOST_COMPARTMENTS} surfaces, not {len(compartments)}."
        )
    outer = max((part.surface for part in compartments), key=_size)
    require_size(outer.vertices, outer.name, _SMALLEST_BODY_M)
    for index, part in enumerate(compartments):
        wanted = _OUTER_VERTICES if part.surface is outer else _INNER_VERTICES
        compartments[index] = replace(part, surface=_solvable(part.surface, wanted, notes))

    def within(path: Path | None) -> Surface | None:
        if path is None:
            return None
        surface = _solvable(_read(path, unit), _INNER_VERTICES, notes)
        if not lies_within(surface, outer):
            raise InputError(f"{surface.name} does not lie within {outer.name}.")
        return surface

    body = BodyModel(NAME, tuple(compartments), within(organ), within(source_bound))
    source = source or listed([path.name for path, _ in parts])
    return OwnSurfaces.of(body, source, notes=tuple(notes))


def _read(path: Path, unit: str | None, name: str | None = None) -> Surface:
    scale = metres_per(unit, path.name)
    vertices, faces = read_mesh(path)
    if not len(faces):
        raise InputError(f"{path.name} holds points but no faces. Load it as a point cloud.")
    if not np.isfinite(vertices[faces]).all():
        raise InputError(f"{path.name} has a vertex that is not a finite number.")
    require_size(scale * vertices[faces.ravel()], path.name, _SMALLEST_ORGAN_M)
    surface = welded(Surface(name or path.name, scale * vertices, faces))
    if not len(surface.faces):
        raise InputError(f"No face of {path.name} has three different corners.")
    return surface


def _side_by_side(surface: Surface, notes: list[str]) -> list[Surface]:
    bodies = bodies_of(surface, MOST_COMPARTMENTS)
    if len(bodies) > 1:
        if any(a is not b and lies_within(a, b) for a in bodies for b in bodies):
            raise InputError(
                f"{surface.name} holds one body inside another, but has one conductivity. "
                "Save each in a file of its own."
            )
        notes.append(f"{surface.name} holds {len(bodies)} bodies, which share its conductivity.")
    return bodies


def _solvable(surface: Surface, wanted: int, notes: list[str]) -> Surface:
    if len(surface.vertices) <= _MOST_VERTICES:
        return surface
    try:
        coarse = simplified(surface, wanted)
    except InputError as error:
        raise InputError(
            f"{surface.name} has {len(surface.vertices):,} vertices; the limit is "
            f"{_MOST_VERTICES:,}, and it cannot be simplified here. {error}"
        ) from error
    notes.append(
        f"{surface.name} was simplified from {len(surface.vertices):,} to "
        f"{len(coarse.vertices):,} vertices, so that it can be solved."
    )
    return coarse


def _require_conductivity(conductivity: float, name: str) -> None:
    least, most = CONDUCTIVITY_RANGE_S_PER_M
    if not least <= conductivity <= most:
        raise InputError(
            f"The conductivity in {name} must be {least:g} to {most:g} S/m, not {conductivity:g}."
        )


def _size(surface: Surface) -> float:
    return float(np.ptp(surface.vertices, axis=0).prod())
