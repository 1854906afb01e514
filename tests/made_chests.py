"""Point clouds of chests, and the public thorax with the dipoles that OpenMEEG made in it."""

import numpy as np
import trimesh

from isofield.analysis.bodies.template_torso import template_torso, under_array
from isofield.analysis.conductors.surfaces import Surface
from isofield.analysis.inverse.fit import DipoleFitter
from isofield.analysis.sensors.operator import SpatialOperator
from isofield.storage.conductors.cache import prepared
from support import data_file, flat_array

PUBLIC_SIZE = (0.373, 0.251)


def public_surface(name):
    mesh = trimesh.load(data_file(f"torso/{name}.obj"), process=False)
    return Surface(name, np.array(mesh.vertices) / 1e3, np.array(mesh.faces))


def public_table(name, columns=None):
    return np.loadtxt(data_file(f"torso/{name}.csv"), delimiter=",", skiprows=1, usecols=columns)


def public_array():
    return flat_array(public_table("sensors", (1, 2)) / 1e3)


def public_dipoles():
    """Places (n, 3) in metres, and fields (n, channels) in tesla."""
    return public_table("dipoles_truth")[:, 1:4] / 1e3, public_table("dipoles")[:, 1:] * 1e-12


def placed_template(array, size, gap_m=0.015, heart_xy_m=None):
    model = template_torso(*size)
    return prepared(model).moved(under_array(model, array, gap_m, heart_xy_m))


def errors_mm(conductor, array, places, fields):
    fitter = DipoleFitter(conductor, SpatialOperator(array))
    return 1e3 * np.linalg.norm([fitter.fit(field).position for field in fields] - places, axis=1)


def seen_from_above(surface, noise_m=0.002):
    mesh = trimesh.Trimesh(surface.vertices, surface.faces, process=False)
    points, faces = trimesh.sample.sample_surface(mesh, 20_000, seed=1)
    front = np.array(points[mesh.face_normals[faces, 2] > 0.2])
    return front + np.random.default_rng(0).normal(0, noise_m, front.shape)


def with_bed_and_arms(front, surface):
    """And with stray points, and some that a camera could not measure."""
    rng = np.random.default_rng(0)
    level = surface.vertices[np.abs(surface.vertices[:, 1]) < 0.02, 0]
    middle = (level.min() + level.max()) / 2
    half = np.ptp(level) / 2
    back = surface.vertices[:, 2].min()
    bed = rng.uniform((-0.45, -0.4, back - 0.002), (0.4, 0.3, back + 0.002), (6000, 3))
    around = rng.uniform(0, np.pi, 2000)
    x = middle + rng.choice([-1, 1], 2000) * (half + 0.04) + 0.04 * np.cos(around)
    arms = np.column_stack([x, rng.uniform(-0.3, 0.1, 2000), back + 0.07 + 0.04 * np.sin(around)])
    strays = rng.uniform((-0.4, -0.4, -0.3), (0.4, 0.4, 0.1), (400, 3))
    unmeasured = np.full((50, 3), np.nan)
    return np.vstack([front, bed[np.abs(bed[:, 0] - middle) > half], arms, strays, unmeasured])
