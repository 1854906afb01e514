"""Recordings of one fixed dipole, whose waveform each test chooses in closed form."""

from dataclasses import replace

import numpy as np

from isofield.analysis.exams.cardiac.edits import CardiacEdits
from isofield.analysis.exams.cardiac.exam import Study
from isofield.analysis.sensors.array import Channel, Kind
from isofield.analysis.sensors.stream import StreamInfo
from support import biot_savart_z, grid_array, moment_at

QRS_T = 30e-12


def bump(times, at, width):
    return np.exp(-0.5 * ((times - at) / width) ** 2)


def pattern(array, angle_deg=45):
    """(channels,), with a largest value of 1."""
    field = biot_savart_z(array.positions, np.array([0.005, 0.0, -0.08]), moment_at(angle_deg))
    return field / np.abs(field).max()


def qrs(times):
    return (
        bump(times, 0, 0.008) - 0.2 * bump(times, -0.022, 0.005) - 0.3 * bump(times, 0.022, 0.005)
    )


def heart(times):
    return qrs(times) + 0.08 * bump(times, -0.16, 0.02) + 0.3 * bump(times, 0.28, 0.04)


def tail(times, size=0.012, start=0.035, length=0.045, hz=110):
    inside = (times >= start) & (times < start + length)
    return size * np.sin(2 * np.pi * hz * (times - start)) * inside


def recording(wave=heart, noise=3e-14, sfreq=1000.0, count=3, seconds=16, seed=0, rr_s=0.8):
    """`wave` gives (times,) for the dipole or (channels, times) for each channel, in QRS peaks."""
    array = grid_array(count, 0.2 / 5)
    rng = np.random.default_rng(seed)
    times = np.arange(round(seconds * sfreq)) / sfreq
    beats = np.arange(0.6, seconds - 0.6, rr_s)
    beats = (sfreq * (beats + rng.uniform(-0.02, 0.02, len(beats)))).round().astype(int)
    lags = np.arange(-round(0.4 * sfreq), round(0.55 * sfreq))
    one = QRS_T * pattern(array)[:, None] * wave(lags / sfreq)
    one = np.vstack([one, 1e-3 * heart(lags / sfreq)])
    values = rng.normal(size=(len(one), len(times))) * noise
    values[-1] = 2e-6 * rng.normal(size=len(times))
    for at in beats:
        values[:, at + lags] += one
    array = replace(array, channels=(*array.channels, Channel("ECG", Kind.ECG, "V")))
    return StreamInfo(array, sfreq, np.ones(len(array)), "test", mains_hz=50.0), values


def exam_of(info, values):
    return Study(info, values).conclude(CardiacEdits())
