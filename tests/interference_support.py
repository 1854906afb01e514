"""A heart under interference a thousand times its size, with the truth of both."""

from dataclasses import dataclass

import numpy as np

from isofield.analysis.sensors.array import Body, Channel, Kind, SensorArray
from isofield.analysis.sensors.coils import axial_coil
from isofield.analysis.sensors.stream import StreamInfo
from isofield.storage.recording import MemoryRecording
from support import biot_savart_z, grid_array, moment_at

SFREQ = 500.0
BEAT = 400
FIELDS = 16


@dataclass
class Scene:
    array: SensorArray
    values: np.ndarray
    heart: np.ndarray
    interference: np.ndarray

    def recording(self, **facts):
        info = StreamInfo(self.array, SFREQ, np.ones(len(self.array)), "test", **facts)
        return MemoryRecording(info, self.values)

    def judge(self, cleaned, part=slice(None), rows=slice(FIELDS)):
        """The attenuation in dB, and the mean beat's largest change as a share of its peak."""
        heart = self.heart[rows, part]
        left = cleaned[rows, part] - heart
        left = left - left.mean(axis=1, keepdims=True)
        change = left.reshape(len(left), -1, BEAT).mean(axis=1)
        removed = self.interference[rows, part].std(axis=1).mean() / left.std(axis=1).mean()
        return 20 * np.log10(removed), np.abs(change).max() / np.abs(heart).max()


def scene(kind="room", beats=25, seed=0, references=3, leak=0.0, offsets=1e-8):
    """Three sources of interference. References beyond three make C_rr ill-conditioned."""
    rng, grid = np.random.default_rng(seed), grid_array(4, 0.05)
    times = np.arange(beats * BEAT) / SFREQ
    phase = times % (BEAT / SFREQ)
    wave = np.exp(-(((phase - 0.2) / 0.015) ** 2)) + 0.3 * np.exp(-(((phase - 0.5) / 0.06) ** 2))
    pattern = biot_savart_z(grid.positions, np.array([0.01, 0, -0.08]), moment_at(45, 3e-6))
    heart, peak = np.outer(pattern, wave), np.abs(pattern).max()
    sources = rng.normal(size=(3, len(times)))
    if kind == "room":
        traffic = np.sin(2 * np.pi * 0.13 * times) + 0.5 * np.sin(2 * np.pi * 0.41 * times + 1)
        sources = np.array([np.sin(2 * np.pi * 50 * times), traffic, np.sin(14.6 * np.pi * times)])
    elif kind == "drift":
        sources = sources.cumsum(axis=1)
    sources = 1000 * peak * sources / sources.std(axis=1, keepdims=True)
    interference = rng.uniform(-1.5, 1.5, (FIELDS, 3)) @ sources
    seen = (np.eye(references, 3) + 0.3 * rng.normal(size=(references, 3))) @ sources
    seen += leak * peak * np.outer(rng.uniform(0.5, 1, references), wave)
    values = np.vstack([heart + interference, seen])
    values += 2e-14 * rng.normal(size=values.shape) + offsets * rng.normal(size=(len(values), 1))
    coils = (axial_coil((0, 0, 0.15), np.eye(3)[i % 3]) for i in range(references))
    extra = (Channel(f"REF{i}", Kind.REFERENCE, "T", coil) for i, coil in enumerate(coils))
    return Scene(SensorArray((*grid.channels, *extra), Body.CHEST), values, heart, interference)
