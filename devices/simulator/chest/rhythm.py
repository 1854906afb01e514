"""When the atria and the ventricles are excited, and from where. This is the simulator's truth."""

from collections import deque
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from .activation import REST_RR_S, Start, ventricular_timing
from .condition import Condition, Load, Region, SimulatedRhythm

BREATH_HZ = 0.25
_REMEMBERED = 4096
_STRESS_RR_S = 0.5
_PACED_RR_S = 0.8
_ESCAPE_RR_S = 1.45
_PQ_S = 0.16
_FIRST_DEGREE_PQ_S = 0.28
_PACED_PQ_S = 0.15
# Wenckebach's cycle: the fourth P wave is not conducted.
_SECOND_DEGREE_PQ_S = (0.18, 0.26, 0.30, None)
# Time constants.
_STRESS_S = 8.0
_RECOVERY_S = 20.0
# The share of full exertion at which ischaemia begins.
_ISCHAEMIC_FROM = 0.4
# At the resting rate: from a beat to an ectopic one, and how long that then blocks the ventricles.
_COUPLING_S = 0.52
_BLOCKED_S = 0.5


class BeatKind(Enum):
    CONDUCTED = auto()
    ECTOPIC = auto()
    PACED = auto()
    ESCAPE = auto()


@dataclass(frozen=True)
class Beat:
    """A beat of the ventricles, whose QRS begins at `onset_s`.

    `origin_m` is from the ventricles' centre, for a beat that starts in the muscle. `pq_s` is None
    if no P wave led to it. `severity` of the `ischaemia` runs from 0 to 1. Recovery takes `stretch`
    times as long as at the resting rate.
    """

    onset_s: float
    kind: BeatKind
    start: Start
    origin_m: tuple[float, ...] | None
    rr_s: float
    pq_s: float | None
    qrs_s: float
    qt_s: float
    stretch: float
    ischaemia: Region | None
    severity: float


@dataclass(frozen=True)
class AtrialCycle:
    """From the onset of a P wave to the next, or a stretch of fibrillation."""

    onset_s: float
    stop_s: float
    paced: bool
    fibrillating: bool


class ConductionSystem:
    """Draws `beats` and `cycles` in order, so the result does not depend on how time advances.

    Only the last few thousand beats are kept.
    """

    def __init__(self, rng: np.random.Generator) -> None:
        self.beats: deque[Beat] = deque(maxlen=_REMEMBERED)
        self.cycles: deque[AtrialCycle] = deque(maxlen=_REMEMBERED)
        self._rng = rng
        self._next_cycle_s = 0.14
        # The impulses on their way to the ventricles: time, kind and PQ.
        self._impulses: list[tuple[float, BeatKind, float | None]] = []
        self._last_beat_s = -0.58
        self._blocked_until_s = 0.0
        self._prevailing_rr_s = REST_RR_S
        self._exertion = 0.0
        self._cycle_count = 0
        self._until_ectopic = 3

    def advance(self, until_s: float, condition: Condition) -> None:
        """Draws everything that begins up to this time."""
        if not self.cycles and condition.load is not Load.REST:
            # A patient who is brought in under stress, or just after it, is fully exerted.
            self._exertion = 1.0
            self._prevailing_rr_s = _STRESS_RR_S
        while True:
            impulses = list(self._impulses)
            if condition.rhythm is SimulatedRhythm.COMPLETE_BLOCK and self.cycles:
                escape_s = self._last_beat_s + _ESCAPE_RR_S * (1 - 0.15 * self._exertion)
                impulses.append((max(escape_s, self.cycles[-1].onset_s), BeatKind.ESCAPE, None))
            impulse = min(impulses, key=lambda impulse: impulse[0], default=None)
            if impulse is not None and impulse[0] <= min(until_s, self._next_cycle_s):
                self._impulses = [other for other in self._impulses if other is not impulse]
                self._excite_ventricles(condition, *impulse)
            elif self._next_cycle_s <= until_s:
                self._excite_atria(condition)
            else:
                return

    def _excite_atria(self, condition: Condition) -> None:
        onset_s = self._next_cycle_s
        rhythm = condition.rhythm
        interval_s = self._cycle_length(rhythm, onset_s)
        self._next_cycle_s += interval_s
        fibrillating = rhythm is SimulatedRhythm.FIBRILLATION
        paced = rhythm is SimulatedRhythm.ATRIAL_PACING
        self.cycles.append(AtrialCycle(onset_s, self._next_cycle_s, paced, fibrillating))
        if (pq_s := self._delay(rhythm)) is not None:
            kind = (
                BeatKind.PACED
                if rhythm is SimulatedRhythm.VENTRICULAR_PACING
                else BeatKind.CONDUCTED
            )
            self._impulses.append((onset_s + pq_s, kind, None if fibrillating else pq_s))
        self._cycle_count += 1
        if condition.load is Load.STRESS:
            self._exertion = 1 - (1 - self._exertion) * np.exp(-interval_s / _STRESS_S)
        elif condition.load is Load.RECOVERY:
            self._exertion *= np.exp(-interval_s / _RECOVERY_S)
        else:
            self._exertion = 0.0

    def _cycle_length(self, rhythm: SimulatedRhythm, time_s: float) -> float:
        resting_s = _PACED_RR_S if rhythm is SimulatedRhythm.ATRIAL_PACING else REST_RR_S
        mean_s = resting_s + self._exertion * (_STRESS_RR_S - resting_s)
        if rhythm is SimulatedRhythm.ATRIAL_PACING:
            return mean_s
        if rhythm is SimulatedRhythm.FIBRILLATION:
            # The AV node rests, and then lets through one of the impulses that keep arriving.
            return 0.25 + mean_s * float(0.2 + min(self._rng.gamma(3, 0.11), 0.9))
        breathing = -0.04 * np.sin(2 * np.pi * BREATH_HZ * time_s)
        variation = breathing + 0.015 * self._rng.standard_normal()
        return float(mean_s * (1 + (1 - 0.7 * self._exertion) * variation))

    def _delay(self, rhythm: SimulatedRhythm) -> float | None:
        """From the P wave's onset to the QRS's, or None if it is not conducted."""
        usual_s = {
            SimulatedRhythm.FIRST_DEGREE: _FIRST_DEGREE_PQ_S,
            SimulatedRhythm.SECOND_DEGREE: _SECOND_DEGREE_PQ_S[self._cycle_count % 4],
            SimulatedRhythm.COMPLETE_BLOCK: None,
            SimulatedRhythm.VENTRICULAR_PACING: _PACED_PQ_S,
        }.get(rhythm, _PQ_S)
        return None if usual_s is None else float(usual_s * (1 - 0.15 * self._exertion))

    def _excite_ventricles(
        self, condition: Condition, onset_s: float, kind: BeatKind, pq_s: float | None
    ) -> None:
        if onset_s < self._blocked_until_s:
            return
        start: Start = condition.bundle
        if kind is BeatKind.PACED:
            start = SimulatedRhythm.VENTRICULAR_PACING
        elif kind is BeatKind.ECTOPIC:
            if condition.ectopic is None:
                return
            start = condition.ectopic
        rr_s = onset_s - self._last_beat_s
        # Recovery follows Bazett's formula, for a rate to which it adapts over some beats.
        if self.beats:
            self._prevailing_rr_s += 0.25 * (min(rr_s, 1.3) - self._prevailing_rr_s)
        stretch = float(np.sqrt(self._prevailing_rr_s / REST_RR_S))
        severity = max(self._exertion - _ISCHAEMIC_FROM, 0) / (1 - _ISCHAEMIC_FROM)
        timing = ventricular_timing(start)
        self.beats.append(
            Beat(
                onset_s,
                kind,
                start,
                timing.origin_m,
                rr_s,
                pq_s,
                timing.qrs_s,
                stretch * timing.qt_s,
                stretch,
                condition.ischaemia,
                float(severity) if condition.ischaemia else 0.0,
            )
        )
        self._last_beat_s = onset_s
        blocked_s = _BLOCKED_S * stretch if kind is BeatKind.ECTOPIC else 0.3
        self._blocked_until_s = onset_s + blocked_s
        if condition.ectopic is not None and kind is not BeatKind.ECTOPIC:
            self._until_ectopic -= 1
            if not self._until_ectopic:
                self._until_ectopic = int(self._rng.integers(4, 8))
                self._impulses.append((onset_s + _COUPLING_S * stretch, BeatKind.ECTOPIC, None))
