"""Sick hearts get the right intervals, or none and a reason."""

import numpy as np
import pytest
from made_beats import LATE_AXIS, P_AXIS, T_AXIS, Heart, steady

from isofield.analysis.beats.classify import NEXT_TO_ECTOPIC
from isofield.analysis.beats.delineate import WAVES_MERGE
from isofield.analysis.beats.marked import PQ_VARIES
from isofield.analysis.beats.p_bounds import ATRIAL_WAVES, ON_T_WAVE
from isofield.analysis.exams.cardiac.edits import CardiacEdits


def intervals_ms(exam):
    values = [exam.measures[key].value for key in ("pq_s", "qrs_s", "qt_s")]
    return [None if value is None else 1e3 * value for value in values]


def near(*milliseconds):
    return pytest.approx(list(milliseconds), abs=12)


@pytest.mark.parametrize("leads", [1, 3])
@pytest.mark.parametrize(("size", "start", "length"), [(0.25, 0.075, 0.07), (0.15, 0.1, 0.06)])
def test_a_slow_late_wave_belongs_to_the_qrs(leads, size, start, length):
    heart = steady(qt=0.44)
    for onset in heart.onsets(0.86):
        heart.wave(onset + start, length, size * LATE_AXIS)
    assert intervals_ms(heart.exam(leads)) == near(160, 1e3 * (start + length), 440)


@pytest.mark.parametrize("size", [-0.1, 0.25])
def test_a_shifted_st_segment_is_no_late_wave(size):
    heart = steady()
    for onset in heart.onsets(0.86):
        heart.wave(onset + 0.03, 0.33, size * T_AXIS)
    assert intervals_ms(heart.exam()) == near(160, 90, 390)


@pytest.mark.parametrize("sfreq", [250.0, 1000.0])
@pytest.mark.parametrize(("rr", "pq"), [(0.86, 0.11), (0.86, 0.34), (1.2, 0.55)])
def test_a_short_or_long_pq_is_measured_and_in_the_window(rr, pq, sfreq):
    exam = steady(rr, pq, sfreq=sfreq).exam()
    assert intervals_ms(exam) == near(1e3 * pq, 90, 390)
    assert exam.beat.start_s < exam.marks.p_onset
    assert np.isfinite(exam.beat.values).all()


@pytest.mark.parametrize("leads", [1, 3])
@pytest.mark.parametrize("pp", [0.44, 0.52, 0.56, 0.75])
def test_a_blocked_p_wave_spoils_neither_pq_nor_qt(leads, pp):
    heart = steady(2 * pp, qt=0.42)
    for onset in heart.onsets(2 * pp):
        heart.p_wave(onset - 0.16 + pp)
    assert intervals_ms(heart.exam(leads)) == near(160, 90, 420)


@pytest.mark.parametrize("phase", [0, 0.33, 0.66])
def test_flutter_that_is_locked_to_the_qrs_has_no_pq(phase):
    heart = steady(0.8, pq=None, qt=0.38)
    angle = 2 * np.pi * (heart.times / 0.2 + phase)
    heart.values += np.outer(0.06 * P_AXIS, np.sin(angle) + 0.4 * np.sin(2 * angle))
    exam = heart.exam()
    assert exam.measures["pq_s"].reason == ATRIAL_WAVES
    assert exam.measures["qt_s"].value == pytest.approx(0.38, abs=0.025)


@pytest.mark.parametrize("seed", range(3))
def test_fibrillation_has_no_pq(seed):
    random = np.random.default_rng(seed)
    heart = Heart(12)
    for onset in np.cumsum(random.uniform(0.5, 1.0, 14)):
        heart.beat(onset, None, 0.36)
    hertz = 6 + 10 * random.standard_normal(len(heart.times))
    heart.values += np.outer(0.05 * P_AXIS, np.sin(2 * np.pi * np.cumsum(hertz) / heart.sfreq))
    assert intervals_ms(heart.exam())[:2] == near(None, 90)


@pytest.mark.parametrize("pp", [0.7, 0.74])
def test_dissociated_p_waves_give_no_pq(pp):
    heart = steady(1.5, pq=None, qt=0.45)
    for start in np.arange(0.1, 20, pp):
        heart.p_wave(start)
    assert intervals_ms(heart.exam()) == near(None, 90, 450)


def test_a_pq_that_varies_is_withheld():
    heart = Heart(30)
    for number, start in enumerate(heart.onsets(0.8)[:-1]):
        pq = 0.18 + 0.015 * (number % 6)
        heart.beat(start + pq, pq)
    assert heart.exam().measures["pq_s"].reason == PQ_VARIES


def test_a_u_wave_is_no_p_wave():
    heart = steady(0.9, pq=None)
    for onset in heart.onsets(0.9):
        heart.wave(onset + 0.42, 0.16, 0.05 * T_AXIS)
    assert intervals_ms(heart.exam()) == near(None, 90, 390)


def test_as_the_rate_rises_waves_that_merge_are_withheld():
    assert intervals_ms(steady(0.45, 0.15, 0.27).exam()) == near(150, 90, 270)
    p_on_t = steady(0.4, 0.15, 0.255).exam()
    assert intervals_ms(p_on_t) == near(None, 90, 255)
    assert p_on_t.measures["pq_s"].reason == ON_T_WAVE
    assert steady(0.3, 0.15, 0.22).exam().measures["qt_s"].reason == WAVES_MERGE


def with_ectopics(every, seconds=30):
    """Each takes the place of a normal beat, 360 ms early."""
    heart = Heart(seconds)
    for number, onset in enumerate(heart.onsets(0.86), 1):
        if number % every:
            heart.beat(onset)
        else:
            heart.ectopic(onset - 0.36)
    return heart


@pytest.mark.parametrize("every", [2, 3, 7])
def test_qtc_takes_the_prevailing_interval(every):
    measures = with_ectopics(every).exam().measures
    assert measures["rr_s"].value == pytest.approx(0.86, abs=0.03)
    assert measures["qtc_bazett_s"].value == pytest.approx(0.39 / 0.86**0.5, abs=0.015)


def test_neighbours_of_an_ectopic_beat_stay_out_where_enough_remain():
    exam = with_ectopics(7).exam()
    ectopic = np.flatnonzero(exam.beats.template == 1)
    assert len(ectopic) == 4
    for beat in (*(ectopic - 1), *(ectopic + 1)):
        assert exam.beats.flaws[beat] == NEXT_TO_ECTOPIC
    assert with_ectopics(2).exam().n_beats_used >= 15


def test_each_shape_has_its_own_average_and_intervals():
    study = with_ectopics(3).study()
    exam = study.conclude(CardiacEdits())
    (wide,) = exam.other_shapes
    assert (wide.number, wide.count, wide.interval_s("pq_s")) == (2, 11, None)
    assert [1e3 * wide.interval_s(key) for key in ("qrs_s", "qt_s")] == near(150, 420)

    # Releases stored the reported shape as the time of one of its beats.
    other = study.conclude(CardiacEdits(template_like_s=float(study.times[2])))
    assert other.beat is wide.beat
    assert [shape.number for shape in other.other_shapes] == [1]


def test_an_average_of_unlike_beats_says_so():
    heart = Heart(30)
    for number, onset in enumerate(heart.onsets(0.9)):
        heart.beat(onset, qt=0.3 + 0.05 * (number % 5))
    assert any("differ in their T wave" in remark for remark in heart.exam().quality.remarks)
    assert not any("differ" in remark for remark in steady().exam().quality.remarks)
