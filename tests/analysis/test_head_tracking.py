from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from isofield.analysis.conductors.usual import conductor_for
from isofield.analysis.geometry import moved
from isofield.analysis.head.coil_signals import CoilFilter, remove_coils
from isofield.analysis.head.movement import MovementCorrection
from isofield.analysis.head.rigid import CoilSet
from isofield.analysis.head.tracker import HeadTracker, track_head
from isofield.analysis.head.values import Digitisation, PoseTrack
from isofield.analysis.inverse.fit import DipoleFitter
from isofield.analysis.sensors.harmonics import degrees, external_basis, internal_basis
from isofield.analysis.sensors.operator import SpatialOperator
from isofield.analysis.sensors.pickup import Pickup
from isofield.analysis.sensors.profile import Instrument, Profile
from isofield.analysis.sensors.stream import StreamInfo
from isofield.analysis.signal.display import Stretch

SFREQ = 600.0
# Wilson's phantom: coils 154.4, 109.2 and 109.2 mm apart, on a circle about the sphere's centre.
CENTRE = np.array([0, 0, 0.04])
COILS = CENTRE + 0.0772 * np.array([[0, 1, 0], [-1, 0, 0], [1, 0, 0], [0.3, -0.5, 0.81]])
FIDUCIALS = ((0, 0.09, 0), (-0.07, 0, 0), (0.07, 0, 0))
SOURCE, MOMENT = CENTRE + np.array([-0.035, 0.01, 0.045]), np.array([2e-8, 8e-8, 0])
WAY = np.array([0.36, 0.48, -0.8])


@cache
def ctf275():
    sensors = [{"layout": "mne", "system": "ctf275", "noise_ft": 5, "range_nt": 2}]
    profile = Profile(
        format_version=1,
        name="ctf275",
        body="head",
        sfreq_hz=SFREQ,
        device_origin_mm=(0, 5, 48),
        sensors=sensors,
    )
    array = Instrument(profile).array
    return array, Pickup.of_coils(array.placed_coils)


def phantom_info(freqs=(90.0, 150.0, 210.0), order=(2, 0, 1)):
    array = ctf275()[0]
    points = Digitisation(fiducials_m=FIDUCIALS, coils_m=COILS[list(order)].tolist())
    info = StreamInfo(array, SFREQ, np.ones(len(array)), "test", mains_hz=60.0)
    return replace(info, head_coils_hz=freqs, digitisation=points if order else None)


def motion(time_s):
    """From 0.2 s, 25 mm at 40 mm/s with a turn of 3°."""
    share = np.clip((time_s - 0.2) / 0.625, 0, 1)
    move = np.eye(4)
    move[:3, :3] = Rotation.from_rotvec([0, 0, np.radians(3) * share]).as_matrix()
    move[:3, 3] = 0.025 * share * WAY
    return move


def coil_field(place, moment):
    pickup = ctf275()[1]
    apart = pickup.points - place
    d = np.linalg.norm(apart, axis=1, keepdims=True)
    return pickup.read(1e-7 * (3 * (apart @ moment)[:, None] * apart / d**5 - moment / d**3))


def source_field(move):
    """Sarvas's formula."""
    pickup, turn = ctf275()[1], move[:3, :3]
    r, r0, q = pickup.points - moved(move, CENTRE), turn @ (SOURCE - CENTRE), turn @ MOMENT
    a, length = (np.linalg.norm(v, axis=1, keepdims=True) for v in (r - r0, r))
    along = ((r - r0) * r).sum(axis=1, keepdims=True) / a
    f = a * (length * a + length**2 - (r @ r0)[:, None])
    slope = (a**2 / length + along + 2 * a + 2 * length) * r - (a + 2 * length + along) * r0
    cross = np.cross(q, r0)
    return pickup.read(1e-7 * (f * cross - (r @ cross)[:, None] * slope) / f**2)


def coil_patterns(move, coils):
    return np.array([coil_field(moved(move, c), move[:3, :3] @ (c - CENTRE) * 4e-8) for c in coils])


def background(times):
    rng, count = np.random.default_rng(0), len(ctf275()[0])
    hum = np.outer(rng.normal(0, 1e-12, count), np.sin(2 * np.pi * 60 * times))
    noise = rng.normal(0, 5e-15 * np.sqrt(SFREQ / 2), hum.shape)
    return hum + noise + rng.uniform(-1e-10, 1e-10, (count, 1))


def currents(freqs, times):
    return np.sin(2 * np.pi * np.outer(freqs, times) + np.arange(len(freqs))[:, None])


@cache
def moving_phantom():
    """The coils' signals and the source's, with the fields worked out for every fifth sample."""
    times = np.arange(720) / SFREQ
    moves = [motion(t) for t in np.arange(0, 725, 5) / SFREQ]
    known = np.array([[*coil_patterns(move, COILS[:3]), source_field(move)] for move in moves])
    knot, share = np.arange(720) // 5, (np.arange(720) % 5 / 5)[:, None, None]
    fields = (1 - share) * known[knot] + share * known[knot + 1]
    coils = np.einsum("tkc,kt->ct", fields[:, :3], currents((90, 150, 210), times))
    return times, coils, fields[:, 3].T * np.sin(2 * np.pi * 20 * times)


def still(freqs, coils=COILS, count=120):
    times = np.arange(count) / SFREQ
    patterns = coil_patterns(np.eye(4), coils[: len(freqs)])
    return patterns.T @ currents(freqs, times) + background(times)


def last_fix(info, values):
    return HeadTracker(info, SFREQ).add(Stretch(0, values))[-1]


def shift_mm(info, fix):
    return 1e3 * np.linalg.norm(
        moved(info.array.device_to_head @ np.linalg.inv(fix.pose), CENTRE) - CENTRE
    )


def rms_mm(errors):
    return 1e3 * np.sqrt(np.mean(np.sum(np.square(errors), axis=-1)))


def test_a_moving_phantoms_coils_are_followed_within_a_millimetre():
    (times, coils, source), info = moving_phantom(), phantom_info()
    values, tracker = coils + source + background(times), HeadTracker(info, SFREQ)
    fixes = [f for i in range(0, 720, 13) for f in tracker.add(Stretch(i, values[:, i : i + 13]))]
    assert set(np.diff([fix.sample for fix in fixes])) == {SFREQ / 15}
    to_device = np.linalg.inv(info.array.device_to_head)
    true = np.array([moved(to_device @ motion(fix.sample / SFREQ), COILS[:3]) for fix in fixes])
    fitted = np.array([[coil.position for coil in fix.coils] for fix in fixes])
    rigid = np.array([moved(np.linalg.inv(fix.pose), COILS[:3]) for fix in fixes])
    print(f"coils {rms_mm(fitted - true):.2f}, rigid set {rms_mm(rigid - true):.2f} mm rms")
    assert max(rms_mm(fitted - true), rms_mm(rigid - true)) < 1


def test_after_correction_a_moving_source_stays_within_a_millimetre():
    (times, coils, source), info = moving_phantom(), phantom_info()
    values = coils + source + background(times)
    info = replace(info, array=info.array.with_bads(info.array.names[40:42]))
    values[40], values[41] = np.nan, 1e-9 * np.sin(99 * times)
    track = track_head(info, SFREQ, lambda a, b: values[:, a:b], [(0, 720)])
    cleaned = remove_coils(values, SFREQ, info)
    corrected = MovementCorrection(info.array, track).apply(cleaned, 0)
    fitter, errors = DipoleFitter(conductor_for(info.array), SpatialOperator(info.array)), []
    for signals in (corrected, cleaned):
        # The source's amplitude in each tenth of a second.
        parts = (signals * np.sin(2 * np.pi * 20 * times)).reshape(-1, 12, 60).mean(axis=2)
        errors.append(rms_mm([fitter.fit(part).position - SOURCE for part in parts.T]))
    print(f"source {errors[0]:.2f} mm rms, uncorrected {errors[1]:.1f}")
    assert errors[0] < 1 < 10 < errors[1]


def test_correction_keeps_offsets_and_gaps_and_holds_a_lost_pose():
    array, wave = ctf275()[0], np.tile([1.0, -1.0], 50)
    own, away = array.device_to_head, np.linalg.inv(motion(1)) @ array.device_to_head
    offsets = background(np.zeros(1))
    values = np.outer(source_field(motion(1)), wave) + offsets
    values[:, 60:64] = np.nan
    lost = np.full((4, 4), np.nan)
    track = PoseTrack(np.array([1000, 1040, 1080]), np.array([lost, away, lost]))
    wanted = np.outer(source_field(np.eye(4)), wave)
    left = MovementCorrection(array, track).apply(values, 1000) - offsets - wanted
    assert np.array_equal(np.isnan(left), np.isnan(values))
    assert np.nanstd(left) < 0.02 * wanted.std()
    for pose in (own, lost):
        unmoved = MovementCorrection(array, PoseTrack(np.array([0]), pose[None]))
        np.testing.assert_array_equal(unmoved.apply(values, 0), values)


def test_no_pose_comes_from_coils_that_are_off_or_fit_badly():
    info = phantom_info()
    values = still(info.head_coils_hz)
    assert last_fix(info, background(np.arange(120) / SFREQ)).problem == "The head coils are off."
    assert "210 Hz gives no signal" in last_fix(info, still((90, 150))).problem
    assert "90 Hz fits badly" in last_fix(info, np.roll(values, 77, axis=0)).problem
    assert "no signal" in last_fix(info, values * np.nan).problem
    loose = last_fix(info, still(info.head_coils_hz, COILS - np.outer([0, 0, 1, 0], [0.015, 0, 0])))
    assert loose.pose is None
    assert "come loose" in loose.problem


def test_four_coils_survive_one_that_is_off_or_loose():
    info = phantom_info((90.0, 150.0, 210.0, 270.0), (3, 1, 0, 2))
    loose = COILS - np.outer([0, 0, 1, 0], [0.012, 0, 0])
    for values in (still((90, 150, 210)), still(info.head_coils_hz, loose)):
        assert shift_mm(info, last_fix(info, values)) < 0.5


def test_close_frequencies_lengthen_the_window_but_keep_the_rate():
    info = phantom_info((140.0, 145.0, 176.0))
    tracker = HeadTracker(info, SFREQ)
    fixes = tracker.add(Stretch(0, still(info.head_coils_hz, count=240)))
    assert [fix.sample for fix in fixes] == [75, 115, 155]
    assert shift_mm(info, fixes[-1]) < 0.3


def test_without_a_digitisation_the_first_fix_defines_the_pose():
    info, (times, coils, _) = phantom_info(order=()), moving_phantom()
    fixes = HeadTracker(info, SFREQ).add(Stretch(0, coils + background(times)))
    np.testing.assert_allclose(fixes[0].pose, info.array.device_to_head, atol=1e-9)
    assert shift_mm(info, fixes[-1]) == pytest.approx(25, abs=0.5)


def test_the_reference_that_compensation_subtracts_is_part_of_the_model():
    info = phantom_info()
    mixing = np.eye(len(info.array))
    mixing[:, :20] -= np.random.default_rng(1).normal(0, 0.2, (len(mixing), 20))
    values = mixing @ still(info.head_coils_hz)
    assert last_fix(info, values).pose is None
    info = replace(info, array=replace(info.array, compensation=mixing))
    assert shift_mm(info, last_fix(info, values)) < 0.3


def test_coils_are_matched_in_any_order_at_any_likely_pose():
    rng = np.random.default_rng(2)
    for count in [3, 4] * 10:
        pose = np.eye(4)
        pose[:3] = np.c_[
            Rotation.from_rotvec(rng.normal(0, 0.2, 3)).as_matrix(), rng.normal(0, 0.02, 3)
        ]
        points = Digitisation(fiducials_m=FIDUCIALS, coils_m=rng.permutation(COILS).tolist())
        found = dict(enumerate(moved(np.linalg.inv(pose), COILS[:count])))
        np.testing.assert_allclose(CoilSet(points, np.eye(4)).pose(found)[0], pose, atol=1e-9)


def test_removal_leaves_a_response_and_little_of_the_moving_coils():
    (times, coils, _), info = moving_phantom(), phantom_info()
    response = np.outer(source_field(np.eye(4)), np.exp(-0.5 * ((times - 0.5) / 0.008) ** 2))
    live = CoilFilter(info, SFREQ)
    shown = [live(Stretch(i, coils[:, i : i + 9].copy())).values for i in range(0, 720, 9)]
    assert np.abs(np.hstack(shown)).max() < 0.04 * coils.max()
    assert np.abs(remove_coils(coils, SFREQ, info)).max() < 0.04 * coils.max()
    assert np.abs(remove_coils(response, SFREQ, info) - response).max() < 0.001 * response.max()
    peaks = CoilFilter(info, SFREQ)(Stretch(0, response.copy())).values
    assert peaks.max() / response.max() == pytest.approx(1, abs=0.02)
    assert abs(peaks.max(axis=0).argmax() - 300) <= 1


def test_removal_does_not_ring_at_gaps_or_spread_missing_values():
    info = phantom_info()
    wanted = background(np.arange(400) / SFREQ)
    values = still(info.head_coils_hz, count=400)
    values[:, 150:170] = values[3, 300:] = values[:, 190:195] = values[5] = np.nan
    cleaned = remove_coils(values, SFREQ, info)
    assert np.array_equal(np.isnan(cleaned), np.isnan(values))
    assert np.nanmax(np.abs(cleaned - wanted)[:, np.r_[:150, 195:400]]) < 4e-13


def test_the_multipoles_span_the_same_fields_as_mne_pythons():
    from mne.preprocessing.maxwell import _sss_basis_basic

    rng = np.random.default_rng(3)
    points, normals = rng.normal(0, 1, (2, 150, 3))
    points *= rng.uniform(0.1, 0.13, (150, 1)) / np.linalg.norm(points, axis=1, keepdims=True)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    coils = [
        {"rmag": p[None], "cosmag": n[None], "w": np.ones(1), "coil_class": 1}
        for p, n in zip(points + CENTRE, normals, strict=True)
    ]
    theirs = _sss_basis_basic({"origin": CENTRE, "int_order": 8, "ext_order": 3}, coils)
    pickup = Pickup.of_points(points + CENTRE, normals)
    ours = np.hstack([internal_basis(pickup, CENTRE, 8), external_basis(pickup, CENTRE, 3)])
    assert ours.shape[1] == len(degrees(8)) + len(degrees(3)) == 95
    ours, theirs = (basis / np.linalg.norm(basis, axis=0) for basis in (ours, theirs))
    np.testing.assert_allclose(np.abs(ours.T @ theirs).max(axis=0), 1, atol=1e-9)
