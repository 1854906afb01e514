"""Flutter that leaves little diastole: each value is right or withheld."""

import numpy as np
import pytest
from made_beats import P_AXIS, steady


def flutter(rr, qt, size, phase):
    """At 300 a minute."""
    heart = steady(rr, pq=None, qt=qt)
    angle = 2 * np.pi * (heart.times / 0.2 + phase)
    heart.values += np.outer(size * P_AXIS, np.sin(angle) + 0.4 * np.sin(2 * angle))
    return heart.exam()


@pytest.mark.parametrize("size", [0.06, 0.12])
@pytest.mark.parametrize("phase", [0, 0.25, 0.75])
@pytest.mark.parametrize(("rr", "qt"), [(0.4, 0.28), (0.6, 0.34)])
def test_two_or_three_waves_to_a_beat_give_no_wrong_value(rr, qt, phase, size):
    exam = flutter(rr, qt, size, phase)
    for key, truth in (("qrs_s", 0.09), ("qt_s", qt)):
        measure = exam.measures[key]
        assert measure.reason or measure.value == pytest.approx(truth, abs=0.025)
    rate = exam.rhythm.readings["atrial_rate_bpm"]
    assert isinstance(rate, str) or rate == pytest.approx(300, abs=5)


@pytest.mark.parametrize("phase", [0, 0.5, 0.75])
def test_a_subtracted_flutter_wave_is_no_part_of_the_qrs(phase):
    measures = flutter(0.8, 0.38, 0.12, phase).measures
    assert measures["qrs_s"].value == pytest.approx(0.09, abs=0.012)
    assert measures["qt_s"].value == pytest.approx(0.38, abs=0.012)


def test_a_p_wave_close_to_the_t_wave_is_no_flutter():
    assert steady(0.46, 0.15, 0.29).exam().measures["qt_s"].value == pytest.approx(0.29, abs=0.012)
