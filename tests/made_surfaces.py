"""Small bodies of spheres and ellipsoids."""

import numpy as np
import trimesh

from isofield.analysis.conductors.surfaces import BodyModel, Compartment, Surface


def ball(radii, centre=(0, 0, 0), subdivisions=2, name="ball"):
    """With 42, 162, 642 or 2,562 vertices for 1 to 4 subdivisions."""
    mesh = trimesh.creation.icosphere(subdivisions)
    return Surface(name, np.array(mesh.vertices) * radii + centre, np.array(mesh.faces))


def body(*surfaces_and_conductivities, **more):
    compartments = tuple(Compartment(*pair) for pair in surfaces_and_conductivities)
    return BodyModel("a test body", compartments, **more)


def shells(subdivisions=2, skull=0.006):
    layers = (("scalp", 0.09, 0.3), ("brain", 0.08, 0.3), ("skull", 0.085, skull))
    return body(*((ball(r, subdivisions=subdivisions, name=name), s) for name, r, s in layers))


def chest(**more):
    return body(
        (ball((0.18, 0.22, 0.12), name="chest"), 0.2),
        (ball((0.045, 0.1, 0.06), (0.095, 0, 0), name="left lung"), 0.05),
        (ball((0.045, 0.1, 0.06), (-0.095, 0.01, 0), name="right lung"), 0.05),
        **more,
    )
