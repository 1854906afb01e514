"""FreeSurfer's average head, as MNE-Python ships it, fitted into a helmet."""

from functools import cache
from importlib.resources import files

import numpy as np

from ..arrays import Floats
from ..geometry import fit_sphere
from ..libraries import load_mne
from ..maps.surface import MapSurface
from ..sensors.array import DEFAULT_HEAD_ORIGIN
from .mesh import Mesh, ramp, smooth, subdivide, vertex_normals

# The room left between the scalp and the sensors, in metres.
_CLEARANCE = 0.006
_SCALES = np.linspace(1.0, 0.4, 31)
_PROBE_STRIDE = 7
_CUT_NORMAL = np.array([0, 0.33, 0.944])


def head_mesh(origin: Floats, surface: MapSurface) -> Mesh:
    """The head with its sphere about `origin`, shrunk where the helmet leaves it no room."""
    head, own_origin = _average_head()
    # The default origin is a convention, not a measurement: the head frame places the head better.
    if np.allclose(origin, DEFAULT_HEAD_ORIGIN):
        head = head.placed(own_origin - origin)
    probes = head.vertices[head.opacity > 0][::_PROBE_STRIDE]
    fitting = (scale for scale in _SCALES if _fits(origin + scale * probes, surface))
    return head.placed(origin, next(fitting, _SCALES[-1]))


def _fits(points: Floats, surface: MapSurface) -> bool:
    xy = surface.project(points)
    covered = surface.covers(xy)
    shell = surface.locate(xy[covered])[0]
    room, reach = (np.linalg.norm(p - surface.centre, axis=1) for p in (shell, points[covered]))
    return bool(np.all(room - reach >= _CLEARANCE))


@cache
def _average_head() -> tuple[Mesh, Floats]:
    """The head about the centre of its cranium, and where that lies in the head frame."""
    mne = load_mne()

    folder = files("mne") / "data" / "fsaverage"
    scalp = mne.read_bem_surfaces(str(folder / "fsaverage-head.fif"), verbose="error")[0]
    to_mri = mne.read_trans(str(folder / "fsaverage-trans.fif"), verbose="error")["trans"]
    vertices = (scalp["rr"] - to_mri[:3, 3]) @ to_mri[:3, :3]
    vertices, faces = subdivide(vertices, scalp["tris"].astype(np.int64))
    vertices = smooth(vertices, faces, 3)
    normals = vertex_normals(vertices, faces)
    hollowness = ((smooth(vertices, faces, 14) - vertices) * normals).sum(axis=1)
    exposure = 1 - 0.6 * ramp(hollowness, 0, 0.002)
    _, y, z = vertices.T
    centre = fit_sphere(vertices[z > 0.02 + 0.2 * y])[0]
    mesh = Mesh(vertices - centre, normals, faces, np.ones(len(vertices)), exposure)
    # The scan ends in a flat cut, which is tilted in the head frame.
    height = vertices @ _CUT_NORMAL
    return mesh.faded(ramp(height - height.min(), 0.006, 0.036)), centre
