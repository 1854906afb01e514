"""Filtered stretches of an opened file, for review and for the commands."""

from itertools import pairwise

import numpy as np

from ..analysis.sensors.stream import Block
from ..analysis.signal.display import DisplayRate, Stretch, filtered_rows
from ..analysis.signal.filters import Filters, filter_stretch
from .recording import Recording


def read_stretch(
    recording: Recording,
    rate: DisplayRate,
    start: int,
    stop: int,
    filters: Filters,
    margin_s: float = 1.0,
) -> Stretch:
    """Display samples `start` to `stop`. No filter reaches across a gap, damage or a break.

    The margin is read on both sides, so that the filters have settled where the stretch begins.
    """
    margin = round(margin_s * rate.sfreq)
    first, last = max(start - margin, 0), min(stop + margin, recording.stop // rate.factor)
    values = np.full((len(recording.info.array), max(last - first, 0)), np.nan)
    rest: Block | None = None
    for block in recording.blocks(first * rate.factor, last * rate.factor):
        if rest is not None and rest.stop == block.start and rest.samples.size:
            block = Block(rest.start, np.concatenate([rest.samples, block.samples], axis=1))
        part = rate.convert(block.start, block.samples)
        values[:, part.start - first : part.stop - first] = part.values
        rest = Block(
            part.stop * rate.factor, block.samples[:, part.stop * rate.factor - block.start :]
        )

    gaps = tuple(rate.gap(gap) for gap in [*recording.gaps, *recording.damaged.copy()])
    if (rows := filtered_rows(recording.info.array)).size:
        cuts = {sample // rate.factor for sample in recording.breaks}
        cuts.update(edge for gap in gaps for edge in (gap.start, gap.stop))
        for a, b in pairwise(sorted({first, last} | {c for c in cuts if first < c < last})):
            run = (rows, slice(a - first, b - first))
            values[run] = filter_stretch(values[run], rate.sfreq, filters)
    markers = tuple(rate.marker(marker) for marker in recording.markers)
    return Stretch(first, values, gaps, markers).cut(start, stop)
