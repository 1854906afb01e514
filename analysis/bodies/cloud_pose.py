"""The pose and the three scales that lay the sculpted torso on a point cloud."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from ..arrays import Floats
from ..libraries import scipy_part
from .cloud_cleaning import CleanCloud
from .mesh import unit
from .template_torso import sculpted, usual_length
from .torso import HEART_LEFT, torso_mesh

# A point this far from the skin counts a quarter, in the first step and in the last.
_SOFTNESS_M = (0.05, 0.012)
_STEPS = 16
_ARM_DOUBT = 3.0
# Neighbouring points err together, so a cloud counts as this many, each this uncertain.
_INDEPENDENT_POINTS = 150
_POINT_SD_M = 0.008
# What is expected before the cloud is seen: a level patient of usual build, with the heart near
# the array's centre. They decide what the points leave open, such as the back of a front view.
_TILT_SD = np.radians(6)
_HEART_SD_M = 0.03
_LENGTH_SD = 0.04
_BUILD_SD = 0.07
_BED_SD_M = 0.005


@dataclass(frozen=True, eq=False)
class CloudPlacement:
    """A sculpted point goes to `rotation @ (scales * point) + shift`. The least `cost` is best."""

    rotation: Floats
    scales: Floats
    shift: Floats
    cost: float = np.inf

    def of(self, points: Floats) -> Floats:
        return (points * self.scales) @ self.rotation.T + self.shift


def best_placement(cloud: CleanCloud, centre: Floats) -> CloudPlacement:
    """The best of several starts: a cloud may hold arms and a belly, or only part of the chest."""
    points = cloud.points
    top = np.quantile(points[:, 2], 0.98)
    upper = points[points[:, 2] > top - 0.35 * np.ptp(np.quantile(points[:, 0], (0.02, 0.98)))]
    left, right = np.quantile(upper[:, 0], (0.02, 0.98))
    width = np.ptp(sculpted()[0].vertices[:, 0])
    tried = []
    for scale in (right - left) / width * np.array([0.7, 1.05]):
        for along in (-0.04, 0.04):
            x = (left + right) / 2 + scale * HEART_LEFT
            z = top - scale * _skin()[0][:, 2].max()
            shift = np.array([x, centre[1] + scale * along, z])
            tried.append(
                _refined(CloudPlacement(np.eye(3), np.full(3, scale), shift), cloud, centre)
            )
    return min(tried, key=lambda placement: placement.cost)


@cache
def _skin() -> tuple[Floats, Floats, Any]:
    """Points, normals and their tree. The arms are left out, since they lie anywhere."""
    mesh = torso_mesh()
    kept = (np.abs(mesh.vertices[:, 0] + HEART_LEFT) < 0.166) | (mesh.vertices[:, 1] > 0.07)
    vertices = mesh.vertices[kept][::2]
    return vertices, mesh.normals[kept][::2], scipy_part("spatial").cKDTree(vertices)


def _refined(start: CloudPlacement, cloud: CleanCloud, centre: Floats) -> CloudPlacement:
    """Gauss–Newton steps on the distances to the nearest tangent planes, with robust weights."""
    rotations = scipy_part("spatial.transform").Rotation
    skin, skin_normals, tree = _skin()
    points = cloud.points[:: max(1, len(cloud.points) // 400)]
    share = _INDEPENDENT_POINTS / len(points) / _POINT_SD_M**2
    # The turn as a vector, the logarithms of the scales, and the shift.
    state = np.concatenate([np.zeros(3), np.log(start.scales), start.shift])
    placement = start
    for softness in np.geomspace(*_SOFTNESS_M, _STEPS):
        rotation = rotations.from_rotvec(state[:3]).as_matrix()
        scales = np.exp(state[3:6])
        local = (points - state[6:]) @ rotation
        near = tree.query(local / scales)[1]
        spots = skin[near] * scales
        normals = unit(skin_normals[near] / scales)
        misses = ((spots - local) * normals).sum(axis=1)
        # Past the skin's cut ends, a point may lie in a tangent plane and still be far away.
        squares = np.maximum(misses**2, ((spots - local) ** 2).sum(axis=1) - 0.008**2)
        # What lies outside a flank may be an arm, while nothing is ever seen inside the body.
        beside = (misses < 0) & (np.abs(normals[:, 0]) > 0.5)
        doubt = np.where(beside, _ARM_DOUBT, 1.0)
        squares = doubt * squares
        weights = share / (1 + squares / softness**2) ** 2
        turned = normals @ rotation.T
        slopes = np.hstack([np.cross(points - state[6:], turned), normals * spots, turned])
        rows, offs = _expectations(state, centre, cloud.bed_z)
        cost = share * (squares / (1 + squares / softness**2)).sum() + offs @ offs
        placement = CloudPlacement(rotation, scales, state[6:], float(cost))
        curvature = (slopes.T * weights) @ slopes + rows.T @ rows + np.eye(9)
        step = np.linalg.solve(curvature, slopes.T @ (weights * misses) + rows.T @ offs)
        state = state - np.clip(step, -0.2, 0.2)
    return placement


def _expectations(state: Floats, centre: Floats, bed_z: float | None) -> tuple[Floats, Floats]:
    """Slopes (k, 9) and departures (k,), in standard deviations."""
    each = np.eye(9)
    rows = [*(each[:3] / _TILT_SD), (each[5] - each[3]) / _BUILD_SD]
    offs = [row @ state for row in rows]
    girth = (each[3] + each[5]) / 2
    length = np.log(usual_length(np.exp(girth @ state)))
    rows.append((each[4] - girth * (1 if length < 0 else 0.5)) / _LENGTH_SD)
    offs.append((state[4] - length) / _LENGTH_SD)
    rows += [*(each[6:8] / _HEART_SD_M)]
    offs += [*((state[6:8] - centre[:2]) / _HEART_SD_M)]
    if bed_z is not None:
        back = sculpted()[0].vertices[:, 2].min() * np.exp(state[5])
        rows.append((each[8] + back * each[5]) / _BED_SD_M)
        offs.append((state[8] + back - bed_z) / _BED_SD_M)
    return np.array(rows), np.array(offs)
