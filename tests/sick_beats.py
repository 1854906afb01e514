"""Made-up leads of sick hearts, from bell curves at known times."""

import numpy as np
from scipy import signal

from isofield.analysis.sensors.array import Channel, Kind, SensorArray
from isofield.analysis.sensors.stream import StreamInfo


def bells(times, centres, width_s):
    wave = np.zeros(len(times))
    for centre in np.atleast_1d(centres):
        near = slice(*np.searchsorted(times, [centre - 6 * width_s, centre + 6 * width_s]))
        wave[near] += np.exp(-0.5 * ((times[near] - centre) / width_s) ** 2)
    return wave


def narrow(times, beats, rr_s=0.8, t_size=0.3, p_size=0.12, width_s=0.01):
    root = min(rr_s, 1.5) ** 0.5
    lead = bells(times, beats, width_s) - 0.25 * bells(times, beats + 2.5 * width_s, 0.8 * width_s)
    lead += t_size * bells(times, beats + 0.28 * root, 0.045 * root)
    return lead + p_size * bells(times, beats - 0.16 * root, 0.02)


def wide(times, beats, rr_s=0.8):
    root = min(rr_s, 1.5) ** 0.5
    lead = -1.2 * bells(times, beats, 0.028) + 0.3 * bells(times, beats + 0.06, 0.02)
    return lead + 0.5 * bells(times, beats + 0.3 * root, 0.055 * root)


def noise(shape, size=0.01, seed=0):
    return size * np.random.default_rng(seed).standard_normal(shape)


def pulses(seconds, sfreq, starts, width_s=0.0005, tail=0.0, recorder="mean"):
    """Pacing pulses as a recorder samples them, with a largest value of 1.

    `tail` is the time constant with which their charge flows back, if it does.
    """
    factor = round(16_000 / sfreq)
    times = np.arange(round(seconds * sfreq) * factor) / (sfreq * factor)
    fine = np.zeros(len(times))
    for start in starts:
        first, last, end = np.searchsorted(times, [start, start + width_s, start + 0.3])
        fine[first:last] = 1
        if tail:
            fine[last:end] -= width_s / tail * np.exp(-(times[last:end] - times[last]) / tail)
    if recorder == "ringing":
        sampled = signal.resample_poly(fine, 1, factor)
    else:
        sampled = fine.reshape(-1, factor).mean(axis=1)
    if recorder == "low-pass":
        sampled = signal.lfilter(*signal.butter(2, 100, fs=sfreq), sampled)
    return sampled / sampled.max()


def info_of(sfreq, n_ecg=1, n_field=0):
    channels = [Channel(f"F{i}", Kind.FIELD, "T") for i in range(n_field)]
    channels += [Channel(f"E{i}", Kind.ECG, "V") for i in range(n_ecg)]
    return StreamInfo(SensorArray(tuple(channels)), sfreq, np.ones(len(channels)), "made up")


def matched(found_s, true_s, within_s=0.07):
    """How many true beats were missed, and how many found ones are false."""
    apart = np.abs(np.subtract.outer(found_s, true_s)) < within_s
    hits = int(apart.any(axis=0).sum())
    return len(true_s) - hits, len(found_s) - hits
