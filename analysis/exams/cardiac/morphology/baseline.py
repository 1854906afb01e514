"""How far the baseline moves in an average that has no P wave."""

import numpy as np

from ....arrays import Floats, Ints
from ....beats.values import AveragedBeat, Marks
from ....libraries import scipy_part

_BEFORE_S = (0.22, 0.01)
_SMOOTHING_S = 0.01


def baseline_unrest(beat: AveragedBeat, rows: Ints, marks: Marks, qrs_onset: float) -> Floats:
    """The rms (rows,) of the waves before the QRS, about its PQ level; zero if they are a P wave.

    Flutter that is locked to the QRS survives averaging, and so is not in the average's noise.
    It runs on through ST and T.
    """
    first, last = (beat.index(qrs_onset - before_s) for before_s in _BEFORE_S)
    if marks.p_onset is not None or last <= first:
        return np.zeros(len(rows))
    smooth = scipy_part("ndimage").gaussian_filter1d
    waves = smooth(beat.values[rows, first:last], _SMOOTHING_S * beat.sfreq, mode="nearest")
    return np.asarray(np.sqrt((waves**2).mean(axis=1)))
