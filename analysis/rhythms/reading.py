"""A recording as the rhythm analyses read it: projected, piece by piece, never across a gap."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..arrays import Floats, Ints, Raw
from ..errors import InputError
from ..progress import Progress
from ..sensors.array import Kind, SensorArray
from ..sensors.operator import Projector
from ..signal.signals import Signals
from .spectrum import fourier_segments, segment_size

_PIECE_S = 8.0


def field_rows(array: SensorArray) -> Ints:
    rows = array.good_picks(Kind.FIELD)
    if not len(rows):
        raise InputError("These data have no good field channel.")
    return rows


def row_of(array: SensorArray, name: str) -> int:
    if name not in array.names:
        raise InputError(f"These data have no channel called {name}.")
    if name in array.bads:
        raise InputError(f"{name} is marked as bad. Choose another channel.")
    return array.names.index(name)


def fitting_size(signals: Signals, segment_s: float) -> int:
    """Samples in a segment: fewer where the recording is cut into shorter stretches."""
    longest = max((stop - start for start, stop in signals.runs), default=0)
    return segment_size(min(round(segment_s * signals.sfreq), longest))


def recording_segments(
    signals: Signals, rows: Ints, size: int, progress: Progress
) -> Iterator[Raw]:
    """Batches of `fourier_segments` of these rows, without those in which one lacks a sample."""
    projector = Projector(signals.array)
    step = size // 2
    found = False
    batch = max(round(_PIECE_S * signals.sfreq / step), 1) * step
    for start, stop in signals.runs:
        for first in range(start, stop - size + 1, batch):
            progress(first / signals.length)
            values = signals.read(first, min(first + batch + step, stop))
            coefficients = fourier_segments(projector.clean(values)[rows], signals.sfreq, size)
            if (whole := np.isfinite(coefficients[..., 0]).all(axis=0)).any():
                found = True
                yield coefficients if whole.all() else coefficients[:, whole]
    if not found:
        raise InputError(
            f"There is no {size / signals.sfreq:.2g} s in which every channel has its samples. "
            "Mark empty channels as bad."
        )


def channel_series(signals: Signals, rows: Sequence[int], progress: Progress) -> Floats:
    """A few channels over the whole recording, (rows, times), with NaN in the gaps."""
    projector = Projector(signals.array)
    size = round(_PIECE_S * signals.sfreq)
    series = np.full((len(rows), signals.length), np.nan)
    for start, stop in signals.runs:
        for first in range(start, stop, size):
            progress(first / signals.length)
            last = min(first + size, stop)
            series[:, first:last] = projector.clean(signals.read(first, last))[list(rows)]
    return series
