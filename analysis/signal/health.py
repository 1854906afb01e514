"""Finds failed channels in a short window of unfiltered samples."""

from enum import StrEnum

import numpy as np

from ..arrays import Bools, Floats
from ..sensors.array import Kind
from ..sensors.stream import StreamInfo

# Windows share this many samples, so that a jump at the edge of one is inside the next.
OVERLAP = 16
SHORTEST_WINDOW = 48
_CLIPPED_SHARE = 0.995
_FEWEST_PEERS = 6
_NOISY_RATIO = 8.0
_JUMP_RATIO = 8.0
_CHECKED = (Kind.FIELD, Kind.REFERENCE, Kind.ECG, Kind.EEG)


class Fault(StrEnum):
    """Where several apply, the later one is reported."""

    NOISY = "noisy"
    JUMP = "flux jump"
    FLAT = "flat"
    SATURATED = "saturated"
    NOT_A_NUMBER = "not a number"


class ChannelCheck:
    """Channels are judged against their peers: those of the same kind and unit.

    Unless `live`, a fault that a third of the peers share is taken to belong to the data, as it
    does in a computed or an averaged file.
    """

    def __init__(self, info: StreamInfo, live: bool) -> None:
        self._names, self._live = info.array.names, live
        unknown = np.full(len(info.array), np.nan)
        self._clips_at = _CLIPPED_SHARE * (unknown if info.full_scale is None else info.full_scale)
        groups: dict[tuple[Kind, str], list[int]] = {}
        for row, channel in enumerate(info.array.channels):
            if channel.kind in _CHECKED:
                groups.setdefault((channel.kind, channel.unit), []).append(row)
        self._groups = [(kind, np.array(rows)) for (kind, _), rows in groups.items()]

    def faults(self, values: Floats) -> dict[str, Fault]:
        """`values` (channels, times) are in SI units and hold no gap."""
        found = {}
        for kind, rows in self._groups if values.shape[1] >= SHORTEST_WINDOW else ():
            for fault, failed in self._judge(kind, values[rows], self._clips_at[rows]).items():
                certain = self._live or fault in (Fault.SATURATED, Fault.NOT_A_NUMBER)
                if certain or len(rows) < 3 or failed.mean() < 1 / 3:
                    found.update({self._names[row]: fault for row in rows[failed]})
        return found

    def _judge(self, kind: Kind, values: Floats, clips_at: Floats) -> dict[Fault, Bools]:
        broken = ~np.isfinite(values).all(axis=1)
        values[broken] = 0
        low, high = values.min(axis=1), values.max(axis=1)
        spread, none = high - low, np.zeros(len(values), dtype=bool)
        flat, noisy = (spread == 0) & ~broken, none
        if kind is not Kind.REFERENCE and (spread > 0).sum() >= _FEWEST_PEERS:
            # The median second difference measures noise, and hardly sees a heartbeat.
            noise = np.median(
                np.abs(values[:, :-2:4] - 2 * values[:, 1:-1:4] + values[:, 2::4]), axis=1
            )
            usual = np.median(noise[spread > 0])
            flat |= (spread < 0.1 * usual) & ~broken
            noisy = noise > max(_NOISY_RATIO * usual, 0.05 * np.quantile(spread, 0.9))
        return {
            Fault.NOISY: noisy,
            Fault.JUMP: _jumps(values) if kind in (Kind.FIELD, Kind.REFERENCE) else none,
            Fault.FLAT: flat,
            Fault.SATURATED: np.maximum(high, -low) >= clips_at,
            Fault.NOT_A_NUMBER: broken,
        }


def _jumps(values: Floats) -> Bools:
    """A step far steeper than anything else in the channel, after which the level stays."""
    # Over two samples, since decimation can split a step.
    steps = np.abs(values[:, 2:] - values[:, :-2])
    largest, places = steps.max(axis=1), steps.argmax(axis=1) + 1
    jumped = largest > _JUMP_RATIO * np.partition(steps, -6, axis=1)[:, -6]
    side = OVERLAP // 2 - 1
    for row in np.flatnonzero(jumped):
        before = values[row, max(places[row] - side, 0) : places[row]]
        after = values[row, places[row] + 1 : places[row] + 1 + side]
        whole = len(before) == len(after) == side
        jumped[row] = whole and abs(np.median(after) - np.median(before)) > largest[row] / 2
    return jumped
