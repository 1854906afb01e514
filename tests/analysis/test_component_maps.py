from dataclasses import replace
from functools import cache

import mne
import numpy as np
import pytest

from isofield.analysis.conductors.usual import conductor_for
from isofield.analysis.errors import InputError
from isofield.analysis.maps.frame import Component, Method
from isofield.analysis.maps.mapper import Mapper
from isofield.analysis.maps.picture import MapStyle, make_frame
from isofield.analysis.sensors.array import Kind
from isofield.analysis.sensors.operator import SpatialOperator
from isofield.analysis.sensors.pickup import Pickup
from isofield.analysis.sensors.planar import planar_gradiometers
from isofield.analysis.sensors.profile import load_instrument
from support import flat_array, grid_array, moment_at

PLACE, MOMENT = np.array([0.01, -0.005, -0.08]), moment_at(53)
BOTH, MODEL = (Method.MEASURED, Method.MODEL), (Method.MODEL,)


@cache
def mapper_of(profile):
    return Mapper(load_instrument(profile).array)


def half_space(points):
    """Sarvas's closed form, volume currents included."""
    apart, up = points - PLACE, np.array([0.0, 0, 1])
    a = np.linalg.norm(apart, axis=-1, keepdims=True)
    k = a * (a + apart[..., 2:])
    slope = (2 + apart[..., 2:] / a) * apart + a * up
    return 1e-7 * (np.cross(MOMENT, apart)[..., 2:] * slope - k * np.cross(up, MOMENT)) / k**2


def slope_of_bz(points):
    """(…, 2): the derivatives of (Q × a)z / a³ along x and y."""
    apart = points - PLACE
    a = np.linalg.norm(apart, axis=-1, keepdims=True)
    turned = np.array([-MOMENT[1], MOMENT[0]])
    return 1e-7 * (turned / a**3 - 3 * np.cross(MOMENT, apart)[..., 2:] * apart[..., :2] / a**5)


def readings(array, field=half_space):
    values, pickup = np.zeros(len(array)), Pickup.of_coils(array.placed_coils)
    values[array.placed] = pickup.read(field(pickup.points))
    return values


def error(found, true):
    return np.linalg.norm(found - true) / np.linalg.norm(true)


@pytest.mark.parametrize(
    ("profile", "methods", "tolerance"), [("mcg-vector", BOTH, 0.005), ("mcg62", MODEL, 0.05)]
)
def test_chest_components_match_the_half_space(profile, methods, tolerance):
    mapper = mapper_of(profile)
    inside, values = mapper.surface.inside, readings(mapper.array)
    true = half_space(mapper.surface.points[inside])
    expected = {"x": true[:, 0], "y": true[:, 1], "z": true[:, 2]}
    for name, field in (expected | {"magnitude": np.linalg.norm(true, axis=1)}).items():
        for method in methods:
            found = mapper.components.field(values, Component(name), method)
            assert error(found[inside], field) < tolerance, (name, method)


def test_tangential_gradiometers_are_mapped_as_what_they_read():
    mapper = mapper_of("mcg62")
    values, points = readings(mapper.array), mapper.surface.points[mapper.surface.inside]
    frame = make_frame(mapper, values, 0, MapStyle(component=Component.Y, vectors=True))
    assert frame.method is Method.MEASURED and frame.gradiometers and frame.vectors_measured
    true = half_space(points) - half_space(points + np.array([0, 0, 0.04]))
    assert error(frame.field[mapper.surface.inside], true[:, 1]) < 0.03
    assert frame.poles.measures == make_frame(mapper, values, 0, MapStyle()).poles.measures
    assert mapper.components.methods(Component.Z) == MODEL
    assert mapper.components.methods(Component.MAGNITUDE) == MODEL
    with pytest.raises(InputError, match="no component theta"):
        mapper.components.methods(Component.THETA)


def test_field_vectors_point_along_the_field_despite_a_dead_channel():
    array = mapper_of("mcg-vector").array
    values, dead = readings(array), array.placed[30]
    values[dead] = np.nan
    style = MapStyle(component=Component.MAGNITUDE, vectors=True)
    frame = make_frame(Mapper(array.with_bads([array.names[dead]])), values, 0, style, (40, 40))
    true = half_space(frame.vectors.points)[:, :2]
    assert (
        error(frame.vectors.flat / np.linalg.norm(frame.vectors.flat), true / np.linalg.norm(true))
        < 0.01
    )
    assert frame.pixels.min() >= 127


def test_helmet_components_match_mnes_sphere():
    mapper = mapper_of("meg-vector")
    array, surface = mapper.array, mapper.surface
    place, moment = array.origin + np.array([0.02, 0.01, 0.055]), np.array([0, 2e-8, 0])
    values = np.zeros(len(array))
    lead = conductor_for(array).lead_field(Pickup.of_coils(array.placed_coils))(place[None])
    values[array.placed] = lead[:, 0] @ moment
    nodes = tuple(index[::23] for index in np.nonzero(surface.inside))
    points = surface.points[nodes]
    x, y, z = (points - surface.centre).T
    theta, phi = np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)
    axes = {
        "radial": (np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)),
        "theta": (np.cos(theta) * np.cos(phi), np.cos(theta) * np.sin(phi), -np.sin(theta)),
        "phi": (-np.sin(phi), np.cos(phi), 0 * phi),
    }
    info = mne.create_info(3 * len(points), 1000.0, "mag")
    info["dev_head_t"] = mne.Transform("meg", "head")
    normals = np.hstack(list(axes.values())).T
    for channel, point, normal in zip(info["chs"], np.tile(points, (3, 1)), normals, strict=True):
        channel["loc"][:] = [*point, *np.linalg.svd(normal[None])[2][1:].ravel(), *normal]
        channel["coil_type"] = mne.io.constants.FIFF.FIFFV_COIL_POINT_MAGNETOMETER
    with mne.use_log_level("error"):
        source = mne.setup_volume_source_space(pos={"rr": place[None], "nn": np.eye(3)[:1]})
        sphere = mne.make_sphere_model(array.origin, None)
        true = mne.make_forward_solution(info, None, source, sphere)["sol"]["data"] @ moment
    for name, expected in zip(axes, true.reshape(3, -1), strict=True):
        for method in BOTH:
            found = mapper.components.field(values, Component(name), method)
            assert error(found[nodes], expected) < 0.005, (name, method)


@pytest.mark.parametrize("profile", ["hts36", "mcg-vector"])
def test_the_planar_gradient_matches_the_analytic_one(profile):
    mapper = mapper_of(profile)
    inside, values = mapper.surface.inside, readings(mapper.array)
    true = np.linalg.norm(slope_of_bz(mapper.surface.points[inside]), axis=1)
    assert mapper.components.methods(Component.GRADIENT) == BOTH
    for method, tolerance in zip(BOTH, (0.05, 0.025), strict=True):
        found = mapper.components.field(values, Component.GRADIENT, method)
        assert error(found[inside], true) < tolerance


def test_close_pairs_read_the_analytic_gradient():
    array = grid_array(4, 0.004)
    formed = planar_gradiometers(array)
    assert len(formed.array) == 24 and {c.unit for c in formed.array.channels} == {"T/m"}
    along = np.array([c.points[0, :2] - c.points[1, :2] for c in formed.array.placed_coils]) / 0.004
    true = (slope_of_bz(formed.array.positions) * along).sum(axis=1)
    assert error(formed(readings(array)), true) < 0.002


def test_each_four_of_meg500_gives_two_gradiometers_at_right_angles():
    array = load_instrument("meg500").array
    formed = planar_gradiometers(array)
    coils = [coil for coil in formed.array.placed_coils if len(coil.points) == 4]
    assert len(coils) == 2 * (len(array.placed) // 4)
    along = np.array([coil.weights @ coil.points for coil in coils])
    assert along.reshape(-1, 2, 3) @ along.reshape(-1, 2, 3).swapaxes(1, 2) == pytest.approx(
        np.broadcast_to(np.eye(2), (len(coils) // 2, 2, 2)), abs=1e-6
    )
    slopes = np.random.default_rng(0).standard_normal((3, 3))
    true = (along @ slopes * [coil.normal for coil in coils]).sum(axis=1)
    found = formed(readings(array, lambda points: 5 + points @ slopes))
    assert found[: len(coils)] == pytest.approx(true, abs=1e-6)


def test_formed_lead_fields_match_cleaned_samples_and_bad_channels_carry_over():
    cleaning = np.eye(16) + 0.1 * np.random.default_rng(1).standard_normal((16, 16))
    array = replace(grid_array(4), compensation=cleaning).with_bads(["S0"])
    formed, samples = planar_gradiometers(array), cleaning @ readings(array)
    samples[0] = np.nan
    assert len(formed.array.good_picks(Kind.FIELD)) == 22
    operator = SpatialOperator(formed.array)
    lead = conductor_for(formed.array).lead_field(operator.pickup)(PLACE[None])[:, 0] @ MOMENT
    assert error(operator.whiten(formed(samples)), operator.for_leads @ lead) < 1e-9


def test_gradiometers_need_magnetometers_side_by_side():
    for array in (load_instrument("mcg36").array, flat_array([(0, 0)], np.eye(3))):
        with pytest.raises(InputError, match="parallel magnetometers"):
            planar_gradiometers(array)
