"""The amplitude of one frequency in every channel, frame by frame."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints
from ..errors import InputError
from ..sensors.stream import Block, StreamInfo

FRAME_S = 0.1
LOWEST_HZ = 15.0
_MAINS_CLEARANCE_HZ = 8.0
_CLIPPED_SHARE = 0.999
# Clear of both kinds of mains, the best first. A room is quieter at higher frequencies, but an
# instrument's own filters begin to lower the gain.
_USUAL_HZ = (135.0, 220.0, 80.0, 35.0, 20.0)


@dataclass(frozen=True, eq=False)
class Frames:
    """`values` (channels, frames) is NaN where a channel was flat, clipped or without a value.

    Each frame has its own phase. `times` (frames,) leaves out those that a gap has cut.
    """

    times: Floats
    values: NDArray[np.complex128]


def usual_frequencies(sfreq: float) -> list[float]:
    """For the drive, the best first."""
    return [hz for hz in _USUAL_HZ if hz <= sfreq / 4] or [LOWEST_HZ]


def check_frequency(hz: float, sfreq: float, mains_hz: float) -> None:
    if not LOWEST_HZ <= hz <= sfreq / 4:
        raise InputError(f"The drive's frequency must be {LOWEST_HZ:g} to {sfreq / 4:g} Hz.")
    if abs(hz - mains_hz * max(round(hz / mains_hz), 1)) < _MAINS_CLEARANCE_HZ:
        raise InputError(
            f"{hz:g} Hz is too near the {mains_hz:g} Hz mains or a harmonic. "
            f"Stay {_MAINS_CLEARANCE_HZ:g} Hz away."
        )


def lock_in(
    blocks: Iterable[Block], info: StreamInfo, rows: Ints, hz: float, mains_hz: float
) -> Frames:
    check_frequency(hz, info.sfreq, mains_hz)
    length = round(FRAME_S * info.sfreq)
    weights = _weights(np.arange(length) / info.sfreq, hz, mains_hz, info.sfreq)
    ranges = np.inf if info.full_scale is None else _CLIPPED_SHARE * info.full_scale[rows, None]
    times = []
    values = []
    held = np.zeros((len(rows), 0))
    start = 0
    for block in blocks:
        if block.restart or block.start != start + held.shape[1]:
            held = held[:, :0]
            start = block.start
        held = np.hstack([held, block.samples[rows] * info.gains[rows, None]])
        if count := held.shape[1] // length:
            frames = held[:, : count * length].reshape(len(rows), count, length)
            low = frames.min(axis=2)
            high = frames.max(axis=2)
            failed = (low == high) | (np.maximum(-low, high) >= np.abs(ranges))
            values.append(np.where(failed, np.nan, frames @ weights @ (1, 1j)))
            times.append((start + length * (np.arange(count) + 0.5)) / info.sfreq)
            held = held[:, count * length :]
            start = start + count * length
    if sum(map(len, times)) < 10:
        raise InputError("There is less than a second of unbroken samples.")
    return Frames(np.concatenate(times), np.hstack(values))


def _weights(times: Floats, hz: float, mains_hz: float, sfreq: float) -> Floats:
    """(times, 2). Offset, drift and mains are fitted too, so that none of them leaks in."""
    lines = [hz, *(k * mains_hz for k in (1, 2, 3, 4, 5) if k * mains_hz < sfreq / 2)]
    waves = [wave(2 * np.pi * line * times) for line in lines for wave in (np.cos, np.sin)]
    return np.linalg.pinv(np.array([*waves, np.ones(len(times)), times / times[-1]]))[:, :2]
