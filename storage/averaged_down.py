"""A recording's samples at the display rate, which is also the rate of the exams' analysis."""

from itertools import pairwise

import numpy as np

from ..analysis.arrays import Floats
from ..analysis.sensors.stream import Block
from ..analysis.signal.display import DisplayRate
from .recording import Recording


def read_averaged(recording: Recording, rate: DisplayRate, start: int, stop: int) -> Floats:
    """(channels, stop - start) in SI units, with NaN where no sample exists."""
    values = np.full((len(recording.info.array), stop - start), np.nan)
    rest: Block | None = None
    for block in recording.blocks(start * rate.factor, min(stop * rate.factor, recording.stop)):
        part, rest = rate.convert(block, rest)
        values[:, part.start - start : part.stop - start] = part.values
    return values


def unbroken_runs(recording: Recording, rate: DisplayRate) -> tuple[tuple[int, int], ...]:
    """The (start, stop) of the stretches between gaps, known damage and breaks."""
    length = recording.stop // rate.factor
    holes = [rate.gap(hole) for hole in [*recording.gaps, *recording.damaged.copy()]]
    cuts = {0, length, *(sample // rate.factor for sample in recording.breaks)}
    cuts.update(min(edge, length) for hole in holes for edge in (hole.start, hole.stop))
    return tuple(
        (start, stop)
        for start, stop in pairwise(sorted(cuts))
        if not any(hole.start <= start < hole.stop for hole in holes)
    )
