"""Mains hum and slow drift in a shielded room, as fields that every coil picks up."""

import numpy as np

from ...analysis.arrays import Floats
from ...analysis.sensors.pickup import Pickup

_IMBALANCE = 0.01
_GRADIENT_PER_M = 0.5
# Multiple of the mains frequency, and its share of the fundamental.
_HARMONICS = ((1, 1.0), (2, 0.1), (3, 0.25))
_DRIFT_HZ = 0.013


class Room:
    """`hum_t` is the amplitude of the mains field."""

    def __init__(
        self, rng: np.random.Generator, pickup: Pickup, mains_hz: float, sfreq: float, hum_t: float
    ) -> None:
        lines = [(k * mains_hz, share) for k, share in _HARMONICS if k * mains_hz < sfreq / 2]
        lines.append((_DRIFT_HZ, 0.1))
        self._angular = 2 * np.pi * np.array([hz for hz, _ in lines])
        self._phases = rng.uniform(0, 2 * np.pi, len(lines))
        # Loops of slightly unequal area let a gradiometer see some of a uniform field.
        areas = 1 + _IMBALANCE / 2 * rng.standard_normal((len(pickup.points), 1))
        patterns = []
        for _, share in lines:
            uniform = rng.standard_normal(3)
            gradient = rng.standard_normal((3, 3))
            # Without currents in the room, the gradient is symmetric and has no trace.
            gradient = (gradient + gradient.T) / 2 - np.trace(gradient) / 3 * np.eye(3)
            field = uniform / np.linalg.norm(uniform) + _GRADIENT_PER_M * pickup.points @ gradient
            patterns.append(pickup.read(share * hum_t * field * areas))
        self._patterns = np.array(patterns)

    def readings(self, times: Floats) -> Floats:
        """(times, channels)"""
        return np.sin(times[:, None] * self._angular + self._phases) @ self._patterns
