"""Merges the averages of a scan's positions, all timed by the stimulus, into one array's."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...arrays import Floats
from ...averages.values import Average
from ...libraries import scipy_part
from ...sensors.array import Kind, SensorArray


def merge(
    averages: Sequence[tuple[int, Average]], offsets: Sequence[tuple[float, float]]
) -> Average:
    """The magnetic channels of each position, by its index. `X@3` is X at the third position.

    Each position keeps its own cleaning. The counts are the sums over the positions.
    """
    parts = [average for _, average in averages]
    instrument = parts[0].array
    rows = instrument.picks(Kind.FIELD, Kind.REFERENCE)
    channels = []
    bads = set()
    for index, average in averages:
        shift = np.eye(4)
        shift[:2, 3] = offsets[index]
        for channel in (instrument.channels[row] for row in rows):
            name = f"{channel.name}@{index + 1}"
            coil = channel.coil
            channels.append(replace(channel, name=name, coil=coil and coil.transformed(shift)))
            if channel.name in average.array.bads:
                bads.add(name)

    def at_each(matrix: Floats) -> Floats:
        return np.asarray(scipy_part("linalg").block_diag(*[matrix] * len(parts)))

    def stacked(values: list[Floats | None]) -> Floats | None:
        known = [part[rows] for part in values if part is not None]
        return np.vstack(known) if len(known) == len(values) else None

    mixing = instrument.compensation
    patterns = instrument.projections
    array = SensorArray(
        tuple(channels),
        instrument.body,
        frozenset(bads),
        None if mixing is None else at_each(mixing[np.ix_(rows, rows)]),
        None if patterns is None else at_each(patterns[:, rows]),
    )
    return replace(
        parts[0],
        array=array,
        values=np.vstack([part.values[rows] for part in parts]),
        n_averaged=sum(part.n_averaged for part in parts),
        n_rejected=sum(part.n_rejected for part in parts),
        odd=stacked([part.odd for part in parts]),
        even=stacked([part.even for part in parts]),
    )
