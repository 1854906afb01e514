"""Fields made here from closed forms, and the velocities that come back from them."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from isofield.analysis.averages.values import Average
from isofield.analysis.exams.spine.conduction import measure_conduction
from isofield.analysis.exams.spine.merge import merge
from support import biot_savart_z, flat_array, grid_array

FINE_HZ, LATENCY_S, DEPTH_M = 20_000, 0.012, 0.045
TIMES = np.arange(-200, 600) / FINE_HZ
GRID = grid_array(5, 0.03)


def half_space(points, place, moment):
    """Sarvas 1987, equation 13, with the gradient of K taken numerically."""

    def k(at):
        return (length := np.linalg.norm(at - place, axis=-1)) * (length + (at - place)[..., 2])

    gradient = np.stack([(k(points + d) - k(points - d)) / 2e-6 for d in 1e-6 * np.eye(3)], -1)
    normal, size = np.cross(moment, points - place)[..., 2:], k(points)[..., None]
    return 1e-7 * (normal * gradient - size * np.cross([0, 0, 1], moment)) / size**2


def volley(array, velocity, angle_deg, through=(0.01, -0.005), shape=((0.015, 1), (-0.015, -1))):
    """(channels, times) of dipoles, each `shape` of (metres ahead, relative strength)."""
    angle = np.radians(angle_deg)
    direction, total = np.array([np.cos(angle), -np.sin(angle), 0]), 0
    for ahead, strength in shape:
        along = velocity * (TIMES - LATENCY_S) + ahead
        places = np.array([*through, -DEPTH_M]) + np.outer(along, direction)
        field = half_space(array.positions[:, None], places, 2e-8 * strength * direction)
        total = total + np.einsum("ctj,cj->ct", field, array.normals)
    return total


def averaged(array, field, noise_t, sfreq=10_000, seed=0):
    """Band-limited, with noise that is coloured and partly common to all channels."""
    rng, step = np.random.default_rng(seed), FINE_HZ // sfreq
    noise = rng.standard_normal((2, *field.shape)) + rng.standard_normal((2, 1, len(TIMES)))
    sections = signal.butter(6, min(0.35 * sfreq, 2500), fs=FINE_HZ, output="sos")
    noise = signal.sosfiltfilt(sections, noise)
    halves = signal.sosfiltfilt(sections, field) + noise * noise_t * 2**0.5 / noise.std()
    odd, even = halves[..., ::step]
    return Average("1", "Nerve", array, sfreq, TIMES[0], (odd + even) / 2, 200, 0, odd, even)


def test_the_tests_own_field_is_biot_savarts_along_z():
    place, moment = np.array([0.01, 0, -0.04]), np.array([1e-8, 2e-8, 0])
    expected = biot_savart_z(GRID.positions, place, moment)
    assert 1e15 * half_space(GRID.positions, place, moment)[:, 2] == pytest.approx(1e15 * expected)


@pytest.mark.parametrize(
    ("velocity", "angle", "sfreq"),
    [(30, 10, 5000), (60, 90, 2000), (75, -135, 5000), (110, -90, 2000), (200, 160, 10_000)],
)
def test_velocity_direction_and_place_come_back(velocity, angle, sfreq):
    found = measure_conduction(averaged(GRID, volley(GRID, velocity, angle), 2e-15, sfreq)).volley
    assert found.velocity_m_per_s == pytest.approx(velocity, rel=0.02)
    assert found.angle_deg == pytest.approx(angle, abs=1)
    assert found.depth_m == pytest.approx(DEPTH_M, abs=0.001)
    apart = np.array([0.01, -0.005, -DEPTH_M]) - found.path.middle
    assert np.linalg.norm(np.cross(apart, found.path.direction)) < 0.001
    assert found.gof > 0.98
    # Each sample's own position, and the order in which the currents reverse.
    placed, passed = (
        np.isfinite(found.positions_m),
        LATENCY_S - apart @ found.path.direction / velocity,
    )
    assert placed.sum() >= 3
    expected = velocity * (found.times[placed] - passed)
    assert found.positions_m[placed] == pytest.approx(expected, abs=0.006)
    peaks = found.currents_a.argmax(axis=1)
    assert peaks[0] < peaks[-1] < found.currents_a[-1].argmin()


def test_vector_sensors_and_a_volley_of_another_shape():
    sites = [(x, y) for x in (-0.01, 0.01) for y in (-0.03, -0.01, 0.01, 0.03)]
    array = flat_array(sites, np.eye(3))
    field = volley(array, 55, 75, shape=((0.02, 1), (0, -0.4), (-0.03, -0.6)))
    found = measure_conduction(averaged(array, field, 3e-15, 5000)).volley
    assert found.velocity_m_per_s == pytest.approx(55, rel=0.02)
    assert found.angle_deg == pytest.approx(75, abs=1)


def test_an_interval_that_cuts_the_passage_does_not_bias_it():
    average = averaged(GRID, volley(GRID, 60, -90), 1e-15, 5000)
    found = measure_conduction(average, (0.0105, 0.0122))
    assert found.interval_s == (0.0105, 0.0122)
    assert found.volley.velocity_m_per_s == pytest.approx(60, rel=0.02)


def test_the_limits_match_the_scatter():
    array = grid_array(4, 0.035)
    field = volley(array, 80, -90)
    found = [measure_conduction(averaged(array, field, 1.5e-14, 2000, s)).volley for s in range(12)]
    low, high = np.array([each.limits_m_per_s for each in found]).T
    assert ((low < 80) & (high > 80)).sum() >= 10
    scatter = np.std([each.velocity_m_per_s for each in found])
    assert np.mean(high - low) / 4 == pytest.approx(scatter, rel=0.5)


def test_positions_merge_with_their_bad_channels_and_their_cleaning():
    small = flat_array([(x, y) for x in (-0.02, 0.02) for y in (-0.02, 0, 0.02)])
    mixing, offsets = np.eye(6) - 1 / 6, [(0, -0.04), (0.3, 0.3), (0.01, 0.04)]
    parts = []
    for index in (0, 2):
        field = mixing @ volley(small, 90, -80, through=-np.array(offsets[index]))
        array = replace(small, compensation=mixing, bads=frozenset(["S1"] * index))
        field[1] *= 1 + 50 * index
        parts.append((index, averaged(array, field, 1e-15, 5000, index)))
    merged = merge(parts, offsets)
    assert (merged.array.bads, merged.n_averaged) == ({"S1@3"}, 400)
    assert measure_conduction(merged).volley.velocity_m_per_s == pytest.approx(90, rel=0.02)


def still(place=(0, 0), at_s=LATENCY_S):
    pattern = biot_savart_z(GRID.positions, (*place, -DEPTH_M), (0, 2e-8, 0))
    return np.outer(pattern, np.exp(-(((TIMES - at_s) / 5e-4) ** 2)))


@pytest.mark.parametrize(
    ("field", "noise", "interval", "reason"),
    [
        (still(), 5e-15, None, "Nothing travels"),
        (0 * still(), 5e-15, None, "No response stands out"),
        (volley(GRID, 110, -90), 1e-12, None, "Average more trials"),
        (volley(GRID, 70, -90, (0.04, 0)) + volley(GRID, 70, 0), 2e-15, None, "travel"),
        (still(), 5e-15, (0.013, 0.012), "must hold"),
        (still(), 5e-15, (0.001, 0.029), "at most 20 ms"),
    ],
)
def test_a_velocity_is_withheld_with_its_reason(field, noise, interval, reason):
    found = measure_conduction(averaged(GRID, field, noise, 5000), interval)
    assert found.volley is None
    assert reason in found.reason
