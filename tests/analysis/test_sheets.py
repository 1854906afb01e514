from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_exams import (
    PATIENT,
    PLACE,
    QRS_MOMENT,
    QRS_WIDTH_S,
    T_MOMENT,
    T_WIDTH_S,
    beatless,
    made_exam,
    true_field,
)

from isofield.analysis.beats.values import Marks
from isofield.analysis.cards import Patient
from isofield.analysis.errors import InputError
from isofield.analysis.exams.cardiac.comparison import (
    Comparison,
    aligned_times,
    patient_warning,
    shared_marks,
)
from isofield.analysis.exams.cardiac.sheets import DensityMaps, Span, integral_sheet, step_sheet
from support import biot_savart_z, flat_array, grid_array


@pytest.fixture(scope="module")
def exam():
    return made_exam()


def error(tile, truth):
    inside = tile.surface.inside
    return np.linalg.norm((tile.field - truth)[inside]) / np.linalg.norm(truth[inside])


def test_a_sheet_has_the_field_at_even_steps_even_between_samples(exam):
    tiles = step_sheet(exam, Span.QRS, 0.005, common_scale=True).tiles
    assert [round(1e3 * tile.time_s, 6) for tile in tiles] == list(range(-50, 51, 5))
    for tile in tiles[7:14]:
        at_sensors = true_field(tile.surface.points[::8, ::8], tile.time_s)
        assert 1e12 * tile.field[::8, ::8] == pytest.approx(1e12 * at_sensors, rel=0.01, abs=1e-3)
    (limit,) = {tile.limit for tile in tiles}
    assert 0.66 * limit < np.abs(tiles[10].field).max() <= limit


def test_an_own_scale_fills_each_map(exam):
    for tile in step_sheet(exam, Span.QRS, 0.01, common_scale=False).tiles:
        assert 0.66 < np.abs(tile.field).max() / tile.limit <= 1


def test_integrals_are_those_of_the_gaussians_in_picotesla_milliseconds(exam):
    waves = ((QRS_MOMENT, QRS_WIDTH_S), (T_MOMENT, T_WIDTH_S))
    for tile, (moment, width_s) in zip(integral_sheet(exam).tiles, waves, strict=True):
        peak_pt = 1e12 * biot_savart_z(tile.surface.points[::8, ::8], PLACE, moment)
        expected = peak_pt * 1e3 * width_s * np.sqrt(2 * np.pi)
        assert tile.quantity.unit == "pT·ms"
        assert tile.field[::8, ::8] / tile.quantity.size == pytest.approx(expected, 0.005, 1)


def test_the_current_density_peaks_over_the_dipole_at_kq_over_depth_cubed(exam):
    maps = DensityMaps(exam)
    (tile,) = maps.at(0.0, common_scale=True).tiles
    assert np.unravel_index(tile.field.argmax(), tile.field.shape) == (20, 20)
    pt_per_cm = 1e-7 * 5e-6 / 0.09**3 * 1e12 / 100
    assert tile.field.max() / tile.quantity.size == pytest.approx(pt_per_cm, rel=0.06)
    assert tile.detail.endswith("+45°")
    assert maps.at(0.28, True).tiles[0].limit == tile.limit > maps.at(0.28, False).tiles[0].limit


def test_what_cannot_be_mapped_says_why(exam):
    for broken, span, reason in (
        (beatless(exam), Span.QRS, "no averaged beat"),
        (made_exam(flat_array([(0.02, 0.02)])), Span.QRS, "only one field channel"),
        (replace(exam, marks=replace(exam.marks, t_end=None)), Span.ST_T, "not marked"),
    ):
        with pytest.raises(InputError, match=reason):
            step_sheet(broken, span, 0.01, True)


marks = st.lists(
    st.none() | st.integers(-300, 500).map(lambda ms: ms / 1e3), min_size=7, max_size=7
)


@given(marks, marks)
def test_aligned_time_never_runs_backwards_and_meets_the_marks(first, second):
    pairs = shared_marks(Marks(*first), Marks(*second))
    assert (np.diff(aligned_times(np.linspace(-0.4, 0.6, 300), pairs)) > 0).all()
    assert aligned_times(pairs[:, 0], pairs) == pytest.approx(pairs[:, 1])


def test_a_faster_heart_is_compared_wave_with_wave(exam):
    comparison = Comparison(exam, made_exam(t_peak=0.2, gain=1.5, label="Stress"))
    sheet = comparison.at(0.28)
    a, b, difference = sheet.tiles
    assert (a.title, b.title) == ("A: 280 ms", "B: 200 ms")
    assert b.detail == "Stress · 2024-06-14 09:30"
    assert error(difference, 0.5 * true_field(a.surface.points, 0.28)) < 0.06
    assert difference.detail == "r = 1.00 · rms 50 % of A"
    longest = [np.linalg.norm(tile.arrows.flat, axis=1).max() for tile in sheet.tiles]
    assert np.divide(longest, longest[0]) == pytest.approx([1, 1.5, 0.5], rel=0.01)
    assert "stretched" in sheet.note and not sheet.warning
    a, _, difference = comparison.integrals(Span.ST_T).tiles
    assert error(difference, 0.5 * a.field) < 0.01


def test_different_arrays_are_compared_where_both_reach(exam):
    turns = np.linspace(0, 2 * np.pi, 14, endpoint=False)
    rings = [(0.03 + r * np.cos(t), r * np.sin(t)) for r in (0.03, 0.06, 0.09) for t in turns]
    a, b, _ = Comparison(exam, made_exam(flat_array(rings))).at(0.0, registered=False).tiles
    assert a.surface.x[[0, -1]] == pytest.approx([-0.06, 0.1])
    assert not a.surface.inside[0, 0]
    truth = true_field(a.surface.points, 0.0)
    assert max(error(a, truth), error(b, truth)) < 0.06

    apart = flat_array(grid_array(3).positions[:, :2] + (0.3, 0))
    with pytest.raises(InputError, match="different parts"):
        Comparison(exam, made_exam(apart)).at(0.0)


def test_a_time_that_the_second_beat_lacks_is_not_made_up(exam):
    sheet = Comparison(exam, made_exam(t_peak=0.36)).at(0.49)
    assert not sheet.tiles and "does not reach" in sheet.note
    assert np.isnan(sheet.strengths[1, -1])


def test_other_patients_and_unmappable_exams_are_named(exam):
    def of(patient):
        card = exam.info.card.model_copy(update={"patient": patient})
        return replace(exam, info=replace(exam.info, card=card))

    namesake = Patient(family_name="Patient", given_name="Test", number="7")
    assert patient_warning(exam, of(namesake)) == (
        "Different patients: A is Patient, Test (no. 0042), B is Patient, Test (no. 7)."
    )
    assert patient_warning(exam, of(None)).startswith("Exam B has no registered patient")
    assert not patient_warning(exam, of(PATIENT.model_copy(update={"family_name": "Renamed"})))
    with pytest.raises(InputError, match=r"Exam B .*no averaged beat"):
        Comparison(exam, beatless(exam)).at(0.0)
