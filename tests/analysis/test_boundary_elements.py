"""Boundary elements against closed forms, OpenMEEG and MNE-Python."""

from dataclasses import replace

import mne
import numpy as np
import openmeeg
import pytest
import trimesh
from made_surfaces import ball, body, chest, shells
from openmeeg._openmeeg_wrapper import OrientedMesh, SimpleDomain
from sample_head import mne_solution
from scipy.spatial.transform import Rotation
from scipy.special import eval_legendre

from isofield.analysis.conductors.boundary_elements import BoundaryElements
from isofield.analysis.conductors.half_space import HalfSpace
from isofield.analysis.conductors.integrals import solid_angles
from isofield.analysis.conductors.sphere import Sphere
from isofield.analysis.conductors.surfaces import Surface
from isofield.analysis.conductors.triangles import contains, nearest
from isofield.analysis.errors import InputError
from isofield.analysis.geometry import moved, sphere_points
from isofield.analysis.inverse.fit import DipoleFitter
from isofield.analysis.inverse.series import fit_current_dipoles
from isofield.analysis.sensors.operator import Channels, SpatialOperator
from isofield.analysis.sensors.pickup import Pickup
from isofield.storage.conductors.cache import prepared
from isofield.storage.opening import open_recording
from support import data_file, flat_array, grid_array

NO_COILS = Pickup.of_coils([])
ABOVE = Pickup.of_points(grid_array().positions + np.array([0, 0, 0.135]), grid_array().normals)
MOVE = np.eye(4)
MOVE[:3, :3] = Rotation.from_rotvec([0.3, -0.5, 0.9]).as_matrix()
MOVE[:3, 3] = (0.02, -0.3, 0.1)


def errors(found, expected):
    """Relative, for each column."""
    return np.linalg.norm(found - expected, axis=0) / np.linalg.norm(expected, axis=0)


def readings(conductor, pickup, places, moments):
    return np.einsum("csk,sk->cs", conductor.lead_field(pickup)(places), moments)


def millimetres(found, expected):
    return 1e3 * np.linalg.norm(np.subtract(found, expected), axis=-1)


def legendre_volts(cosines, radii, conductivities, depth=0.07):
    """On the outermost shell, for a radial dipole of 1 A·m at `depth` from the centre."""
    total = 0
    for n in range(1, 120):
        # Shares of rⁿ and r⁻ⁿ⁻¹, carried inwards from the insulated surface.
        growing = (n + 1) / n
        falling = 1.0
        for layer in reversed(range(len(radii) - 1)):
            r = radii[layer] / radii[-1]
            volts = growing * r**n + falling * r ** (-n - 1)
            current = n * growing * r**n - (n + 1) * falling * r ** (-n - 1)
            current *= conductivities[layer + 1] / conductivities[layer]
            part = (n * volts - current) / (2 * n + 1)
            growing = (volts - part) / r**n
            falling = part * r ** (n + 1)
        total += (2 * n + 1) * (depth / radii[-1]) ** (n - 1) / falling * eval_legendre(n, cosines)
    return total / (4 * np.pi * conductivities[0] * radii[-1] ** 2)


def radial_volts(model, direction):
    """The skin's directions, and the potentials there against their mean."""
    skin = model.compartments[0].surface.vertices
    volts = readings(
        BoundaryElements.of(model), NO_COILS.with_electrodes(skin), 0.07 * direction, direction
    )
    return skin / 0.09, volts[:, 0] - volts.mean()


def test_the_corners_share_a_triangles_solid_angle():
    triangle = Surface("triangle", np.eye(3), np.array([[0, 1, 2]]))
    weights = solid_angles(triangle, np.array([[0.1, -0.2, 0.05]]))
    np.testing.assert_allclose(weights, [[0.50288, 0.37575, 0.47696]], atol=6e-6)


def test_the_potential_above_a_radial_dipole_in_a_sphere():
    assert 1e-2 * legendre_volts(1.0, [0.09], [0.3]) == pytest.approx(14.737, abs=1e-3)
    sphere = ball(0.09, subdivisions=4)
    _, volts = radial_volts(body((sphere, 0.3)), sphere.vertices[-1:] / 0.09)
    assert 1e-2 * volts[-1] == pytest.approx(14.737, rel=0.03)


@pytest.mark.parametrize("skull", [0.006, 0.06])
def test_three_shells_follow_the_legendre_series(skull):
    radii = [0.08, 0.085, 0.09]
    assert 1e-2 * legendre_volts(1.0, radii, [0.3, 0.006, 0.3]) == pytest.approx(4.390, abs=1e-3)
    direction = np.array([[0.36, 0.48, 0.8]])
    skin, volts = radial_volts(shells(3, skull), direction)
    exact = legendre_volts(skin @ direction[0], radii, [0.3, skull, 0.3])
    assert errors(volts, exact - exact.mean()) < 0.11


@pytest.mark.parametrize(("subdivisions", "error"), [(2, 0.18), (3, 0.046)])
def test_the_field_outside_a_sphere(subdivisions, error):
    conductor = BoundaryElements.of(body((ball(0.09, subdivisions=subdivisions), 0.3)))
    pickup = Pickup.of_points(np.tile([0.02, 0.03, 0.11], (3, 1)), np.eye(3))
    field = 1e15 * readings(conductor, pickup, np.array([[0, 0, 0.05]]), [[1e-8, 0, 0]])
    assert errors(field[:, 0], [12.592, -25.747, 44.489]) < error


def test_lungs_side_by_side_agree_with_openmeeg():
    model = chest()
    names = ("chest", "left", "right")
    surfaces = dict(zip(names, (c.surface for c in model.compartments), strict=True))
    inside = SimpleDomain.Inside
    outside = SimpleDomain.Outside
    geometry = openmeeg.make_geometry(
        # OpenMEEG's faces run clockwise.
        {name: (s.vertices, s.faces[:, [1, 0, 2]]) for name, s in surfaces.items()},
        {name: [(name, OrientedMesh.Normal)] for name in names},
        {
            "air": ([("chest", outside)], 0.0),
            "body": ([("chest", inside), ("left", outside), ("right", outside)], 0.2),
            "left": ([("left", inside)], 0.05),
            "right": ([("right", inside)], 0.05),
        },
    )
    rng = np.random.default_rng(0)
    places = rng.uniform(-1, 1, (12, 3)) * (0.025, 0.05, 0.04)
    moments = rng.normal(size=(12, 3))
    dipoles = openmeeg.Matrix(np.asfortranarray(np.hstack([places, moments])))
    ones = np.ones(len(ABOVE))
    coils = openmeeg.Sensors(
        [f"S{i}" for i in range(len(ABOVE))],
        np.asfortranarray(ABOVE.points),
        np.asfortranarray(ABOVE.normals),
        ones,
        ones,
    )
    skin = surfaces["chest"].vertices
    electrodes = openmeeg.Sensors(openmeeg.Matrix(np.asfortranarray(skin)), geometry)
    inverse = openmeeg.HeadMat(geometry)
    inverse.invert()
    terms = openmeeg.DipSourceMat(geometry, dipoles, "body")
    of_surfaces = openmeeg.Head2MEGMat(geometry, coils)
    fields = openmeeg.GainMEG(
        inverse, terms, of_surfaces, openmeeg.DipSource2MEGMat(dipoles, coils)
    )
    volts = openmeeg.GainEEG(inverse, terms, openmeeg.Head2EEGMat(geometry, electrodes))
    theirs = (fields.array(), volts.array() - volts.array().mean(axis=0))

    def misses(model):
        ours = readings(prepared(model), ABOVE.with_electrodes(skin), places, moments)
        magnetic, electric = np.split(ours, [len(ABOVE)])
        ours = (magnetic, electric - electric.mean(axis=0))
        return np.median([errors(*pair) for pair in zip(ours, theirs, strict=True)], axis=1)

    assert (misses(model) < 0.08).all()
    assert (misses(replace(model, compartments=model.compartments[:1])) > 2 * misses(model)).all()


def test_a_real_head_agrees_with_mne_python():
    path = data_file("meg/test-ave.fif.gz")
    surfaces = mne.read_bem_surfaces(data_file("head/sample-1280-1280-1280-bem.fif"))
    to_mri = mne.read_trans(data_file("head/sample_audvis_trunc-trans.fif"))
    model = body(*((Surface(str(s["id"]), s["rr"], s["tris"]), s["sigma"]) for s in surfaces))
    to_head = np.linalg.inv(to_mri["trans"])
    head = prepared(model).moved(to_head)
    brain = model.compartments[-1].surface
    rng = np.random.default_rng(0)
    places = rng.uniform(brain.vertices.min(axis=0), brain.vertices.max(axis=0), (100, 3))
    places = places[contains(brain, places) & (nearest(brain, places)[2] > 0.006)]
    moments = rng.normal(size=places.shape)
    sources = mne.setup_volume_source_space(pos={"rr": places, "nn": sphere_points(len(places))})
    forward = mne.make_forward_solution(mne.io.read_info(path), to_mri, sources, mne_solution())
    places = moved(to_head, places)
    with open_recording(path) as recording:
        array = recording.info.array
    values = np.zeros((len(array), len(places)))
    names = [name.replace(" ", "") for name in array.names]
    rows = [names.index(name.replace(" ", "")) for name in forward.ch_names]
    gain = forward["sol"]["data"].reshape(len(rows), -1, 3)
    values[rows] = np.einsum("csk,sk->cs", gain, moments)
    for channels, limit_mm in ((Channels.MEG, 1.5), (Channels.EEG, 1.0)):
        operator = SpatialOperator(array, channels=channels)
        ours = operator.for_leads @ readings(head, operator.pickup, places, moments)
        assert np.median(errors(ours, operator.whiten(values))) < 0.03
        fitter = DipoleFitter(head, operator)
        found = [fitter.fit(column).position for column in values.T]
        assert np.median(millimetres(found, places)) < limit_mm


@pytest.fixture(scope="module")
def thorax():
    def surface(name):
        mesh = trimesh.load(data_file(f"torso/{name}.obj"), process=False)
        return Surface(name, np.array(mesh.vertices) / 1e3, np.array(mesh.faces))

    lungs = ((surface(name), 0.05) for name in ("left_lung", "right_lung"))
    return prepared(body((surface("thorax"), 0.2), *lungs))


def both_fits(conductor, operator, values):
    fitter = DipoleFitter(conductor, operator)
    singly = [fitter.fit(column).position for column in values.T]
    return np.array([singly, fit_current_dipoles(conductor, operator, values).positions])


def test_openmeegs_dipoles_are_found_in_a_real_thorax(thorax):
    def table(name):
        return np.loadtxt(data_file(f"torso/{name}.csv"), delimiter=",", skiprows=1)[:, 1:]

    sensors = np.loadtxt(data_file("torso/sensors.csv"), delimiter=",", skiprows=1, usecols=(1, 2))
    found = both_fits(
        thorax, SpatialOperator(flat_array(sensors / 1e3)), 1e-12 * table("dipoles").T
    )
    missed = millimetres(found, table("dipoles_truth")[:, :3] / 1e3)
    assert np.median(missed) < 1.5
    assert missed.max() < 4


def test_no_fit_sticks_in_a_far_minimum(thorax):
    rng = np.random.default_rng(1)
    places = rng.uniform((-0.06, -0.05, -0.16), (0.06, 0.05, -0.05), (150, 3))
    for lung in thorax.model.compartments[1:]:
        places = places[~contains(lung.surface, places)]
    operator = SpatialOperator(grid_array())
    values = readings(thorax, operator.pickup, places, rng.normal(size=places.shape))
    assert millimetres(both_fits(thorax, operator, values), places).max() < 8


def test_the_field_stays_bounded_on_a_lungs_vertex():
    conductor = prepared(chest())
    vertices = conductor.model.compartments[1].surface.vertices
    lead = conductor.lead_field(ABOVE)
    assert np.abs(lead(vertices + 1e-5)).max() < 3 * np.abs(lead(0.7 * vertices)).max()


def test_moving_body_and_sensors_together_changes_no_reading():
    conductor = prepared(chest())
    pickup = ABOVE.with_electrodes([[0, 0, 0.125], [0.18, 0.01, 0]])
    turn = MOVE[:3, :3].T
    there = Pickup.of_points(moved(MOVE, pickup.points), pickup.normals @ turn)
    there = there.with_electrodes(moved(MOVE, pickup.electrodes))
    places = 0.03 * sphere_points(5)
    before = readings(conductor, pickup, places, places)
    after = readings(conductor.moved(MOVE), there, moved(MOVE, places), places @ turn)
    for rows in np.split(np.arange(len(pickup)), [pickup.n_coils]):
        assert errors(after[rows], before[rows]).max() < 1e-4
    with pytest.raises(ValueError, match="scaled"):
        conductor.moved(np.diag([1.1, 1, 1, 1]))


def test_a_remembered_lead_field_serves_only_its_own_sensors_and_pose():
    conductor = prepared(chest())
    first = conductor.lead_field(ABOVE)
    assert conductor.lead_field(replace(ABOVE, points=ABOVE.points.copy())) is first
    lower = np.eye(4)
    lower[2, 3] = -0.01
    others = [
        conductor.moved(lower).lead_field(ABOVE),
        conductor.lead_field(replace(ABOVE, points=ABOVE.points + 0.01)),
        conductor.lead_field(replace(ABOVE, summing=2 * ABOVE.summing)),
    ]
    place = np.zeros((1, 3))
    assert all(errors(o(place).ravel(), first(place).ravel()) > 0.01 for o in others)


def test_sensors_in_the_body_and_stray_electrodes_are_refused():
    conductor = prepared(chest())
    with pytest.raises(InputError, match=r"“chest” holds 4 of the 36 sensors"):
        conductor.lead_field(replace(ABOVE, points=ABOVE.points - (0, 0, 0.02)))
    with pytest.raises(InputError, match=r"“chest” is up to 40 mm from 1 of the 2 .* 30 mm"):
        conductor.lead_field(NO_COILS.with_electrodes([[0, 0, 0.12], [0, 0, 0.16]]))


@pytest.mark.parametrize("usual", [HalfSpace, Sphere])
def test_the_usual_conductors_refuse_electrodes(usual):
    with pytest.raises(InputError, match="potentials"):
        usual(grid_array()).lead_field(ABOVE.with_electrodes([[0, 0, 0.1]]))
