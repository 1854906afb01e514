"""A coarse ellipsoid under the chest's sensors, which is solved in a moment."""

import trimesh

from isofield.analysis.conductors.choice import OwnSurfaces
from isofield.analysis.conductors.surfaces import BodyModel, Compartment, Surface


def small_body(top_m=-0.015, closed=True):
    mesh = trimesh.creation.icosphere(2)
    vertices = mesh.vertices * (0.17, 0.25, 0.11) + (0, 0, top_m - 0.11)
    skin = Surface("skin of Smith", vertices, mesh.faces[0 if closed else 1 :])
    return OwnSurfaces.of(BodyModel("a small body", (Compartment(skin, 0.2),)), "smith.obj")
