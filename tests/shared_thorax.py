"""The normal beat of the public thorax, at any place under an array."""

from functools import cache

import numpy as np
import trimesh
from simulated_chest import rows

from isofield.devices.simulator.chest.anatomy import Patches
from isofield.devices.simulator.chest.thorax import Thorax
from isofield.storage.opening import open_recording
from isofield.storage.recording import OpenOptions
from support import data_file

SFREQ = 500


def patches_of(vertices_m, faces):
    table = rows(trimesh.Trimesh(vertices_m, faces, process=False), 0)
    return Patches(1e-3 * table[:, 1:4], 1e-6 * table[:, 4:], table[:, 0])


@cache
def recorded_stream():
    """The description and the samples of beats.csv, which OpenMEEG computed."""
    options = OpenOptions(sensors=data_file("torso/sensors.csv"))
    with open_recording(data_file("torso/beats.csv"), options) as recording:
        return recording.info, recording.read(0, recording.stop)


def recorded_beats():
    info, values = recorded_stream()
    return info.array, values


@cache
def _thorax():
    meshes = (
        trimesh.load_mesh(data_file(f"torso/{name}.obj"), process=False)
        for name in ("thorax", "ventricles")
    )
    skin, layer = (patches_of(1e-3 * mesh.vertices, mesh.faces) for mesh in meshes)
    return Thorax(skin, layer)


def beat_fields(pickup, shift_m):
    """(channels, samples) of one beat of 0.85 s. What is excited last recovers first."""
    excited = 0.2 + 1e-3 * np.loadtxt(data_file("torso/activation_ms.txt"))[:, None]
    recovers = 0.54 - 0.5 * (excited - excited.min())
    times = np.arange(round(0.85 * SFREQ)) / SFREQ
    potentials = (np.tanh((times - excited) / 0.004) - np.tanh((times - recovers) / 0.04)) / 2
    potentials -= potentials.mean(axis=0)
    return 0.008 * _thorax().fields(pickup, np.asarray(shift_m)) @ potentials
