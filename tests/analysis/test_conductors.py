"""Every fit and image in a conductor whose three directions are all seen, against Biot–Savart."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from mne_made import exact_noise, made_exam, made_noise, mne_array
from scipy import linalg

from isofield.analysis.averages.values import Average
from isofield.analysis.calibration.information import (
    WhiteLeads,
    array_information,
    sensitivity,
    total_information,
)
from isofield.analysis.conductors.regions import Ball, Box
from isofield.analysis.conductors.sphere import SphereLeads
from isofield.analysis.conductors.usual import conductor_for
from isofield.analysis.exams.meg.fits import FieldFitter
from isofield.analysis.exams.meg.imaging import LeadStore, compute
from isofield.analysis.exams.spine.conduction import measure_conduction
from isofield.analysis.geometry import perpendiculars
from isofield.analysis.inverse.directions import best_mixture
from isofield.analysis.inverse.imaging import ImagingMethod, ImagingRequest
from isofield.analysis.inverse.leads import LeadFields
from isofield.analysis.inverse.minimum_norm import MinimumNorm
from isofield.analysis.inverse.series import fit_current_dipoles
from isofield.analysis.maps.mapper import Mapper
from isofield.analysis.sensors.covariance import Covariance
from isofield.analysis.sensors.pickup import Pickup
from isofield.analysis.signal.band import Band, band_pass
from isofield.analysis.signal.signals import signals_in_memory
from support import flat_array, grid_array

HEART = np.array([0.012, -0.017, -0.063])
MOMENT = np.array([40e-9, -25e-9, 50e-9])
# A node of the 10 mm grid, and a moment there that is mostly radial.
NODE = np.array([-0.045, 0.005, 0.085])
DIRECTION = np.array([-2, 3, 6]) / 7
TIMES = np.arange(-100, 200) / 1000
RESPONSE = 80e-9 * np.exp(-0.5 * ((TIMES - 0.08) / 0.02) ** 2)


class FreeSpace:
    """A current element alone, without the volume currents that would hide one direction."""

    name = "free space"

    def __init__(self, region):
        self.region = region

    def lead_field(self, pickup):
        def lead(positions):
            apart = pickup.points[:, None] - positions
            cubes = np.linalg.norm(apart, axis=2, keepdims=True) ** 3
            at_points = 1e-7 * np.cross(apart, pickup.normals[:, None]) / cubes
            summed = pickup.summing @ at_points.reshape(len(apart), -1)
            return summed.reshape(len(pickup), -1, 3)

        return lead

    def moment_basis(self, positions):
        return np.broadcast_to(np.eye(3), (len(positions), 3, 3))


class NearlySphere(FreeSpace):
    """It offers three directions, but the radial one has a ten-thousandth of its free field."""

    def lead_field(self, pickup):
        sphere = SphereLeads(pickup, mne_array().origin)
        free = super().lead_field(pickup)
        return lambda positions: sphere(positions) + 1e-4 * free(positions)


def biot_savart(points, place, moment):
    apart = points - place
    return 1e-7 * np.cross(moment, apart) / np.linalg.norm(apart, axis=-1, keepdims=True) ** 3


def readings(array, place, moment):
    pickup = Pickup.of_coils(array.placed_coils)
    return pickup.read(biot_savart(pickup.points, place, moment))


def in_free_space(array):
    return replace(array, conductor=FreeSpace(Box(array) if array.is_flat else Ball(array)))


CHEST = in_free_space(flat_array(grid_array().positions[:, :2], np.eye(3)))
NOISE_T = 2e-14


@cache
def helmet():
    return in_free_space(mne_array())


@cache
def chest_fitter():
    return FieldFitter(CHEST, Covariance(CHEST.names, NOISE_T**2 * np.eye(len(CHEST)), None, ""))


def test_the_usual_conductors_offer_just_the_directions_that_make_a_field():
    for array in (grid_array(), mne_array()):
        conductor = conductor_for(array)
        places = conductor.region.grid(0.02).points
        basis = conductor.moment_basis(places)
        lead = conductor.lead_field(Pickup.of_coils(array.placed_coils))(places).transpose(1, 0, 2)
        assert basis.shape == (len(places), 2, 3)
        np.testing.assert_allclose(lead @ basis.mT @ basis, lead, atol=1e-9 * abs(lead).max())
        assert (conductor.region.confine(places) == places).all()


def test_perpendiculars_are_orthonormal_also_along_the_axes():
    vectors = np.vstack([np.eye(3), -np.eye(3), np.random.default_rng(0).normal(size=(50, 3))])
    units = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    frames = np.concatenate([perpendiculars(0.03 * vectors), units[:, None]], axis=1)
    np.testing.assert_allclose(frames @ frames.mT - np.eye(3), 0, atol=1e-12)


def test_best_mixture_of_three_solves_the_generalised_eigenproblem():
    roots = np.random.default_rng(0).normal(size=(2, 50, 3, 5))
    above, below = roots @ roots.mT
    for a, b, ratio, u in zip(above, below, *best_mixture(above, below), strict=True):
        assert ratio == pytest.approx(linalg.eigh(a, b)[0][-1])
        assert u @ a @ u / (u @ b @ u) == pytest.approx(ratio)


@pytest.mark.parametrize("moment", [MOMENT, np.array([0, 0, 5e-8])])
@pytest.mark.parametrize("is_head", [False, True])
def test_the_live_and_the_series_fit_find_all_three_components(is_head, moment):
    array = helmet() if is_head else CHEST
    place = NODE if is_head else HEART
    mapper = Mapper(array.with_bads(array.names[:2]))
    values = readings(array, place, moment)
    live = mapper.fitter.fit(values)
    series = fit_current_dipoles(mapper.conductor, mapper.operator, np.outer(values, [1, -2]))
    np.testing.assert_allclose([live.position, *series.positions], [place] * 3, atol=5e-5)
    moments = [live.moment, *series.moments]
    np.testing.assert_allclose(moments, np.outer([1, 1, -2], moment), atol=2e-10)


def test_the_model_map_shows_the_field_of_a_vertical_current():
    moment = np.array([0, 0, 1e-6])
    place = np.array([0.01, -0.01, -0.1])
    mapper = Mapper(CHEST)
    inside = mapper.surface.inside
    found = mapper.model.vectors(readings(CHEST, place, moment))[inside]
    true = biot_savart(mapper.surface.points[inside], place, moment)
    assert np.linalg.norm(found - true) < 0.01 * np.linalg.norm(true)


@pytest.mark.parametrize("moment", [MOMENT, np.array([0, 0, 7e-8])])
def test_limits_cover_the_truth_and_chi2_has_its_degrees_of_freedom(moment):
    rng = np.random.default_rng(3)
    clean = readings(CHEST, HEART, moment)[:, None]
    covered = []
    chi2 = []
    for _ in range(200):
        fit = chest_fitter().fit(clean + NOISE_T * rng.normal(size=clean.shape), np.zeros(1))
        level = fit.dipoles[0].moment * (1, 1, 0)
        along = level / np.linalg.norm(level)
        axes = np.array([along, np.cross((0, 0, 1), along), (0, 0, 1)])
        covered.append(abs(axes @ (fit.dipoles[0].position - HEART)) < fit.limits_m[0])
        chi2.append(fit.chi2)
    assert fit.dof == len(CHEST) - 6
    assert np.mean(chi2) == pytest.approx(fit.dof, rel=0.03)
    assert np.mean(covered, axis=0) == pytest.approx(0.95, abs=0.045)


def test_fixed_dipoles_turn_in_both_ways():
    places = np.array([(-0.04, 0.02, -0.05), (0.035, -0.03, -0.07)])
    moments = 4 * np.array([MOMENT, (-10e-9, 30e-9, -70e-9)])
    courses = np.exp(-0.5 * ((np.arange(30) - np.array([[11], [18]])) / 5) ** 2)
    fields = np.array([readings(CHEST, *pair) for pair in zip(places, moments, strict=True)])
    noise = NOISE_T * np.random.default_rng(4).normal(size=(len(CHEST), 30))
    fit = chest_fitter().fit(fields.T @ courses + noise, np.arange(30.0), 2)
    errors = np.linalg.norm([dipole.position for dipole in fit.dipoles] - places, axis=1)
    assert (errors < np.linalg.norm(fit.limits_m, axis=1)).all() and fit.limits_m.max() < 5e-4
    np.testing.assert_allclose([dipole.moment for dipole in fit.dipoles], moments, atol=4e-9)
    assert fit.dof == 30 * (len(CHEST) - 2) - 2 * 5
    assert fit.chi2 == pytest.approx(fit.dof, rel=0.08)


def imaged(array, pattern):
    """RAP-MUSIC's and SAM's peak and relative moment; the minimum norm; and the average."""
    rng = np.random.default_rng(1)
    values = np.outer(pattern, RESPONSE) + 0.2 * made_noise(rng, len(TIMES))
    course = band_pass(rng.normal(size=(1, 5000)), 250.0, Band(20, 35))
    recorded = 3e-8 * np.outer(pattern, course / course.std()) + made_noise(rng, 5000)
    exam = made_exam(values, exact_noise(), signals_in_memory(array, 250.0, recorded), array=array)
    (average,) = exam.averages
    store = LeadStore()

    def solved(method, **settings):
        return compute(ImagingRequest(method, 0.01, **settings), exam, average, store)

    music = solved(ImagingMethod.RAP_MUSIC, count=1)
    sam = solved(ImagingMethod.PSEUDO_Z, band=Band(10, 60))
    found = []
    for solution, wave in (
        (music, music.waveform(NODE)),
        (sam, sam.virtual_average(NODE, average)),
    ):
        size = wave.moments @ RESPONSE / (RESPONSE @ RESPONSE)
        found.append((solution.finding.image.peaks[0], size * wave.direction))
    return found, solved(ImagingMethod.MINIMUM_NORM, normalised=True), average


def test_images_find_a_source_with_all_three_components():
    found, norm, average = imaged(helmet(), readings(helmet(), NODE, DIRECTION))
    for peak, moment in found:
        np.testing.assert_allclose(peak, NODE, atol=0.002)
        np.testing.assert_allclose(moment, DIRECTION, atol=0.08)
    np.testing.assert_allclose(norm.image(average, 0.08).image.peaks[0], NODE, atol=1e-6)


def test_the_minimum_norm_images_a_vertical_current_under_a_flat_array():
    leads = LeadFields(CHEST, CHEST.conductor, None, 0.015)
    place = leads.grid.points[leads.grid.nearest(HEART)]
    values = readings(CHEST, place, np.array([0, 0, 1e-6]))[:, None]
    average = Average("1", "Beat", CHEST, 1000.0, 0.0, values, 1)
    norm = MinimumNorm(leads, normalised=True)
    np.testing.assert_allclose(norm.image(average, 0.0).image.peaks[0], place)
    assert norm.waveform(place, average).direction[2] > 0.98


def test_a_nearly_silent_direction_is_left_out_and_magnifies_no_noise():
    array = replace(mne_array(), conductor=NearlySphere(Ball(mne_array())))
    pattern = array.conductor.lead_field(Pickup.of_coils(array.placed_coils))(NODE[None])[:, 0]
    pattern = pattern @ DIRECTION
    radial = (NODE - array.origin) / np.linalg.norm(NODE - array.origin)
    seen = DIRECTION - (DIRECTION @ radial) * radial

    found, norm, average = imaged(array, pattern)
    peak = average.values[:, [180]]
    fitter = FieldFitter(array, exact_noise())
    moving = fitter.fit(peak, np.zeros(1))
    series = fit_current_dipoles(array.conductor, fitter.operator, peak)
    found.append((moving.dipoles[0].position, moving.dipoles[0].moment / 80e-9))
    found.append((series.positions[0], series.moments[0] / 80e-9))
    for place, moment in found:
        np.testing.assert_allclose(place, NODE, atol=0.002)
        np.testing.assert_allclose(moment, seen, atol=0.08)
    np.testing.assert_allclose(norm.image(average, 0.08).image.peaks[0], NODE, atol=1e-6)
    in_sphere = FieldFitter(mne_array(), exact_noise()).fit(peak, np.zeros(1))
    assert moving.dof == in_sphere.dof
    np.testing.assert_allclose(moving.limits_m, in_sphere.limits_m, rtol=0.01)


def test_a_direction_that_the_sensors_cannot_see_is_zero():
    array = in_free_space(grid_array())
    dipole = Mapper(array).fitter.fit(readings(array, HEART, MOMENT))
    np.testing.assert_allclose(dipole.moment, MOMENT * (1, 1, 0), atol=2e-10)


def test_the_volley_is_fitted_in_the_chosen_conductor():
    times = np.arange(-50, 150) / 5000
    direction = np.array([0.6, -0.8, 0])
    places = np.array([0, 0, -0.045]) + np.outer(60 * (times - 0.012), direction)
    field = np.array([readings(CHEST, place, 2e-8 * direction) for place in places]).T
    odd, even = field + 2e-15 * np.random.default_rng(0).normal(size=(2, *field.shape))
    average = Average("1", "Nerve", CHEST, 5000, times[0], (odd + even) / 2, 200, 0, odd, even)
    volley = measure_conduction(average).volley
    assert volley.velocity_m_per_s == pytest.approx(60, rel=0.02)
    assert volley.depth_m == pytest.approx(0.045, abs=0.001)
    assert volley.gof > 0.99


def test_information_and_resolution_count_all_three_directions():
    leads = WhiteLeads(CHEST, CHEST.conductor, np.full(len(CHEST), NOISE_T))
    line = np.outer(np.arange(0, 0.09, 0.001), (0, 1, 0)) + np.array([0, 0, -0.05])
    fields = [np.array([readings(CHEST, place, axis) for axis in np.eye(3)]).T for place in line]
    gains = linalg.svdvals(fields[0]) / NOISE_T
    bits = np.log2(1 + (1e-7 * gains) ** 2 / 3).sum() / 2
    assert total_information(leads, line[:1], 1e-7) == pytest.approx(bits)
    angles = np.degrees([linalg.subspace_angles(fields[0], field).min() for field in fields])
    weakest, resolution = sensitivity(leads, line)
    assert 1e9 * weakest[0] == pytest.approx(3e9 / gains[0])
    assert resolution[0] == pytest.approx(np.interp(50, angles, line[:, 1]), rel=0.01)


def test_the_arrays_information_names_the_chosen_conductor():
    array = in_free_space(flat_array(grid_array(3).positions[:, :2], np.eye(3)))
    found = array_information(array, np.full(len(array), 1e-14))
    assert "free space" in found.sources
    assert np.isfinite(found.slices[0].weakest).all()
