"""How far the head has moved: the most that any part of the brain has, so turns count too."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..arrays import Floats
from ..sensors.array import SensorArray
from .lines import UPDATES_PER_S
from .values import PoseTrack

BRAIN_RADIUS_M = 0.07
_UNWATCHED_S = 0.5


def travel(track: PoseTrack, array: SensorArray) -> Floats:
    """How far each pose of the track is from `array`'s: (poses,) in metres, NaN where lost."""
    return distance(track.poses, array.device_to_head, array.origin)


def distance(poses: Floats, reference: Floats, origin: Floats) -> Floats:
    """The largest displacement in a ball about `origin` (head frame), for poses (…, 4, 4)."""
    move = poses @ np.linalg.inv(reference)
    turn = move[..., :3, :3]
    shift = turn @ origin + move[..., :3, 3] - origin
    axis = turn[..., [2, 0, 1], [1, 2, 0]] - turn[..., [1, 2, 0], [2, 0, 1]]
    axis = axis / np.maximum(np.linalg.norm(axis, axis=-1, keepdims=True), 1e-30)
    # The turn moves points across its axis only, by up to this chord, in every such direction.
    chord = BRAIN_RADIUS_M * np.linalg.norm(turn - np.eye(3), axis=(-2, -1)) / np.sqrt(2)
    along = (shift * axis).sum(axis=-1)
    across = np.linalg.norm(shift - along[..., None] * axis, axis=-1)
    return np.hypot(along, across + chord)


def with_holes(track: PoseTrack, runs: Iterable[tuple[int, int]], sfreq: float) -> PoseTrack:
    """Stretches of the (start, stop) `runs` without updates count as lost, not as still."""
    step = sfreq / UPDATES_PER_S
    samples = [track.samples]
    for start, stop in runs:
        within = track.samples[(start <= track.samples) & (track.samples < stop)]
        for before, after in pairwise([start, *within.tolist(), stop]):
            if after - before > _UNWATCHED_S * sfreq:
                samples.append(np.arange(before + step, after - step / 2, step).astype(np.int64))
    order = np.argsort(every := np.concatenate(samples), kind="stable")
    missing = np.full((len(every) - len(track.samples), 4, 4), np.nan)
    return PoseTrack(every[order], np.concatenate([track.poses, missing])[order])


@dataclass(frozen=True)
class Movement:
    """A track in figures. `lost` is the share of its updates that did not find the head."""

    largest_m: float | None
    largest_at: int | None
    median_m: float | None
    lost: float


def movement(track: PoseTrack, array: SensorArray) -> Movement:
    metres = travel(track, array)
    found = np.isfinite(metres)
    if not found.any():
        return Movement(None, None, None, 1.0)
    worst = int(np.nanargmax(metres))
    median = float(np.median(metres[found]))
    lost = float(1 - found.mean())
    return Movement(float(metres[worst]), int(track.samples[worst]), median, lost)
