"""The scalp in an MRI: the outermost tissue along rays from the middle of the head."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..bodies.mesh import Mesh, ramp, smooth, vertex_normals
from ..errors import InputError
from ..geometry import moved, sphere_points
from ..libraries import scipy_part
from ..progress import Progress, unwatched
from .volume import Volume

_RAYS = 8000
_RADII = np.arange(0.03, 0.19, 0.001)
_WORKING_VOXEL = 0.002
# The skin's level between air and tissue, and the size of the least part beside the largest.
_SKIN_LEVEL = 0.5
_LEAST_PART = 0.05
_HEAD_HEIGHT = 0.16
_NO_HEAD = "No head can be found in it."


@dataclass(frozen=True, eq=False)
class MriScalp:
    """`real` (n,) is False at vertices where the scan ends before the head does."""

    mesh: Mesh
    real: Bools
    centre: Floats

    @cached_property
    def _tree(self) -> Any:
        return scipy_part("spatial").KDTree(self.mesh.vertices)

    def heights(self, points: Floats) -> tuple[Floats, Floats]:
        """How far `points` (n, 3) lie outside the skin (NaN past the scan), and its normals."""
        apart, nearest = self._tree.query(points)
        normals = self.mesh.normals[nearest]
        heights = ((points - self.mesh.vertices[nearest]) * normals).sum(axis=1)
        # Far away, a vertex's plane no longer stands for the surface.
        heights = np.where(apart > 0.01, np.copysign(apart, heights), heights)
        return np.where(self.real[nearest], heights, np.nan), normals

    def mesh_moved(self, transform: Floats) -> Mesh:
        vertices = moved(transform, self.mesh.vertices)
        normals = self.mesh.normals
        return replace(self.mesh, vertices=vertices, normals=normals @ transform[:3, :3].T)


def find_scalp(mri: Volume, progress: Progress = unwatched) -> MriScalp:
    tissue, level, centre = _tissue(_coarse(mri))
    progress(0.4)
    directions, faces = _sphere()
    radii = np.empty(_RAYS)
    real = np.empty(_RAYS, bool)
    for rays in np.array_split(np.arange(_RAYS), 8):
        profiles = tissue.at(centre + directions[rays, None] * _RADII[:, None])
        last = len(_RADII) - 1 - (profiles >= level)[:, ::-1].argmax(axis=1)
        rows = np.arange(len(rays))
        inner = profiles[rows, last]
        outer = profiles[rows, np.minimum(last + 1, len(_RADII) - 1)]
        found = (inner >= level) & (outer < level)
        real[rays] = found
        beyond = np.divide(inner - level, inner - outer, out=np.zeros(len(rays)), where=found)
        ends = np.where(inner >= level, _RADII[last], np.nan)
        radii[rays] = ends + beyond * (_RADII[1] - _RADII[0])
        progress(0.4 + 0.5 * rays[-1] / _RAYS)
    if real.mean() < 0.3:
        raise InputError(_NO_HEAD)
    radii[np.isnan(radii)] = np.median(radii[real])
    vertices = centre + directions * radii[:, None]
    normals = vertex_normals(smooth(vertices, faces, 2), faces)
    hollowness = ((smooth(vertices, faces, 14) - vertices) * normals).sum(axis=1)
    opacity = ramp(smooth(real[:, None].astype(float), faces, 12)[:, 0], 0.6, 1)
    mesh = Mesh(vertices, normals, faces, opacity, 1 - 0.6 * ramp(hollowness, 0, 0.002))
    return MriScalp(mesh.faded(opacity), real, centre)


def _coarse(mri: Volume) -> Volume:
    """Means of blocks of voxels, which are quicker to work on and have less noise."""
    block = np.maximum(np.floor(_WORKING_VOXEL / mri.voxel_m + 0.05), 1).astype(int)
    counts = mri.values.shape // block
    values = np.zeros(counts, np.float32)
    for start in np.ndindex(*block):
        values += mri.values[*map(slice, start, counts * block, block)]
    to_fine = np.diag([*block, 1.0])
    to_fine[:3, 3] = (block - 1) / 2
    return Volume(values / np.float32(block.prod()), mri.affine @ to_fine)


def _tissue(mri: Volume) -> tuple[Volume, float, Floats]:
    """The volume without specks and markers in the air, the skin's level, and the head's middle."""
    ndimage = scipy_part("ndimage")
    values = ndimage.gaussian_filter(mri.values, 0.001 / mri.voxel_m)
    sample = np.minimum(values.ravel(order="K")[::7], mri.window[1])
    # Two means: of the air, and of tissue.
    level = float(sample.mean())
    for _ in range(10):
        if not sample.min() < level < sample.max():
            raise InputError(_NO_HEAD)
        air = float(sample[sample < level].mean())
        flesh = float(sample[sample >= level].mean())
        level = air + _SKIN_LEVEL * (flesh - air)
    parts = ndimage.label(values >= level)[0]
    sizes = np.bincount(parts.ravel(), minlength=2)
    sizes[0] = 0
    # The dark skull can part the scalp from the brain, so the largest part alone will not do.
    head = (sizes >= max(_LEAST_PART * sizes.max(), 1))[parts]
    values[~head & (parts > 0)] = air
    points = moved(mri.affine, np.argwhere(head)[::5].astype(float))
    # In noise alone, the two means lie within the spread of the values about them.
    if not len(points) or flesh - air < 4 * sample[sample < level].std():
        raise InputError(_NO_HEAD)
    centre = points[points[:, 2] > points[:, 2].max() - _HEAD_HEIGHT].mean(axis=0)
    return Volume(values, mri.affine), level, centre


@cache
def _sphere() -> tuple[Floats, Ints]:
    directions = sphere_points(_RAYS)
    faces = scipy_part("spatial").ConvexHull(directions).simplices.astype(np.int64)
    inwards = np.linalg.det(directions[faces]) < 0
    faces[inwards] = faces[inwards, ::-1]
    return directions, faces
