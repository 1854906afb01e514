"""The head's track from the channels in which CTF systems and MaxFilter store it."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from mne.io.constants import FIFF
from mne.transforms import get_ras_to_neuromag_trans, quat_to_rot

from ...analysis.arrays import Floats, Ints
from ...analysis.geometry import moved, rigid_fit
from ...analysis.head.lines import UPDATES_PER_S
from ...analysis.head.placement import POSITION_CHANNEL
from ...analysis.head.rigid import TOLERANCE_M
from ...analysis.head.values import PoseTrack
from ..recording import Recording

_VALUES_AT_ONCE = 2**22
_PROBED_SAMPLES = 9
_FARTHEST_M = 0.5
_COILS_APART_M = 0.02
# CTF's device frame is turned by 45° and lies 190 mm above the one that MNE-Python gives.
_HALF = np.sqrt(0.5)
_FROM_CTF_DEVICE = np.array(
    [[_HALF, -_HALF, 0, 0], [_HALF, _HALF, 0, 0], [0, 0, 1, 0.19], [0, 0, 0, 1]]
)
# Readings (updates, channels) to poses (updates, 4, 4), NaN where the head was lost.
_ToPoses = Callable[[Floats], Floats]


class ChannelTrack(PoseTrack):
    """Read when it is first asked for, since that takes a pass through the whole file."""

    def __init__(self, recording: Recording, rows: list[int], to_poses: _ToPoses) -> None:
        # The base class is frozen.
        vars(self).update(_read=lambda: _read_track(recording, rows, to_poses))

    @cached_property
    def _track(self) -> PoseTrack:
        track: PoseTrack = vars(self)["_read"]()
        return track

    @property
    def samples(self) -> Ints:
        return self._track.samples

    @property
    def poses(self) -> Floats:
        return self._track.poses


def track_from_channels(recording: Recording, fif: Any) -> PoseTrack | None:
    """None unless such channels were in use. `fif` is the recording's MNE-Python `Info`."""
    if recording.n_averaged is not None or not len(recording.info.array.placed):
        return None
    if (rows := _maxfilter_rows(fif)) and _in_use(recording, rows):
        return ChannelTrack(recording, rows, _maxfilter_poses)
    if (rows := _ctf_rows(fif)) and _in_use(recording, rows):
        on_head = _ctf_coils_on_head(fif)
        return ChannelTrack(recording, rows, lambda readings: _ctf_poses(readings, on_head))
    return None


def _maxfilter_rows(fif: Any) -> list[int]:
    """Three parts of a quaternion, then the shift. Other programs keep only their names."""
    kinds = [channel["kind"] for channel in fif["chs"]]
    wanted = range(FIFF.FIFFV_QUAT_1, FIFF.FIFFV_QUAT_6 + 1)
    if all(kind in kinds for kind in wanted):
        return [kinds.index(kind) for kind in wanted]
    named = [row for row, name in enumerate(fif["ch_names"]) if POSITION_CHANNEL.fullmatch(name)]
    # With the goodness of fit, the error and the speed, there are nine.
    return named[:6] if len(named) == 9 else []


def _ctf_rows(fif: Any) -> list[int]:
    """The x, y and z of the coils at the nasion, the left and the right ear."""
    names = [name.partition("-")[0] for name in fif["ch_names"]]
    wanted = [f"HLC00{coil}{axis}" for coil in "123" for axis in "123"]
    return [names.index(name) for name in wanted] if set(wanted) <= set(names) else []


def _in_use(recording: Recording, rows: list[int]) -> bool:
    """A system that does not track the head fills its channels with zeros."""
    probed = np.linspace(0, recording.stop - 1, _PROBED_SAMPLES).astype(int).tolist()
    return any(np.nan_to_num(recording.read(at, at + 1)[rows]).any() for at in probed)


def _read_track(recording: Recording, rows: list[int], to_poses: _ToPoses) -> PoseTrack:
    step = max(round(recording.info.sfreq / UPDATES_PER_S), 1)
    size = step * max(_VALUES_AT_ONCE // len(recording.info.array) // step, 1)
    pieces = [
        recording.read(start, min(start + size, recording.stop))[rows, ::step]
        for start in range(0, recording.stop, size)
    ]
    readings = np.hstack(pieces).T
    present = np.flatnonzero(~np.isnan(readings).all(axis=1))
    return PoseTrack(step * present, to_poses(readings[present]))


def _maxfilter_poses(readings: Floats) -> Floats:
    turns = readings[:, :3]
    shifts = readings[:, 3:]
    found = (np.linalg.norm(turns, axis=1) <= 1) & (np.linalg.norm(shifts, axis=1) < _FARTHEST_M)
    found &= readings.any(axis=1)
    poses = np.full((len(readings), 4, 4), np.nan)
    poses[found] = np.eye(4)
    poses[found, :3, :3] = quat_to_rot(turns[found])
    poses[found, :3, 3] = shifts[found]
    return poses


def _ctf_coils_on_head(fif: Any) -> Floats | None:
    """(3, 3) in the head frame, from the localisation before the run; in the channels' order."""
    if not fif["hpi_results"] or fif["dev_head_t"] is None:
        return None
    measured = np.array([point["r"] for point in fif["hpi_results"][-1].get("dig_points", ())])
    if measured.shape != (3, 3) or np.allclose(fif["dev_head_t"]["trans"], np.eye(4)):
        return None
    points = moved(fif["dev_head_t"]["trans"], measured)
    left, nasion, right = points[np.argsort(points[:, 0])]
    return np.array([nasion, left, right])


def _ctf_poses(readings: Floats, on_head: Floats | None) -> Floats:
    poses = np.full((len(readings), 4, 4), np.nan)
    for index, stored in enumerate(readings.reshape(-1, 3, 3)):
        # A coil that is not found reads zero.
        if not (stored.any(axis=1).all() and np.abs(stored).max() < _FARTHEST_M):
            continue
        coils = moved(_FROM_CTF_DEVICE, stored)
        if np.linalg.svd(coils - coils.mean(axis=0), compute_uv=False)[1] < _COILS_APART_M:
            continue
        if on_head is None:
            on_head = moved(get_ras_to_neuromag_trans(*coils), coils)
        pose = rigid_fit(coils, on_head)
        if np.linalg.norm(moved(pose, coils) - on_head, axis=1).max() <= TOLERANCE_M:
            poses[index] = pose
    return poses
