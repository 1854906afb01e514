"""Evoked responses, alpha rhythm and background activity, as fixed dipoles in a sphere."""

import numpy as np

from ...analysis.arrays import Floats
from ...analysis.geometry import sphere_points
from ...analysis.signal.sections import Cascade

_CYCLE_S = 1.4
_PULSE_S = 0.01
# Trigger code and time within the cycle: the right median nerve, then a tone in both ears.
_NERVE, _TONE = (1, 0.2), (2, 0.9)
_N_BACKGROUND = 60
_BACKGROUND_AM_PER_ROOT_HZ = 0.8e-9
_BACKGROUND_CORNER_HZ = 20.0

# Place from the sphere's origin in mm, and direction.
_SOURCES = (
    ((-42, 0, 52), (0, 1, 0)),  # hand area
    ((-54, 8, 14), (-0.25, -0.3, -0.9)),  # left auditory cortex
    ((54, 12, 14), (0.25, -0.3, -0.9)),  # right auditory cortex
    ((8, -52, 32), (0.2, 0.55, 0.8)),  # alpha, parieto-occipital
)


class Brain:
    """`places` and `directions` are (sources, 3), relative to the sphere's origin."""

    def __init__(self, rng: np.random.Generator, sfreq: float) -> None:
        self._rng = rng
        directions = np.vstack([[s[1] for s in _SOURCES], rng.standard_normal((_N_BACKGROUND, 3))])
        cortex = 0.06 * sphere_points(round(1.5 * _N_BACKGROUND))[:_N_BACKGROUND]
        self.places = np.vstack([1e-3 * np.array([s[0] for s in _SOURCES]), cortex])
        self.directions = directions / np.linalg.norm(directions, axis=1, keepdims=True)
        keep = np.exp(-2 * np.pi * _BACKGROUND_CORNER_HZ / sfreq)
        drive = _BACKGROUND_AM_PER_ROOT_HZ * np.sqrt(sfreq / 2) * (1 - keep)
        self._colour = Cascade(np.array([[drive, 0, 0, 1, -keep, 0]]), _N_BACKGROUND)

    def moments(self, times: Floats) -> Floats:
        """(times, sources) in A·m. Ask for consecutive times."""
        nerve, tone = (times - _NERVE[1]) % _CYCLE_S, (times - _TONE[1]) % _CYCLE_S
        hand = 25 * _bump(nerve, 0.020, 0.002) - 40 * _bump(nerve, 0.031, 0.004)
        auditory = 60 * _bump(tone, 0.100, 0.016) - 20 * _bump(tone, 0.180, 0.03)
        waxing = 0.55 + 0.45 * np.sin(2 * np.pi * 0.37 * times + np.sin(0.5 * times))
        alpha = 170 * waxing * np.sin(2 * np.pi * 10.2 * times + 2 * np.sin(0.9 * times))
        white = self._rng.standard_normal((len(times), _N_BACKGROUND))
        background = self._colour(white.T).T
        return np.hstack([1e-9 * np.column_stack([hand, auditory, auditory, alpha]), background])

    def trigger(self, times: Floats) -> Floats:
        # The nanosecond keeps a stimulus that falls exactly on a sample from rounding to the next.
        return np.sum(
            [
                code * ((times - at + 1e-9) % _CYCLE_S < _PULSE_S - 1e-9)
                for code, at in (_NERVE, _TONE)
            ],
            axis=0,
            dtype=float,
        )


def _bump(times: Floats, peak: float, width: float) -> Floats:
    return np.exp(-0.5 * ((times - peak) / width) ** 2)
