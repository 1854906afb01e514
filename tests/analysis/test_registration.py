"""Two exams are brought to one place, on fields that the product's model did not make."""

from dataclasses import replace

import numpy as np
import pytest
from made_stress import WAVES, heart_field, moved_exam

from isofield.analysis.beats.values import Quality
from isofield.analysis.exams.cardiac.comparison import Comparison
from isofield.analysis.exams.cardiac.registration import find_shift
from isofield.analysis.exams.cardiac.sheets import Span
from support import flat_array


@pytest.fixture(scope="module")
def exam():
    return moved_exam(seed=1)


def place_mm(shift):
    assert not isinstance(shift, str), shift
    return 1e3 * np.array([shift.x_m, shift.y_m, -shift.depth_m])


@pytest.mark.parametrize("shift_mm", [(30, 0, 0), (0, -30, 0), (-20, 25, -15), (45, 10, 10)])
def test_the_same_heart_moved_differs_by_a_few_per_cent(exam, shift_mm):
    comparison = Comparison(exam, moved_exam(shift_mm=shift_mm, lag_s=0.013))
    assert place_mm(comparison.shift) == pytest.approx(shift_mm, abs=1.5)
    assert comparison.shift.lag_s == pytest.approx(0.013, abs=0.0005)
    for sheet in (comparison.at(0.0), comparison.at(0.27), comparison.integrals(Span.ST_T)):
        registered, as_recorded = sheet.differences
        assert registered < 0.04 and as_recorded > 0.25


def test_another_instrument_with_bad_channels(exam):
    turns = np.linspace(0, 2 * np.pi, 14, endpoint=False)
    rings = flat_array(
        [(r * np.cos(t + r), r * np.sin(t + r)) for r in (0.035, 0.07, 0.11) for t in turns]
    )
    other = moved_exam(rings, bads=rings.names[3:30:9], shift_mm=(30, -10, 0))
    comparison = Comparison(exam, other)
    assert place_mm(comparison.shift) == pytest.approx((30, -10, 0), abs=1.5)
    assert comparison.at(0.0).differences[0] < 0.04
    assert "30 mm to the left, 10 mm to the feet" in comparison.shift_words


def test_a_turned_patient_is_told_from_a_turned_qrs(exam):
    turned = Comparison(exam, moved_exam(shift_mm=(10, 0, 0), turn_deg=8))
    assert turned.shift.turn_deg == pytest.approx(8, abs=1)
    assert turned.at(0.27).differences[0] < 0.04
    qrs = {name: (WAVES[name][0], WAVES[name][1] + 8, *WAVES[name][2:]) for name in "qrs"}
    changed = Comparison(exam, moved_exam(**qrs))
    assert changed.shift.turn_deg == 0
    assert changed.at(0.0).differences[0] > 0.1


@pytest.mark.parametrize(
    ("time_s", "change"),
    [
        (0.11, {"st": (*WAVES["st"][:2], 0.6, *WAVES["st"][3:])}),
        (0.27, {"t": ((32, -12, -85), *WAVES["t"][1:])}),
        (0.024, {"s": ((-30, 0, -70), 170, 5.0, 0.03, 0.015)}),
        (0.0, {name: (*WAVES[name][:2], 0.6 * WAVES[name][2], *WAVES[name][3:]) for name in "qrs"}),
    ],
)
def test_a_real_change_is_not_registered_away(exam, time_s, change):
    comparison = Comparison(exam, moved_exam(shift_mm=(30, 0, 0), **change))
    assert place_mm(comparison.shift) == pytest.approx((30, 0, 0), abs=3)
    tile = comparison.at(time_s).tiles[2]
    points = tile.surface.points[tile.surface.inside]
    times = np.array([time_s])
    truth = (heart_field(points, times, **change) - heart_field(points, times))[:, 0]
    assert np.linalg.norm(tile.field[tile.surface.inside] - truth) < 0.15 * np.linalg.norm(truth)


def test_a_qrs_that_moved_alone_moves_no_heart(exam):
    qrs = {name: (np.add(WAVES[name][0], (20, 0, 0)), *WAVES[name][1:]) for name in "qrs"}
    shift = find_shift(exam, moved_exam(**qrs))
    assert shift.wave == "P wave" and np.abs(place_mm(shift)).max() < 2


def test_where_no_shift_is_found_the_reason_is_given(exam):
    other_heart = {
        "p": (*WAVES["p"][:2], 0, *WAVES["p"][3:]),
        "s": ((-30, 0, -70), 170, 5.0, 0.03, 0.015),
    }
    comparison = Comparison(exam, moved_exam(**other_heart))
    sheet = comparison.at(0.0)
    assert "Not registered. The QRS differs by" in sheet.finding and "15 %" in sheet.finding
    assert len(sheet.tiles) == 3 and sheet.differences is None
    assert isinstance(find_shift(exam, moved_exam(shift_mm=(130, 0, 0))), str)
    assert find_shift(exam, replace(exam, quality=Quality(("Noisy.",)))) == "Exam B is not usable."
