"""An MRI made by filling FreeSurfer's average scalp, under a known oblique affine."""

from functools import cache
from importlib.resources import files

import mne
import nibabel
import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from isofield.analysis.head.values import Digitisation

FOLDER = files("mne") / "data" / "fsaverage"
BRIGHT_SPOT = np.array([-0.04, 0.01, 0.06])


def rigid(degrees, shift):
    transform = np.eye(4)
    transform[:3, :3] = Rotation.from_euler("xyz", degrees, degrees=True).as_matrix()
    transform[:3, 3] = shift
    return transform


HEAD_TO_MRI = rigid((-14, 5, 8), (0.006, -0.02, -0.035))
moved = nibabel.affines.apply_affine


@cache
def head():
    """The scalp's points and normals, and the nasion and ears, in the head frame."""
    scalp = mne.read_bem_surfaces(str(FOLDER / "fsaverage-head.fif"), verbose="error")[0]
    to_head = np.linalg.inv(mne.read_trans(str(FOLDER / "fsaverage-trans.fif"))["trans"])
    left, nasion, right = mne.io.read_fiducials(str(FOLDER / "fsaverage-fiducials.fif"))[0]
    fiducials = moved(to_head, [point["r"] for point in (nasion, left, right)])
    return moved(to_head, scalp["rr"]), scalp["nn"] @ to_head[:3, :3].T, fiducials


@cache
def voxels(voxel_mm=3.0):
    """Scalp, dark skull, brain and a bright spot, in noise; and the affine in millimetres.

    The axes run backwards, down and to the left, and are tilted.
    """
    points, normals, _ = head()
    shape = np.rint(np.array([240, 228, 204]) / voxel_mm).astype(int)
    affine = rigid((7, -9, 4), 0)
    affine[:3, :3] = affine[:3, :3] @ np.array([(0, 0, -1), (-1, 0, 0), (0, -1, 0)]) * voxel_mm
    affine[:3, 3] = 1e3 * moved(HEAD_TO_MRI, (0, 0.01, 0.035)) - affine[:3, :3] @ shape / 2
    places = moved(affine, np.indices(shape).reshape(3, -1).T) / 1e3
    places = moved(np.linalg.inv(HEAD_TO_MRI), places)
    nearest = KDTree(points).query(places, eps=0.3)[1]
    depth = 1e3 * ((points[nearest] - places) * normals[nearest]).sum(axis=1)
    half = voxel_mm / 2
    values = np.interp(depth, [-half, half, 6, 8, 12, 15], [0, 100, 100, 15, 15, 80])
    values[np.linalg.norm(places - BRIGHT_SPOT, axis=1) < 0.012] = 250
    noise = np.random.default_rng(0).normal(0, 4, (2, len(values)))
    return np.hypot(values + noise[0], noise[1]).reshape(shape).astype(np.int16), affine


def write_mri(path, values=None, affine=None):
    kind = nibabel.MGHImage if path.suffix in (".mgz", ".mgh") else nibabel.Nifti1Image
    values = voxels()[0] if values is None else values
    nibabel.save(kind(values, voxels()[1] if affine is None else affine), path)
    return path


def digitisation(seed=0, scale=1.0, strays=10):
    """200 points on the upper head and the face with 1 mm of noise, the first ones in the air."""
    rng = np.random.default_rng(seed)
    points, normals, fiducials = head()
    chosen = rng.choice(np.flatnonzero(points[:, 2] > -0.15 * points[:, 1]), 200, replace=False)
    shape = scale * points[chosen] + rng.normal(0, 0.001, (200, 3))
    shape[:strays] += normals[chosen[:strays]] * rng.uniform(0.012, 0.05, (strays, 1))
    return Digitisation(fiducials_m=(scale * fiducials).tolist(), shape_m=shape.tolist())


def marks(off_m=0.0, seed=0):
    """The fiducials on the MRI, each `off_m` from its true place."""
    ways = np.random.default_rng(seed).normal(size=(3, 3))
    places = moved(HEAD_TO_MRI, head()[2]) + off_m * ways / np.linalg.norm(ways, axis=1)[:, None]
    return dict(zip(("nasion", "lpa", "rpa"), map(tuple, places.tolist()), strict=True))


def worst_error(head_to_mri):
    """The largest error in metres over the upper head."""
    points = head()[0][head()[0][:, 2] > 0]
    return np.linalg.norm(moved(head_to_mri, points) - moved(HEAD_TO_MRI, points), axis=1).max()
