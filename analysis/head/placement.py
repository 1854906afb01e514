"""Where the sensors and the head's sphere stand to each other, as far as a recording tells."""

import re
from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..sensors.array import DEFAULT_HEAD_ORIGIN, Body, SensorArray
from ..sensors.stream import StreamInfo
from .shape import head_sphere, is_anchored
from .values import Digitisation, PoseTrack

POSITION_CHANNEL = re.compile(r"(CHPI|QUAT) ?\d{3}")
# No head is so far from round that a sensor could lie this deep within its sphere.
_DEEPEST_SENSOR = 0.5


def lacks_head_position(info: StreamInfo) -> bool:
    """Whether a helmet's coordinates are only the device's. A profile's pose counts as given."""
    array = info.array
    is_device_frame = np.allclose(array.device_to_head, np.eye(4))
    return array.body is Body.HEAD and is_device_frame and not info.profile


def is_movement_corrected(info: StreamInfo) -> bool:
    """Whether MaxFilter has brought all samples to the array's pose, from those that it lists."""
    lists_poses = any(POSITION_CHANNEL.fullmatch(name) for name in info.array.names)
    return info.sss_rank is not None and lists_poses


def track_places_head(
    info: StreamInfo, track: PoseTrack | None, digitisation: Digitisation | None
) -> bool:
    """Coils that were not digitised tell how the head moves, but not where it is."""
    if track is None or is_movement_corrected(info) or not np.isfinite(track.poses).any():
        return False
    return is_anchored(digitisation) or not info.head_coils_hz


def digitised_origin(array: SensorArray, digitisation: Digitisation | None) -> Floats | None:
    """The centre (3,) of the digitised sphere, in metres.

    None if there is no sphere, or if sensors lie deep within it.
    """
    if (sphere := head_sphere(digitisation)) is None:
        return None
    origin, radius = sphere
    nearest = np.linalg.norm(array.positions - origin, axis=1).min(initial=np.inf)
    return origin if nearest > _DEEPEST_SENSOR * radius else None


def with_sphere(
    array: SensorArray,
    info: StreamInfo,
    track: PoseTrack | None,
    digitisation: Digitisation | None,
) -> tuple[SensorArray, bool]:
    """`array` about the head's sphere, and whether its coordinates are truly the head frame's.

    Without a head position, digitised points cannot be placed in the helmet, so the sphere stays
    where the file was opened with it: in the helmet's centre.
    """
    if lacks_head_position(info):
        if not track_places_head(info, track, digitisation):
            return array, False
        array = replace(array, origin=np.array(DEFAULT_HEAD_ORIGIN))
    if (origin := digitised_origin(array, digitisation)) is None:
        return array, head_sphere(digitisation) is None
    return replace(array, origin=origin), True


def at_usual_pose(array: SensorArray, track: PoseTrack | None) -> SensorArray:
    """Data that are not corrected fit best where the head mostly was."""
    if track is None or not len(poses := track.poses[np.isfinite(track.poses).all(axis=(1, 2))]):
        return array
    centres = np.linalg.inv(poses) @ np.append(array.origin, 1)
    apart = np.linalg.norm(centres - np.median(centres, axis=0), axis=1)
    return array.at_pose(poses[np.argmin(apart)])
