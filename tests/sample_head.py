"""The real head of the shared Neuromag averages, and dipoles that MNE-Python computes in it."""

from functools import cache

import mne
import numpy as np

from isofield.analysis.conductors.choice import OwnSurfaces
from isofield.analysis.exams.meg.head_model import HeadModel
from isofield.storage.conductors.head import head_conductor
from isofield.storage.conductors.head_files import read_head_surfaces
from isofield.storage.opening import open_recording
from support import data_file

AVERAGES = "meg/test-ave.fif.gz"
BEM = "head/sample-1280-1280-1280-bem.fif"
TRANS = "head/sample_audvis_trunc-trans.fif"


@cache
def info():
    with open_recording(data_file(AVERAGES)) as recording:
        return recording.info


@cache
def body():
    return read_head_surfaces(data_file(BEM), data_file(TRANS))


@cache
def own_surfaces():
    return OwnSurfaces.of(body(), "From a FIF file")


@cache
def head(choice, channels):
    conductor, match = head_conductor(choice, channels, info().array, info().digitisation, True)
    return HeadModel(choice, channels, conductor, match)


@cache
def mne_solution():
    surfaces = mne.read_bem_surfaces(data_file(BEM), verbose="error")
    return mne.make_bem_solution(surfaces, verbose="error")


@cache
def mne_dipoles(count=40, seed=0, depths_m=(0.005, 0.035)):
    """Places (count, 3), and the readings (channels, count) of 30 nAm in any direction at each.

    They lie `depths_m` under the inner skull, by default in the cortex, and 20 mm above the ears.
    """
    import trimesh

    rng = np.random.default_rng(seed)
    skull = body().source_bound
    mesh = trimesh.Trimesh(skull.vertices, skull.faces)
    places = rng.uniform(*mesh.bounds, (round(8 * count * max(1, depths_m[0] / 0.005)), 3))
    depths = -((places[:, None] - mesh.triangles_center) * mesh.face_normals).sum(axis=2)
    nearest = np.linalg.norm(places[:, None] - mesh.triangles_center, axis=2).argmin(axis=1)
    depth = depths[np.arange(len(places)), nearest]
    is_wanted = (depth > depths_m[0]) & (depth < depths_m[1]) & (places[:, 2] > 0.02)
    places = places[is_wanted][:count]
    ways = rng.normal(size=places.shape)
    ways /= np.linalg.norm(ways, axis=1, keepdims=True)
    made = mne.Dipole(np.arange(count) / 1e3, places, np.ones(count), ways, np.ones(count))
    sensors = mne.io.read_info(data_file(AVERAGES), verbose="error")
    forward, _ = mne.make_forward_dipole(
        made, mne_solution(), sensors, data_file(TRANS), verbose="error"
    )
    names = info().array.names
    values = np.zeros((len(names), count))
    values[[names.index(name) for name in forward.ch_names]] = 30e-9 * forward["sol"]["data"]
    return places, values
