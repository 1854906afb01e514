"""Recordings of a made-up heart whose every beat and atrial wave is placed by the test."""

import numpy as np

from isofield.analysis.exams.cardiac.edits import CardiacEdits
from isofield.analysis.exams.cardiac.exam import Study
from isofield.analysis.sensors.array import Channel, Kind, SensorArray
from isofield.analysis.sensors.stream import StreamInfo
from support import biot_savart_z, grid_array, moment_at

SFREQ = 250.0
ECG = Channel("ECG", Kind.ECG, "V")
# Seconds from the beat, width, size and angle of each wave.
NARROW = (
    (-0.025, 0.007, -0.15, 200),
    (0, 0.011, 1.0, 45),
    (0.027, 0.008, -0.3, 80),
    (0.25, 0.04, 0.28, 35),
)
WIDE = ((0, 0.032, 1.1, 10), (0.05, 0.015, -0.2, 90), (0.22, 0.05, -0.4, 20))
P_WAVE = ((0, 0.02, 0.12, 65),)
PQ_S = 0.15


def times_of(intervals):
    return 0.6 + np.append(0, np.cumsum(intervals))


def heart(normal, wide=(), p_waves=None, flutter_hz=0, field=False, noise=0.01, tail_s=0.7):
    """(info, values). The arguments are times; by default a P wave precedes each normal beat."""
    normal = np.asarray(normal)
    times = np.arange(round((max([*normal, *wide]) + tail_s) * SFREQ)) / SFREQ
    vector = np.zeros((2, len(times)))
    p_waves = normal - PQ_S if p_waves is None else p_waves
    for beats, waves in ((normal, NARROW), (wide, WIDE), (p_waves, P_WAVE)):
        for lag, width, size, angle in waves:
            course = np.exp(-0.5 * ((times[:, None] - np.asarray(beats) - lag) / width) ** 2)
            vector += size * np.outer(moment_at(angle, 1)[:2], course.sum(axis=1))
    phase = 2 * np.pi * flutter_hz * times
    vector += np.outer(moment_at(80, 0.08)[:2], np.sin(phase) + 0.3 * np.sin(2 * phase))
    array = SensorArray((ECG,))
    gains = 1e-3 * moment_at(50, 1)[None, :2]
    if field:
        array = grid_array(4, 0.05)
        sites = np.array([coil.points[0] for coil in array.placed_coils])
        gains = np.column_stack(
            [biot_savart_z(sites, np.array([0, 0, -0.08]), 2e-6 * axis) for axis in np.eye(3)[:2]]
        )
    values = gains @ vector
    values += noise * np.abs(values).max() * np.random.default_rng(0).normal(size=values.shape)
    return StreamInfo(array, SFREQ, np.ones(len(array)), "made"), values


def exam_of(info, values, **options):
    return Study(info, values, **options).conclude(CardiacEdits())


def run_of_eight(**options):
    before = times_of([0.86] * 13)
    wide = before[-1] + 0.55 + 60 / 140 * np.arange(8)
    return heart([*before, *(wide[-1] + 1.3 + 0.86 * np.arange(6))], wide, **options)


def with_pause(**options):
    return heart(times_of([0.86] * 12 + [4.3] + [0.86] * 8), **options)
