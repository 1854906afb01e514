"""What is said of a sick heart is said once, and agrees with its figures."""

from made_heart_rhythms import exam_of, heart, times_of
from PySide6.QtCore import QPointF

from isofield.analysis.exams.cardiac.edits import CardiacEdits
from isofield.analysis.exams.cardiac.exam import Study
from isofield.analysis.exams.cardiac.rhythm import words
from isofield.analysis.maps.suspects.values import Flaw, Suspect, Suspicion
from isofield.widgets.exams.cardiac.sources.ventricles import Mark, _joined


def test_a_very_fast_rate_is_an_alert_though_it_is_no_run():
    fast = exam_of(*heart((), times_of([0.3] * 60), p_waves=()))
    assert words.alerts(fast.rhythm) == ("Most beats come at 200 a minute.",)
    assert not words.alerts(exam_of(*heart(times_of([0.4] * 40))).rhythm)


def test_paced_beats_are_lettered_on_the_strip():
    beats = times_of([0.86] * 15)
    info, values = heart(beats)
    values[:, ((beats - 0.22) * info.sfreq).round().astype(int)] += 3e-3
    study = Study(info, values)
    rhythm = study.conclude(CardiacEdits()).rhythm
    lead, _ = study.rhythm_reader.traces(rhythm).strips(2, 6)
    assert [letter for _, letter in lead.labels] == ["P"] * 5
    assert "P: paced" in words.notes(rhythm)


def test_a_swapped_pair_is_named_once():
    suspects = (
        Suspect("C5", Flaw.SWAPPED, partner="E3"),
        Suspect("D1", Flaw.INVERTED),
        Suspect("E3", Flaw.SWAPPED, partner="C5"),
    )
    assert Suspicion(suspects, 36).listed() == "C5 and E3 (swapped), D1 (inverted)"
    assert Suspicion(suspects[2:], 36).listed() == "E3 (swapped with C5)"


def test_dipoles_at_one_place_share_a_box():
    marks = [Mark("QRS", None), Mark("T", None), Mark("2", None, 0.01)]
    near = [QPointF(50, 50), QPointF(54, 52), QPointF(50, 50)]
    assert [mark.text for _, mark in _joined(near, marks, 14)] == ["QRS, T", "2"]
    assert len(_joined([QPointF(0, 0), *near[1:]], marks, 14)) == 3
