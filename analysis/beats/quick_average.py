"""A rough average of the beats in a few seconds, which is enough to compare the channels."""

import numpy as np

from ..arrays import Floats
from ..sensors.array import Kind, SensorArray
from ..sensors.operator import channel_noise
from .recent import find_qrs

WINDOW_S = 8.0
SHORTEST_S = 2.0
_FEWEST_BEATS = 4
# Seconds from the middle of the QRS. Means over 20 ms hold little mains hum.
_BEAT_S = (-0.14, 0.4)
_BIN_S = 0.02
_ALIKE = 0.8


def quick_average(array: SensorArray, values: Floats, sfreq: float) -> tuple[Floats, Floats] | None:
    """The mean beat and its noise (channels, bins) in `values` (channels, times), if any."""
    known = np.flatnonzero(np.isfinite(values).sum(axis=1) > SHORTEST_S * sfreq)
    field = np.intersect1d(array.good_picks(Kind.FIELD), known)
    ecg = np.intersect1d(array.good_picks(Kind.ECG), known)
    if not field.size:
        return None
    units = channel_noise(array, field)[:, None]
    step = max(round(_BIN_S * sfreq), 1)
    n_bins = round((_BEAT_S[1] - _BEAT_S[0]) * sfreq / step)
    for leads in (values[ecg], values[field] / units):
        # A gap is filled with each lead's level, so that its edges are no QRS.
        leads = np.nan_to_num(leads - np.nanmean(leads, axis=1, keepdims=True, dtype=float))
        found = find_qrs(leads, sfreq).tolist() if len(leads) else []
        starts = [sample + round(_BEAT_S[0] * sfreq) for sample in found]
        cuts = (values[:, start : start + n_bins * step] for start in starts if start >= 0)
        whole = [c for c in cuts if c.shape[1] == n_bins * step and np.isfinite(c[field]).all()]
        if len(whole) >= _FEWEST_BEATS:
            break
    else:
        return None
    beats = np.array([c.reshape(len(c), n_bins, step).mean(axis=2, dtype=float) for c in whole])
    # Any weighting of the instants leaves a field that the body made, so a line may be taken out.
    line = np.linalg.qr(np.vander(np.arange(n_bins, dtype=float), 2))[0]
    beats -= beats @ line @ line.T
    shapes = (beats[:, field] / units).reshape(len(beats), -1)
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-300
    likeness = shapes @ shapes.T
    alike = beats[likeness[likeness.sum(axis=1).argmax()] > _ALIKE]
    beats = alike if len(alike) >= _FEWEST_BEATS else beats
    beats = beats[len(beats) % 2 :]
    return beats.mean(axis=0), (beats[::2] - beats[1::2]).mean(axis=0) / 2
