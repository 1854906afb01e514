"""A distributed heart in the template torso."""

from collections.abc import Iterator, Reversible
from itertools import takewhile
from typing import TypeVar

import numpy as np

from ....analysis.arrays import Floats
from ....analysis.sensors.array import Body
from ..chest.activation import P_WAVE_S, fibrillation_weights
from ..chest.anatomy import anatomy
from ..chest.condition import Condition
from ..chest.rhythm import BREATH_HZ, AtrialCycle, Beat, BeatKind, ConductionSystem
from ..chest.waves import WavePatterns
from ..subject import Readings, Setup, Subject

Event = TypeVar("Event", AtrialCycle, Beat)

GAP_M = 0.015
_ECG_WANDER_V = 4e-5
# Full lungs conduct less.
_BREATH_LOSS = 0.02
# A spike as an amplifier's filter leaves it, and how long it comes before the wave.
_SPIKE_WIDTH_S = 0.0008
_SPIKE_LEAD_S = 0.004
# No wave is felt longer before its onset, or after it.
_BEFORE_S = 0.01
_AFTER_S = 1.5


class CardiacSubject(Subject):
    """With the bed at zero, the ventricles' centre lies at `centre`, under the array's.

    The chest's highest point is then `GAP_M` below the lowest coil. `conduction.beats` and
    `conduction.cycles` are the truth of what was simulated.
    """

    body = Body.CHEST

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.condition: Condition = Condition()
        self.conduction = ConductionSystem(setup.rngs[0])
        self.centre = setup.under_centre(0)
        lowest = setup.pickup.points[:, 2].min()
        self.centre[2] = lowest - GAP_M - anatomy().thorax.places[:, 2].max()
        self._waves: WavePatterns | None = None

    def readings(self, times: Floats, bed: Floats) -> Readings:
        self.conduction.advance(times[-1] + _BEFORE_S, self.condition)
        count = len(self.setup.pickup)
        total = np.zeros((len(times), 2 * count + 1))
        for cycle in _since(self.conduction.cycles, times[0]):
            _add_atria(total, times, cycle, self._waves_at(bed))
        for beat in _since(self.conduction.beats, times[0]):
            _add_ventricles(total, times, beat, self._waves_at(bed))
        breath = np.sin(2 * np.pi * BREATH_HZ * times)
        total *= 1 - _BREATH_LOSS * breath[:, None]
        magnetic = total[:, :count] + breath[:, None] * total[:, count:-1]
        return Readings(magnetic, total[:, -1] + _ECG_WANDER_V * breath)

    def _waves_at(self, bed: Floats) -> WavePatterns:
        """Not asked for before the first P wave, so the first samples wait for no solution."""
        if self._waves is None or not np.array_equal(self._waves.centre, self.centre + bed):
            self._waves = WavePatterns(self.setup.pickup, self.centre + bed)
        return self._waves


def _since(events: Reversible[Event], time_s: float) -> Iterator[Event]:
    return takewhile(lambda event: event.onset_s > time_s - _AFTER_S, reversed(events))


def _add_atria(total: Floats, times: Floats, cycle: AtrialCycle, waves: WavePatterns) -> None:
    if cycle.fibrillating:
        rows = _between(times, cycle.onset_s, cycle.stop_s)
        total[rows] += fibrillation_weights(times[rows]) @ waves.fibrillation
        return
    rows = _between(times, cycle.onset_s, cycle.onset_s + P_WAVE_S)
    if rows.stop > rows.start:
        total[rows] += waves.p_wave.at(times[rows] - cycle.onset_s)
    if cycle.paced:
        _add_spike(total, times, cycle.onset_s, waves.atrial_spike)


def _add_ventricles(total: Floats, times: Floats, beat: Beat, waves: WavePatterns) -> None:
    if beat.kind is BeatKind.PACED:
        _add_spike(total, times, beat.onset_s, waves.ventricular_spike)
    for ischaemia, share in ((None, 1 - beat.severity), (beat.ischaemia, beat.severity)):
        if share:
            rise, fall = waves.beat(beat.start, ischaemia)
            rows = _between(times, beat.onset_s, beat.onset_s + beat.stretch * fall.length_s)
            if rows.stop > rows.start:
                lags = times[rows] - beat.onset_s
                total[rows] += share * (rise.at(lags) - fall.at(lags / beat.stretch))


def _add_spike(total: Floats, times: Floats, onset_s: float, pattern: Floats) -> None:
    peak_s = onset_s - _SPIKE_LEAD_S
    rows = _between(times, peak_s - 5 * _SPIKE_WIDTH_S, peak_s + 5 * _SPIKE_WIDTH_S)
    total[rows] += np.outer(np.exp(-0.5 * ((times[rows] - peak_s) / _SPIKE_WIDTH_S) ** 2), pattern)


def _between(times: Floats, start_s: float, stop_s: float) -> slice:
    return slice(*np.searchsorted(times, (start_s, stop_s)))


SUBJECT = CardiacSubject
