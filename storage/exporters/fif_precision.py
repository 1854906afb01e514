"""Single precision for raw FIF, where every sample comes back. Some readers take no double.

FIF multiplies each stored number by two factors of its channel, `range` and `cal`. So an
instrument's own numbers can be stored as they are, whatever its gains.
"""

import struct
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.arrays import Floats
from ...analysis.progress import Progress
from ..recording import Recording
from .pieces import spans

_VALUES_AT_ONCE = 2**20
_TAG = struct.Struct(">iiii")
_CHANNEL = 203
# Where `range` and `cal` lie in a channel's tag.
_FACTORS_AT = 12
_FACTORS = struct.Struct(">ff")
_LARGEST_GAIN_ERROR = 1e-11


def single_factors(recording: Recording, original: Any, progress: Progress) -> Floats | None:
    """(channels, 2): `range` and `cal`. None if single precision would round any sample.

    `original` is the MNE-Python `Info` that the samples were read with, if there is one.
    """
    info = recording.info
    entries = {entry["ch_name"]: entry for entry in original["chs"]} if original else {}
    steps = np.array(info.gains, dtype=float)
    factors = np.empty((len(steps), 2))
    for row, name in enumerate(info.array.names):
        if entry := entries.get(name):
            pair = np.array([entry["range"], entry["cal"]], dtype=float)
            steps[row] *= pair.prod()
            if np.array_equal(pair, pair.astype(np.float32)) and pair.prod() == steps[row]:
                factors[row] = pair
                continue
        factors[row] = _as_two_factors(float(steps[row]))
    with np.errstate(all="ignore"):
        if not (np.abs(factors.prod(axis=1) / steps - 1) <= _LARGEST_GAIN_ERROR).all():
            return None
        for start, stop in spans(recording.stop, max(_VALUES_AT_ONCE // len(steps), 1), progress):
            for block in recording.blocks(start, stop):
                values = info.to_si(block.samples)
                stored = (values / steps[:, None]).astype(np.float32)
                # The tolerance is double precision's own rounding.
                if not np.allclose(stored * steps[:, None], values, 1e-15, 0, equal_nan=True):
                    return None
    return factors


def write_factors(part: Path, factors: Floats) -> None:
    """Into a file that MNE-Python saved, which sets every `range` to 1."""
    with part.open("r+b") as file:
        for pair in factors:
            while (tag := _TAG.unpack(file.read(_TAG.size)))[0] != _CHANNEL:
                file.seek(tag[2], 1)
            end = file.tell() + tag[2]
            file.seek(_FACTORS_AT, 1)
            file.write(_FACTORS.pack(*pair))
            file.seek(end)


@cache
def _as_two_factors(gain: float) -> tuple[float, float]:
    """The two single-precision numbers whose product comes nearest. One alone has 7 digits."""
    ranges = 1 + np.arange(2**17) * 2.0**-17
    with np.errstate(all="ignore"):
        cals = (gain / ranges).astype(np.float32).astype(float)
        best = np.argmin(np.abs(ranges * cals - gain))
    return float(ranges[best]), float(cals[best])
