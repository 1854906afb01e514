"""When each patch of the heart is excited and recovers, and its membrane potential over time.

Excitation takes the quickest way through the muscle and along the cavities' lining. Its times are
then scaled to the QRS duration that is usual for such a beat.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from ....analysis.arrays import Floats, Ints
from ....analysis.bodies.organs import HEART_AXES
from .anatomy import LEFT_LINING, OUTER_WALL, RIGHT_LINING, anatomy, squared_distances
from .condition import Bundle, HeartSite, Region, SimulatedRhythm

# A blocked bundle branch, an ectopic site or a pacemaker. None is normal conduction.
Start = Bundle | HeartSite | SimulatedRhythm | None

REST_RR_S = 0.88
P_WAVE_S = 0.105
SINUS_NODE_MM = (-55, 42, 0)
# One patch holds cells that are excited at different times.
_UPSTROKE_S = 0.018
_ATRIAL_UPSTROKE_S = 0.03
_REACH_M = 0.02
# In m/s.
_THROUGH_WALL = 0.45
_ALONG_WALL = 0.7
_PURKINJE = 2.2
_LINING = 1.1
_QRS_S = {None: 0.095, Bundle.RIGHT: 0.14, Bundle.LEFT: 0.155}
_MUSCLE_QRS_S = 0.16

# Places are in mm along `HEART_AXES`: to the apex, to the upper wall, and to the right ventricle.
# Where each bundle branch reaches the lining, and how many ms after the first.
_LEFT_ENTRIES = (((0, 2, 13), 0), ((0, 26, -8), 9), ((12, -21, -12), 7))
_RIGHT_ENTRIES = (((24, -3, 20), 8),)
_ORIGINS = {
    HeartSite.RV_OUTFLOW: ((-25, 28, 28), OUTER_WALL),
    HeartSite.RV_WALL: ((-8, -14, 46), OUTER_WALL),
    HeartSite.APEX: ((58, 2, -12), OUTER_WALL),
    HeartSite.LV_LATERAL: ((-10, 20, -44), OUTER_WALL),
    HeartSite.LV_INFERIOR: ((-5, -32, -22), OUTER_WALL),
    SimulatedRhythm.VENTRICULAR_PACING: ((36, -8, 20), RIGHT_LINING),
}
_REGIONS = {
    Region.ANTERIOR: (25, 30, -4),
    Region.LATERAL: (0, 14, -44),
    Region.INFERIOR: (5, -32, -18),
}
_REGION_RADIUS_M = 0.028
# What ischaemia takes from the action potential: a share of its height, and some of its length.
_ISCHAEMIC_LOSS = 0.25
_ISCHAEMIC_SHORTENING_S = 0.045

# The mean time from excitation to the steepest recovery, at the resting rate.
_DURATION_S = 0.27
# Muscle that is normally excited late recovers soonest, which makes the T wave upright.
_SHORTER_WHERE_LATE = 2.2
_SHORTER_TO_LEFT_S_PER_M = 0.12
# Recovery gathers speed slowly and ends fast: its rate is two halves of Gaussians, and a plateau.
_RECOVERY_LAGS_S = np.linspace(-0.22, 0.1, 321)
_RECOVERY_RATE = (
    np.exp(-0.5 * (_RECOVERY_LAGS_S / np.where(_RECOVERY_LAGS_S < 0, 0.042, 0.024)) ** 2)
    + 0.08 * np.sin(np.pi * np.minimum(_RECOVERY_LAGS_S, 0) / 0.22) ** 2
)
_RECOVERED = np.cumsum(_RECOVERY_RATE) / _RECOVERY_RATE.sum()
_RECOVERY_STEP_S = 0.002
_EXCITATION_STEP_S = 0.0005


class Timing(NamedTuple):
    """For each patch of the ventricles, in seconds from the QRS's onset at the resting rate.

    QT ends when the muscle has recovered by 99 % on average. `origin_m` is the patch at which a
    beat starts in the muscle.
    """

    excited: Floats
    recovers: Floats
    qrs_s: float
    qt_s: float
    origin_m: tuple[float, ...] | None


class ActivationCourse(NamedTuple):
    """`values` (steps, columns) at even steps from time 0. They hold before and after."""

    step_s: float
    values: Floats

    @property
    def length_s(self) -> float:
        return self.step_s * (len(self.values) - 1)

    def at(self, lags: Floats) -> Floats:
        """(lags, columns)"""
        steps = np.clip(lags / self.step_s, 0, len(self.values) - 1)
        before = np.minimum(steps.astype(int), len(self.values) - 2)
        share = (steps - before)[:, None]
        return self.values[before] * (1 - share) + self.values[before + 1] * share


@cache
def ventricular_timing(start: Start) -> Timing:
    ventricles = anatomy().ventricles
    excited = np.full(len(ventricles.places), np.inf)
    speeds = {LEFT_LINING: _LINING, RIGHT_LINING: _LINING}
    origin_m = None
    if start is None or isinstance(start, Bundle):
        for bundle, lining, entries in (
            (Bundle.LEFT, LEFT_LINING, _LEFT_ENTRIES),
            (Bundle.RIGHT, RIGHT_LINING, _RIGHT_ENTRIES),
        ):
            if start is not bundle:
                speeds[lining] = _PURKINJE
                for place, delay_ms in entries:
                    excited[ventricles.nearest(place @ HEART_AXES, lining)] = 1e-3 * delay_ms
        qrs_s = _QRS_S[start]
    else:
        excited[origin_patch(start)] = 0
        origin_m = tuple(ventricles.places[origin_patch(start)].tolist())
        qrs_s = _MUSCLE_QRS_S
    excited = _spread(excited - excited.min(), speeds)
    excited *= (qrs_s - _UPSTROKE_S) / excited.max()

    normal = excited if start is None else ventricular_timing(None).excited
    shorter = _SHORTER_WHERE_LATE * (normal - normal.mean())
    shorter += _SHORTER_TO_LEFT_S_PER_M * ventricles.places[:, 0]
    # Neighbours pull each other's recovery together, so it spreads less than a slow excitation.
    spread = excited - 0.3 * (excited - normal - np.mean(excited - normal))
    recovers = spread + _DURATION_S - shorter
    lags = np.arange(0.3, 0.6, _RECOVERY_STEP_S)
    qt_s = np.interp(0.99, _recovery(lags, recovers).mean(axis=1), lags)
    return Timing(excited, recovers, qrs_s, float(qt_s), origin_m)


def origin_patch(start: HeartSite | SimulatedRhythm) -> int:
    place, part = _ORIGINS[start]
    return anatomy().ventricles.nearest(place @ HEART_AXES, part)


def ventricular_courses(
    start: Start, ischaemia: Region | None
) -> tuple[ActivationCourse, ActivationCourse]:
    """The rise and the fall of each patch's potential, as shares of a healthy one's height."""
    timing = ventricular_timing(start)
    harm = _harm(ischaemia) if ischaemia else 0.0
    height = 1 - _ISCHAEMIC_LOSS * harm
    recovers = timing.recovers - _ISCHAEMIC_SHORTENING_S * harm
    lags = np.arange(0, timing.qrs_s + _EXCITATION_STEP_S, _EXCITATION_STEP_S)
    rise = ActivationCourse(
        _EXCITATION_STEP_S, height * _upstroke(lags, timing.excited, _UPSTROKE_S)
    )
    end_s = timing.recovers.max() + _RECOVERY_LAGS_S[-1] + _RECOVERY_STEP_S
    lags = np.arange(0, end_s, _RECOVERY_STEP_S)
    recovered = _recovery(lags, recovers)
    # Nothing recovers before the beat has begun.
    recovered = (recovered - recovered[0]) / (1 - recovered[0])
    return rise, ActivationCourse(_RECOVERY_STEP_S, height * recovered)


def atrial_course() -> ActivationCourse:
    """The rise of each atrial patch's potential. Their weak recovery is left out."""
    places = anatomy().atria.places
    excited = np.linalg.norm(places - places[anatomy().atria.nearest(SINUS_NODE_MM)], axis=1)
    excited *= (P_WAVE_S - _ATRIAL_UPSTROKE_S) / excited.max()
    lags = np.arange(0, P_WAVE_S + 0.001, 0.001)
    return ActivationCourse(0.001, _upstroke(lags, excited, _ATRIAL_UPSTROKE_S))


def fibrillation_patterns() -> Floats:
    """(4, atrial patches): the cosine and the sine part of two waves that circle the atria."""
    places = anatomy().atria.places
    x, y, z = (places - places.mean(axis=0)).T
    angles = np.array([np.arctan2(y, x), np.arctan2(z, y)])
    return np.vstack([np.cos(angles), np.sin(angles)])


def fibrillation_weights(times: Floats) -> Floats:
    """(times, 4) for those patterns. The waves wander about 6 Hz, and wax and wane."""
    turns = 2 * np.pi * times[:, None]
    phases = turns * (5.9, 6.8) + 1.6 * np.sin(turns * (0.37, 0.53)) + np.sin(turns * (0.83, 0.19))
    heights = 0.05 + 0.02 * np.sin(turns * (0.29, 0.41))
    return np.hstack([heights * np.cos(phases), heights * np.sin(phases)])


def _harm(region: Region) -> Floats:
    """From 0 to 1 for each patch. The lining, furthest from the arteries, suffers most."""
    ventricles = anatomy().ventricles
    distances = np.linalg.norm(ventricles.places - 1e-3 * (_REGIONS[region] @ HEART_AXES), axis=1)
    depth = np.where(ventricles.parts == LEFT_LINING, 1.0, 0.0)
    return depth * np.exp(-((distances / _REGION_RADIUS_M) ** 4))


def _spread(times: Floats, lining_speeds: dict[int, float]) -> Floats:
    """The earliest arrival at each patch, from those whose `times` are finite."""
    parts = anatomy().ventricles.parts
    sources, targets, lengths = _paths()
    speeds = np.where(parts[sources] == parts[targets], _ALONG_WALL, _THROUGH_WALL)
    for lining, speed in lining_speeds.items():
        speeds[(parts[sources] == lining) & (parts[targets] == lining)] = speed
    delays = lengths / speeds
    while True:
        sooner = times.copy()
        np.minimum.at(sooner, targets, times[sources] + delays)
        if np.array_equal(sooner, times):
            return times
        times = sooner


@cache
def _paths() -> tuple[Ints, Ints, Floats]:
    """The two patches and the length of each short, straight path within the muscle."""
    ventricles = anatomy().ventricles
    places = ventricles.places
    sources, targets = np.nonzero(squared_distances(places, places) < _REACH_M**2)
    steps = places[targets] - places[sources]
    lengths = np.linalg.norm(steps, axis=1)
    outwards = ventricles.areas / ventricles.sizes[:, None]
    # One that leaves the surface steeply would cross a cavity.
    inside = np.vecdot(steps, outwards[sources]) <= 0.5 * lengths
    inside &= -np.vecdot(steps, outwards[targets]) <= 0.5 * lengths
    return sources[inside], targets[inside], lengths[inside]


def _upstroke(lags: Floats, excited: Floats, length_s: float) -> Floats:
    share = np.clip((lags[:, None] - excited) / length_s, 0, 1)
    return share * share * (3 - 2 * share)


def _recovery(lags: Floats, recovers: Floats) -> Floats:
    return np.interp(lags[:, None] - recovers, _RECOVERY_LAGS_S, _RECOVERED)
