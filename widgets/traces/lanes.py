"""Where each channel's trace goes, in device pixels, for the three ways of showing traces."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from ...analysis.arrays import Floats, Ints
from ...analysis.sensors.array import Kind, SensorArray
from .scales import Group

# A stacked trace may reach into its neighbours' lanes, as on a paper chart.
_STACKED_SWING = 0.85
_STACKED_CLIP = 2.5
_ALWAYS_STACKED = 3
_LEAST_LANE = 8


class Mode(StrEnum):
    STACKED = "stacked"
    BUTTERFLY = "butterfly"
    SENSORS = "sensors"


@dataclass(frozen=True, eq=False)
class Lanes:
    """Traces lie in tiles of one `size` (width, height), whose top-left `corners` are (tiles, 2).

    Per lane: the channel's `row`, its `group`, its `tile`, the `middle` within the tile, the
    `swing` in pixels for the group's amplitude, and the `clip` in pixels from the middle.
    """

    size: tuple[int, int]
    corners: Ints
    row: Ints
    group: list[Group]
    tile: Ints
    middle: Floats
    swing: Floats
    clip: Floats

    @property
    def pixels_per_unit(self) -> Floats:
        return self.swing / np.array([group.amplitude for group in self.group])


def stacked(groups: list[Group], size: tuple[int, int], first: int, count: int) -> Lanes:
    """`count` channels from the `first`, one below the other."""
    shown = [(row, group) for group in groups for row in group.rows][first : first + count]
    # With many lanes the outer ones get room to swing; with few, each keeps to its own.
    crowded = len(shown) > 8
    pitch = size[1] / (len(shown) + crowded)
    middle = pitch * (np.arange(len(shown)) + 0.5 + crowded / 2)
    swing = np.full(len(shown), pitch * (_STACKED_SWING if crowded else 0.42))
    # Other kinds drift, and must not be mistaken for a field channel's trace.
    alike = np.array(
        [group.kind in (Kind.FIELD, Kind.EEG, Kind.ECG) for _, group in shown], dtype=bool
    )
    swing = np.where(alike, swing, 0.42 * pitch)
    return _one_tile(
        size, shown, middle, swing, np.where(alike, swing * _STACKED_CLIP, 0.5 * pitch)
    )


def butterfly(groups: list[Group], size: tuple[int, int], array: SensorArray) -> Lanes:
    """One band for each kind of field channel, and narrower ones for ECG, EEG and triggers."""
    bands = [g for g in groups if g.kind not in (Kind.REFERENCE, Kind.AUX)] or groups
    shares = np.array(
        [{Kind.FIELD: 3.0, Kind.EEG: 2.0, Kind.TRIGGER: 0.7}.get(g.kind, 1) for g in bands]
    )
    heights = size[1] * shares / shares.sum()
    middles = np.cumsum(heights) - heights / 2
    # A bad channel would hide the good ones here.
    lanes = [
        (band, row)
        for band, group in enumerate(bands)
        for row in group.rows
        if array.names[row] not in array.bads
    ]
    band = np.array([band for band, _ in lanes], dtype=int)
    shown = [(row, bands[band]) for band, row in lanes]
    return _one_tile(size, shown, middles[band], 0.42 * heights[band], 0.6 * heights[band])


def as_sensors(groups: list[Group], size: tuple[int, int], rows: Ints, xy: Floats) -> Lanes:
    """A tile at each site `xy` (rows, 2) of the map; channels at one site share the tile."""
    sites, tile = np.unique(xy.round(3), axis=0, return_inverse=True)
    unit = (sites - sites.min(axis=0)) / np.ptp(sites, axis=0)
    apart = np.abs(unit[:, None] - unit)
    shape = np.array([_usual_step(unit[:, 0]), _usual_step(unit[:, 1])])
    nearest = np.sort((apart / shape).max(axis=2), axis=1)[:, 1]
    share = shape * max(nearest.min(), 0.85 * np.median(nearest))
    cell = np.array(size) * share / (1 + share)
    corners = np.column_stack([unit[:, 0], 1 - unit[:, 1]]) * (size - cell)
    width, height = np.maximum((0.94 * cell).astype(int), 2).tolist()

    place = np.array([(tile[:i] == tile[i]).sum() for i in range(len(tile))])
    # Where a site has too many channels to stack, they lie over each other.
    stacks = np.bincount(tile)[tile]
    crowded = (stacks > _ALWAYS_STACKED) & (height / stacks < _LEAST_LANE)
    place = np.where(crowded, 0, place)
    pitch = height / np.where(crowded, 1, stacks)
    group_of = {row: group for group in groups for row in group.rows}
    return Lanes(
        (width, height),
        np.minimum(corners.astype(int), np.array(size) - (width, height)),
        rows,
        [group_of[row] for row in rows],
        tile,
        pitch * (place + 0.5),
        0.4 * pitch,
        pitch,
    )


def _usual_step(values: Floats) -> float:
    """The step between a grid's rows or columns; for scattered sites, that of a square grid."""
    levels = len(np.unique(values.round(3)))
    return 1 / (levels - 1 if levels <= len(values) / 3 else np.sqrt(len(values)))


def _one_tile(
    size: tuple[int, int],
    shown: list[tuple[int, Group]],
    middle: Floats,
    swing: Floats,
    clip: Floats,
) -> Lanes:
    rows = np.array([row for row, _ in shown], dtype=int)
    corners = np.zeros((1, 2), dtype=int)
    tile = np.zeros(len(shown), dtype=int)
    return Lanes(size, corners, rows, [group for _, group in shown], tile, middle, swing, clip)
