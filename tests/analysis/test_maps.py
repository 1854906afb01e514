import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import Akima1DInterpolator, RegularGridInterpolator

from isofield.analysis.conductors.half_space import HalfSpaceLeads
from isofield.analysis.conductors.sphere import SphereLeads
from isofield.analysis.errors import InputError
from isofield.analysis.maps.akima import Akima2D
from isofield.analysis.maps.frame import Method
from isofield.analysis.maps.mapper import Mapper, Mappers
from isofield.analysis.maps.picture import MapStyle, bilinear, make_frame
from isofield.analysis.maps.poles import axis_angle_deg, find_poles
from isofield.analysis.maps.surface import why_no_map
from isofield.analysis.sensors.pickup import Pickup
from isofield.analysis.sensors.profile import load_instrument
from support import biot_savart_z, flat_array, grid_array, moment_at

HEART = np.array([0.01, -0.005, -0.075])


@pytest.fixture(scope="module")
def mapper():
    return Mapper(grid_array())


def heart_field(points, angle=45, position=HEART):
    return biot_savart_z(points, position, moment_at(angle))


def relative_error(found, truth):
    return np.linalg.norm(found - truth) / np.linalg.norm(truth)


@given(st.integers(0, 10**6), st.integers(3, 8), st.integers(3, 8))
def test_akima_equals_scipy_along_grid_lines_and_ignores_axis_order(seed, nx, ny):
    rng = np.random.default_rng(seed)
    x, y = (np.cumsum(rng.uniform(0.5, 2, n)) for n in (nx, ny))
    fine_x, fine_y = (np.linspace(axis[0], axis[-1], 23) for axis in (x, y))
    values = 1e-12 * rng.standard_normal((ny, nx))
    close = {"rtol": 0, "atol": 1e-22}
    along_x, along_y = Akima2D(x, y, fine_x, y)(values), Akima2D(x, y, x, fine_y)(values)
    np.testing.assert_allclose(along_x, Akima1DInterpolator(x, values, axis=1)(fine_x), **close)
    np.testing.assert_allclose(along_y, Akima1DInterpolator(y, values)(fine_y), **close)
    whole, swapped = Akima2D(x, y, fine_x, fine_y)(values), Akima2D(y, x, fine_y, fine_x)(values.T)
    np.testing.assert_allclose(whole, swapped.T, **close)


def test_akima_reproduces_a_quadric_between_grid_lines():
    def quadric(axis):
        x, y = np.meshgrid(axis, axis)
        return 1 + x - 2 * y + 3 * x * y + x * x - 2 * y * y

    coarse, fine = np.arange(6.0), np.linspace(0, 5, 41)
    found = Akima2D(coarse, coarse, fine, fine)(quadric(coarse))
    np.testing.assert_allclose(found, quadric(fine), atol=1e-10)


def test_pixels_are_scipys_bilinear_values_with_the_head_on_top():
    field = np.random.default_rng(0).standard_normal((41, 41))
    reference = RegularGridInterpolator((np.linspace(0, 1, 41),) * 2, field)
    y, x = np.meshgrid(1 - (np.arange(70) + 0.5) / 70, (np.arange(90) + 0.5) / 90, indexing="ij")
    np.testing.assert_allclose(bilinear(field, (90, 70)), reference((y, x)), atol=1e-5)


def test_six_sensors_become_41_nodes_5_mm_apart(mapper):
    values = heart_field(mapper.array.positions)
    field = mapper.field(values, Method.AKIMA)
    np.testing.assert_allclose(mapper.surface.x, np.arange(-100, 101, 5) / 1e3, atol=1e-12)
    np.testing.assert_allclose(field[::8, ::8].ravel(), values, rtol=1e-9)


def test_a_dipole_at_45_degrees_follows_the_conventions(mapper):
    field = mapper.field(heart_field(mapper.array.positions), Method.MODEL)
    poles = find_poles(mapper.surface, field)
    assert (poles.positive.xy > HEART[:2]).all(), "towards the left shoulder"
    assert poles.measures.angle_deg == pytest.approx(-45, abs=1)
    assert poles.measures.distance_m == pytest.approx(np.sqrt(2) * 0.075, abs=0.005)
    assert poles.measures.ratio == pytest.approx(1, abs=0.03)
    assert axis_angle_deg(mapper.arrows.strongest(field)) == pytest.approx(45, abs=2)


def test_the_current_above_a_dipole_has_the_closed_form_size(mapper):
    current = mapper.arrows.strongest(heart_field(mapper.surface.points, angle=0))
    assert current * 1e12 == pytest.approx([1e12 * 1e-7 * 1e-6 / 0.075**3, 0], abs=2)


def test_the_model_map_is_as_accurate_as_the_manual_says(mapper):
    rng, errors = np.random.default_rng(0), []
    for _ in range(300):
        depth, angle = rng.uniform(0.06, 0.09), rng.uniform(-180, 180)
        position = np.append(rng.uniform(-0.02, 0.02, 2), -depth)
        values = heart_field(mapper.array.positions, angle, position)
        values += 0.01 * np.abs(values).max() * rng.standard_normal(36)
        field = mapper.field(values, Method.MODEL)
        found = find_poles(mapper.surface, field).measures
        errors.append(
            [
                relative_error(field, heart_field(mapper.surface.points, angle, position)),
                abs((found.angle_deg - angle + 270) % 360 - 180),
                abs(found.distance_m - np.sqrt(2) * depth),
            ]
        )
    assert (np.quantile(errors, 0.95, axis=0) < [0.048, 2.5, 0.010]).all()


def test_measures_are_withheld_for_an_edge_pole_or_one_sign(mapper):
    off_centre = heart_field(mapper.surface.points, 90, np.array([0.07, 0, -0.08]))
    poles = find_poles(mapper.surface, off_centre)
    assert (poles.measures, poles.positive) == (None, None)
    assert "edge" in poles.withheld
    assert "one sign" in find_poles(mapper.surface, np.abs(off_centre) + 1e-12).withheld


@pytest.mark.parametrize("method", list(Method))
@pytest.mark.parametrize(("bads", "reading"), [({"S21"}, 1e-6), (set(), np.nan)])
def test_a_bad_or_missing_channel_is_filled_from_the_model(mapper, method, bads, reading):
    values = heart_field(mapper.array.positions)
    whole = mapper.field(values, method)
    values[21] = reading
    filled = Mappers(mapper.array).get(frozenset(bads), values).field(values, method)
    assert relative_error(filled, whole) < 0.03


def test_tangential_sensors_on_an_irregular_array_give_the_normal_component():
    sites = [(0.03 * (i + j / 2), 0.026 * j) for i in range(-6, 7) for j in range(-4, 5)]
    array = flat_array([s for s in sites if np.hypot(*s) < 0.125], normals=((1, 0, 0), (0, 1, 0)))
    mapper = Mapper(array)
    values = HalfSpaceLeads(Pickup.of_coils(array.placed_coils))(HEART[None])[:, 0] @ moment_at(45)
    inside = mapper.surface.inside
    found = mapper.field(values, Method.MODEL)[inside]
    assert relative_error(found, heart_field(mapper.surface.points[inside])) < 0.1
    with pytest.raises(InputError, match="rectangular grid"):
        mapper.field(values, Method.AKIMA)


def test_a_helmets_map_is_the_normal_field_with_the_nose_up():
    mapper = Mapper(load_instrument("meg306").array)
    array, surface = mapper.array, mapper.surface
    source, forwards = array.origin + np.array([[-0.035, 0, 0.05]]), np.array([0, 2e-8, 0])
    values = np.zeros(len(array))
    values[:306] = (
        SphereLeads(Pickup.of_coils(array.placed_coils), array.origin)(source)[:, 0] @ forwards
    )
    nodes = Pickup.of_points(surface.points[surface.inside], surface.normals[surface.inside])
    truth = SphereLeads(nodes, array.origin)(source)[:, 0] @ forwards
    field = mapper.field(values, Method.MODEL)
    assert relative_error(field[surface.inside], truth) < 0.05
    assert find_poles(surface, field).positive.xy[0] < -0.05, "over the left ear"
    assert axis_angle_deg(mapper.arrows.strongest(field)) == pytest.approx(-90, abs=10)


def test_contours_lie_on_their_levels_and_a_fixed_scale_is_kept(mapper):
    values = heart_field(mapper.array.positions)
    frame = make_frame(mapper, values, 0.0, MapStyle(limit=1e-11), (50, 50))
    at = RegularGridInterpolator(
        (mapper.surface.y, mapper.surface.x), frame.field, bounds_error=False, fill_value=None
    )
    assert (frame.limit, frame.contour_step) == (1e-11, pytest.approx(1e-12, abs=1e-20))
    assert [round(level * 1e12) for level, _ in frame.contours] == [*range(-6, 0), *range(1, 7)]
    for level, lines in frame.contours:
        np.testing.assert_allclose(at(np.vstack(lines)[:, ::-1]), level, rtol=1e-6)
    assert frame.pixels.max() == pytest.approx(128 + 128 * frame.field.max() / 1e-11, abs=2)


@pytest.mark.parametrize(
    ("sites", "words"),
    [([(0, 0)], "only one field channel"), ([(0.01 * i, 0) for i in range(8)], "do not spread")],
)
def test_an_array_without_a_map_says_why(sites, words):
    assert words in why_no_map(flat_array(sites))


def test_too_many_bad_channels_are_refused(mapper):
    with pytest.raises(InputError, match="Only 4 independent good"):
        Mapper(mapper.array.with_bads(mapper.array.names[4:]))
