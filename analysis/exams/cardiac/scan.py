"""Merges the averages of a scan's positions, all timed by one ECG, into one array's beat."""

from collections.abc import Sequence
from dataclasses import replace
from string import ascii_uppercase

import numpy as np

from ...beats.values import AveragedBeat
from ...scans import Position
from ...sensors.array import Body, Channel, Kind, SensorArray
from ...sensors.grid import find_grid


def merge(
    averages: Sequence[tuple[Position, AveragedBeat]], offsets: Sequence[tuple[float, float]]
) -> AveragedBeat:
    """The field channels of every position, then the ECG averaged over all of them."""
    first = averages[0][1]
    instrument = first.array
    field_rows = first.array.placed
    everywhere = _scanned_channels(instrument, offsets)
    per_place = len(field_rows)
    channels = []
    bads = set()
    for position, _ in averages:
        here = everywhere[position.index * per_place : (position.index + 1) * per_place]
        failed = position.bads | instrument.bads
        bads |= {
            c.name
            for c, row in zip(here, field_rows, strict=True)
            if instrument.names[row] in failed
        }
        channels += here
    ecg_rows = instrument.picks(Kind.ECG)
    channels += [instrument.channels[row] for row in ecg_rows]
    beats = [beat for _, beat in averages]
    counts = [beat.n_beats for beat in beats]

    def stacked(parts: list[np.ndarray]) -> np.ndarray:
        ecg = np.average([part[ecg_rows] for part in parts], axis=0, weights=counts)
        return np.vstack([*(part[field_rows] for part in parts), ecg])

    return replace(
        first,
        array=SensorArray(tuple(channels), Body.CHEST, frozenset(bads)),
        values=stacked([beat.values for beat in beats]),
        noise=stacked([beat.noise for beat in beats]),
        n_beats=sum(counts),
        rr_s=float(np.average([beat.rr_s for beat in beats], weights=counts)),
    )


def _scanned_channels(
    instrument: SensorArray, offsets: Sequence[tuple[float, float]]
) -> list[Channel]:
    """With the usual labels, A1 and so on, where the places make an exact grid."""
    channels = []
    for number, offset in enumerate(offsets, start=1):
        shift = np.eye(4)
        shift[:2, 3] = offset
        for row, coil in zip(instrument.placed, instrument.placed_coils, strict=True):
            channel = instrument.channels[row]
            channels.append(
                replace(channel, name=f"{channel.name}@{number}", coil=coil.transformed(shift))
            )
    grid = find_grid(SensorArray(tuple(channels), Body.CHEST))
    if grid is not None and grid.exact and len(grid.y) <= len(ascii_uppercase):
        for (row, column), place in np.ndenumerate(grid.index[::-1]):
            channels[place] = replace(channels[place], name=f"{ascii_uppercase[row]}{column + 1}")
    return channels
