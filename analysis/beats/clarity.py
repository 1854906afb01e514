"""How far an averaged beat stands out from its remaining noise."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..sensors.array import Kind
from .stretches import detrended, lead_rows
from .values import AveragedBeat

_QRS_S = 0.06
_MOST_LEADS = 4


@dataclass(frozen=True, eq=False)
class QrsLeads:
    """The strongest mixtures (leads, times) of one kind of channel, scaled to a QRS of about 1.

    `snr` is the QRS's peak-to-peak size over the rms of the noise, both pooled over the channels.
    `mixing` (leads, rows) makes them from the channels in `rows`.
    """

    waves: Floats
    noise: Floats
    snr: float
    halves: float
    rows: Ints
    mixing: Floats


def clear_leads(beat: AveragedBeat, kind: Kind) -> QrsLeads | None:
    """None if no good channel of this kind has a signal."""
    rows = lead_rows(beat.array, beat.values, kind)
    rows = rows[np.isfinite(beat.values[rows] + beat.noise[rows]).all(axis=1)]
    if not rows.size:
        return None
    waves = beat.values[rows]
    noise = beat.noise[rows]
    qrs = slice(beat.index(-_QRS_S), beat.index(_QRS_S) + 1)
    units = np.array([beat.array.channels[row].unit for row in rows])
    scale = np.ones(len(rows))
    for unit in set(units):
        same = units == unit
        size = np.ptp(waves[same, qrs], axis=1)
        level = noise[same].std(axis=1)
        # Channels count by their size, but one that is far noisier than the rest counts less.
        usual = max(3 * np.median(level), 0.01 * np.median(size), 1e-300)
        scale[same] = np.maximum(level / usual, 1) * (np.median(size) or size.max() or 1.0)
    waves = waves / scale[:, None]
    noise = noise / scale[:, None]

    size = float(np.linalg.norm(np.ptp(waves[:, qrs], axis=1)))
    if not size:
        return None
    level = float(np.linalg.norm(noise.std(axis=1)))
    odd, even = (detrended(waves + sign * noise).ravel() for sign in (1, -1))
    halves = float(odd @ even / (np.linalg.norm(odd) * np.linalg.norm(even) + 1e-300))
    patterns = np.eye(len(rows))
    if len(rows) > _MOST_LEADS:
        patterns = np.linalg.eigh(waves @ waves.T)[1][:, ::-1][:, :_MOST_LEADS].T
    patterns = patterns / size
    snr = size / max(level, 1e-6 * size)
    return QrsLeads(
        patterns @ waves, patterns @ noise, snr, min(halves, 1.0), rows, patterns / scale
    )
