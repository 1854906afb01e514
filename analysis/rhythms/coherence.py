"""Magnitude-squared coherence, from Welch's segments."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..progress import Progress, unwatched
from ..signal.signals import Signals
from .maps import NormalField
from .reading import field_rows, fitting_size, recording_segments

_SEGMENT_S = 1.0
_FEWEST_SEGMENTS = 5
# The squared correlation between Hann segments that overlap by half.
_SHARED = 1 / 36


@dataclass(frozen=True, eq=False)
class Coherence:
    """`values` (frequencies,) run from 0 to 1, and come from `count` segments."""

    hz: Floats
    values: Floats
    count: int

    def level(self, frequencies: int = 1) -> float:
        """What unrelated signals stay below in 95 % of cases, at all of so many frequencies."""
        independent = self.count / (1 + 2 * _SHARED * (1 - 1 / self.count))
        return float(1 - (1 - 0.95 ** (1 / frequencies)) ** (1 / (independent - 1)))


def coherence(signals: Signals, seed: int, other: int, progress: Progress = unwatched) -> Coherence:
    """Between two rows of any kind."""
    size = fitting_size(signals, _SEGMENT_S)
    rows = np.array([seed, other])
    pair = np.hstack(list(recording_segments(signals, rows, size, progress)))
    if pair.shape[1] < _FEWEST_SEGMENTS:
        raise InputError(
            f"Coherence needs {_FEWEST_SEGMENTS} or more segments of {size / signals.sfreq:.2g} s, "
            f"and this recording gives {pair.shape[1]}."
        )
    powers = (np.abs(pair) ** 2).sum(axis=1)
    with np.errstate(invalid="ignore"):
        values = np.abs((pair[0] * pair[1].conj()).sum(axis=0)) ** 2 / powers.prod(axis=0)
    return Coherence(np.fft.rfftfreq(size, 1 / signals.sfreq), values, pair.shape[1])


def seed_coherence(
    signals: Signals, field: NormalField, seed: int, hz: float, progress: Progress = unwatched
) -> Floats:
    """The coherence (nodes,), 0 to 1, of the row `seed` with the normal field at one frequency."""
    size = fitting_size(signals, _SEGMENT_S)
    rows = np.append(field_rows(signals.array), seed)
    index = round(hz * size / signals.sfreq)
    spectra = np.zeros((len(rows), len(rows)), complex)
    for coefficients in recording_segments(signals, rows, size, progress):
        spectra += coefficients[..., index] @ coefficients[..., index].conj().T
    shared = np.abs(field.matrix @ spectra[:-1, -1]) ** 2
    powers = field.power(spectra[:-1, :-1].real) * spectra[-1, -1].real
    return np.minimum(shared / np.where(powers > 0, powers, np.nan), 1)
