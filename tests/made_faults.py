"""Averaged beats of made-up hearts under any chest array, and faults to put into them."""

import numpy as np

from isofield.analysis.conductors.half_space import HalfSpaceLeads
from isofield.analysis.sensors.pickup import Pickup
from isofield.devices.simulator.heart import Heart

TIMES = np.arange(25, 200) / 250


def made_beat(array, rng, place=(0, 0, -0.08), noise=0.002, size=1.0, sources=1, sloppy=0.0):
    """Values and noise (channels, times) of the simulator's heart, turned at random.

    `size` scales its path. More `sources` beat with it, 25 mm away and out of step. `noise` is a
    share of the peak. With `sloppy` at 1, gains are off by 3 % and places by 1.5 mm, rms.
    """
    coils = []
    for coil in array.placed_coils:
        shift = np.eye(4)
        shift[:3, 3] = sloppy * rng.normal(0, 0.0015 / np.sqrt(3), 3)
        coils.append(coil.transformed(shift))
    leads = HalfSpaceLeads(Pickup.of_coils(coils))
    path, moments = Heart(np.random.default_rng(0)).dipole(TIMES)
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
