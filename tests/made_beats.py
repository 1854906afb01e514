"""Recordings of sick hearts, put together from waves whose bounds are known."""

import numpy as np

from isofield.analysis.exams.cardiac.edits import CardiacEdits
from isofield.analysis.exams.cardiac.exam import Study
from isofield.analysis.sensors.array import Channel, Kind, SensorArray
from isofield.analysis.sensors.stream import StreamInfo

SFREQ = 500.0
# Where each wave points, in three leads.
P_AXIS = np.array([0.8, 0.5, -0.3])
QRS_AXIS = np.array([1.0, 0.6, 0.3])
S_AXIS = np.array([-0.5, -0.2, 0.7])
T_AXIS = np.array([0.9, 0.3, 0.4])
LATE_AXIS = np.array([-0.6, 0.3, 0.8])


class Heart:
    """Waves are added one by one, at seconds from the start. A QRS lasts 90 ms."""

    def __init__(self, seconds=20.0, sfreq=SFREQ):
        self.sfreq = sfreq
        self.times = np.arange(round(seconds * sfreq)) / sfreq
        self.values = np.zeros((3, len(self.times)))

    def wave(self, start, length, axis):
        phase = np.clip((self.times - start) / length, 0, 1)
        self.values += np.outer(axis, np.sin(np.pi * phase) ** 1.5)

    def p_wave(self, start):
        self.wave(start, 0.1, 0.1 * P_AXIS)

    def beat(self, onset, pq=0.16, qt=0.39):
        if pq is not None:
            self.p_wave(onset - pq)
        self.wave(onset, 0.025, -0.15 * QRS_AXIS)
        self.wave(onset + 0.015, 0.05, QRS_AXIS)
        self.wave(onset + 0.05, 0.04, 0.4 * S_AXIS)
        self.wave(onset + 0.5 * qt, 0.5 * qt, 0.3 * T_AXIS)

    def ectopic(self, onset):
        """Its QRS lasts 150 ms, and its QT 420 ms."""
        self.wave(onset, 0.1, -1.3 * QRS_AXIS)
        self.wave(onset + 0.06, 0.09, -0.7 * LATE_AXIS)
        self.wave(onset + 0.2, 0.22, 0.4 * QRS_AXIS)

    def onsets(self, rr):
        return np.arange(0.8, self.times[-1] - 0.7, rr)

    def study(self, leads=3, noise=0.004):
        channels = tuple(Channel(f"ECG{lead}", Kind.ECG, "V") for lead in range(leads))
        info = StreamInfo(SensorArray(channels), self.sfreq, np.ones(leads), "")
        hiss = noise * np.random.default_rng(0).standard_normal((leads, len(self.times)))
        return Study(info, 1e-3 * (self.values[:leads] + hiss))

    def exam(self, leads=3, noise=0.004):
        return self.study(leads, noise).conclude(CardiacEdits())


def steady(rr=0.86, pq=0.16, qt=0.39, **options):
    heart = Heart(**options)
    for onset in heart.onsets(rr):
        heart.beat(onset, pq, qt)
    return heart
