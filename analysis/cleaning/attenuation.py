"""What a cleaning did to the field channels."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..sensors.array import Kind, SensorArray
from .gradiometer import tesla_scale

_HARMFUL_DB = 3.0
_STOP_BAND = 1e-3


@dataclass(frozen=True)
class Attenuation:
    """Positive where the field fell. `total_db` is of the variance, the patient's field included.

    `floor_db` is of the median of the spectrum, which is the sensors' noise.
    """

    total_db: float
    floor_db: float

    @property
    def warning(self) -> str:
        if self.total_db < -_HARMFUL_DB:
            return (
                f"The field grew by {-self.total_db:.0f} dB, so this cleaning does harm. The "
                "references may be noisy, or their gains or positions wrong: try regression."
            )
        if self.floor_db > -_HARMFUL_DB:
            return ""
        return (
            f"The noise floor rose by {-self.floor_db:.0f} dB. With references, this means that "
            "they are too noisy for these weights, or that the file is too short to learn them."
        )


def attenuation(array: SensorArray, pairs: Iterable[tuple[Floats, Floats]]) -> Attenuation | None:
    """From unbroken pieces (channels, times) before and after. None if they hold no signal."""
    rows = array.good_picks(Kind.FIELD)
    sums = np.zeros((2, 2))
    scale = tesla_scale(array, rows)[:, None]
    for pair in pairs:
        both = np.array([values[rows] * scale for values in pair])
        both = both[:, np.isfinite(both).all(axis=(0, 2))]
        if both.size and both.shape[2] > 1:
            both -= both.mean(axis=2, keepdims=True)
            powers = np.abs(np.fft.rfft(both * np.hanning(both.shape[2]))) ** 2
            # Beyond the file's own low-pass lies next to nothing, which says nothing of the noise.
            level = np.median(powers[0], axis=0)
            powers = powers[..., level >= _STOP_BAND * np.quantile(level, 0.9)]
            sums += (both**2).sum(axis=(1, 2)), np.median(powers, axis=2).sum(axis=1)
    return Attenuation(*(10 * np.log10(sums[:, 0] / sums[:, 1])).tolist()) if sums.all() else None
