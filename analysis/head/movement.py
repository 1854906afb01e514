"""Corrects samples for head movement, through a multipole series that is fixed in the head."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..arrays import Floats, Ints
from ..geometry import moved
from ..sensors.array import SensorArray
from ..sensors.harmonics import external_basis, internal_basis
from ..sensors.operator import SpatialOperator
from .values import PoseTrack

_INTERNAL_ORDER = 10
_EXTERNAL_ORDER = 2
# Multipoles of equal size at this radius are taken as equally likely, which damps the high ones.
_SOURCE_RADIUS_M = 0.07
_DAMPING = 1e-4
_SAME_POSE_M = 0.0005
_PROBES_M = 0.08 * np.vstack([np.eye(3), -np.eye(3)])


class MovementCorrection:
    """Gives what the field channels would have read with the head at `array`'s own pose.

    Only the change in the head's field is added, so a head at that pose is left as it is, and so is
    interference. Between updates the correction fades from one pose to the next. Where the head was
    lost it keeps its last pose; a track without any pose corrects nothing. Safe from any thread.
    """

    def __init__(self, array: SensorArray, track: PoseTrack) -> None:
        self._array = array
        self._track = track
        self._keys, self._updates = _key_poses(track, array)
        self._operator = lru_cache(4)(lambda bads: SpatialOperator(array.with_bads(bads)))
        self._matrices = lru_cache(48)(self._make_matrices)
        operator = self._operator(array.bads)
        self._wanted = internal_basis(
            operator.pickup, array.origin, _INTERNAL_ORDER, _SOURCE_RADIUS_M
        )

    def apply(self, values: Floats, start: int) -> Floats:
        """`values` (channels, times) of all channels, from sample `start` of the track's clock.

        Each channel's mean stays as it is: it is the sensor's offset, and moves with no head.
        """
        corrected = values.copy()
        placed = self._array.placed
        finite = np.isfinite(values[placed])
        present = np.flatnonzero(finite.any(axis=0))
        if not (self._updates and present.size):
            return corrected
        lacking = placed[finite.sum(axis=1) < len(present)]
        bads = self._array.bads | {self._array.names[row] for row in lacking}
        centred = values[self._operator(bads).rows].astype(float, copy=False)
        centred -= np.nansum(centred, axis=1, keepdims=True) / len(present)
        # A fractional key lies between two poses.
        keys = np.interp(start + np.arange(values.shape[1]), self._track.samples, self._keys)
        for key in range(int(keys[0]), int(np.ceil(keys[-1])) + 1):
            if (update := self._updates[key]) is None:
                continue
            part = slice(np.searchsorted(keys, key - 1, "right"), np.searchsorted(keys, key + 1))
            to_multipoles, to_change = self._matrices(update, bads)
            multipoles = (to_multipoles @ centred[:, part]) * (1 - np.abs(keys[part] - key))
            corrected[placed, part] += to_change @ multipoles
        return corrected

    def _make_matrices(self, update: int, bads: frozenset[str]) -> tuple[Floats, Floats]:
        operator = self._operator(bads)
        origin = self._array.origin
        move = self._track.poses[update] @ np.linalg.inv(self._array.device_to_head)
        pickup = replace(
            operator.pickup,
            points=moved(move, operator.pickup.points),
            normals=operator.pickup.normals @ move[:3, :3].T,
        )
        internal = internal_basis(pickup, origin, _INTERNAL_ORDER, _SOURCE_RADIUS_M)
        external = external_basis(pickup, origin, _EXTERNAL_ORDER)
        basis = operator.for_leads @ np.hstack([internal, external])
        gram = basis.T @ basis
        count = internal.shape[1]
        damping = np.full(len(gram), _DAMPING * gram.diagonal()[:count].max())
        # Interference may be far stronger than the brain, so it is hardly damped.
        damping[count:] *= 1e-4
        to_multipoles = np.linalg.inv(gram + np.diag(damping))[:count] @ basis.T
        return to_multipoles @ operator.for_samples, operator.for_placed @ (self._wanted - internal)


def _key_poses(track: PoseTrack, array: SensorArray) -> tuple[Ints, list[int | None]]:
    """Each update's key, and for each key the update whose pose it uses, until that has changed.

    None stands for the array's own pose.
    """
    probes = array.origin + _PROBES_M
    own = np.linalg.inv(array.device_to_head)
    found = np.isfinite(track.poses).all(axis=(1, 2))
    inverses = np.linalg.inv(track.poses[found])
    updates: list[int | None] = []
    keys = np.zeros(len(track.samples), dtype=np.int64)
    home = moved(own, probes)
    held = np.full(probes.shape, np.inf)
    for index, inverse in zip(np.flatnonzero(found), inverses, strict=True):
        places = moved(inverse, probes)
        if np.linalg.norm(places - held, axis=1).max() > _SAME_POSE_M:
            at_home = np.linalg.norm(places - home, axis=1).max() <= _SAME_POSE_M
            updates.append(None if at_home else int(index))
            held = home if at_home else places
        keys[index] = len(updates) - 1
    return np.maximum.accumulate(keys), updates
