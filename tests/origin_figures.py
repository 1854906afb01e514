"""Prints the figures of docs/methods/torso.md for ectopic origins and the current image.

Run it as `python tests/origin_figures.py FOLDER`, with the reference thorax's folder.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import trimesh
from made_ectopics import DoubleLayer, read_obj, rhythm

from isofield.analysis.bodies.trust import chest_model
from isofield.analysis.conductors.choice import OwnSurfaces, TemplateTorso
from isofield.analysis.conductors.surfaces import BodyModel, Compartment, Surface
from isofield.analysis.exams.cardiac.edits import CardiacEdits
from isofield.analysis.exams.cardiac.exam import Study
from isofield.analysis.exams.cardiac.sources.onset import find_onset
from isofield.analysis.exams.cardiac.sources.origins import find_origin, limit_of_model_m
from isofield.analysis.exams.cardiac.sources.shapes import ectopic_shapes
from isofield.app.exams.cardiac.kind import KIND
from isofield.app.kinds.analysing import analyse_file
from isofield.storage.conductors.toml_file import read_conductor_toml
from isofield.storage.recording import OpenOptions

N_SITES = 40
ORIGIN = np.array([0.035, 0.035, -0.091])


def millimetres(lengths_m):
    median, most, worst = 1e3 * np.percentile(lengths_m, [50, 90, 100])
    return f"median {median:.1f}, nine in ten {most:.1f}, worst {worst:.1f} mm"


def other_sites(layer, normal, noise, models, exact):
    sites = np.random.default_rng(round(noise * 1e15)).choice(257, N_SITES, replace=False)
    shapes = []
    for site in sites:
        study = Study(layer.info, rhythm(normal, [layer.ectopic(site)] * 4, noise, seed=site))
        found = ectopic_shapes(study, study.conclude(CardiacEdits()), CardiacEdits())
        shapes += [(layer.heart.vertices[site], shape) for shape in found]
    for name, (torso, limit_m) in models.items():
        origins = [(truth, find_origin(shape, torso, limit_m)) for truth, shape in shapes]
        errors, limits = np.transpose(
            [(np.linalg.norm(o.dipole.position - at), o.limit_m) for at, o in origins if o.dipole]
        )
        print(f"  {name}: {len(errors)} placed, {millimetres(errors)}; {(errors <= limits).sum()}")
        print(f"    within their limits, whose median is {1e3 * np.median(limits):.0f} mm")
    errors = []
    for truth, shape in shapes:
        if shape.beat and shape.marks.qrs_onset:
            operator = exact.torso.operator
            onset = find_onset(shape.beat, operator, shape.marks.qrs_onset, shape.quiet_from_s)
            if not isinstance(onset, str):
                peak = exact.torso.ventricles.vertices[exact.imager.image(onset.values).argmax()]
                errors.append(np.linalg.norm(peak - truth))
    print(f"  the image's first peak: {millimetres(errors)}")


def course(sources, marks, activation):
    places = sources.torso.ventricles.vertices
    beat = sources.reader.beat
    start_s = find_onset(beat, sources.torso.operator, marks.qrs_onset).time_s
    times = np.arange(0, activation.max(), 0.002)
    images = np.array(
        [sources.imager.image(beat.values[:, beat.index(start_s + t)]) for t in times]
    )
    peaks = places[images.argmax(axis=1)]
    apart = np.linalg.norm(peaks[:, None] - places, axis=2)
    active = np.abs(times[:, None] - activation) < 0.005
    front = np.where(active, apart, np.inf).min(axis=1)[active.any(axis=1)]
    timing = np.corrcoef(times[images.argmax(axis=0)], activation)[0, 1]
    print(
        f"Normal beat: peak at 4 ms to the first site {1e3 * apart[2, activation.argmin()]:.0f} mm"
    )
    print(f"  peak to the wavefront: {millimetres(front)}; timing correlates {timing:.2f}")


def main(folder):
    thorax = read_obj(folder / "thorax.obj")
    heart = read_obj(folder / "ventricles.obj")
    with analyse_file(folder / "beats.csv", OpenOptions(sensors=folder / "sensors.csv")) as found:
        result = found.result
    choices = {
        "thorax": OwnSurfaces.of(BodyModel("the thorax", (Compartment(thorax, 0.2),), heart)),
        "with lungs": read_conductor_toml(folder / "torso.toml"),
        "measured template": TemplateTorso(width_m=0.373, depth_m=0.251, gap_m=0.015),
        "assumed template": KIND.default_conductor(result.info, None),
    }
    models = {}
    for name, choice in choices.items():
        sources = result.finder.find(choice)
        models[name] = sources.torso, limit_of_model_m(chest_model(choice))
        (origin,) = sources.origins
        error = np.linalg.norm(origin.dipole.position - ORIGIN)
        print(f"beats.csv, {name}: {1e3 * error:.1f} mm, limit {1e3 * origin.limit_m:.0f} mm")
    exact = result.finder.find(choices["thorax"])
    activation = np.loadtxt(folder / "activation_ms.txt") / 1e3
    activation -= activation.min()
    course(exact, result.exam.marks, activation)

    # On a finer mesh the wavefront is wider than one dipole from the start.
    fine = Surface("fine", *trimesh.remesh.subdivide(heart.vertices, heart.faces))
    nearest = np.linalg.norm(fine.vertices[:, None] - heart.vertices, axis=2).argsort()[:, :2]
    with tempfile.TemporaryDirectory() as scratch:
        layer = DoubleLayer(thorax, fine, result.exam.beat.array, Path(scratch))
    for noise in (0.15e-12, 0.8e-12):
        print(f"{N_SITES} sites, noise {1e12 * noise:g} pT")
        other_sites(layer, layer.normal(activation[nearest].mean(axis=1)), noise, models, exact)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
