"""Ectopic beats whose field OpenMEEG computes: a double layer that spreads from one vertex."""

from pathlib import Path

import numpy as np
import openmeeg
import trimesh
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.special import expit

from isofield.analysis.conductors.surfaces import Surface
from isofield.analysis.sensors.stream import StreamInfo

SFREQ = 500.0
TIMES = np.arange(-50, 350) / SFREQ
# Samples from one normal beat to the next.
CYCLE = 425
_LAYER_A_PER_M = 0.08 * 0.1


def ellipsoid(name, centre, radii, subdivisions):
    ball = trimesh.creation.icosphere(subdivisions)
    return Surface(name, np.array(ball.vertices) * radii + centre, np.array(ball.faces))


def read_obj(path):
    mesh = trimesh.load(path, process=False)
    return Surface(path.stem, np.array(mesh.vertices) / 1e3, np.array(mesh.faces))


class DoubleLayer:
    """The `heart`, in a uniform `thorax` under the array's vertical point magnetometers."""

    def __init__(self, thorax, heart, array, folder: Path):
        self.heart = heart
        self.info = StreamInfo(array, SFREQ, np.ones(len(array)), "test", np.dtype(float))
        corners = heart.vertices[heart.faces]
        of_faces = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 6
        areas_cm2 = np.zeros_like(heart.vertices)
        np.add.at(areas_cm2, heart.faces, 1e4 * of_faces[:, None])
        lines = (f"s{k} {x} {y} {z} 0 0 1\n" for k, (x, y, z) in enumerate(array.positions))
        (folder / "sensors.squids").write_text("".join(lines))
        sensors = openmeeg.Sensors(str(folder / "sensors.squids"))
        meshes = [(thorax.vertices, thorax.faces.astype(np.int64))]
        geometry = openmeeg.make_nested_geometry(meshes, [0.2])
        dipoles = openmeeg.Matrix(np.asfortranarray(np.hstack([heart.vertices, areas_cm2])))
        system = openmeeg.HeadMat(geometry)
        system.invert()
        gain = openmeeg.GainMEG(
            system,
            openmeeg.DipSourceMat(geometry, dipoles, "Brain"),
            openmeeg.Head2MEGMat(geometry, sensors),
            openmeeg.DipSource2MEGMat(dipoles, sensors),
        )
        self._gain = -_LAYER_A_PER_M * np.array(gain.array()) / 1e4

    def spread(self, vertex, speed=0.8):
        """Each vertex's activation time in seconds, along the edges at `speed` in m/s."""
        places = self.heart.vertices
        edges = trimesh.Trimesh(places, self.heart.faces, process=False).edges_unique
        lengths = np.linalg.norm(places[edges[:, 0]] - places[edges[:, 1]], axis=1)
        return dijkstra(coo_matrix((lengths, edges.T), (len(places),) * 2), False, vertex) / speed

    def beat(self, activation, recovery):
        """(channels, TIMES)"""
        rise = expit((TIMES - activation[:, None]) / 0.002)
        return self._gain @ (rise * expit((recovery[:, None] - TIMES) / 0.02))

    def normal(self, activation):
        return self.beat(activation, 0.29 - 0.3 * activation)

    def ectopic(self, vertex, speed=0.8):
        activation = self.spread(vertex, speed)
        return self.beat(activation, 0.22 + 0.7 * activation)


def rhythm(normal, ectopics, noise=0.15e-12, coupling_s=0.52, seed=0):
    """(channels, times): three normal beats before each of the `ectopics`, in white noise."""
    length = 4 * CYCLE * len(ectopics) + 800
    values = np.random.default_rng(seed).normal(0, noise, (len(normal), length))
    for group, ectopic in enumerate(ectopics):
        starts = 150 + CYCLE * (4 * group + np.array([0, 1, 2, 2]))
        starts[3] += round(coupling_s * SFREQ)
        for start, beat in zip(starts, (normal, normal, normal, ectopic), strict=True):
            values[:, start : start + len(TIMES)] += beat
    return values
