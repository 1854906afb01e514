"""Responses, spikes, alpha rhythm and background activity, as fixed dipoles in a sphere."""

from enum import StrEnum

import numpy as np

from ...analysis.arrays import Floats
from ...analysis.geometry import sphere_points
from ...analysis.signal.sections import Cascade

_CYCLE_S = 1.4
_PULSE_S = 0.01
# Trigger code and time within the cycle: the right median nerve, then a tone in both ears.
_NERVE = (1, 0.2)
_TONE = (2, 0.9)
STEADY_RATES_HZ = (2, 3, 4, 5, 6, 7, 9, 12, 15, 18, 21, 24, 27)
_TRAIN_S = 4.0
_REST_S = 0.25
_SPIKE_SLOT_S = 2.5
_N_BACKGROUND = 60
_BACKGROUND_AM_PER_ROOT_HZ = 0.8e-9
_BACKGROUND_CORNER_HZ = 20.0

# Place from the sphere's origin in mm, and direction.
_SOURCES = (
    ((-42, 0, 52), (0, 1, 0)),  # hand area
    ((-54, 8, 14), (-0.25, -0.3, -0.9)),  # left auditory cortex
    ((54, 12, 14), (0.25, -0.3, -0.9)),  # right auditory cortex
    ((8, -52, 32), (0.2, 0.55, 0.8)),  # alpha, parieto-occipital
    ((50, 26, 0), (0.1, -0.2, 0.95)),  # a patch in the right temporal lobe
    ((52, 22, 2), (0.0, -0.1, 1.0)),
    ((48, 29, 3), (0.1, -0.3, 0.95)),
    ((51, 25, -4), (0.2, -0.2, 0.95)),
)
_HAND = 0
_EARS = slice(1, 3)
_ALPHA = 3
_PATCH = slice(4, 8)


class Paradigm(StrEnum):
    EVOKED = "Median nerve and tones"
    STEADY = "Steady-state trains"
    SPIKES = "Rest with spikes"


class Brain:
    """`places` and `directions` are (sources, 3), relative to the sphere's origin."""

    def __init__(self, rng: np.random.Generator, sfreq: float) -> None:
        self._rng = rng
        self.paradigm = Paradigm.EVOKED
        directions = np.vstack([[s[1] for s in _SOURCES], rng.standard_normal((_N_BACKGROUND, 3))])
        cortex = 0.06 * sphere_points(round(1.5 * _N_BACKGROUND))[:_N_BACKGROUND]
        self.places = np.vstack([1e-3 * np.array([s[0] for s in _SOURCES]), cortex])
        self.directions = directions / np.linalg.norm(directions, axis=1, keepdims=True)
        keep = np.exp(-2 * np.pi * _BACKGROUND_CORNER_HZ / sfreq)
        drive = _BACKGROUND_AM_PER_ROOT_HZ * np.sqrt(sfreq / 2) * (1 - keep)
        self._colour = Cascade(np.array([[drive, 0, 0, 1, -keep, 0]]), _N_BACKGROUND)

    def moments(self, times: Floats) -> Floats:
        """(times, sources) in A·m. Ask for consecutive times."""
        nam = np.zeros((len(times), len(_SOURCES)))
        paradigm = self.paradigm
        waxing = 0.55 + 0.45 * np.sin(2 * np.pi * 0.37 * times + np.sin(0.5 * times))
        # The phase wanders, so that alpha keeps step with no stimulus and averages out as noise.
        wander = 2 * np.sin(0.9 * times) + 1.5 * np.sin(0.23 * times)
        nam[:, _ALPHA] = 170 * waxing * np.sin(2 * np.pi * 10.2 * times + wander)
        if paradigm is Paradigm.EVOKED:
            nerve = (times - _NERVE[1]) % _CYCLE_S
            tone = (times - _TONE[1]) % _CYCLE_S
            nam[:, _HAND] = 25 * _bump(nerve, 0.020, 0.002) - 40 * _bump(nerve, 0.031, 0.004)
            nam[:, _EARS] = (60 * _bump(tone, 0.1, 0.016) - 20 * _bump(tone, 0.18, 0.03))[:, None]
            nam[:, _ALPHA] *= 1 - 0.6 * _bump(tone, 0.35, 0.12)
        elif paradigm is Paradigm.STEADY:
            nam[:, _EARS] = _steady_response(times)[:, None]
        else:
            nam[:, _PATCH] = _spikes(times)
        white = self._rng.standard_normal((len(times), _N_BACKGROUND))
        return np.hstack([1e-9 * nam, self._colour(white.T).T])

    def trigger(self, times: Floats) -> Floats:
        # The nanosecond keeps a stimulus that falls exactly on a sample from rounding to the next.
        times = times + 1e-9
        pulse = _PULSE_S - 1e-9
        paradigm = self.paradigm
        if paradigm is Paradigm.EVOKED:
            pulses = [code * ((times - at) % _CYCLE_S < pulse) for code, at in (_NERVE, _TONE)]
            return np.sum(pulses, axis=0, dtype=float)
        if paradigm is Paradigm.STEADY:
            rate, since = _train(times)
            return rate * ((since >= 0) & (since < _TRAIN_S) & (since % (1 / rate) < pulse))
        return np.zeros(len(times))


def _train(times: Floats) -> tuple[Floats, Floats]:
    """The stimulus rate, and the time since its train began."""
    index, within = np.divmod(times, _TRAIN_S + 2 * _REST_S)
    return np.take(STEADY_RATES_HZ, index.astype(int), mode="wrap").astype(float), within - _REST_S


def _steady_response(times: Floats) -> Floats:
    """Each stimulus evokes a wave symmetric about its latency, so the lag is rate × latency."""
    rate, since = _train(times)
    latency = np.where(rate < 8, 0.157, 0.037)
    width = np.where(rate < 8, 0.012, 0.007)
    stimuli = np.rint((since - latency) * rate) + np.array([[-1], [0], [1]])
    waves = _bump((since - latency - stimuli / rate) / width, 0, 1)
    return 80 * (waves * ((stimuli >= 0) & (stimuli < _TRAIN_S * rate))).sum(axis=0)


def _spikes(times: Floats) -> Floats:
    """(times, patch): a spike and its slow wave in every slot, from one place after another."""
    slot, within = np.divmod(times, _SPIKE_SLOT_S)
    # Multiples of the golden ratio look irregular, however the stream is cut.
    since = within - 0.4 - 1.4 * (slot * 0.618034 % 1)
    wave = 450 * _bump(since, 0, 0.009) - 130 * _bump(since, 0.11, 0.045)
    places = _PATCH.stop - _PATCH.start
    return wave[:, None] * (slot[:, None] % places == np.arange(places))


def _bump(times: Floats, peak: float, width: float) -> Floats:
    return np.exp(-0.5 * ((times - peak) / width) ** 2)
