"""A small helmet, and recordings of known rhythms in it."""

from dataclasses import replace
from functools import cache

import numpy as np

from isofield.analysis.averages.edits import EpochPlan
from isofield.analysis.averages.values import Trial
from isofield.analysis.conductors.usual import conductor_for
from isofield.analysis.exams.meg.edits import MegEdits
from isofield.analysis.exams.meg.values import MegExam
from isofield.analysis.sensors.array import Body, Channel, Kind, SensorArray
from isofield.analysis.sensors.groups import HelmetSensors
from isofield.analysis.sensors.pickup import Pickup
from isofield.analysis.sensors.stream import StreamInfo
from isofield.analysis.signal.band import Band
from isofield.analysis.signal.signals import signals_in_memory

SFREQ = 250.0
LEFT, RIGHT = ((-0.05, 0, 0.04), (0, 1, 0)), ((0.05, 0, 0.04), (0, 1, 0))
EMG = 48


@cache
def helmet():
    sensors = HelmetSensors(
        layout="helmet", count=EMG, radii_mm=(105, 115, 110), noise_ft=0, range_nt=1
    )
    channels = (*sensors.build(), Channel("EMG", Kind.AUX, "V"))
    return SensorArray(channels, Body.HEAD, origin=np.zeros(3))


def pattern(array, source, pickup=None):
    """What 1 nAm gives in every channel, or at the points of `pickup`."""
    place, direction = np.array(source, float)
    model = conductor_for(array).lead_field(pickup or Pickup.of_coils(array.placed_coils))
    seen = 1e-9 * model(array.origin + place[None])[:, 0] @ direction
    return seen if pickup else np.bincount(array.placed, seen, len(array))


def recording(*sources, noise=2e-14, emg=0.0, seed=0, sfreq=SFREQ):
    """Each source is a place with a direction, and its moments in nAm."""
    values = sum(np.outer(pattern(helmet(), source), moments) for source, moments in sources)
    values += noise * np.random.default_rng(seed).standard_normal(values.shape)
    values[EMG] += emg
    return signals_in_memory(helmet(), sfreq, values)


def desynchronising(trials=40, evoked=0.0):
    """10 Hz on the left falls to half its amplitude from 0.3 to 1.1 s; on the right it stays."""
    times = np.arange(round((2 * trials + 1) * SFREQ)) / SFREQ
    since = (times - 1) % 2
    dip = (np.tanh((since - 0.3) / 0.1) - np.tanh((since - 1.1) / 0.1)) / 2
    # Over the trials its phase goes evenly round the circle, so none of it is evoked.
    left = np.sin(2 * np.pi * 10.125 * times) * (40 - 20 * dip)
    left += evoked * np.sin(2 * np.pi * 10 * since) * (since < 1.1)
    right = 30 * np.sin(2 * np.pi * 11.375 * times)
    stimuli = tuple(Trial(round((1 + 2 * k) * SFREQ), "1") for k in range(trials))
    return recording((LEFT, left), (RIGHT, right)), stimuli


def steady(rates, wave, seconds=4, latencies=(0.157, 0.037), seed=0, sfreq=SFREQ, noise=2e-14):
    """Trains, all of one code, in which each stimulus evokes `wave(time from its latency)`."""
    times = np.arange(round(len(rates) * (seconds + 0.7) * sfreq)) / sfreq
    moments, trials = np.zeros(len(times)), []
    for index, rate in enumerate(rates):
        for at in 0.3 + index * (seconds + 0.7) + np.arange(0, seconds, 1 / rate):
            trials.append(Trial(round(at * sfreq), "1"))
            near = slice(trials[-1].sample - round(0.2 * sfreq), round((at + 0.4) * sfreq))
            moments[near] += wave(times[near] - at - latencies[rate >= 8])
    return recording((LEFT, moments), seed=seed, sfreq=sfreq, noise=noise), tuple(trials)


def bump(times):
    return 60 * np.exp(-0.5 * (times / 0.008) ** 2)


def exam_of(signals, trials=(), bads=()):
    array = signals.array.with_bads(bads)
    info = StreamInfo(array, signals.sfreq, np.ones(len(array)), "test", simulated=True)
    seconds, signals = signals.length / signals.sfreq, replace(signals, array=array)
    return MegExam(info, array, None, seconds, MegEdits(), EpochPlan(), Band(), signals, (), trials)
