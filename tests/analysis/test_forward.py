import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from isofield.analysis.conductors.half_space import HalfSpaceLeads
from isofield.analysis.conductors.sphere import SphereLeads
from isofield.analysis.sensors.coils import axial_coil
from isofield.analysis.sensors.pickup import Pickup
from isofield.analysis.sensors.profile import load_instrument
from support import biot_savart_z


def field_vector(model, point, position, moment):
    pickup = Pickup.of_points(np.tile(point, (3, 1)), np.eye(3))
    return model(pickup)(np.array([position]))[:, 0] @ moment


def about(origin):
    return lambda pickup: SphereLeads(pickup, np.array(origin))


@pytest.mark.parametrize("side", [1, -1])
def test_half_space_poles_have_the_closed_form_value(side):
    field = field_vector(HalfSpaceLeads, (0, side * 0.01414, 0), (0, 0, -0.02), [1e-8, 0, 0])
    assert field[2] * 1e15 == pytest.approx(side * 962.25, abs=0.01)


def test_sphere_has_the_published_value():
    field = field_vector(about((0, 0, 0)), (0.02, 0.03, 0.11), (0, 0, 0.07), [1e-8, 0, 0])
    assert field * 1e15 == pytest.approx([47.808, -37.211, 123.701], abs=0.001)


def test_radial_and_vertical_dipoles_are_silent():
    position = np.array([0.01, 0.02, 0.05])
    radial = field_vector(about((0, 0, 0)), (0.02, 0.03, 0.11), position, 1e-7 * position)
    vertical = field_vector(HalfSpaceLeads, (0.02, 0.03, 0.11), position, [0, 0, 1e-8])
    assert np.abs([radial, vertical]).max() < 1e-26


@given(st.integers(0, 10**6))
def test_half_space_is_the_limit_of_a_large_sphere_in_all_components(seed):
    rng = np.random.default_rng(seed)
    point, position = rng.uniform(-0.1, 0.1, 3) * (1, 1, 0), rng.uniform(-0.1, -0.03, 3)
    moment = 1e-6 * rng.standard_normal(3)
    flat = field_vector(HalfSpaceLeads, point, position, moment)
    curved = field_vector(about((0, 0, -1000)), point, position, moment)
    assert np.linalg.norm(flat - curved) < 5e-3 * np.linalg.norm(flat)


@pytest.mark.parametrize(("order", "weights"), [(1, (1, -1)), (2, (1, -2, 1))])
def test_a_gradiometer_sums_its_loops_with_their_signs(order, weights):
    position, moment = np.array([0.01, -0.03, -0.07]), np.array([1e-6, 2e-7, 0])
    pickup = Pickup.of_coils([axial_coil((0, 0, 0), (0, 0, 2), order, 0.05)])
    loops = [(0, 0, 0.05 * i) for i in range(order + 1)]
    reading = HalfSpaceLeads(pickup)(position[None])[0, 0] @ moment
    assert reading * 1e12 == pytest.approx(1e12 * biot_savart_z(loops, position, moment) @ weights)


def test_meg306_lead_fields_match_mne():
    array = load_instrument("meg306").array
    info = mne.channels.read_meg_canonical_info("neuromag")
    info["dev_head_t"] = mne.Transform("meg", "head", array.device_to_head)
    positions = array.origin + np.array([[-0.04, 0, 0.05], [0.05, 0.01, 0.01], [0, -0.05, 0.03]])
    sources = mne.setup_volume_source_space(pos={"rr": positions, "nn": np.eye(3)}, verbose="error")
    sphere = mne.make_sphere_model(array.origin, None, verbose="error")
    expected = mne.make_forward_solution(info, None, sources, sphere, verbose="error")["sol"][
        "data"
    ]
    ours = SphereLeads(Pickup.of_coils(array.placed_coils), array.origin)(positions)
    for kind in ("mag", "grad"):
        rows = mne.pick_types(info, meg=kind)
        error = ours.reshape(306, 9)[rows] - expected[rows]
        assert np.linalg.norm(error) < 0.02 * np.linalg.norm(expected[rows])
