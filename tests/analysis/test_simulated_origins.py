"""Which of the simulated heart's shapes of beat get an origin, and where."""

import numpy as np
import pytest
from analysed import load_result

from isofield.analysis.exams.cardiac.sources.shapes import AT_NORMAL_RATE, CONDUCTED, PACED
from isofield.analysis.progress import unwatched
from isofield.analysis.sensors.profile import load_instrument
from isofield.app.exams.cardiac.kind import KIND
from isofield.devices.simulator.chest.activation import ventricular_timing
from isofield.devices.simulator.chest.condition import Condition, HeartSite, SimulatedRhythm
from isofield.devices.simulator.source import Simulator
from isofield.storage.hdf5.writer import Hdf5Writer
from support import simulate_scan


def reviewed(path, seconds):
    """`seconds` has the words of the heart's condition for each second."""
    simulator = Simulator(load_instrument("mcg36"), 0)
    simulator.move_bed((0, 0, 0))
    writer = Hdf5Writer(path, simulator.open())
    for words in seconds:
        simulator.subject.condition = Condition.from_words(words.split())
        writer.append(simulator.generate(1000))
    writer.finish()
    return load_result(path), simulator.subject.centre


def origins(result):
    return result.finder.find(KIND.default_conductor(result.info, None), unwatched).origins


@pytest.mark.parametrize(
    ("seconds", "reason"),
    [
        (["", "", "", "lbbb"] * 6, CONDUCTED),
        (["af"] * 14 + ["af lbbb"] * 8, AT_NORMAL_RATE),
    ],
    ids=["single blocked beats", "a block in fibrillation"],
)
def test_a_wide_beat_that_is_not_ectopic_has_no_origin(tmp_path, seconds, reason):
    (origin,) = origins(reviewed(tmp_path / "a.h5", seconds)[0])
    assert (origin.dipole, origin.reason) == (None, reason)


def test_a_paced_shapes_origin_is_called_the_pacemakers(tmp_path):
    result, centre = reviewed(tmp_path / "a.h5", [""] * 14 + ["paced=ventricle"] * 8)
    (origin,) = origins(result)
    lead = centre + ventricular_timing(SimulatedRhythm.VENTRICULAR_PACING).origin_m
    assert np.linalg.norm(origin.dipole.position - lead) < 0.01
    assert PACED in origin.cautions


@pytest.mark.parametrize("others", ["", "lbbb"])
def test_an_ectopic_beat_starts_at_its_site(tmp_path, others):
    result, centre = reviewed(tmp_path / "a.h5", [f"{others} ectopic=rv-outflow"] * 24)
    (origin,) = origins(result)
    site = centre + ventricular_timing(HeartSite.RV_OUTFLOW).origin_m
    assert np.linalg.norm(origin.dipole.position - site) < 0.01


@pytest.mark.parametrize(
    ("words", "has_long_intervals"), [("ectopic=lv-inferior", False), ("av-block=2", True)]
)
def test_a_beat_that_the_ecg_misses_leaves_no_long_interval(tmp_path, words, has_long_intervals):
    result, _ = reviewed(tmp_path / "a.h5", [words] * 30)
    assert result.exam.rhythm.events.skipping.any() == has_long_intervals


def test_a_scans_joins_are_no_pacing_spikes(tmp_path):
    assert not load_result(simulate_scan(tmp_path / "a.scan", 8)).exam.beats.spikes.size
