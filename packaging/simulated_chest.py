"""Writes resources/simulated_chest.csv. Run it whenever the template torso's shape changes."""

import numpy as np

from isofield.analysis.bodies import template_torso as template
from isofield.analysis.conductors.surfaces import Surface
from isofield.devices.simulator.chest import anatomy
from isofield.resources import FOLDER

HEADER = """The adult template torso as patches, written by packaging/simulated_chest.py.
part (0 thorax, 1 atria, 2 outer wall, 3 and 4 left and right lining), place (mm), area (mm2)"""


def rows(surface: Surface, parts: np.ndarray | int) -> np.ndarray:
    """Each vertex stands for a third of the triangles about it."""
    a, b, c = surface.vertices[surface.faces.T]
    areas = np.zeros_like(surface.vertices)
    for corners in surface.faces.T:
        np.add.at(areas, corners, np.cross(b - a, c - a) / 6)
    parts = np.broadcast_to(parts, len(areas))
    return np.column_stack([parts, 1e3 * surface.vertices, 1e6 * areas])


def main() -> None:
    ventricles = template.ventricles()
    left, right = template.ventricle_linings()
    parts = np.full(len(ventricles.vertices), anatomy.OUTER_WALL)
    parts[left] = anatomy.LEFT_LINING
    parts[right] = anatomy.RIGHT_LINING
    table = np.vstack(
        [
            rows(template.template_torso().compartments[0].surface, anatomy.THORAX),
            rows(template.atria(), anatomy.ATRIA),
            rows(ventricles, parts),
        ]
    )
    np.savetxt(FOLDER / anatomy.RESOURCE, table, ["%d"] + 6 * ["%.1f"], ",", header=HEADER)


if __name__ == "__main__":
    main()
