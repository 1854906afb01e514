from dataclasses import replace

import numpy as np
import pytest

from isofield.analysis.beats.ready_made import ready_beat
from isofield.analysis.cards import ExamCard
from isofield.analysis.exams.cardiac.edits import CardiacEdits
from isofield.analysis.exams.cardiac.ready_study import ReadyStudy
from isofield.analysis.sensors.array import Channel, Kind, SensorArray
from isofield.analysis.sensors.stream import StreamInfo
from support import biot_savart_z, grid_array, moment_at

ARRAY = grid_array()
SITES = [(x, y, 0) for y in np.arange(-0.1, 0.11, 0.04) for x in np.arange(-0.1, 0.11, 0.04)]
PATTERN = biot_savart_z(SITES, np.array([0.01, 0, -0.08]), moment_at(45, 4e-6))[:, None]


def info_of(sfreq=1000.0, start_s=0.0, array=ARRAY):
    return StreamInfo(array, sfreq, np.ones(len(array)), "table", start_s=start_s)


def wave(times):
    """A QRS from -45 to 45 ms, and a T wave that ends at 350 ms."""
    humps = ((-0.15, 0.1, 0.1), (0, 0.09, 1), (0.25, 0.2, 0.3))
    return sum(
        size * np.cos(np.pi * np.clip((times - at) / width, -0.5, 0.5)) ** 2
        for at, width, size in humps
    )


def field(times, noise_t=5e-14, seed=0):
    return PATTERN * wave(times) + np.random.default_rng(seed).normal(0, noise_t, (36, len(times)))


@pytest.mark.parametrize(
    "sfreq, first_s, last_s, start_s, noise_t",
    [
        (1000, -0.3, 0.5, 0, 5e-14),
        (200, -0.3, 0.5, 0, 5e-14),
        (2000, -0.7, 1.2, 0, 0),
        (500, -0.25, 0.6, -0.25, 4e-13),
        (500, -0.25, 0.6, -0.1, 5e-14),
    ],
)
def test_a_beat_is_found_and_measured(sfreq, first_s, last_s, start_s, noise_t):
    values, info = field(np.arange(first_s, last_s, 1 / sfreq), noise_t), info_of(sfreq, start_s)
    exam = ReadyStudy(info, values, ready_beat(info, values), None, None).conclude(CardiacEdits())
    assert exam.quality.usable and "no filter" in exam.filters
    assert exam.measures["qrs_s"].value == pytest.approx(0.09, abs=0.016)
    assert exam.measures["qt_s"].value == pytest.approx(0.395, abs=0.016)
    assert exam.measures["qrs_dipole_angle_deg"].value == pytest.approx(45, abs=2)
    assert exam.beat.noise.std() * 1e12 == pytest.approx(noise_t * 1e12, rel=0.3, abs=0.01)


def test_an_ecg_alone_needs_an_axis_that_vouches_for_the_average():
    info = info_of(array=SensorArray((Channel("II", Kind.ECG, "V"),)))
    values = 1e-3 * wave(np.arange(-0.3, 0.5, 0.001))[None]
    assert ready_beat(info, values) is None
    assert ready_beat(replace(info, start_s=-0.3), values).timed_by == "ECG"


def test_neighbouring_beats_need_an_axis_that_vouches_for_the_average():
    times = np.arange(-0.9, 0.9, 0.001)
    values = field(times) + PATTERN * (wave(times - 0.8) + wave(times + 0.8))
    assert ready_beat(info_of(), values) is None
    kept = ready_beat(info_of(start_s=-0.9), values).beat.times
    assert -0.45 < kept[0] < -0.2 and 0.4 < kept[-1] < 0.7


def test_what_is_no_averaged_beat():
    times = np.arange(-0.3, 0.5, 0.001)
    noise = field(times) - PATTERN * wave(times)
    others = {
        "flat": 0 * noise,
        "noisy": field(times, 1e-12),
        "humming": field(times) + 3e-12 * np.sin(2 * np.pi * 60 * times),
        "cut": field(times + 0.28),
        "long": field(np.arange(-1, 2, 0.001)),
        "jump": noise + PATTERN * (times > 0),
        "spike": noise + 10 * PATTERN * (np.abs(times) < 0.002),
        "sine": noise + PATTERN * np.sin(2 * np.pi * 3 * times),
    }
    assert [name for name, values in others.items() if ready_beat(info_of(), values)] == []
    assert ready_beat(replace(info_of(), card=ExamCard()), field(times)) is None


@pytest.mark.parametrize("start_s", [0, -0.3])
def test_noise_is_never_a_beat(start_s):
    for seed in range(20):
        white = np.random.default_rng(seed).normal(0, 1e-12, (36, 400))
        for values in (white, white.cumsum(axis=1), 1e11 * PATTERN * white[0].cumsum()):
            assert ready_beat(info_of(500, start_s), values) is None
