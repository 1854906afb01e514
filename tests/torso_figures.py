"""Prints the table of docs/methods/torso.md. Run it as `python tests/torso_figures.py`."""

import tempfile
from pathlib import Path

import made_chests as chests
import numpy as np
import openmeeg
from openmeeg._openmeeg_wrapper import OrientedMesh, SimpleDomain

from isofield.analysis.bodies.template_torso import ADULT, CHILD
from isofield.analysis.bodies.torso_cloud import fit_to_cloud
from isofield.analysis.conductors.surfaces import BodyModel, Compartment
from isofield.analysis.conductors.triangles import contains
from isofield.analysis.conductors.usual import conductor_for
from isofield.storage.conductors.cache import prepared

CONDUCTIVITIES = {"thorax": 0.2, "left_lung": 0.05, "right_lung": 0.05}
COUNT = 300


def made_by_openmeeg(array):
    """Dipoles of any direction throughout the ventricles' muscle, with noise of 1 % of the peak."""
    rng = np.random.default_rng(2)
    muscle = chests.public_surface("ventricles")
    places = rng.uniform(muscle.vertices.min(axis=0), muscle.vertices.max(axis=0), (20 * COUNT, 3))
    places = places[contains(muscle, places)][:COUNT]
    surfaces = [chests.public_surface(name) for name in CONDUCTIVITIES]
    domains = {name: ([(name, SimpleDomain.Inside)], s) for name, s in CONDUCTIVITIES.items()}
    domains["thorax"][0].extend((lung.name, SimpleDomain.Outside) for lung in surfaces[1:])
    domains["air"] = ([("thorax", SimpleDomain.Outside)], 0.0)
    geometry = openmeeg.make_geometry(
        {surface.name: (surface.vertices, surface.faces) for surface in surfaces},
        {name: [(name, OrientedMesh.Normal)] for name in CONDUCTIVITIES},
        domains,
    )
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder) / "sensors.txt")
        np.savetxt(path, np.hstack([array.positions, array.normals]), fmt="%.6f")
        sensors = openmeeg.Sensors(path)
    dipoles = openmeeg.Matrix(np.asfortranarray(np.hstack([places, rng.normal(size=(COUNT, 3))])))
    inverse = openmeeg.HeadMat(geometry)
    inverse.invert()
    gain = openmeeg.GainMEG(
        inverse,
        openmeeg.DipSourceMat(geometry, dipoles, "thorax"),
        openmeeg.Head2MEGMat(geometry, sensors),
        openmeeg.DipSource2MEGMat(dipoles, sensors),
    )
    fields = 1e-6 * gain.array().T
    noise = 0.01 * np.abs(fields).max(axis=1, keepdims=True)
    return places, fields + noise * rng.normal(size=fields.shape)


def conductors(array):
    """Each row's name, and the conductors whose errors it pools."""
    size = np.array(chests.PUBLIC_SIZE)
    own = tuple(Compartment(chests.public_surface(n), s) for n, s in CONDUCTIVITIES.items())
    front = chests.seen_from_above(own[0].surface)
    cluttered = chests.with_bed_and_arms(front, own[0].surface)
    aside = ((0.03, 0), (-0.03, 0), (0, 0.03), (0, -0.03))
    yield "Own surfaces", [prepared(BodyModel("the public thorax", own))]
    yield "Cloud, front", [prepared(fit_to_cloud(front, array).model)]
    yield "Cloud, bed and arms", [prepared(fit_to_cloud(cluttered, array).model)]
    yield "Measured", [chests.placed_template(array, size)]
    yield "10 % too large", [chests.placed_template(array, 1.1 * size)]
    yield "10 % too small", [chests.placed_template(array, 0.9 * size)]
    yield "Gap 10 mm off", [chests.placed_template(array, size, gap) for gap in (0.005, 0.025)]
    yield "Heart 3 cm off", [chests.placed_template(array, size, 0.015, xy) for xy in aside]
    yield "Adult", [chests.placed_template(array, ADULT)]
    yield "Adult, 3 cm off", [chests.placed_template(array, ADULT, 0.015, xy) for xy in aside]
    yield "Child", [chests.placed_template(array, CHILD)]
    yield "Half-space", [conductor_for(array)]


def main():
    array = chests.public_array()
    made = made_by_openmeeg(array)
    print("Model | Median (mm) | Nine in ten within | Median of dipoles.csv")
    for name, tried in conductors(array):
        errors = [chests.errors_mm(conductor, array, *made) for conductor in tried]
        public = [chests.errors_mm(c, array, *chests.public_dipoles()) for c in tried]
        median, most = np.quantile(errors, (0.5, 0.9))
        print(f"{name} | {median:.1f} | {most:.1f} | {np.median(public):.1f}", flush=True)


if __name__ == "__main__":
    main()
