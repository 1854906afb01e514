"""Solves a body's boundary elements, by linear collocation. The result suits any sensors."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..libraries import scipy_part
from ..progress import Progress, unwatched
from .clearance import Clearance, clearance_of
from .integrals import own_solid_angles, solid_angles
from .layout import Nesting
from .surfaces import BodyModel
from .triangles import batches

# The share of the time that the integrals take.
_INTEGRATING = 0.65


@dataclass(frozen=True, eq=False)
class Solution:
    """`potentials` (all vertices, vertices of `Nesting.within`) are in single precision.

    They turn the source terms Q·a / (2π a³) at those vertices into volts.
    """

    potentials: Floats
    clearance: Clearance


def solve(model: BodyModel, progress: Progress = unwatched) -> Solution:
    """For a checked model."""
    layout = Nesting(model)
    clearance = clearance_of(model, layout)
    angles = _all_solid_angles(model, layout, lambda share: progress(_INTEGRATING * share))
    counts = [len(rows) for rows in layout.rows]
    inside = np.repeat(layout.inside, counts).astype(np.float32)
    outside = np.repeat(layout.outside, counts).astype(np.float32)

    def solving(share: float) -> None:
        progress(_INTEGRATING + (1 - _INTEGRATING) * share)

    if layout.home == layout.outer:
        unit = np.eye(len(angles), dtype=np.float32)
        return Solution(_solved(angles, inside, outside, unit, solving), clearance)

    # The isolated problem (Hämäläinen and Sarvas 1989). Little current passes a skull, and would
    # drown in the errors of the potentials inside. So those are first solved as if insulated.
    home = layout.rows[layout.home]
    within = np.concatenate([layout.rows[index] for index in layout.within])
    on_home = np.isin(within, home)
    alone = _solved(
        angles[np.ix_(within, within)],
        inside[within],
        np.where(on_home, 0, outside[within]),
        np.eye(len(within), dtype=np.float32),
        lambda share: solving(0.1 * share),
    )
    leak = angles[:, home] @ alone[on_home]
    leak[home] += alone[on_home]
    leak *= -layout.outside[layout.home]
    potentials = _solved(angles, inside, outside, leak, lambda share: solving(0.1 + 0.9 * share))
    potentials[within] += alone
    return Solution(potentials, clearance)


def _all_solid_angles(model: BodyModel, layout: Nesting, progress: Progress) -> Floats:
    """(vertices, vertices), as shares of 2π."""
    surfaces = [compartment.surface for compartment in model.compartments]
    count = sum(len(rows) for rows in layout.rows)
    angles = np.empty((count, count), np.float32)
    done = 0.0
    for seen, columns in zip(surfaces, layout.rows, strict=True):
        for viewer, rows in zip(surfaces, layout.rows, strict=True):
            size = len(rows) * len(columns) / count**2

            def report(share: float, done: float = done, size: float = size) -> None:
                progress(done + size * share)

            angles[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1] = (
                own_solid_angles(seen, report)
                if viewer is seen
                else solid_angles(seen, viewer.vertices, report)
            )
            done += size
    angles /= 2 * np.pi
    return angles


def _solved(
    angles: Floats, inside: Floats, outside: Floats, terms: Floats, progress: Progress
) -> Floats:
    """The potentials for each column of source `terms`. It overwrites both matrices."""
    linalg = scipy_part("linalg")
    matrix = angles
    matrix *= outside - inside
    matrix[np.diag_indices_from(matrix)] += inside + outside
    # A potential is known only up to a constant, and this chooses one.
    matrix += inside.max() / len(matrix)
    progress(0.0)
    # The transpose is in LAPACK's order, so no copy is made.
    factors = linalg.lu_factor(matrix.T, overwrite_a=True, check_finite=False)
    for columns in batches(terms.shape[1], 1, 512):
        progress(0.3 + 0.7 * columns.start / terms.shape[1])
        terms[:, columns] = linalg.lu_solve(factors, terms[:, columns], 1, check_finite=False)
    return terms
