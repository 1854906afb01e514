"""Finds failed channels in a short window of unfiltered samples."""

from enum import StrEnum
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Bools, Floats
from ..head.lines import coil_lines, waves
from ..sensors.array import MAGNETIC_KINDS, Kind
from ..sensors.stream import StreamInfo

# Windows share this many samples, so that a jump at the edge of one is inside the next.
OVERLAP = 16
SHORTEST_WINDOW = 48
_CLIPPED_SHARE = 0.995
_FEWEST_PEERS = 6
_NOISY_RATIO = 8.0
_JUMP_RATIO = 8.0
_LINE_DEGREE = 3
_HARMONICS = (1, 2, 3, 5)
# Hum is taken out once it is this share of the power of a usual channel's steps.
_LOUD_HUM = 0.9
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
    does in a computed or an averaged file. Head coils and hum are no fault, and hide none.
    `sfreq` is the rate of the samples to be judged, if they are decimated.
    """

    def __init__(self, info: StreamInfo, live: bool, sfreq: float | None = None) -> None:
        sfreq = sfreq or info.sfreq
        self._coil_cycles = tuple(hz / sfreq for hz in coil_lines(info, sfreq).values())
        hum = [k * info.mains_hz / sfreq for k in _HARMONICS] if info.mains_hz else []
        self._hum_cycles = tuple(cycles for cycles in hum if cycles < 0.5)
        # The second difference, with a zero at each coil and the same gain for white noise.
        taps = np.array([1.0, -2.0, 1.0])
        for cycles in self._coil_cycles:
            taps = np.convolve(taps, [1, -2 * np.cos(2 * np.pi * cycles), 1])
        self._taps = taps * (np.sqrt(6) / np.linalg.norm(taps))
        self._names = info.array.names
        self._live = live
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
        low = values.min(axis=1)
        high = values.max(axis=1)
        spread = high - low
        none = np.zeros(len(values), dtype=bool)
        flat = (spread == 0) & ~broken
        noisy = none
        magnetic = kind in MAGNETIC_KINDS
        quiet = self._without_hum(values) if magnetic else values
        if kind is not Kind.REFERENCE and (spread > 0).sum() >= _FEWEST_PEERS:
            # The median second difference measures noise, and hardly sees a heartbeat.
            noise = np.median(np.abs(self._roughness(quiet - quiet[:, :1])), axis=1)
            usual = np.median(noise[spread > 0])
            flat |= (spread < 0.1 * usual) & ~broken
            signal = np.quantile(spread if quiet is values else np.ptp(quiet, axis=1), 0.9)
            noisy = noise > max(_NOISY_RATIO * usual, 0.05 * signal)
        return {
            Fault.NOISY: noisy,
            Fault.JUMP: _jumps(_without_lines(quiet, self._coil_cycles)) if magnetic else none,
            Fault.FLAT: flat,
            Fault.SATURATED: np.maximum(high, -low) >= clips_at,
            Fault.NOT_A_NUMBER: broken,
        }

    def _roughness(self, values: Floats) -> Floats:
        return sliding_window_view(values, len(self._taps), axis=1)[:, ::4] @ self._taps

    def _without_hum(self, values: Floats) -> Floats:
        """`values` themselves, unless the hum is as loud as in an unshielded room."""
        # A few channels tell, at a fraction of the cost.
        some = values[:: max(len(values) // _FEWEST_PEERS, 1)]
        left = np.diff(_without_lines(some, self._hum_cycles)).var(axis=1)
        loud = np.mean(left < (1 - _LOUD_HUM) * np.diff(some).var(axis=1)) >= 0.5
        return _without_lines(values, self._hum_cycles) if loud else values


def _without_lines(values: Floats, cycles: tuple[float, ...]) -> Floats:
    """By a fit over the whole window, since a filter would ring at the jump that is sought."""
    if not cycles:
        return values
    basis = _line_basis(cycles, values.shape[1])
    return values - ((values - values.mean(axis=1, keepdims=True)) @ basis) @ basis.T


@lru_cache(maxsize=16)
def _line_basis(cycles: tuple[float, ...], length: int) -> Floats:
    """Orthonormal columns for lines whose amplitudes change slowly."""
    lines = waves(cycles, np.arange(float(length)))
    ramp = np.linspace(-1, 1, length)[:, None]
    degree = min(_LINE_DEGREE, length // (8 * lines.shape[1]))
    return np.linalg.qr(np.hstack([lines * ramp**power for power in range(degree + 1)]))[0]


def _jumps(values: Floats) -> Bools:
    """A step far steeper than anything else in the channel, after which the level stays."""
    # Over two samples, since decimation can split a step.
    steps = np.abs(values[:, 2:] - values[:, :-2])
    largest = steps.max(axis=1)
    places = steps.argmax(axis=1) + 1
    jumped = largest > _JUMP_RATIO * np.partition(steps, -6, axis=1)[:, -6]
    side = OVERLAP // 2 - 1
    for row in np.flatnonzero(jumped):
        before = values[row, max(places[row] - side, 0) : places[row]]
        after = values[row, places[row] + 1 : places[row] + 1 + side]
        whole = len(before) == len(after) == side
        jumped[row] = whole and abs(np.median(after) - np.median(before)) > largest[row] / 2
    return jumped
