"""Filtered stretches of an opened file, for review and for the commands."""

import threading
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from ..analysis.arrays import Floats, Ints
from ..analysis.beats.pacing import SPIKE, looks_paced
from ..analysis.beats.shown_spikes import TRAIN_S, rows_to_watch, spike_markers
from ..analysis.beats.spikes import PacingSpike, find_spikes, joined, remove_spikes
from ..analysis.head.coil_signals import SETTLING_S, remove_coils
from ..analysis.sensors.stream import Gap, Marker
from ..analysis.signal.display import DisplayRate, Stretch, filtered_rows
from ..analysis.signal.filters import Filters, filter_stretch, join_filtered
from ..analysis.signal.health import OVERLAP, ChannelCheck, Fault
from ..analysis.signal.spans import touches
from .averaged_down import left_out, read_shown, unbroken_runs
from .recording import Recording

_TILE_SAMPLES = 1000
_CACHE_BYTES = 20e6
# Channels are filtered a few at a time, which bounds the memory that it takes.
_ROWS_AT_ONCE = 32


@dataclass(frozen=True, eq=False)
class _Tile:
    """Unfiltered samples. Taking `level` (channels, 1) out lets single precision hold the rest."""

    level: Floats
    rest: Floats


def _from_tiles(tiles: list[_Tile], rows: Ints, first: int, last: int) -> Floats:
    """(rows, last - first) of the tiles that hold that range."""
    whole = np.concatenate([tile.rest[rows] + tile.level[rows] for tile in tiles], axis=1)
    return whole[:, first % _TILE_SAMPLES :][:, : last - first]


class StretchReader:
    """Positions are display samples. Recent tiles are kept, so that scrolling reads little.

    Head-coil signals are removed, unless `keep_coils` has them treated like any other signal.
    So are pacing spikes, which leave a marker.
    Bad spans keep their samples, but are filtered apart from the rest and show no faults.
    """

    def __init__(self, recording: Recording, rate: DisplayRate, keep_coils: bool = False) -> None:
        self.length = recording.stop // rate.factor
        self._recording = recording
        self._rate = rate
        self._info = replace(recording.info, head_coils_hz=()) if keep_coils else recording.info
        self._check = ChannelCheck(self._info, live=False, sfreq=rate.sfreq)
        kept = int(_CACHE_BYTES / (4 * _TILE_SAMPLES * len(recording.info.array)))
        self._tile = lru_cache(min(max(kept, 2), 64))(self._read_tile)
        self._faults: dict[int, dict[str, Fault]] = {}
        self._bad_spans = left_out(recording, rate)
        self._watched = rows_to_watch(recording.info.array)
        self._lock = threading.Lock()

    def read(
        self,
        start: int,
        stop: int,
        filters: Filters,
        margin_s: float = 1.0,
        dtype: type = np.float32,
    ) -> Stretch:
        """No filter reaches across a gap, damage, a break or a bad span's edge.

        The margin is read on both sides, so that the filters have settled where the stretch begins.
        """
        array = self._recording.info.array
        margin = round(margin_s * self._rate.sfreq)
        stop = max(min(stop, self.length), start := max(start, 0))
        if any(hole.start <= start and stop <= hole.stop for hole in self._holes()):
            return self._annotated(start, np.full((len(array), stop - start), np.nan, dtype))
        first = max(start - margin, 0)
        last = min(stop + margin, self.length)
        tiles = self._tiles(first, last)
        values: Floats = np.empty((len(array), stop - start), dtype)

        filtered = filtered_rows(array) if stop > start else np.zeros(0, dtype=int)
        runs = self._runs(first, last)
        spikes = self._pacing_spikes(first, last) if stop > start else []
        in_part = [spike.shifted(-first) for spike in spikes]
        for rows in (
            filtered[i : i + _ROWS_AT_ONCE] for i in range(0, len(filtered), _ROWS_AT_ONCE)
        ):
            part = _from_tiles(tiles, rows, first, last)
            remove_spikes(part, np.arange(len(rows)), in_part, self._rate.sfreq)
            for run in runs:
                part[:, run] = filter_stretch(part[:, run], self._rate.sfreq, filters)
            values[rows] = part[:, start - first : stop - first]
        if stop > start:
            others = np.setdiff1d(np.arange(len(array)), filtered)
            values[others] = _from_tiles(tiles, others, first, last)[
                :, start - first : stop - first
            ]
        return self._annotated(start, values, spike_markers(spikes))

    def move(self, held: Stretch, start: int, stop: int, filters: Filters) -> Stretch:
        """As `read`, but filters only what `held`, which has the same filters, does not hold."""
        kept = held.cut(start, stop)
        if not kept.values.size or len(self._runs(start, stop)) > 1:
            return self.read(start, stop, filters)
        values = kept.values
        sfreq = self._rate.sfreq
        markers = set(kept.markers)
        if start < kept.start:
            early = self.read(start, kept.start + 1, filters)
            values = join_filtered(early.values, values, sfreq, filters)
            markers.update(early.markers)
        if stop > kept.stop:
            late = self.read(kept.stop - 1, stop, filters)
            values = join_filtered(values, late.values, sfreq, filters)
            markers.update(late.markers)
        return self._annotated(start, values, tuple(m for m in markers if m.text == SPIKE))

    def faults(self, start: int, stop: int) -> dict[str, Fault]:
        """The channels that fail within about a second of this range."""
        found: dict[str, Fault] = {}
        for index in self._tiles_with_samples(start, stop):
            if index not in self._faults:
                self._tiles(index * _TILE_SAMPLES, index * _TILE_SAMPLES + 1)
            found |= self._faults[index]
        return found

    def _tiles_with_samples(self, start: int, stop: int) -> list[int]:
        """A range may reach across a gap of hours, whose tiles need no reading."""
        start -= start % _TILE_SAMPLES
        stop += -stop % _TILE_SAMPLES
        indices: set[int] = set()
        for first, last in unbroken_runs(self._recording, self._rate):
            if first < stop and last > start:
                until = -(-min(last, stop) // _TILE_SAMPLES)
                indices.update(range(max(first, start) // _TILE_SAMPLES, until))
        return sorted(indices)

    def _pacing_spikes(self, first: int, last: int) -> list[PacingSpike]:
        """Those in a range, if the seconds around it show that they are a pacemaker's."""
        if not self._watched or not self._pulses(first, last):
            return []
        reach = round(TRAIN_S * self._rate.sfreq)
        around = self._pulses(max(first - reach, 0), min(last + reach, self.length))
        is_paced = looks_paced(around, self._rate.sfreq)
        return [spike for spike in around if is_paced and first <= spike.sample < last]

    def _pulses(self, first: int, last: int) -> list[PacingSpike]:
        tiles = self._tiles(first, last)
        found = []
        for kind, rows in self._watched.items():
            values = _from_tiles(tiles, rows, first, last)
            found += find_spikes(values, {kind: np.arange(len(rows))}, self._rate.sfreq)
        return [spike.shifted(first) for spike in joined(found)]

    def _annotated(self, start: int, values: Floats, spikes: tuple[Marker, ...] = ()) -> Stretch:
        trials = [Marker(sample, "Next trial") for sample in self._recording.breaks]
        markers = tuple(self._rate.marker(marker) for marker in [*self._recording.markers, *trials])
        markers += spikes
        stop = start + values.shape[1]
        return Stretch(start, values, self._holes(), markers, self.faults(start, stop)).cut(
            start, stop
        )

    def _tiles(self, start: int, stop: int) -> list[_Tile]:
        with self._lock:
            return [self._tile(i) for i in range(start // _TILE_SAMPLES, -(-stop // _TILE_SAMPLES))]

    def _holes(self) -> tuple[Gap, ...]:
        holes = [*self._recording.gaps, *self._recording.damaged.copy()]
        return tuple(self._rate.gap(hole) for hole in holes)

    def _runs(self, first: int, last: int) -> list[slice]:
        """The unbroken parts of a range, counted from its start."""
        cuts = {sample // self._rate.factor for sample in self._recording.breaks}
        cuts.update(edge for hole in self._holes() for edge in (hole.start, hole.stop))
        cuts.update(edge for span in self._bad_spans for edge in span)
        edges = sorted({first, last} | {cut for cut in cuts if first < cut < last})
        return [slice(a - first, b - first) for a, b in pairwise(edges)]

    def _read_tile(self, index: int) -> _Tile:
        rate = self._rate
        start = index * _TILE_SAMPLES
        stop = min(start + _TILE_SAMPLES, self.length)
        margin = round(SETTLING_S * rate.sfreq) if self._info.head_coils_hz else 0
        first = max(start - max(OVERLAP, margin), 0)
        last = min(stop + margin, self.length)
        values = read_shown(self._recording, rate, first, last)
        faults: dict[str, Fault] = {}
        checked_from = max(start - OVERLAP, 0)
        for run in self._runs(checked_from, stop):
            begins = np.array([checked_from + run.start])
            if not touches(self._bad_spans, begins, begins + 1)[0]:
                faults |= self._check.faults(values[:, checked_from - first :][:, run])
        for run in self._runs(first, last) if margin else ():
            values[:, run] = remove_coils(values[:, run], rate.sfreq, self._info)
        values = values[:, start - first : stop - first]
        level = np.nan_to_num(np.fmin.reduce(values, axis=1, keepdims=True), posinf=0, neginf=0)
        # A channel without a value is left out instant by instant, not for a whole stretch.
        self._faults[index] = {n: f for n, f in faults.items() if f is not Fault.NOT_A_NUMBER}
        return _Tile(level, (values - level).astype(np.float32))
