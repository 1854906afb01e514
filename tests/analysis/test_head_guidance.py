import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from isofield.analysis.geometry import moved, sphere_points
from isofield.analysis.head.guidance import Guide, Nearness, PoseTarget, earlier
from isofield.analysis.head.shape import Scalp, head_sphere
from isofield.analysis.head.travel import distance, movement, travel, with_holes
from isofield.analysis.head.values import Digitisation, PoseTrack
from isofield.analysis.head.watch import HeadTrouble, MovementWatch, Settling
from isofield.analysis.sensors.array import Body, Channel, Kind, SensorArray
from isofield.analysis.sensors.coils import axial_coil

ORIGIN = np.array([0, 0, 0.04])
FIDUCIALS = ((0, 0.1, 0), (-0.07, 0, 0), (0.07, 0, 0))
UPPER = sphere_points(240)[:130]
HELMET = SensorArray(
    tuple(
        Channel(f"S{i}", Kind.FIELD, "T", axial_coil(ORIGIN + 0.12 * u, u))
        for i, u in enumerate(UPPER)
    ),
    Body.HEAD,
)


def pose_after(mm=(0, 0, 0), degrees=(0, 0, 0)):
    """The head has turned about its sphere's centre, and moved."""
    move = np.eye(4)
    move[:3, :3] = Rotation.from_rotvec(degrees, degrees=True).as_matrix()
    move[:3, 3] = ORIGIN - move[:3, :3] @ ORIGIN + np.array(mm) / 1e3
    return np.linalg.inv(move)


def shaped(points):
    return Digitisation(fiducials_m=FIDUCIALS, shape_m=np.asarray(points).tolist())


def returning():
    return Guide(Scalp(HELMET, None), earlier(np.eye(4)))


@pytest.mark.parametrize(
    ("mm", "degrees", "words"),
    [
        ((8, 0, 0), (0, 0, 0), "Move 8 mm to their left"),
        ((0, -6, 2), (0, 0, 0), "Move 6 mm forward"),
        ((0, 0, -12), (0, 0, 0), "Move 12 mm up into the helmet"),
        ((0, 0, 0), (0, 0, 5), "Turn 5° to their right"),  # The nose has gone to -x, the left.
        ((0, 0, 0), (4, 0, 0), "Lower the chin 4°"),  # The nose has gone up.
        ((0, 0, 0), (0, 6, 0), "Tilt 6° to their left shoulder"),  # The crown has gone right.
        ((0, 0, 4), (0, 0, 20), "Move 4 mm down"),
        ((1, 0, 0), (0, 0, 0), "In position"),
    ],
)
def test_words_undo_the_move(mm, degrees, words):
    assert returning().follow(pose_after(mm, degrees)).headline == words


@pytest.mark.parametrize("target", [earlier(pose_after((3, 1, -4), (9, 2, -3))), PoseTarget()])
def test_doing_as_told_reaches_the_target(target):
    random = np.random.default_rng(1)
    for _ in range(25):
        guide = Guide(Scalp(HELMET, None), target)
        pose = pose_after(random.uniform(-25, 25, 3), random.uniform(-15, 15, 3))
        for _ in range(14):
            if (step := guide.follow(pose).step) is None:
                break
            told = np.eye(6)[step[0]] * step[1]
            pose = pose_after(told[:3], told[3:]) @ pose
        assert step is None


def test_colours_change_at_their_limits_and_do_not_flicker():
    guide = returning()
    path = (3.1, 2.9, 3.4, 1.6, 1.4, 1.8, 2.0, 3.9)
    seen = [guide.follow(pose_after((mm, 0, 0))).nearness.name for mm in path]
    assert seen == ["FAR", "CLOSE", "CLOSE", "CLOSE", "THERE", "THERE", "CLOSE", "FAR"]
    noisy = np.random.default_rng(0).normal((7.5, 7.5, 0), 0.1, (100, 3))
    guide = returning()
    assert len({guide.follow(pose_after(mm)).headline for mm in noisy}) == 1


def test_centring_leaves_the_nod_alone_and_raises_a_small_head():
    assert (
        Guide(Scalp(HELMET, None), PoseTarget()).follow(pose_after(degrees=(20, 0, 0))).nearness
        is Nearness.THERE
    )
    scalp = Scalp(HELMET, shaped(ORIGIN + 0.075 * UPPER))
    assert scalp.gaps(np.eye(4)) == pytest.approx(0.045, abs=2e-4)
    assert scalp.gaps(pose_after((0, 0, 10))).min() == pytest.approx(0.035, abs=2e-4)
    assert Guide(scalp, PoseTarget()).follow(np.eye(4)).headline == "Move 20 mm up into the helmet"


def test_the_sphere_ignores_the_face_and_stray_points_and_needs_a_whole_shape():
    centre = np.array([0.002, 0.01, 0.05])
    scalp = centre + 0.09 * UPPER
    origin, radius = head_sphere(shaped([*scalp, (0, 0.125, -0.03), (0.3, 0, 0.4), (0, 0, 0.19)]))
    assert [*origin, radius] == pytest.approx([*centre, 0.09], abs=1e-9)
    assert head_sphere(shaped(scalp[:20])) is None
    assert head_sphere(shaped([FIDUCIALS[0]] * 30)) is None
    assert head_sphere(shaped([])) is None


def test_distance_is_the_most_that_any_point_of_the_brain_moves():
    random, brain = np.random.default_rng(2), ORIGIN + 0.07 * sphere_points(4000)
    for _ in range(20):
        a, b = (pose_after(random.normal(0, 8, 3), random.normal(0, 6, 3)) for _ in range(2))
        apart = moved(np.linalg.inv(a), brain) - moved(np.linalg.inv(b), brain)
        assert distance(a, b, ORIGIN) == pytest.approx(np.linalg.norm(apart, axis=1).max(), 2e-3)


def test_a_track_in_figures():
    poses = np.array([np.eye(4), pose_after((3, 4, 0)), np.full((4, 4), np.nan), np.eye(4)])
    track = PoseTrack(np.arange(4) * 10, poses)
    assert travel(track, HELMET) == pytest.approx([0, 0.005, np.nan, 0], nan_ok=True)
    figures = movement(track, HELMET)
    assert (figures.largest_at, figures.lost) == (10, 0.25)
    ends_early = PoseTrack(np.arange(5, 300, 10), np.array([np.eye(4)] * 30))
    assert movement(with_holes(ends_early, [(0, 300)], 150), HELMET).lost == 0
    assert movement(with_holes(ends_early, [(0, 1500)], 150), HELMET).lost == pytest.approx(
        0.8, 0.01
    )


def test_one_stray_update_raises_no_alarm():
    watch, seen = MovementWatch(np.eye(4), ORIGIN), []
    for index, mm in enumerate([0, 9, 0, None, 0, 6, 6, 6, 4.5, 4.5, 4.5, 3, 3, 3]):
        watch.add(index / 10, None if mm is None else pose_after((mm, 0, 0)), 0.005)
        seen.append(watch.trouble is HeadTrouble.MOVED)
    assert seen == [False] * 7 + [True] * 6 + [False]


def test_only_a_head_at_rest_elsewhere_has_settled():
    settling = Settling(np.zeros(3))
    places = [0.002] * 20 + list(np.linspace(0.002, 0.02, 20)) + [0.02] * 30
    assert sum(settling.add(i / 10, np.array([x, 0, 0])) for i, x in enumerate(places)) == 1
    assert settling.place[0] == 0.02
