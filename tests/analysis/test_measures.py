import re
from dataclasses import astuple, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from isofield.analysis.beats.average import average
from isofield.analysis.beats.catalogue import KEYS, difference, wrapped
from isofield.analysis.beats.classify import classify
from isofield.analysis.beats.delineate import delineate
from isofield.analysis.beats.detect import detect_beats
from isofield.analysis.beats.prepare import prepare
from isofield.analysis.beats.values import AveragedBeat, Marks
from isofield.analysis.conductors.regions import Box
from isofield.analysis.exams.cardiac.measures import measure
from isofield.analysis.inverse.series import fit_current_dipoles, fit_magnetic_dipoles
from isofield.analysis.maps.mapper import Mapper
from isofield.analysis.sensors.array import Channel, Kind, SensorArray
from isofield.analysis.sensors.operator import SpatialOperator
from isofield.analysis.sensors.profile import load_instrument
from isofield.storage.opening import open_recording
from isofield.storage.recording import OpenOptions
from support import CHECKOUT, biot_savart_z, data_file, grid_array, moment_at

ARRAY = grid_array()
MAPPER = Mapper(ARRAY)
SOURCE = np.array([0.005, -0.004, -0.08])
MARKS = Marks(-0.2, -0.1, -0.04, 0.0, 0.05, 0.26, 0.38)
QRS_SIGMA, T_SIGMA = 0.01, 0.04


def bell(t, peak, sigma):
    return np.exp(-0.5 * ((t - peak) / sigma) ** 2)


def beat_of(field, sfreq=1000.0, noise=1e-15, array=ARRAY):
    times = -0.3 + np.arange(round(0.8 * sfreq)) / sfreq
    values = np.column_stack([field(t) for t in times])
    added, left = noise * np.random.default_rng(0).standard_normal((2, *values.shape))
    return AveragedBeat(array, sfreq, -0.3, values + added, left, 50, 0.8)


def heart(t_angle=lambda t: 20, source=SOURCE):
    def field(t):
        moment = moment_at(45, 3e-6) * bell(t, 0, QRS_SIGMA)
        moment += moment_at(t_angle(t), 1e-6) * bell(t, 0.26, T_SIGMA)
        return biot_savart_z(ARRAY.positions, source, moment)

    return field


def magnetic_field(points, position, moment):
    apart = points - position
    distance = np.linalg.norm(apart, axis=-1, keepdims=True)
    unit = apart / distance
    return 1e-7 * (3 * (unit @ moment)[:, None] * unit - moment) / distance**3


def measured(beat, marks=MARKS, mapper=MAPPER):
    measures = measure(beat, marks, mapper, "No map here.", 75.0)
    assert tuple(each.key for each in measures.table) == KEYS
    assert all((each.value is None) == bool(each.reason) for each in measures.table)
    return measures


def curve(measures, key):
    return next(each.values for each in measures.curves if each.key == key)


@pytest.fixture(scope="module")
def beat():
    return beat_of(heart())


@pytest.fixture(scope="module")
def steady(beat):
    return measured(beat)


def test_intervals(steady):
    expected = {"heart_rate_bpm": 75, "pq_s": 0.16, "qrs_s": 0.09, "qt_s": 0.42}
    expected |= {"qtc_bazett_s": 0.46957, "qtc_fridericia_s": 0.45243, "t_peak_to_end_s": 0.12}
    assert {key: steady[key].value for key in expected} == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(("wave", "angle", "strength"), [("qrs", 45, 3e-6), ("t", 20, 1e-6)])
def test_a_fixed_dipole_gives_its_closed_forms(steady, wave, angle, strength):
    def value(key):
        return steady[f"{wave}_{key}"].value

    assert value("map_angle_deg") == pytest.approx(angle - 90, abs=2)
    assert value("pole_distance_m") == pytest.approx(np.sqrt(2) * 0.08, abs=0.005)
    assert value("pole_ratio") == pytest.approx(1, abs=0.03)
    assert value("max_current_angle_deg") == pytest.approx(angle, abs=2)
    assert value("max_current_t_per_m") / (1e-7 * strength / 0.08**3) == pytest.approx(1, abs=0.06)
    assert value("dipole_moment_am") / strength == pytest.approx(1, abs=1e-3)
    assert value("dipole_angle_deg") == pytest.approx(angle, abs=0.05)
    assert value("dipole_depth_m") == pytest.approx(0.08, abs=1e-4)
    largest = np.abs(biot_savart_z(ARRAY.positions, SOURCE, moment_at(angle, strength))).max()
    assert value("amplitude_t") / largest == pytest.approx(1, abs=1e-3)

    # By Stokes's theorem, the sum of the arrows is an integral of the field along the map's edge.
    along = np.linspace(-0.1, 0.1, 401)

    def edge(x, y):
        points = np.column_stack(np.broadcast_arrays(x, y, 0))
        return np.trapezoid(biot_savart_z(points, SOURCE, moment_at(angle, strength)), along)

    x, y = edge(along, 0.1) - edge(along, -0.1), edge(-0.1, along) - edge(0.1, along)
    assert value("total_current_tm") / np.hypot(x, y) == pytest.approx(1, abs=0.02)
    assert value("total_current_angle_deg") == pytest.approx(-np.degrees(np.arctan2(y, x)), abs=1)


@pytest.mark.parametrize(
    ("wave", "angle", "area"), [("qrs", 45, 3e-6 * QRS_SIGMA), ("st_t", 20, 1e-6 * T_SIGMA)]
)
def test_integrals_are_those_of_the_gaussian_waves(steady, wave, angle, area):
    area *= np.sqrt(2 * np.pi)
    expected = biot_savart_z(ARRAY.positions, SOURCE, moment_at(angle, area))
    assert 1e15 * getattr(steady, f"{wave}_integral") == pytest.approx(
        1e15 * expected, rel=3e-3, abs=0.1
    )
    pole = 1e-7 * area * 2 / (3 * np.sqrt(3) * 0.08**2)
    assert steady[f"{wave}_integral_max_ts"].value / pole == pytest.approx(1, abs=0.03)
    assert steady[f"{wave}_integral_min_ts"].value / pole == pytest.approx(-1, abs=0.03)
    assert steady[f"{wave}_integral_angle_deg"].value == pytest.approx(angle - 90, abs=2)
    assert re.fullmatch(r"\d{3} pT·ms", steady[f"{wave}_integral_max_ts"].text)


@pytest.mark.parametrize(("at_peak", "sfreq"), [(20, 1000.0), (-80, 1000.0), (-80, 250.0)])
def test_a_turning_dipole_changes_by_its_rate_also_across_180_degrees(at_peak, sfreq):
    measures = measured(beat_of(heart(lambda t: at_peak + 500 * (t - 0.26)), sfreq))
    assert measures["t_map_angle_change_deg"].value == pytest.approx(15, abs=1.5)
    assert measures["t_pole_distance_change_m"].value < 0.003
    during = (measures.times > 0.2) & (measures.times < 0.32)
    turned = at_peak + 500 * (measures.times[during] - 0.26)
    assert curve(measures, "dipole_angle_deg")[during] == pytest.approx(turned, abs=0.2)
    assert measures["qrs_t_angle_deg"].value == pytest.approx(at_peak - 45, abs=3)


def test_only_changes_between_the_third_and_the_peak_count():
    third = 0.26 - T_SIGMA * np.sqrt(2 * np.log(3))
    for jump_at, change in ((third - 0.005, 0), (third + 0.005, 30), (0.265, 0)):
        measures = measured(beat_of(heart(lambda t, at=jump_at: 20 + 30 * (t > at))))
        assert measures["t_map_angle_change_deg"].value == pytest.approx(change, abs=2)


def test_curves_are_withheld_between_the_waves(steady):
    assert steady.times == pytest.approx(np.arange(-200, 381, 2) / 1000)
    for each in steady.curves[1:]:
        assert np.isnan(each.values[steady.times < -0.06]).all()
        assert each.values[100] / steady[f"qrs_{each.key}"].value == pytest.approx(1, abs=1e-4)
    assert np.abs(steady.t_path - SOURCE).max() < 1e-4
    assert np.abs(np.median(steady.qrs_path, axis=0) - SOURCE).max() < 1e-4


def test_a_moving_magnetic_dipole_is_followed():
    start, speed, moment = np.array([0, 0, -0.1]), np.array([0.1, -0.1, 0]), np.array([1, 2, 2]) / 3

    def field(t):
        place = start + speed * (t - 0.26)
        size = 1e-7 * bell(t, 0.26, T_SIGMA)
        return magnetic_field(ARRAY.positions, place, size * moment)[:, 2]

    measures = measured(beat_of(field, noise=1e-16))
    assert measures["t_magnetic_moment_am2"].value * 1e7 == pytest.approx(1, abs=1e-3)
    assert measures["t_magnetic_depth_m"].value == pytest.approx(0.1, abs=1e-4)
    assert measures["t_magnetic_shift_angle_deg"].value == pytest.approx(45, abs=0.5)
    shift = np.linalg.norm(speed) * 2 * T_SIGMA * np.sqrt(2 * np.log(3))
    assert measures["t_magnetic_shift_m"].value == pytest.approx(shift, abs=6e-4)
    assert np.abs(measures.magnetic_path[:, 2] + 0.1).max() < 1e-4


def test_the_magnetic_dipole_is_not_the_current_dipole(steady):
    assert steady["t_magnetic_depth_m"].value > steady["t_dipole_depth_m"].value + 0.02
    assert steady["t_magnetic_shift_angle_deg"].value is None


PLACES = st.tuples(st.floats(-0.06, 0.06), st.floats(-0.06, 0.06), st.floats(-0.14, -0.05))


@settings(max_examples=15)
@given(PLACES, st.floats(-180, 180), st.floats(-2, 2))
def test_the_magnetic_fit_sees_through_gradiometers_projections_and_bads(place, angle, upward):
    array = load_instrument("mcg36").array.with_bads(["C3"])
    array = replace(array, projections=np.linspace(1, 2, len(array))[None])
    moment = moment_at(angle, 1e-7) + np.array([0, 0, 1e-7 * upward])
    values = 1e-10 * array.projections[0]
    for row, coil in zip(array.placed, array.placed_coils, strict=True):
        values[row] += coil.weights @ magnetic_field(coil.points, np.array(place), moment)[:, 2]
    values[array.names.index("C3")] = np.nan
    fits = fit_magnetic_dipoles(Box(array), SpatialOperator(array), values[:, None])
    assert fits.positions[0] == pytest.approx(place, abs=1e-4)
    assert 1e7 * fits.moments[0] == pytest.approx(1e7 * moment, abs=0.01)


@settings(max_examples=15)
@given(PLACES, st.floats(-180, 180))
def test_the_current_fit_agrees_with_the_live_one(place, angle):
    values = biot_savart_z(ARRAY.positions, np.array(place), moment_at(angle))
    values += biot_savart_z(ARRAY.positions, SOURCE, moment_at(70, 1e-7))
    fits = fit_current_dipoles(
        MAPPER.conductor, MAPPER.operator, np.column_stack([values, 0 * values])
    )
    live = MAPPER.fitter.fit(values)
    assert fits.positions[0] == pytest.approx(live.position, abs=5e-4)
    assert fits.gof[0] == pytest.approx(live.gof, abs=1e-3) and np.isnan(fits.gof[1])


def test_a_pole_on_the_edge_withholds_the_poles_but_not_the_dipole():
    measures = measured(beat_of(heart(source=np.array([0.03, 0.07, -0.08]))))
    for key in ("t_map_angle_deg", "t_pole_ratio_change", "st_t_integral_max_ts"):
        assert "edge" in measures[key].reason
    assert measures["st_t_integral_min_ts"].value < 0
    assert measures["t_dipole_depth_m"].value == pytest.approx(0.08, abs=1e-3)


def test_a_poor_fit_gives_only_its_goodness():
    pattern = 1e-11 * np.random.default_rng(1).standard_normal(36)
    measures = measured(beat_of(lambda t: pattern * bell(t, 0.26, T_SIGMA)))
    assert measures["t_dipole_gof"].value < 0.7 and "70 %" in measures["t_dipole_depth_m"].reason
    assert "70 %" in measures["t_magnetic_shift_m"].reason
    assert measures.t_path is None and measures.magnetic_path is None


@pytest.mark.parametrize("noise", [0, 1e-12])
def test_noise_alone_gives_no_field_measure(noise):
    measures = measured(beat_of(lambda t: np.zeros(36), noise=noise))
    known = {each.group for each in measures.table if each.value is not None}
    assert known == {"Rate and intervals"} and measures.qrs_path is None


@settings(max_examples=12)
@given(
    st.lists(st.sampled_from(["keep", "keep", None, -0.3, 0.0, 0.499, 9.0]), min_size=7, max_size=7)
)
def test_any_marks_give_values_or_reasons(beat, changes):
    marks = Marks(
        *(old if new == "keep" else new for old, new in zip(astuple(MARKS), changes, strict=True))
    )
    measures = measured(beat, marks)
    assert all(len(each.values) == len(measures.times) for each in measures.curves)
    assert marks.t_peak is not None or "T peak was not found" in measures["t_pole_ratio"].reason
    assert all(
        each.value > 0 for each in measures.table if each.key.endswith("_s") and not each.reason
    )


def test_what_does_not_apply_says_why(beat):
    assert measured(None)["qt_s"].reason == "There is no averaged beat."
    assert measure(None, Marks(), None, "", None)["heart_rate_bpm"].value is None
    assert "RR" in measured(replace(beat, rr_s=np.nan))["qtc_bazett_s"].reason
    ecg = SensorArray((Channel("ECG", Kind.ECG, "V"),))
    measures = measured(beat_of(lambda t: [bell(t, 0, 0.01)], array=ecg), mapper=None)
    assert measures["qrs_s"].value == pytest.approx(0.09) and not measures.curves
    assert "no field channels" in measures["qrs_amplitude_t"].reason
    assert measures["t_map_angle_deg"].reason == "No map here."


def test_directions_differ_by_the_shorter_way(steady):
    angle, change = steady["t_map_angle_deg"], steady["t_map_angle_change_deg"]
    assert difference(replace(angle, value=-170), replace(angle, value=170)) == 20
    assert difference(replace(change, value=5), replace(change, value=None)) is None
    assert wrapped(-180) == 180


def averaged(name, **options):
    with open_recording(data_file(name), OpenOptions(**options)) as recording:
        info, values = recording.info, recording.read(0, recording.stop)
    signals = prepare(info.array, values, info.sfreq, info.mains_hz)
    beats = classify(signals, *detect_beats(info.array, values, info.sfreq))
    return average(signals, beats, (beats.template == 0) & (np.array(beats.flaws) == ""))


def test_the_fixed_source_of_the_public_grid():
    beat = averaged("mcg/grid36.csv", sensors=data_file("mcg/grid36_sensors.csv"))
    measures = measured(beat, delineate(beat), Mapper(beat.array))
    for wave, path in (("qrs", measures.qrs_path), ("t", measures.t_path)):
        assert measures[f"{wave}_dipole_depth_m"].value == pytest.approx(0.075, abs=0.002)
        assert np.median(path, axis=0) == pytest.approx([0.015, -0.01, -0.075], abs=0.001)
        assert measures[f"{wave}_pole_distance_m"].value == pytest.approx(0.106, abs=0.008)


def test_the_real_single_channel_has_amplitudes():
    beat = averaged("mcg/unshielded_1ch.csv")
    measures = measured(beat, delineate(beat), None)
    assert 7 < 1e12 * measures["qrs_peak_to_peak_t"].value < 16
    assert [each.key for each in measures.curves] == ["field_rms_t"]


def test_the_manual_defines_every_key(steady):
    manual = (CHECKOUT / "docs/reference/measures.md").read_text(encoding="utf-8")
    for key in (*KEYS, *(each.key for each in steady.curves)):
        assert f"`{key}`" in manual or f"`{re.sub('^(qrs|st_t|t)_', '', key)}`" in manual, key
