"""Channels that disagree, misplaced positions of a scan, and a heart off centre."""

from dataclasses import replace

import numpy as np
import pytest
from made_faults import TIMES, MadeScan, load_instrument, made_beat, simulated_study, spoilt

from isofield.analysis.beats.values import AveragedBeat, Marks
from isofield.analysis.exams.cardiac.edits import CardiacEdits
from isofield.analysis.exams.cardiac.off_centre import off_centre
from isofield.analysis.exams.cardiac.scan_places import Misplaced
from isofield.analysis.exams.cardiac.values import Measures
from isofield.analysis.maps.surface import map_surface
from isofield.analysis.maps.suspects.check import ChannelAgreement
from isofield.analysis.maps.suspects.values import Flaw
from isofield.app.kinds.analysing import analyse_file
from isofield.storage.recording import OpenOptions
from support import data_file


def checked(profile="mcg36", trusted=(), **faults):
    array = load_instrument(profile).array
    values, noise = made_beat(array, np.random.default_rng(0), (0.01, 0, -0.08), sources=2)
    values = spoilt(values, **faults)
    return array, ChannelAgreement().check(array, values, spoilt(noise, **faults), trusted)


@pytest.mark.parametrize("profile", ["mcg36", "hts32", "mcg62"])
@pytest.mark.parametrize("row", [0, 3, 15])
@pytest.mark.parametrize("gain", [-1, 0.1, 0.5, 2, 10])
def test_a_wrong_gain_is_named_with_its_factor(profile, row, gain):
    array, found = checked(profile, gains=[(row, gain)])
    (suspect,) = found.suspects
    assert suspect.name == array.names[row]
    assert suspect.flaw is (Flaw.INVERTED if gain < 0 else Flaw.SCALED)
    assert suspect.factor == pytest.approx(gain, rel=0.2)


def test_several_faults_are_told_apart_and_can_be_overruled():
    faults = {"gains": [(7, -1), (28, 10)], "swaps": [(14, 15)]}
    words = {each.name: each.words for each in checked(**faults)[1].suspects}
    assert words.pop("E5").startswith("gain × ")
    assert words == {"B2": "inverted", "C3": "swapped with C4", "C4": "swapped with C3"}
    assert checked(trusted=["B2"], gains=[(7, -1)])[1].names == ()


def test_too_many_faults_are_hopeless():
    assert "18 of 36" in checked(gains=[(row, -1) for row in range(18)])[1].problem
    pairs = np.random.default_rng(1).permutation(36).reshape(-1, 2)
    assert checked(swaps=pairs)[1].is_hopeless


@pytest.mark.parametrize(
    ("place", "how"),
    [
        ((0.02, 0.02, -0.04), {"size": 0.6}),
        ((0.1, -0.08, -0.07), {"sources": 2, "sloppy": 1}),
        ((0, 0, -0.09), {"noise": 0.04, "sloppy": 2}),
    ],
)
def test_shallow_distant_and_noisy_hearts_raise_no_alarm(place, how):
    array = load_instrument("mcg36").array
    agreement = ChannelAgreement()
    for seed in range(5):
        found = agreement.check(array, *made_beat(array, np.random.default_rng(seed), place, **how))
        assert not (found.suspects or found.is_hopeless)


def test_a_heart_in_a_real_torso_raises_no_alarm_in_either_shape():
    options = OpenOptions(sensors=data_file("torso/sensors.csv"))
    with analyse_file(data_file("torso/beats.csv"), options) as analysed:
        result = analysed.result
    for like_s in (None, 2.66):
        exam = result.study.conclude(CardiacEdits(template_like_s=like_s))
        assert exam.template == (like_s is not None)
        assert exam.suspicion.n_checked == 36
        assert not exam.suspicion.suspects
        assert "centre" not in str(exam.quality)


def made_scan(profile):
    array = load_instrument(profile).array

    def beat_at(offset, seed):
        place = (-offset[0], -offset[1], -0.08)
        values = made_beat(array, np.random.default_rng(0), place, noise=0)[0]
        noise = np.random.default_rng(seed).normal(0, 2e-14, (2, *values.shape))
        return AveragedBeat(array, 250.0, TIMES[0], values + noise[0], noise[1], 20, 0.8)

    return MadeScan(profile, beat_at)


def test_an_unmoved_bed_and_a_return_are_caught_at_that_position():
    scan = made_scan("mcg4-scan")
    for index in range(1, 9):
        assert not scan.audit(index + 1).problems
        for like in {0, index - 1}:
            assert scan.audit(index + 1, {index: like}).misplaced == (Misplaced(index, like),)
    # A move too far shows once that place has been recorded too.
    assert scan.audit(taken_at={3: 7}).misplaced == (Misplaced(3, 7),)


@pytest.mark.parametrize("gain", [-1, 0.5, 10])
def test_a_sensor_that_is_wrong_at_every_position_is_named(gain):
    audit = made_scan("mcg4-scan").audit(gains=[(1, gain)])
    assert len(audit.suspicion.suspects) == 9
    assert "Sensor S2 is wrong at every position" in audit.remark
    assert not audit.problems


@pytest.mark.parametrize("profile", ["hts1-scan", "opm1-scan"])
def test_one_sensor_may_read_alike_at_two_places(profile):
    scan = made_scan(profile)
    for done in range(2, len(scan.offsets) + 1, 2):
        assert not scan.audit(done).misplaced
    # At the edge, the rest of the map says too little.
    inner = range(13, 14) if profile == "hts1-scan" else range(14, 16)
    for index in inner:
        assert scan.audit(taken_at={index: index - 1}).misplaced == (Misplaced(index, index - 1),)


def test_a_heart_off_centre_is_told_and_withholds_what_it_spoils():
    exam = simulated_study("mcg36", bed=(0.07, 0, 0)).conclude(CardiacEdits())
    assert exam.quality.usable
    assert any("off centre, towards the patient's left" in each for each in exam.quality.remarks)
    assert "off centre" in exam.measures["t_total_current_angle_deg"].reason
    assert exam.measures["t_max_current_angle_deg"].value is not None


def test_only_both_waves_far_off_mean_that_the_heart_is():
    surface = map_surface(load_instrument("mcg36").array)
    narrow = Marks(qrs_onset=-0.04, qrs_end=0.05)
    wide = replace(narrow, qrs_end=0.12)

    def found(qrs_xy, t_xy, marks):
        paths = [np.tile((*xy, -0.08), (9, 1)) for xy in (qrs_xy, t_xy)]
        return off_centre(Measures((), np.empty(0), (), *paths), marks, surface)

    assert found((-0.08, -0.03), (0, -0.01), narrow) is None
    assert found((0.03, 0.04), (0.03, 0.04), wide) is None
    assert "6 cm off centre, towards the feet" in found((0, -0.06), (0, -0.06), narrow).words
    assert found((-0.13, 0), (-0.13, 0), wide).is_outside
