from dataclasses import replace

import numpy as np
import pytest

from isofield.analysis.bodies.scene import build_anatomy
from isofield.analysis.bodies.sculpt import DistanceGrid
from isofield.analysis.bodies.shell import sensor_sites
from isofield.analysis.maps.surface import map_surface
from isofield.analysis.sensors.array import Body, Channel, Kind, SensorArray
from isofield.analysis.sensors.coils import axial_coil
from isofield.analysis.sensors.groups import VendorSensors
from isofield.analysis.sensors.profile import Instrument, load_instrument


def built(array):
    surface = map_surface(array)
    return surface, build_anatomy(array, surface)


def helmet(system):
    sensors = VendorSensors(layout="mne", system=system, noise_ft=3, range_nt=2)
    profile = load_instrument("meg306").profile
    return Instrument(profile.model_copy(update={"sensors": [sensors]})).array


def hexagon(centre):
    angles = np.radians(np.arange(0, 360, 60))
    ring = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    points = np.vstack([[0, 0, 0], 0.04 * ring, 0.08 * ring]) + centre
    coils = (axial_coil(point, (0, 0, 1)) for point in points)
    channels = tuple(Channel(f"S{i}", Kind.FIELD, "T", coil) for i, coil in enumerate(coils))
    return SensorArray(channels, Body.CHEST)


def face_areas(mesh):
    """As vectors, which point to the side from which the face is anticlockwise."""
    a, b, c = mesh.vertices[mesh.faces.T]
    return np.cross(b - a, c - a) / 2


def winding(mesh, point):
    """The share of all directions in which the mesh surrounds the point; negative if inside out."""
    offsets = mesh.vertices[mesh.faces].mean(axis=1) - point
    flux = (face_areas(mesh) * offsets).sum(axis=1) / np.linalg.norm(offsets, axis=1) ** 3
    return flux.sum() / (4 * np.pi)


@pytest.fixture(scope="module")
def chest():
    return built(load_instrument("mcg36").array)[1]


def test_a_sculpted_ball_has_its_radius_and_area():
    grid = DistanceGrid((0, -60, -60), (60, 60, 60), step=4, mirrored=True)
    ball = grid.mesh(grid.ellipsoid((0, 0, 0), (50, 50, 50)), crease_depth=5)
    assert np.linalg.norm(ball.vertices, axis=1) == pytest.approx(0.05, abs=5e-4)
    area = np.linalg.norm(face_areas(ball), axis=1).sum()
    assert area == pytest.approx(4 * np.pi * 0.05**2, rel=0.02)


def test_normals_and_faces_point_outwards(chest):
    head = built(helmet("neuromag"))[1]
    for mesh, inside in ((chest.skin, chest), (chest.organ, chest), (head.skin, head)):
        assert winding(mesh, inside.centre) > 0.8
        agreement = (face_areas(mesh) * mesh.normals[mesh.faces].sum(axis=1)).sum(axis=1)
        assert (agreement > 0).mean() > 0.995
    assert winding(head.shell, head.centre) > 0.5


def test_the_heart_lies_inside_the_torso(chest):
    vertices = chest.organ.vertices
    extremes = vertices[[*vertices.argmin(axis=0), *vertices.argmax(axis=0)]]
    assert all(winding(chest.skin, point) > 0.7 for point in extremes)


def test_the_apex_points_to_the_left_the_feet_and_the_front(chest):
    offsets = chest.organ.vertices - chest.centre
    ventricles = offsets[(offsets[:, 1] < 0) & (offsets[:, 2] > -0.01) & (offsets[:, 0] > -0.03)]
    x, y, z = ventricles[np.linalg.norm(ventricles, axis=1).argmax()]
    assert x > 0.03 and y < -0.03 and z > 0


def test_the_torso_has_a_neck_shoulders_and_a_waist(chest):
    x, y, _ = (chest.skin.vertices - chest.centre)[chest.skin.opacity > 0].T
    neck, shoulders, waist = (np.ptp(x[abs(y - h) < 0.005]) for h in (0.21, 0.09, -0.17))
    assert 0.1 < neck < 0.14 and 0.4 < shoulders < 0.5 and 0.24 < waist < 0.3


@pytest.mark.parametrize("centre", [(0, 0, 0), (0.3, -0.2, 0.05)])
def test_the_torso_lies_under_the_sensors_wherever_they_are(centre):
    surface, anatomy = built(hexagon(centre))
    assert anatomy.centre == pytest.approx(np.add(centre, (0, 0, -0.09)), abs=1e-4)
    assert anatomy.skin.vertices[:, 2].max() == pytest.approx(centre[2] - 0.012)
    assert anatomy.shell.vertices[anatomy.shell.reach == 1, :2] == pytest.approx(surface.outline)


def test_the_torso_follows_the_heart_but_not_through_the_sensors(chest):
    deep = np.array([0.03, -0.02, -0.11])
    assert chest.centre + chest.shift_to(deep) == pytest.approx(deep)
    shift = chest.shift_to(np.array([0.03, -0.02, -0.02]))
    assert shift[:2] == pytest.approx([0.03, -0.02])
    assert -0.005 < (chest.skin.vertices + shift)[:, 2].max() < 0
    assert not chest.shift_to(None).any() and not chest.shift_to(np.full(3, np.nan)).any()


@pytest.mark.parametrize("system", ["neuromag", "ctf151"])
@pytest.mark.parametrize("origin", [(0, 0, 0.04), (0.01, 0.015, 0.065)])
def test_the_head_is_inside_the_helmet_and_faces_forwards(system, origin):
    surface, anatomy = built(replace(helmet(system), origin=np.array(origin)))
    skin = anatomy.skin.vertices[anatomy.skin.opacity > 0]
    xy = surface.project(skin)
    points, normals = surface.locate(xy)
    assert ((points - skin) * normals).sum(axis=1)[surface.covers(xy)].min() > 0.002
    assert np.ptp(skin[:, 0]) > 0.12
    nose = skin[skin[:, 1].argmax()] - origin
    assert abs(nose[0]) < 0.01 and nose[2] < -0.02


def test_one_bad_channel_marks_its_site():
    array = helmet("neuromag")
    sites = sensor_sites(array.with_bads([array.names[40]]), map_surface(array))
    assert len(sites.points) == 102
    assert sites.points[sites.bad] == pytest.approx(array.positions[[40]], abs=1e-4)
