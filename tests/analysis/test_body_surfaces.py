"""What a body of surfaces refuses, and where it lets sources lie."""

from dataclasses import replace

import numpy as np
import pytest
import trimesh
from made_surfaces import ball, body, chest, shells
from scipy.spatial.transform import Rotation

from isofield.analysis.conductors.checks import checked
from isofield.analysis.conductors.surfaces import Surface
from isofield.analysis.conductors.triangles import contains, nearest, volume
from isofield.analysis.errors import InputError
from isofield.analysis.geometry import moved, sphere_points
from isofield.storage.conductors.cache import prepared

SKIN = ball(0.1, name="skin")
LUNG = ball(0.03, (0.04, 0, 0), name="lung")


def joined(*surfaces):
    starts = np.cumsum([0, *(len(s.vertices) for s in surfaces)])
    faces = [s.faces + start for s, start in zip(surfaces, starts, strict=False)]
    return Surface("lung", np.vstack([s.vertices for s in surfaces]), np.vstack(faces))


def with_vertex(place):
    return replace(LUNG, vertices=np.vstack([place, LUNG.vertices[1:]]))


def mirrored_through_a_vertex():
    small = ball(0.02)
    return joined(small, replace(small, vertices=2 * small.vertices[0] - small.vertices))


NEIGHBOUR = LUNG.faces[(LUNG.faces == 0).any(axis=1)].max()
FAULTS = {
    "is open": replace(LUNG, faces=LUNG.faces[1:]),
    "branches": replace(LUNG, faces=np.vstack([LUNG.faces, LUNG.faces[:1]])),
    "crosses itself": with_vertex(LUNG.vertices[0] - 2.4 * (LUNG.vertices[0] - (0.04, 0, 0))),
    "without area": with_vertex(LUNG.vertices[NEIGHBOUR]),
    "not a finite place": with_vertex([np.nan, 0, 0]),
    "does not have": replace(LUNG, faces=LUNG.faces + 1),
    "no triangles": replace(LUNG, faces=LUNG.faces[:0]),
    "pinched": mirrored_through_a_vertex(),
    "is flat": Surface("lung", 0.01 * np.eye(3), np.array([[0, 1, 2], [2, 1, 0]])),
    "one part inside another": joined(ball(0.03), ball(0.02)),
    "33 separate parts, and at most 32": joined(
        *(ball(1e-3, place, 1) for place in 0.05 * sphere_points(33))
    ),
    "cross or touch": ball(0.03, (0.08, 0, 0), name="lung"),
    "cross or touch near": replace(SKIN, name="lung"),
    "lie apart": ball(0.03, (0.2, 0, 0), name="lung"),
    "at most 10,300": ball(0.03, subdivisions=5, name="lung"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_bad_surface_is_refused_by_name(fault):
    with pytest.raises(InputError, match=fault) as refusal:
        prepared(body((SKIN, 0.2), (FAULTS[fault], 0.05)))
    assert "“lung”" in str(refusal.value)


@pytest.mark.parametrize("conductivity", [0, -0.2, np.nan, np.inf])
def test_a_conductivity_must_be_positive(conductivity):
    with pytest.raises(InputError, match=r"“lung”.*positive"):
        checked(body((SKIN, 0.2), (LUNG, conductivity)))


@pytest.mark.parametrize("radius", [100, 1e-4])
def test_a_wrong_unit_is_refused(radius):
    with pytest.raises(InputError, match="20 to 2500 mm"):
        checked(body((ball(radius), 0.2)))


def test_loose_triangles_that_face_any_way_are_mended():
    lungs = joined(LUNG, ball(0.02, (-0.04, 0, 0)))
    faces = np.arange(lungs.faces.size).reshape(-1, 3)
    turned = np.random.default_rng(0).random(len(faces)) < 0.5
    faces[turned] = faces[turned, ::-1]
    soup = Surface("lungs", lungs.vertices[lungs.faces.ravel()], faces)
    model = checked(body((replace(SKIN, faces=SKIN.faces[:, ::-1]), 0.2), (soup, 0.05)))
    surfaces = [compartment.surface for compartment in model.compartments]
    assert [s.name for s in surfaces] == ["skin", "lungs, part 1", "lungs, part 2"]
    expected = trimesh.creation.icosphere(2).volume * np.array([0.1, 0.03, 0.02]) ** 3
    np.testing.assert_allclose([volume(s) for s in surfaces], expected)


def test_inside_and_nearest_in_a_ring():
    mesh = trimesh.creation.torus(0.1, 0.03, 24, 12)
    ring = Surface("ring", np.array(mesh.vertices), np.array(mesh.faces))
    places = np.random.default_rng(0).uniform(-1, 1, (300, 3)) * (0.14, 0.14, 0.04)
    from_core = np.hypot(np.hypot(*places.T[:2]) - 0.1, places[:, 2])
    clear = np.abs(from_core - 0.03) > 0.003
    assert (contains(ring, places) == (from_core < 0.03))[clear].all()
    distances = trimesh.proximity.closest_point_naive(mesh, places)[1]
    np.testing.assert_allclose(nearest(ring, places)[2], distances, atol=1e-6)


@pytest.mark.parametrize("skull", [0.006, 0.06])
def test_sources_stay_inside_the_skull_wherever_the_head_is(skull):
    move = np.eye(4)
    move[:3, :3] = Rotation.from_rotvec([0.4, 0.2, -0.7]).as_matrix()
    move[:3, 3] = (0.1, 0, 0.04)
    region = prepared(shells(skull=skull)).moved(move).region
    directions = sphere_points(200)
    radii = np.linspace(0.01, 0.3, 200)
    places = move[:3, 3] + radii[:, None] * directions
    confined = region.confine(places)
    assert (confined == places)[radii < 0.068].all()
    assert (region.confine(confined) == confined).all()
    outer = confined[radii > 0.08] - move[:3, 3]
    assert np.linalg.norm(outer, axis=1) == pytest.approx(0.071, abs=0.002)
    assert (np.vecdot(region.outward(confined), directions) > 0.7).all()
    nodes = region.grid(0.01).points
    assert len(nodes) == pytest.approx(4 / 3 * np.pi * 7.1**3, rel=0.05)
    for found in (nodes, region.starts(), region.starts(True), region.map_layers()[0][0]):
        assert len(found) > 200
        assert (region.confine(found) == found).all()
        assert np.linalg.norm(moved(np.linalg.inv(move), found), axis=1).max() < 0.074
    with pytest.raises(InputError, match="at most 250,000"):
        region.grid(0.001)


def test_blood_in_a_chest_is_not_taken_for_a_brain():
    region = prepared(body((ball((0.18, 0.22, 0.12)), 0.05), (ball(0.03), 0.6))).region
    beside = np.array([0.06, 0, 0])
    assert (region.confine(beside) == beside).all()
    assert region.weakest_gain < prepared(shells()).region.weakest_gain


def test_a_round_chest_keeps_its_third_direction():
    gains = [
        prepared(body((SKIN, 0.2), *lung)).region.weakest_gain for lung in ([], [(LUNG, 0.05)])
    ]
    assert gains == [0.2, 0.02]


def test_a_source_bound_holds_the_sources():
    region = prepared(chest(source_bound=ball(0.04))).region
    assert np.linalg.norm(region.confine(sphere_points(50)), axis=1) == pytest.approx(
        0.0395, abs=7e-4
    )
    with pytest.raises(InputError, match="“far” leaves no room"):
        prepared(chest(source_bound=ball(0.04, (1, 0, 0), name="far")))


def test_doubtful_places_get_a_caution():
    conductor = prepared(chest())
    assert conductor.cautions(np.zeros(3)) == ()
    assert conductor.cautions(np.array([0.085, 0, 0])) == ("The source is inside “left lung”.",)
    assert "5 mm from “left lung”" in conductor.cautions(np.array([0.045, 0, 0]))[0]
    assert "at the edge" in conductor.cautions(conductor.region.confine(np.array([0, 0, 1.0])))[0]
    assert "outside" in conductor.cautions(np.array([0, 0, 0.2]))[0]
