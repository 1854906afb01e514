"""Hearts of several dipoles in a half-space, in closed form: moved, changed and under stress."""

from dataclasses import replace

import numpy as np
from made_exams import made_exam

from isofield.analysis.beats.values import Marks
from isofield.analysis.exams.cardiac.measures import measure
from isofield.analysis.maps.mapper import Mapper
from isofield.analysis.sensors.stream import StreamInfo
from support import biot_savart_z, grid_array, moment_at

SFREQ = 500.0
# Each wave's place in mm, direction in degrees, moment in µAm, and peak and width in seconds.
WAVES = {
    "p": ((-25, 30, -100), 60, 0.8, -0.16, 0.018),
    "q": ((-5, 5, -70), 160, 1.2, -0.024, 0.007),
    "r": ((15, -10, -85), 45, 6.0, 0.0, 0.010),
    "s": ((0, 20, -100), -110, 3.5, 0.024, 0.008),
    "st": ((25, -20, -75), -60, 0.0, 0.11, 0.05),
    "t": ((12, -12, -85), 30, 2.0, 0.27, 0.035),
}


def heart_field(points, times, shift_mm=(0, 0, 0), turn_deg=0.0, **changes):
    """Bz (points, times). `changes` replace waves. The turn is clockwise about the origin."""
    turn = np.radians(turn_deg)
    turning = [[np.cos(turn), np.sin(turn), 0], [-np.sin(turn), np.cos(turn), 0], [0, 0, 1]]
    field = np.zeros((len(points), len(times)))
    for place, angle, size, peak_s, width_s in (WAVES | changes).values():
        place = (np.dot(turning, place) + shift_mm) / 1e3
        pattern = biot_savart_z(points, place, moment_at(angle + turn_deg, size * 1e-6))
        field += np.outer(pattern, np.exp(-0.5 * ((times - peak_s) / width_s) ** 2))
    return field


def moved_exam(array=None, bads=(), noise=3e-14, lag_s=0.0, seed=0, **heart):
    exam = made_exam(array)
    beat = exam.beat
    array = beat.array.with_bads(set(bads))
    random = np.random.default_rng(seed)
    values = beat.values.copy()
    values[:-1] = heart_field(array.positions, beat.times - lag_s, **heart)
    values[:-1] += random.normal(0, noise, values[:-1].shape)
    values[[array.names.index(name) for name in bads]] *= -20
    beat = replace(beat, array=array, values=values, noise=random.normal(0, noise, values.shape))
    marks = Marks(*(np.array([-0.2, -0.12, -0.044, 0, 0.046, 0.27, 0.36]) + lag_s).tolist())
    mapper = Mapper(array)
    measures = measure(beat, marks, mapper, "", 75.0)
    return replace(exam, beat=beat, marks=marks, mapper=mapper, measures=measures)


def exercise(load, seconds, noise=2e-13, turn_deg=60, fastest_rr_s=0.5, jitter=0.01):
    """The stream and its samples. `load` gives 0 to 1 for a time.

    The load shortens RR from 0.9 s, brings the T peak from 270 to 190 ms and turns the T wave.
    """
    array = grid_array()
    random = np.random.default_rng(1)
    values = random.normal(0, noise, (len(array), round(seconds * SFREQ)))
    lags = np.arange(-125, 225)
    time_s = 0.6
    while time_s < seconds - 0.6:
        share = load(time_s)
        t_wave = (WAVES["t"][0], 30 + turn_deg * share, 2.0, 0.27 - 0.08 * share, 0.035)
        p_wave = (*WAVES["p"][:3], -0.16 + 0.03 * share, 0.018)
        beat = heart_field(array.positions, lags / SFREQ, t=t_wave, p=p_wave)
        values[:, round(time_s * SFREQ) + lags] += beat
        time_s += (0.9 - (0.9 - fastest_rr_s) * share) * np.exp(random.normal(0, jitter))
    return StreamInfo(array, SFREQ, np.ones(len(array)), "test"), values


def protocol_load(time_s):
    """Rest until 30 s, a rise until 40 s, the peak until 60 s, and a recovery by 72 s."""
    return float(np.interp(time_s, [30, 40, 60, 72], [0, 1, 1, 0]))
