"""A heart as one current dipole that moves and turns: enough for an artefact in a helmet."""

from collections import deque
from typing import NamedTuple

import numpy as np

from ...analysis.arrays import Floats

BREATH_HZ = 0.25
_MEAN_RR_S = 0.88
_BREATH_SHIFT_M = np.array([0.0, -0.002, -0.001])
_LEAD_II = np.array([0.5, -0.866, 0.0])
_VOLTS_PER_AM = 190.0


class _Wave(NamedTuple):
    """Times are from the R peak; the axis is the ECG's; the place is from the heart's centre."""

    peak_s: float
    rise_s: float
    fall_s: float
    moment_nam: float
    axis_deg: float
    place_mm: tuple[float, float, float]


_WAVES = (
    _Wave(-0.175, 0.018, 0.018, 520, 75, (-25, 30, -5)),  # right atrium
    _Wave(-0.145, 0.018, 0.016, 560, 30, (0, 35, -20)),  # left atrium
    _Wave(-0.028, 0.007, 0.007, 1520, -165, (-10, 5, 8)),  # septum
    _Wave(-0.007, 0.009, 0.009, 3600, 22, (-3, -2, 3)),  # ventricles, front wall
    _Wave(0.005, 0.009, 0.009, 4600, 58, (3, 2, -3)),  # ventricles, free wall
    _Wave(0.027, 0.008, 0.009, 2480, -105, (8, 14, -10)),  # base
    _Wave(0.200, 0.080, 0.050, 360, 30, (0, 0, 0)),  # ST segment
    _Wave(0.275, 0.052, 0.032, 1880, 45, (6, -6, 2)),  # T
)
_PEAK_S, _RISE_S, _FALL_S = (np.array([wave[i] for wave in _WAVES]) for i in range(3))
_AXES = np.radians([wave.axis_deg for wave in _WAVES])
_SIZES = 1e-9 * np.array([wave.moment_nam for wave in _WAVES])
_MOMENTS = _SIZES[:, None] * np.column_stack([np.cos(_AXES), -np.sin(_AXES), 0 * _AXES])
_PLACES = 1e-3 * np.array([wave.place_mm for wave in _WAVES])
_REPOLARISES = _PEAK_S > 0.1


class DipoleHeart:
    """Ask for times in ascending order; beats are drawn as they are needed."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._beats = deque([(0.35, _MEAN_RR_S)])

    def dipole(self, times: Floats) -> tuple[Floats, Floats]:
        """Its place relative to the heart's centre and its moment, each (times, 3)."""
        self._schedule(times[0], times[-1])
        r_times, intervals = np.array(self._beats).T
        # Repolarisation follows the preceding interval, as in Bazett's formula.
        stretch = np.where(_REPOLARISES, np.sqrt(intervals / _MEAN_RR_S)[:, None], 1.0)
        lag = (times[:, None] - r_times)[:, :, None] / stretch - _PEAK_S
        activity = np.exp(-0.5 * (lag / np.where(lag < 0, _RISE_S, _FALL_S)) ** 2).sum(axis=1)
        breath = np.sin(2 * np.pi * BREATH_HZ * times)[:, None]
        weights = activity * _SIZES
        place = weights @ _PLACES / (weights.sum(axis=1, keepdims=True) + 1e-10)
        return place + breath * _BREATH_SHIFT_M, activity @ _MOMENTS * (1 - 0.03 * breath)

    def ecg(self, times: Floats, moments: Floats) -> Floats:
        """Lead II in volts, with the baseline wander of breathing."""
        return _VOLTS_PER_AM * moments @ _LEAD_II + 4e-5 * np.sin(2 * np.pi * BREATH_HZ * times)

    def _schedule(self, first: float, last: float) -> None:
        while self._beats[-1][0] < last + 0.3:
            previous = self._beats[-1][0]
            sinus_arrhythmia = -0.04 * np.sin(2 * np.pi * BREATH_HZ * previous)
            interval = _MEAN_RR_S * (1 + sinus_arrhythmia + 0.015 * self._rng.standard_normal())
            self._beats.append((previous + interval, interval))
        while self._beats[0][0] < first - 0.7:
            self._beats.popleft()
