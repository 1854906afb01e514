"""A nerve volley that runs up the spinal cord after each electrical stimulus."""

import math

import numpy as np

from ....analysis.arrays import Floats
from ....analysis.conductors.half_space import HalfSpaceLeads
from ....analysis.sensors.array import Body
from ..subject import Readings, Setup, Subject

VELOCITY_M_PER_S = 110.0
CORD_DEPTH_M = 0.04
LATENCY_S = 0.011
# Out of step with the mains and with its odd harmonics, so that the hum averages away.
PERIOD_S = 0.1125
_FIRST_S = 0.05
_PULSE_S = 0.002
_LEAD_IN_S = 0.008
_RESPONSE_S = 0.032
_MOMENT_AM = 20e-9
_DIPOLES_APART_M = 0.04
_HALF_LENGTH_M = 0.3
_FADING_M = 0.08
# The stimulator's current, charge-balanced, far down the arm.
_ARTEFACT_AM = 2e-6
_ARTEFACT_S = 1e-4
_ELECTRODE_M = np.array([0.25, -0.3, -0.05])
_FINEST_HZ = 40_000
# The converter's anti-alias filter, in shares of the sampling rate.
_PASSED = 0.3
_STOPPED = 0.5


class SpineSubject(Subject):
    """With the bed at zero, the cord runs along y under the array's centre, towards the head.

    The stimulator follows the sample clock, so that every trial has the same samples.
    """

    body = Body.BACK

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        sfreq = setup.instrument.profile.sfreq_hz
        self._lead_field = HalfSpaceLeads(setup.pickup)
        self._sfreq = sfreq
        self._centre = setup.under_centre(CORD_DEPTH_M)
        self._first = round(setup.rngs[2].uniform(1, 2) * _FIRST_S * sfreq)
        self._period = round(PERIOD_S * sfreq)
        self._lead_in = round(_LEAD_IN_S * sfreq)
        self._held: tuple[Floats, Floats] | None = None

    def readings(self, times: Floats, bed: Floats) -> Readings:
        if self._held is None or not np.array_equal(self._held[0], bed):
            self._held = np.array(bed), self._response(bed)
        response = self._held[1]
        since = (self._samples(times) + self._lead_in) % self._period
        readings = np.zeros((len(times), response.shape[1]))
        during = since < len(response)
        readings[during] = response[since[during]]
        pulses = self._samples(times) % self._period < _PULSE_S * self._sfreq
        return Readings(readings, trigger=pulses.astype(float))

    def _samples(self, times: Floats) -> np.ndarray:
        return np.rint(times * self._sfreq).astype(int) - self._first

    def _response(self, bed: Floats) -> Floats:
        """One trial from its lead-in on, computed finely and then band-limited."""
        finer = math.ceil(_FINEST_HZ / self._sfreq)
        count = round(_RESPONSE_S * self._sfreq)
        times = (np.arange(count * finer) / finer - self._lead_in) / self._sfreq
        fields = self._volley(times, self._centre + bed) + self._artefact(times, self._centre + bed)
        shares = np.fft.rfftfreq(len(times), 1 / finer)
        passed = _smooth_step((_STOPPED - shares) / (_STOPPED - _PASSED))
        return np.fft.irfft(np.fft.rfft(fields) * passed, len(times))[:, ::finer].T

    def _volley(self, times: Floats, centre: Floats) -> Floats:
        """Current flows forwards at the volley's front, and backwards behind it."""
        middle = VELOCITY_M_PER_S * (times - LATENCY_S)
        fields = np.zeros((len(self._lead_field(centre[None])), len(times)))
        for sign in (1, -1):
            along = middle + sign * _DIPOLES_APART_M / 2
            strength = _MOMENT_AM * _smooth_step((_HALF_LENGTH_M - np.abs(along)) / _FADING_M)
            on = strength > 0
            lead = self._lead_field(centre + np.outer(along[on], (0, 1, 0)))
            fields[:, on] += sign * strength[on] * lead[..., 1]
        return fields

    def _artefact(self, times: Floats, centre: Floats) -> Floats:
        phase = times / _ARTEFACT_S - 2
        lead = self._lead_field((centre + _ELECTRODE_M)[None])[:, 0, 1]
        return np.outer(lead, _ARTEFACT_AM * phase * np.exp((1 - phase**2) / 2))


def _smooth_step(share: Floats) -> Floats:
    return np.sin(np.pi / 2 * np.clip(share, 0, 1)) ** 2


SUBJECT = SpineSubject
