"""Where the head was in an earlier exam, so that it can be brought back there."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from ..analysis.arrays import Floats
from ..analysis.errors import InputError
from ..analysis.head.shape import is_anchored, sensor_sites
from ..analysis.sensors.array import Body, SensorArray
from .opening import open_recording

_SAME_SITE_M = 0.005


@dataclass(frozen=True, eq=False)
class EarlierPose:
    pose: Floats
    started: datetime | None
    sites: Floats

    def suits(self, helmet: SensorArray) -> bool:
        apart = np.linalg.norm(self.sites[:, None] - sensor_sites(helmet), axis=-1)
        return bool(max(np.median(apart.min(axis)) for axis in (0, 1)) < _SAME_SITE_M)


def read_earlier_pose(path: Path, helmet: SensorArray) -> EarlierPose:
    """The pose at the start of a recording that was made in the same kind of helmet."""
    with open_recording(path) as recording:
        info = recording.info
        track = recording.track
        started = recording.started
    array = info.array
    if array.body is not Body.HEAD or not len(array.placed):
        raise InputError(f"{path.name} was not recorded in a helmet.")
    if track is not None and info.head_coils_hz and not is_anchored(info.digitisation):
        raise InputError(f"{path.name} has no digitised coils, so the head's position is unknown.")
    pose = array.device_to_head
    found = np.zeros((0, 4, 4)) if track is None else track.poses
    found = found[np.isfinite(found).all(axis=(1, 2))]
    if len(found):
        pose = found[0]
    # A profile's pose is a convention, and a measured one is never exactly straight.
    elif np.allclose(pose[:3, :3], np.eye(3), rtol=0, atol=1e-9):
        raise InputError(f"The head's position was not measured in {path.name}.")
    earlier = EarlierPose(pose, started, sensor_sites(array))
    if not earlier.suits(helmet):
        raise InputError(f"{path.name} was recorded in another helmet, so its pose does not apply.")
    return earlier
