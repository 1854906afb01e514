"""A recording's samples at the display rate, which is also the rate of the exams' analysis.

Analyses read through these functions, which is what leaves the bad spans out of all of them.
"""

from itertools import pairwise

import numpy as np

from ..analysis.arrays import Floats
from ..analysis.sensors.stream import Block
from ..analysis.signal.display import DisplayRate
from ..analysis.signal.spans import Span, bad_spans, blank, touches
from .recording import Recording


def read_averaged(recording: Recording, rate: DisplayRate, start: int, stop: int) -> Floats:
    """Read display samples (channels, stop - start) in SI units, with NaN in gaps and bad spans."""
    return blank(read_shown(recording, rate, start, stop), start, left_out(recording, rate))


def read_shown(recording: Recording, rate: DisplayRate, start: int, stop: int) -> Floats:
    """As `read_averaged`, but with the samples of the bad spans, for the traces to show."""
    values = np.full((len(recording.info.array), stop - start), np.nan)
    rest: Block | None = None
    for block in recording.blocks(start * rate.factor, min(stop * rate.factor, recording.stop)):
        part, rest = rate.convert(block, rest)
        values[:, part.start - start : part.stop - start] = part.values
    return values


def left_out(recording: Recording, rate: DisplayRate) -> list[Span]:
    """The display samples that a bad span touches."""
    markers = (rate.marker(marker) for marker in recording.markers if marker.length)
    return bad_spans(markers, recording.stop // rate.factor)


def unbroken_runs(recording: Recording, rate: DisplayRate) -> tuple[Span, ...]:
    """The (start, stop) of the stretches between gaps, known damage, bad spans and breaks."""
    length = recording.stop // rate.factor
    gaps = map(rate.gap, [*recording.gaps, *recording.damaged.copy()])
    holes = [(gap.start, gap.stop) for gap in gaps] + left_out(recording, rate)
    cuts = {0, length, *(sample // rate.factor for sample in recording.breaks)}
    cuts.update(min(edge, length) for hole in holes for edge in hole)
    edges = sorted(cuts)
    starts = np.array(edges[:-1], dtype=int)
    in_hole = touches(holes, starts, starts + 1)
    return tuple(run for run, lost in zip(pairwise(edges), in_hole, strict=True) if not lost)
