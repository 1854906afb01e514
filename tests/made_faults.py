"""Averaged beats of made-up hearts under any chest array, and faults to put into them."""

from dataclasses import replace

import numpy as np

from isofield.analysis.cards import ExamCard, ScanPlace
from isofield.analysis.conductors.half_space import HalfSpaceLeads
from isofield.analysis.exams.cardiac.exam import Study
from isofield.analysis.exams.cardiac.map_audit import MapAuditor
from isofield.analysis.exams.cardiac.scan import merge
from isofield.analysis.scans import Position
from isofield.analysis.sensors.pickup import Pickup
from isofield.analysis.sensors.profile import load_instrument
from isofield.analysis.sensors.stream import StreamInfo
from isofield.devices.simulator.chest.condition import Condition
from isofield.devices.simulator.source import Simulator

TIMES = np.arange(-62, 113) / 250
# Peak and width in seconds, moment in µAm, direction in degrees, and place in mm.
_WAVES = np.array(
    [
        (-0.16, 0.022, 0.7, -50, -12, 30, -10),
        (-0.028, 0.007, 1.5, 165, -10, 5, 8),
        (-0.007, 0.009, 3.6, -22, -3, -2, 3),
        (0.005, 0.009, 4.6, -58, 3, 2, -3),
        (0.027, 0.008, 2.5, 105, 8, 14, -10),
        (0.27, 0.045, 1.9, -45, 6, -6, 2),
    ]
)


def _moving_dipole():
    """Its place and its moment, each (times, 3)."""
    peaks, widths, sizes, angles = _WAVES.T[:4]
    weights = sizes * np.exp(-0.5 * ((TIMES[:, None] - peaks) / widths) ** 2)
    path = 1e-3 * weights @ _WAVES[:, 4:] / (weights.sum(axis=1, keepdims=True) + 1e-4)
    angles = np.radians(angles)
    return path, 1e-6 * weights @ np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])


def made_beat(array, rng, place=(0, 0, -0.08), noise=0.002, size=1.0, sources=1, sloppy=0.0):
    """Values and noise (channels, times) of one moving dipole, turned at random.

    `size` scales its path. More `sources` beat with it, 25 mm away and out of step. `noise` is a
    share of the peak. With `sloppy` at 1, gains are off by 3 % and places by 1.5 mm, rms.
    """
    coils = []
    for coil in array.placed_coils:
        shift = np.eye(4)
        shift[:3, 3] = sloppy * rng.normal(0, 0.0015 / np.sqrt(3), 3)
        coils.append(coil.transformed(shift))
    leads = HalfSpaceLeads(Pickup.of_coils(coils))
    path, moments = _moving_dipole()
    values = np.zeros((len(array), len(TIMES)))
    for source in range(sources):
        angle = rng.uniform(0, 2 * np.pi)
        cos = np.cos(angle)
        sin = np.sin(angle)
        turn = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
        aside = 0.025 * size * turn[0] if source else np.zeros(3)
        field = np.einsum("ctj,tj->ct", leads(place + aside + size * path @ turn), moments @ turn)
        values[array.placed] += np.roll(field, 4 * source, axis=1)
    values *= 1 + sloppy * rng.normal(0, 0.03, (len(array), 1))
    errors = rng.normal(0, noise * np.abs(values).max(), (2, *values.shape))
    return values + errors[0], errors[1]


def spoilt(values, gains=(), swaps=()):
    """`gains` are (row, factor) and `swaps` (row, row)."""
    values = values.copy()
    for row, factor in gains:
        values[row] *= factor
    for a, b in swaps:
        values[[a, b]] = values[[b, a]]
    return values


def simulated_study(profile, seconds=8, bed=(0, 0, 0), condition=None, seed=0):
    simulator = Simulator(load_instrument(profile), seed)
    simulator.move_bed(bed)
    if condition:
        simulator.subject.condition = Condition.from_words([condition])
    info = simulator.open()
    counts = np.hstack([simulator.generate(round(info.sfreq)).samples for _ in range(seconds)])
    return Study(info, counts * info.gains[:, None])


class MadeScan:
    """Two averages at each of a profile's positions, from which any scan is put together."""

    def __init__(self, profile, beat_at):
        """`beat_at(offset, seed)` gives the average with the sensors at that offset."""
        self.offsets = load_instrument(profile).profile.scan.offsets_m
        self.first = [beat_at(offset, 2 * k) for k, offset in enumerate(self.offsets)]
        self.again = [beat_at(offset, 2 * k + 1) for k, offset in enumerate(self.offsets)]

    def audit(self, done=None, taken_at=None, trusted=(), **faults):
        """Of the first `done` positions. `taken_at` maps a position to where the bed really was."""
        taken_at = taken_at or {}
        averages = []
        for index in range(done or len(self.offsets)):
            beat = self.again[taken_at[index]] if index in taken_at else self.first[index]
            values = spoilt(beat.values, **faults)
            beat = replace(beat, values=values, noise=spoilt(beat.noise, **faults))
            averages.append((Position(index, 0, 0), beat))
        array = self.first[0].array
        card = ExamCard(scan=ScanPlace(index=0, offsets_m=self.offsets))
        info = StreamInfo(array, 250.0, np.ones(len(array)), "test", card=card)
        return MapAuditor(info, is_scan=True).check(merge(averages, self.offsets), trusted)
