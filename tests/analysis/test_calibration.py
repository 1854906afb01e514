"""Calibration and an array's information, against fields written out here."""

from dataclasses import replace
from datetime import date
from functools import cache

import numpy as np
import pytest
from scipy.linalg import subspace_angles
from scipy.spatial.transform import Rotation

from isofield.analysis.calibration.information import WhiteLeads, sensitivity, total_information
from isofield.analysis.calibration.lock_in import check_frequency, usual_frequencies
from isofield.analysis.calibration.rigs import CoilSphere, OneCoil, coil_directions, usual_sphere
from isofield.analysis.calibration.run import calibrate, calibrated_profile
from isofield.analysis.conductors.usual import conductor_for
from isofield.analysis.errors import InputError
from isofield.analysis.geometry import rigid_fit
from isofield.analysis.inverse.fit import DipoleFitter
from isofield.analysis.maps.frame import Method
from isofield.analysis.maps.mapper import Mapper
from isofield.analysis.sensors.array import Kind
from isofield.analysis.sensors.grid import find_grid
from isofield.analysis.sensors.operator import SpatialOperator
from isofield.analysis.sensors.profile import load_instrument, parse_instrument
from isofield.analysis.sensors.stream import Block, StreamInfo
from isofield.devices.simulator.calibration import DrivenRig
from isofield.devices.simulator.source import Simulator
from support import biot_savart_z, flat_array, grid_array

SFREQ, UP = 250.0, np.array([0.0, 0.0, 1.0])
# The sphere's stated centre, its coils' moment, and the noise in T/√Hz.
SET_UPS = {
    "mcg36": ((0, 0, -0.08), 1e-6, 10e-15),
    "mcg62": ((0, 0, -0.08), 7e-7, 5e-15),
    "meg151": ((0, 0, 0.04), 7.6e-7, 5e-15),
    "meg306": ((0, 0, 0.04), 7.2e-7, 3e-15),
}


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def magnetic(instrument):
    return [channel for channel in instrument.array.channels if channel.coil]


def read(coils, places, moments):
    """(coils, dipoles) of B = k [3(m·u)u − m] / d³."""
    rows = []
    for coil in coils:
        apart = coil.points[:, None] - places
        u, d = unit(apart), np.linalg.norm(apart, axis=2, keepdims=True)
        field = 1e-7 * (3 * (u * moments).sum(axis=2, keepdims=True) * u - moments) / d**3
        rows.append(coil.weights @ (field * coil.normals[:, None]).sum(axis=2))
    return np.array(rows)


def stream(instrument, signal, density, rng):
    """With offsets, drift, mains and white noise."""
    channels = magnetic(instrument)
    times = np.arange(signal.shape[1]) / SFREQ
    room = 1e-10 * (3 + np.sin(0.1 * times)) + 2e-12 * np.sin(2 * np.pi * 50 * times)
    noise = density * np.sqrt(SFREQ / 2) * rng.standard_normal(signal.shape)
    scale = np.array([[100 if channel.unit == "T/m" else 1] for channel in channels])
    array = replace(instrument.array, channels=tuple(channels))
    return StreamInfo(array, SFREQ, np.ones(len(array)), "test"), signal + scale * (room + noise)


@cache
def sphere_run(profile):
    """Every sensor is off by 2 mm, 2° and 5 %, the sphere by 7 mm and 6°, its coils by 0.5 %.

    One channel is wired the wrong way round.
    """
    instrument, rng = load_instrument(profile), np.random.default_rng(1)
    centre, moment, density = SET_UPS[profile]
    coils = []
    for coil in (channel.coil for channel in magnetic(instrument)):
        move, axis = np.eye(4), unit(np.cross(coil.normal, rng.standard_normal(3)))
        move[:3, :3] = Rotation.from_rotvec(2 * axis, degrees=True).as_matrix()
        shift = 0.002 * unit(rng.standard_normal(3))
        move[:3, 3] = coil.position + shift - move[:3, :3] @ coil.position
        coils.append(coil.transformed(move))
    sensitivities = 1 + 0.05 * rng.choice((-1, 1), len(coils))
    axes = Rotation.from_rotvec((2, -3, 5), degrees=True).apply(coil_directions())
    places = np.add(centre, (0.004, -0.005, -0.003)) + 0.05 * axes
    sensitivities[20] *= -1
    unequal = rng.normal(0, 0.005, (31, 1))
    moments = moment * (1 + unequal - unequal.mean()) * axes
    patterns = sensitivities[:, None] * read(coils, places, moments)
    # The driver's clock is its own, each turn has a new phase, and the round is joined halfway.
    turn_s = usual_sphere(instrument.array, instrument.full_scale).turn_s
    times = 1.002 * np.arange(32 * turn_s * SFREQ) / SFREQ + 17.3
    turn = (times // turn_s).astype(int) % 31
    drive = np.sin(2 * np.pi * 20 * times + rng.uniform(0, 7, 31)[turn])
    drive *= times % turn_s < 0.8 * turn_s
    info, samples = stream(instrument, patterns[:, turn] * drive, density, rng)
    pose = np.eye(4)
    pose[:3, 3] = centre
    sphere = CoilSphere(pose, moment, turn_s=turn_s)
    return instrument, sphere, info, samples, coils, sensitivities, turn


@cache
def calibrated(profile):
    instrument, sphere, info, samples, coils, sensitivities, _ = sphere_run(profile)
    return calibrate(instrument, sphere, info, [Block(0, samples)]), coils, sensitivities


def errors(found, coils, sensitivities):
    """The corrected field sensors' worst in mm, degrees and per cent, less their common move."""
    rows = [
        row
        for row, c in enumerate(found.corrections)
        if not c.why_unchanged and c.old.kind is Kind.FIELD
    ]
    fitted = [found.corrections[row].new.coil for row in rows]
    move = rigid_fit(
        *(np.array([c.position for c in s]) for s in ([coils[r] for r in rows], fitted))
    )
    pairs = list(zip(fitted, (coils[row].transformed(move) for row in rows), strict=True))
    worst = (
        1e3 * max(np.linalg.norm(a.position - b.position) for a, b in pairs),
        np.degrees(max(np.linalg.norm(np.cross(a.normal, b.normal)) for a, b in pairs)),
        100 * np.abs(found.gains * sensitivities - 1)[rows].max(),
    )
    return np.array(worst)


def test_the_coils_lie_on_the_corners_of_both_solids():
    corners = np.vstack([coil_directions(), -UP])
    nearest = np.sort(np.degrees(np.arccos((corners @ corners.T).clip(-1, 1))), axis=1)[:, 1:4]
    assert nearest == pytest.approx(np.degrees(np.arctan(3 - np.sqrt(5))), abs=1e-3)


@pytest.mark.parametrize("profile", SET_UPS)
def test_the_sphere_recovers_2_mm_2_degrees_and_5_per_cent(profile):
    found, coils, sensitivities = calibrated(profile)
    worst = errors(found, coils, sensitivities)
    print(profile, "mm, degrees, per cent:", worst.round(3))
    assert (worst < (0.3, 0.3, 0.5)).all()
    assert not any(c.why_unchanged for c in found.corrections if c.old.kind is Kind.FIELD)
    fields = [c for c in found.corrected if c.old.kind is Kind.FIELD]
    shifts = [c.new.coil.position - c.old.coil.position for c in fields]
    assert np.mean(shifts, axis=0) == pytest.approx(0, abs=3e-5)
    assert np.median([c.before for c in fields]) > 0.05 > 0.002 > max(c.after for c in fields)
    # The stated gain errors are true standard errors.
    scores = [
        (c.gain * sensitivity - 1) / c.errors[2]
        for c, sensitivity in zip(found.corrections, sensitivities, strict=True)
        if not c.why_unchanged
    ]
    assert 0.6 < np.std(scores) < 1.4


def test_faults_are_named_and_spoil_nothing_else():
    instrument, sphere, info, samples, coils, sensitivities, turn = sphere_run("mcg36")
    samples = samples.copy()
    samples[:, np.isin(turn, (0, 12))] = 1e-13 * np.random.default_rng(0).normal(size=(39, 1))
    samples[:, turn == 20] *= 0.9
    samples[0], samples[1], samples[2] = (
        np.nan,
        1e-9,
        np.random.default_rng(0).normal(0, 1e-13, 12000),
    )
    samples[36:] += np.random.default_rng(0).normal(0, 1e-12, (3, 12000))
    info = replace(info, array=info.array.with_bads(["A4"]))
    blocks = [Block(0, samples[:, :3000]), Block(3060, samples[:, 3060:7000])]
    found = calibrate(instrument, sphere, info, [*blocks, Block(7500, samples[:, 7500:])])
    left = {c.old.name: c for c in found.corrections if c.why_unchanged}
    assert set(left) == {"A1", "A2", "A3", "A4", "REF X", "REF Y", "REF Z"}
    assert all(c.new is c.old and c.gain == 1 for c in left.values())
    assert [left[n].why_unchanged for n in ("A4", "REF X")] == ["marked bad", "too uncertain"]
    assert "not found, left out: 1, 13" in found.notes[1] and found.notes[2].endswith(": 21.")
    assert (errors(found, coils, sensitivities) < (0.3, 0.3, 0.5)).all()


@pytest.mark.parametrize(
    ("changes", "seconds", "words"),
    [
        ({"hz": 48.0}, 48, "too near the 50 Hz mains"),
        ({"turn_s": 1.1}, 48, "do not follow each other"),
        ({"moment": 1e-7}, 48, "do not determine"),
        ({}, 20, "of the 31 coils were found"),
    ],
)
def test_a_wrong_set_up_is_refused(changes, seconds, words):
    instrument, sphere, info, samples, *_ = sphere_run("mcg36")
    with pytest.raises(InputError, match=words):
        calibrate(
            instrument, replace(sphere, **changes), info, [Block(0, samples[:, : 250 * seconds])]
        )


def test_the_saved_profile_makes_a_dipole_fit_right(tmp_path):
    instrument, (found, coils, sensitivities) = sphere_run("meg151")[0], calibrated("meg151")
    path = tmp_path / "new.toml"
    path.write_text(calibrated_profile(instrument, found, "new", date(2026, 1, 2)), "utf-8")
    place, moment, values = np.array([0.05, 0.01, 0.04]), np.array([0, 3e-8, -0.75e-8]), []
    for coil in coils:
        # Sarvas's field of a dipole in a sphere.
        r = coil.points - instrument.array.origin
        apart = r - place
        a, size = (np.linalg.norm(v, axis=1, keepdims=True) for v in (apart, r))
        along = (apart * r).sum(axis=1, keepdims=True) / a
        f = a * (size * a + size**2 - r @ place[:, None])
        slope = (a**2 / size + along + 2 * a + 2 * size) * r - (a + 2 * size + along) * place
        q = np.cross(moment, place)
        field = 1e-7 * (f * q - (r @ q[:, None]) * slope) / f**2
        values.append(coil.weights @ (field * coil.normals).sum(axis=1))

    def fit(used):
        raw = np.pad(values * sensitivities, (0, len(used.array) - len(coils)))
        return DipoleFitter(conductor_for(used.array), SpatialOperator(used.array)).fit(
            raw * used.gains
        )

    before, after = fit(instrument), fit(load_instrument(path))
    misses = [1e3 * np.linalg.norm(d.position - (0, 0, 0.04) - place) for d in (before, after)]
    print("mm off:", misses, "goodness:", before.gof, after.gof)
    assert misses[1] < 0.3 < misses[0] and after.gof > 0.9999 > 0.995 > before.gof
    assert 1e9 * after.moment == pytest.approx(1e9 * moment, abs=0.3)


@cache
def saved_mcg36():
    text = calibrated_profile(sphere_run("mcg36")[0], calibrated("mcg36")[0], "new", date.min)
    return text, parse_instrument(text, "new")


def test_a_reversed_channel_is_stored_with_a_negative_gain():
    (text, new), sensitivities = saved_mcg36(), calibrated("mcg36")[2]
    assert sensitivities[20] < 0 and new.array.channels[20].coil.normal[2] > 0.99
    assert new.gains[:36] * sensitivities[:36] == pytest.approx(1, abs=0.005)
    assert (new.full_scale > 0).all() and Simulator(new, 0).open().gains[20] < 0
    for wrong in ("0.0", "nan", "-inf"):
        with pytest.raises(InputError, match="gain"):
            parse_instrument(text.replace(f"gain = {new.gains[20]}", f"gain = {wrong}"), "new")


def test_a_calibrated_grid_keeps_its_akima_map():
    mappers = [Mapper(i.array) for i in (load_instrument("mcg36"), saved_mcg36()[1])]
    rng, misses = np.random.default_rng(0), []
    for _ in range(20):
        place, moment = rng.uniform(-0.03, 0.03, 3) * (1, 1, 0) - 0.08 * UP, rng.normal(size=3)
        moment[2] = 0
        maps = []
        for mapper in mappers:
            values = np.zeros(len(mapper.array))
            for row, coil in enumerate(mapper.array.placed_coils):
                apart = coil.points - place
                field = np.cross(moment, apart) / np.linalg.norm(apart, axis=1)[:, None] ** 3
                values[row] = coil.weights @ (field * coil.normals).sum(axis=1)
            maps.append(mapper.field(1e-13 * values, Method.AKIMA))
        miss = np.abs(maps[1] - maps[0]) / np.abs(maps[0]).max()
        misses.append((np.sqrt(np.mean(miss**2)), miss.max()))
    print("share of the peak, rms and worst:", np.max(misses, axis=0))
    assert (np.max(misses, axis=0) < (0.045, 0.21)).all()


@pytest.mark.parametrize(
    ("shift", "degrees", "exact"),
    [
        ((0, 0, 0), 0, True),
        ((2e-3, 0, 2e-3), 4, False),
        ((6e-3, 0, 0), 0, None),
        ((0, 0, 6e-3), 0, None),
        ((0, 0, 0), 6, None),
    ],
)
def test_how_far_a_sensor_may_be_off_the_grid(shift, degrees, exact):
    array, move = grid_array(5), np.eye(4)
    move[:3, :3], move[:3, 3] = Rotation.from_euler("x", degrees, degrees=True).as_matrix(), shift
    channels = list(array.channels)
    channels[12] = replace(channels[12], coil=channels[12].coil.transformed(move))
    grid = find_grid(replace(array, channels=tuple(channels)))
    assert (grid and grid.exact) is exact


def one_coil_run(instrument, pattern, coil):
    rng = np.random.default_rng(2)
    sensitivities = 1 + 0.05 * rng.choice((-1, 1), len(pattern))
    sensitivities[14] *= -1
    drive = np.sin(2 * np.pi * 20.01 * np.arange(2500) / SFREQ + 4)
    info, samples = stream(instrument, np.outer(sensitivities * pattern, drive), 1e-14, rng)
    return calibrate(instrument, coil, info, [Block(0, samples)]), sensitivities


def test_one_small_coil_gives_gains_and_finds_a_reversed_channel():
    instrument, place = load_instrument("mcg36"), np.array([0, 0, -0.25])
    pattern = read([c.coil for c in magnetic(instrument)], place[None], 3e-5 * UP)[:, 0]
    found, sensitivities = one_coil_run(instrument, pattern, OneCoil(UP, 3e-5, place))
    done = np.array([not c.why_unchanged for c in found.corrections])
    assert done[14] and done.sum() >= 12 and not done[36:38].any()
    assert (found.gains * sensitivities)[done] == pytest.approx(1, abs=1e-3)
    with pytest.raises(InputError, match="No steady signal"):
        one_coil_run(instrument, 0 * pattern, OneCoil(UP, 3e-5, place))


def test_a_uniform_field_calibrates_only_magnetometers_along_it():
    instrument = load_instrument("mcg36")
    pattern = np.where(np.arange(39) == 38, 100e-12, 0)
    found, sensitivities = one_coil_run(instrument, pattern, OneCoil(UP, 100e-12))
    assert [c.old.name for c in found.corrected] == ["REF Z"]
    assert found.gains[38] * sensitivities[38] == pytest.approx(1, abs=1e-3)
    assert found.corrections[0].why_unchanged == "sees too little"


def test_information_and_sensitivity_follow_their_closed_forms():
    # Four sensors about one source 50 mm down see its x and its y in separate pairs.
    array = flat_array([(0.03, 0), (-0.03, 0), (0, 0.03), (0, -0.03)])
    source, noise = np.array([[0, 0, -0.05]]), np.full(4, 1e-13)
    lead = 1e-7 * 0.03 / (0.03**2 + 0.05**2) ** 1.5 / 1e-13

    def bits(array):
        return total_information(WhiteLeads(array, conductor_for(array), noise), source, 1e-7)

    one, pair = (np.log2(1 + count * (lead * 1e-7) ** 2 / 3) / 2 for count in (1, 2))
    assert bits(array) == pytest.approx(2 * pair)
    assert bits(array.with_bads(["S0"])) == pytest.approx(pair + one)
    assert bits(replace(array, projections=np.array([[1.0, -1, 0, 0]]))) == pytest.approx(pair)
    mixed = np.eye(4) + 0.2 * np.random.default_rng(0).standard_normal((4, 4))
    assert bits(replace(array, compensation=mixed)) == pytest.approx(2 * pair)
    weakest, _ = sensitivity(WhiteLeads(array, conductor_for(array), noise), source)
    assert 1e9 * weakest == pytest.approx(3e9 / (np.sqrt(2) * lead))


def test_the_resolution_is_where_the_field_has_turned_by_50_degrees():
    array = flat_array([(x, y) for x, y, _ in grid_array(8, 0.03).positions * (0.3, 1, 1)])
    line = np.outer(np.arange(0, 0.09, 0.001), (0, 1, 0)) - 0.06 * UP
    fields = [
        np.array([biot_savart_z(array.positions, place, way) for way in np.eye(3)[:2]]).T
        for place in line
    ]
    angles = np.degrees([subspace_angles(fields[0], field).min() for field in fields])
    expected = np.interp(50, angles, line[:, 1])
    resolution = sensitivity(WhiteLeads(array, conductor_for(array), np.ones(64)), line)[1]
    assert resolution[0] == pytest.approx(expected, rel=0.01)


def test_the_usual_frequency_escapes_the_vibrations_of_an_unshielded_room():
    for sfreq, mains_hz in ((rate, hz) for rate in (100, 250, 1000) for hz in (50, 60)):
        for hz in usual_frequencies(sfreq):
            check_frequency(hz, sfreq, mains_hz)
    instrument = load_instrument("mcg36")
    sphere, simulator = (
        usual_sphere(instrument.array, instrument.full_scale),
        Simulator(instrument, 0),
    )
    simulator.unshielded, info = True, simulator.open()
    simulator.staged = DrivenRig(instrument.array, sphere)
    with pytest.raises(InputError, match="near 20 Hz can also cause this: try 135 Hz"):
        calibrate(instrument, sphere, info, [simulator.generate(3000)])
    sphere = replace(sphere, hz=usual_frequencies(info.sfreq)[0])
    simulator.staged = hidden = DrivenRig(instrument.array, sphere)
    found = calibrate(instrument, sphere, info, [simulator.generate(48_000)])
    done = np.array([not correction.why_unchanged for correction in found.corrections])
    assert done.sum() >= 33
    assert (found.gains * hidden.sensitivities)[done] == pytest.approx(1, abs=0.01)
