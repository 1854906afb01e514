"""Recordings for the tests of bad spans and long gaps."""

import mne
import numpy as np

from isofield.analysis.sensors.profile import load_instrument
from isofield.devices.simulator.source import Simulator

SFREQ = 500.0


def heart(seconds, rr_s):
    """An ECG in volts, with a QRS in the middle of each whole `rr_s`."""
    times = np.arange(round(seconds * SFREQ)) / SFREQ % rr_s - rr_s / 2
    waves = np.exp(-((times / 0.012) ** 2) / 2) + 0.2 * np.exp(-(((times - 0.25) / 0.04) ** 2) / 2)
    waves[round(int(seconds / rr_s + 1e-6) * rr_s * SFREQ) :] = 0
    return 1e-3 * waves + np.random.default_rng(0).normal(0, 3e-6, len(times))


def write_raw(path, ecg, spans):
    """By MNE-Python. Each span is an onset, a duration and a label."""
    raw = mne.io.RawArray(ecg[None], mne.create_info(["ECG"], SFREQ, "ecg"), verbose="error")
    for span in spans:
        raw.annotations.append(*span)
    raw.save(path, verbose="error")
    return path


def simulated(name, seconds, empty=False):
    """The stream's description and its raw samples."""
    source = Simulator(load_instrument(name), seed=0)
    source.empty = empty
    info = source.open()
    return info, source.generate(round(seconds * info.sfreq)).samples.astype(float)
