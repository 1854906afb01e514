import re

import numpy as np
import pytest

from isofield.analysis.beats.guidance import Status, guide, movement_words
from isofield.analysis.beats.recent import find_qrs, recent_beats
from isofield.analysis.maps.mapper import Mapper
from isofield.analysis.sensors.profile import load_instrument
from isofield.analysis.signal.filters import Filters, StreamFilter
from isofield.devices.simulator.source import Simulator
from isofield.storage.opening import open_recording
from support import biot_savart_z, data_file, grid_array, moment_at

TIMES = np.arange(5000) / 1000
MOVES = {
    "to their left": (1, 0, 0),
    "to their right": (-1, 0, 0),
    "towards the head": (0, 1, 0),
    "towards the feet": (0, -1, 0),
}


@pytest.fixture(scope="module")
def mapper():
    return Mapper(grid_array())


def wave(delay, width):
    return np.exp(-0.5 * (((TIMES - delay) % 0.9 - 0.45) / width) ** 2)


def beating(pattern):
    noise = np.random.default_rng(0).standard_normal((len(pattern), len(TIMES)))
    return np.outer(pattern, wave(0, 0.012) - 0.3 * wave(0.28, 0.04)) + 1e-13 * noise


def heart_at(mapper, x, y, depth=0.08):
    return beating(
        biot_savart_z(mapper.array.positions, np.array([x, y, -depth]), moment_at(45, 3e-6))
    )


def guidance_for(mapper, values, before=Status.UNKNOWN):
    return guide(mapper, recent_beats(mapper.array, values, 1000), before)


def test_words_give_the_longer_move_first_to_half_a_centimetre():
    assert movement_words(np.array([0.001, 0.021])) == "Move the patient 2 cm towards the head"
    assert movement_words(np.array([-0.014, -0.03])).endswith(
        "3 cm towards the feet and 1.5 cm to their right"
    )


def test_it_points_the_right_way_with_one_pole_off_the_array(mapper):
    guidance = guidance_for(mapper, heart_at(mapper, 0.08, 0.07))
    assert guidance.headline == "Move the patient 8 cm to their right and 7 cm towards the feet"
    assert guidance.depth_m == pytest.approx(0.08, abs=0.002)
    assert guidance.heart_rate_bpm == pytest.approx(60 / 0.9, abs=0.5)


def test_in_position_is_steady_at_the_tolerance(mapper):
    borderline = heart_at(mapper, 0.012, 0)
    assert guidance_for(mapper, borderline, Status.MOVE).status is Status.MOVE
    assert guidance_for(mapper, borderline, Status.IN_POSITION).headline == "In position"
    assert (
        guidance_for(mapper, heart_at(mapper, 0.017, 0), Status.IN_POSITION).status is Status.MOVE
    )


def test_a_distant_heart_gets_the_advice_to_raise_the_bed(mapper):
    assert "Raise the bed" in guidance_for(mapper, heart_at(mapper, 0, 0, depth=0.13)).detail
    assert not guidance_for(mapper, heart_at(mapper, 0, 0)).detail


def test_noise_and_a_stopped_heart_have_no_heartbeat(mapper):
    stopped = heart_at(mapper, 0, 0)
    stopped[:, 2500:] = beating(np.zeros(36))[:, 2500:]
    for values in (beating(np.zeros(36)), np.zeros((36, 5000)), stopped):
        assert guidance_for(mapper, values).status is Status.NO_HEARTBEAT
    rng = np.random.default_rng(3)
    assert not any(len(find_qrs(rng.standard_normal((1, 5000)), 1000)) for _ in range(100))


def test_a_scrambled_pattern_is_not_dipolar(mapper):
    guidance = guidance_for(mapper, beating(1e-11 * np.random.default_rng(4).standard_normal(36)))
    assert (guidance.status, guidance.offset) == (Status.NOT_DIPOLAR, None)


def test_the_held_peaks_are_the_newest_r_and_t_and_never_cross_a_gap(mapper):
    values = heart_at(mapper, 0, 0) + 1e-9
    beats = recent_beats(mapper.array, values, 1000)
    assert (beats.r_peak.sample, beats.t_peak.sample) == (
        pytest.approx(4050, abs=2),
        pytest.approx(4330, abs=5),
    )
    assert beats.t_peak.values @ beats.r_peak.values / (
        beats.r_peak.values**2
    ).sum() == pytest.approx(-0.3, abs=0.03)
    values[:, 3600:3700] = np.nan
    assert recent_beats(mapper.array, values, 1000) is None


@pytest.mark.parametrize("bads", [[], ["ECG"]])
def test_the_source_of_grid36_is_found_from_every_window(bads):
    with open_recording(data_file("mcg/grid36.csv")) as recording:
        mapper = Mapper(recording.info.array.with_bads(bads))
        values = StreamFilter(Filters(), 1000, 37)(recording.read(0, recording.stop))
    for stop in range(4000, 20000, 700):
        guidance = guidance_for(mapper, values[:, max(stop - 5000, 0) : stop])
        assert np.linalg.norm(guidance.source - (0.015, -0.010, -0.075)) < 0.003
        assert guidance.heart_rate_bpm == pytest.approx(82, abs=3)


def test_a_good_ecg_over_an_empty_field_says_so():
    with open_recording(data_file("mcg/grid36.csv")) as recording:
        mapper, values = Mapper(recording.info.array), recording.read(0, 5000)
    values[:36] = beating(np.zeros(36))
    assert guidance_for(mapper, values).headline == "No heartbeat in the field"


@pytest.mark.parametrize(
    ("degrees", "height"), [*((d, 0) for d in range(0, 360, 45)), (200, -0.06)]
)
@pytest.mark.usefixtures("half_space_heart")
def test_following_the_words_on_the_simulator_converges_from_6_cm(degrees, height):
    instrument = load_instrument("mcg36")
    simulator, mapper = Simulator(instrument, seed=degrees), Mapper(instrument.array)
    info, live = simulator.open(), StreamFilter(Filters(), 1000, 41)
    simulator.move_bed(moment_at(degrees, 0.06) + np.array([0, 0, height]))

    def look(before):
        return guidance_for(mapper, live(info.to_si(simulator.generate(5000).samples)), before)

    guidance = look(Status.UNKNOWN)
    assert guidance.status is Status.MOVE
    for cm, direction in re.findall(rf"([\d.]+) cm ({'|'.join(MOVES)})", guidance.headline):
        simulator.move_bed(simulator.bed + float(cm) / 100 * np.array(MOVES[direction]))
    assert [look(guidance.status).status for _ in range(3)] == [Status.IN_POSITION] * 3
    assert np.linalg.norm(simulator.bed[:2]) < 0.007
