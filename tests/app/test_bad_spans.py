"""Spans marked bad are left out: whatever lies in one cannot change a result."""

import json
from dataclasses import replace
from datetime import UTC, datetime

import mne
import numpy as np
import pytest
from analysed import load_exam
from made_spans import SFREQ, heart, simulated, write_raw

from isofield.analysis.cleaning.plan import CleaningPlan
from isofield.analysis.edits import ExamEdits
from isofield.analysis.progress import unwatched
from isofield.analysis.sensors.profile import load_instrument
from isofield.analysis.sensors.stream import Marker
from isofield.analysis.signal.display import DisplayRate
from isofield.analysis.signal.filters import Filters
from isofield.app import api
from isofield.app.cleaning.learning import with_patterns, with_weights
from isofield.app.cleaning.opening import clean
from isofield.app.cleaning.signals import signals_of
from isofield.app.kinds.analysing import analyse_exam
from isofield.app.kinds.kind import ExamFile
from isofield.app.kinds.registry import kind_named
from isofield.storage.edit_file import EditHistory, edit_path, read_edits, write_edits
from isofield.storage.hdf5.copy import write_copy
from isofield.storage.opening import open_recording
from isofield.storage.recording import MemoryRecording, OpenOptions
from isofield.storage.spans import with_spans
from isofield.storage.stretches import StretchReader
from support import simulate_scan

BAD = (10.0, 8.0, "BAD_move")


def ecg_file(path, spans=(BAD,)):
    """A beat each 0.8 s from 0.4 s, but 150 large ones a minute from 10 to 18 s."""
    values = heart(30, 0.8)
    values[round(10 * SFREQ) : round(18 * SFREQ)] = 30 * heart(8, 0.4) + 0.05
    return write_raw(path / "ecg_raw.fif", values, spans)


def mark(path, *spans, unmarked=()):
    write_edits(path, EditHistory(edits=ExamEdits(marked_spans=spans, unmarked_spans=unmarked)))


def twins(name, seconds, span, empty=False):
    """A simulated recording with a bad span, and the same with a huge artefact in that span."""
    info, samples = simulated(name, seconds, empty)
    spoilt = samples.copy()
    start, stop = span
    noise = np.random.default_rng(1).normal(3, 1, (len(samples), stop - start))
    spoilt[:, start:stop] += 300 * samples.std(axis=1, keepdims=True) * noise
    edits = ExamEdits(marked_spans=(span,))
    return [with_spans(MemoryRecording(info, each), edits) for each in (samples, spoilt)]


@pytest.mark.parametrize("by_operator", [False, True])
def test_beats_and_rate_come_from_the_good_samples(isofield, tmp_path, by_operator):
    path = ecg_file(tmp_path, () if by_operator else (BAD,))
    if by_operator:
        mark(path, (5000, 9000))
    _, [found], told = isofield("beats", path, "--json")
    true = [t for t in np.arange(0.4, 29.9, 0.8) if not 9.9 < t < 18.1]
    assert found["times_s"] == pytest.approx(true, abs=0.01)
    assert found["bad_spans"] == [{"start_s": 10.0, "duration_s": 8.0}]
    assert "left out: 8 s (10.00–18.00 s)" in told
    exam = load_exam(path)
    assert exam.measures["heart_rate_bpm"].value == pytest.approx(75, abs=0.1)
    assert exam.info.time_of(exam.beats.samples) == pytest.approx(true, abs=0.01)
    assert np.nanmax(exam.beats.rr_s) < 0.81
    assert exam.edited == (("marked 1 span as bad",) if by_operator else ())
    assert np.ptp(exam.beat.values) < 1.5e-3
    assert "Marked bad and left out: 8 s (10.00–18.00 s)." in exam.quality.remarks


def test_short_spans_that_hide_every_other_beat_do_not_halve_the_rate(isofield, tmp_path):
    spans = [(t - 0.1, 0.2, "bad") for t in np.arange(4.4, 29, 1.6)]
    path = write_raw(tmp_path / "a_raw.fif", heart(30, 0.8), spans)
    assert "75 a minute" in isofield("beats", path)[1]
    exam = load_exam(path)
    assert exam.measures["heart_rate_bpm"].value == pytest.approx(75, abs=0.2)


def test_a_beat_that_reaches_into_a_span_says_so(tmp_path):
    exam = load_exam(write_raw(tmp_path / "a_raw.fif", heart(20, 0.8), [(10.2, 0.1, "BAD")]))
    flawed = exam.beats.samples[np.array(exam.beats.flaws) == "in a bad span"]
    assert flawed / SFREQ == pytest.approx([10.0], abs=0.01)


def test_a_span_taken_back_is_analysed_and_reported(tmp_path):
    path = write_raw(tmp_path / "a_raw.fif", heart(30, 0.8), [BAD])
    mark(path, unmarked=((5000, 9000),))
    exam = load_exam(path)
    assert len(exam.beats.samples) == 37
    assert "Bad in the file, but unmarked in review: 8 s (10.00–18.00 s)." in exam.quality.remarks


def test_a_recording_that_is_all_bad_is_unusable_for_that_reason(tmp_path):
    exam = load_exam(write_raw(tmp_path / "a_raw.fif", heart(10, 0.8), [(0, 10, "BAD")]))
    assert exam.quality.reasons[0].startswith("The whole recording is marked bad")


def test_no_display_filter_or_channel_check_sees_past_a_spans_edge():
    filters = Filters(True, 40.0, 50.0)
    pair = twins("mcg36", 6, (2500, 3500))
    plain, spoilt = (StretchReader(r, DisplayRate(r.info)).read(0, 6000, filters) for r in pair)
    good = np.r_[:2500, 3500:6000]
    scale = np.abs(plain.values).max(axis=1, keepdims=True)
    assert (np.abs(plain.values - spoilt.values)[:, good] <= 1e-3 * scale).all()
    assert np.abs(spoilt.values[0, 2500:3500]).max() > 10 * scale[0, 0]
    assert spoilt.faults == plain.faults


def test_cleaning_learns_nothing_from_a_span():
    edits = ExamEdits(cleaning=CleaningPlan(regression="adaptive"))
    pair = twins("mcg36", 12, (0, 3000))
    plain, spoilt = (signals_of(clean(recording, edits)) for recording in pair)
    assert spoilt.runs == ((3000, 12_000),)
    assert spoilt.array.bads == plain.array.bads
    assert np.isnan(spoilt.read(0, 3000)).all()
    np.testing.assert_allclose(spoilt.read(3000, 12_000), plain.read(3000, 12_000), atol=1e-18)


def test_weights_and_patterns_are_learnt_without_a_span():
    plans = []
    for recording in twins("mcg36", 12, (4000, 7000), empty=True):
        plan = with_weights(CleaningPlan(), recording, frozenset(), unwatched)
        plans.append(with_patterns(plan, "empty room", recording, frozenset(), unwatched))
    assert plans[0].weights and plans[0].patterns
    assert plans[0] == plans[1]


def test_a_scan_names_the_position_that_a_span_takes_away(tmp_path):
    folder = tmp_path / "a.scan"
    simulate_scan(folder, 10, indices=range(3))
    before = load_exam(folder).beats.samples
    mark(folder, (9500, 20_500))
    exam = load_exam(folder)
    outside = before[(before < 9450) | (before > 20_550)]
    assert exam.beats.samples == pytest.approx(outside, abs=3)
    assert "lacks enough beats at position 2." in " ".join(exam.quality.reasons)


def test_a_spine_exam_does_not_depend_on_what_a_span_holds():
    rate = round(load_instrument("spine24").profile.sfreq_hz)
    plain, spoilt = (
        analyse_exam(kind_named("spine"), ExamFile(recording), ExamEdits()).exam
        for recording in twins("spine24", 4, (rate, 2 * rate))
    )
    assert spoilt.trials == plain.trials
    np.testing.assert_array_equal(spoilt.averages[0].values, plain.averages[0].values)


def test_edits_are_closed_to_releases_that_would_pass_over_spans(tmp_path):
    path = tmp_path / "a.h5"
    history = EditHistory(edits=ExamEdits(bads=("A1",)))
    versions = []
    for edits in (history.edits, history.edits.with_span((5, 9))):
        history.change(edits)
        write_edits(path, history)
        versions.append(json.loads(edit_path(path).read_text())["format_version"])
        assert read_edits(path).edits == edits
    assert versions == [2, 2]


def test_touching_spans_join_and_applying_them_twice_changes_nothing(tmp_path):
    edits = ExamEdits().with_span((30, 40)).with_span((10, 20)).with_span((20, 32))
    edits = edits.with_span((14_000, 99_000))
    with open_recording(ecg_file(tmp_path, ()), OpenOptions()) as raw:
        twice = with_spans(with_spans(raw, edits), edits)
        assert twice.markers == [
            Marker(10, "BAD_operator", 30),
            Marker(14_000, "BAD_operator", 1000),
        ]
        assert raw.markers == []


def test_the_api_gives_durations_and_hands_the_spans_to_mne(tmp_path):
    path = ecg_file(tmp_path, [(2.0, 1.5, "Holds breath"), BAD])
    mark(path, (10_000, 10_500))
    expected = [(2.0, 1.5, "Holds breath"), BAD, (20.0, 1.0, "BAD_operator")]
    with api.open_recording(path) as recording:
        assert [(m.time_s, m.duration_s, m.text) for m in recording.markers] == expected
        samples = recording.read(time_s=9.0, until_s=11.0)
        assert np.isfinite(samples.values).all()
        assert samples.notes == ("These samples include spans marked bad: 10.00–18.00 s.",)
        raw, _ = api.to_mne(recording)
    assert [(a["onset"], a["duration"], a["description"]) for a in raw.annotations] == expected


def test_info_gives_durations_and_the_start(isofield, tmp_path):
    started = datetime(2021, 3, 2, 10, 11, 12, tzinfo=UTC)
    raw = mne.io.read_raw(ecg_file(tmp_path), verbose="error").set_meas_date(started)
    raw.save(path := tmp_path / "dated_raw.fif", verbose="error")
    _, [facts], _ = isofield("info", path, "--json")
    assert facts["markers"] == [{"time_s": 10.0, "duration_s": 8.0, "text": "BAD_move"}]
    assert facts["duration_s"] == 30.0
    assert datetime.fromisoformat(facts["start_time"]) == started
    text = isofield("info", path)[1]
    assert f"Started   {started.astimezone():%Y-%m-%d %H:%M:%S}" in text
    assert "Bad spans 10.00–18.00 s" in text


@pytest.fixture(scope="module")
def meg_twins(tmp_path_factory):
    """Files of one stimulated head, without and with an artefact in the span from 3 to 6 s."""
    folder = tmp_path_factory.mktemp("meg")
    rate = load_instrument("meg122").profile.sfreq_hz
    paths = [folder / "plain.h5", folder / "spoilt.h5"]
    span = round(3 * rate), round(6 * rate)
    for path, recording in zip(paths, twins("meg122", 10, span), strict=True):
        recording.markers = []
        info = replace(recording.info, dtype=np.dtype(float))
        write_copy(recording, info, path, False, "", unwatched)
        mark(path, span)
    return paths


def test_a_meg_exam_does_not_depend_on_what_a_span_holds(isofield, meg_twins):
    plain, spoilt = (isofield("analyze", path, "--json")[1][0] for path in meg_twins)
    assert plain["conditions"]
    assert {**plain, "file": ""} == {**spoilt, "file": ""}
    assert "Marked bad and left out: 3 s (3.00–6.00 s)." in spoilt["remarks"]


@pytest.mark.parametrize("command", ["map", "fit"])
def test_a_time_or_baseline_in_a_span_is_refused(isofield, meg_twins, command):
    for arguments in (["--time", 4], ["--time", 7, "--baseline", 4, 5]):
        status, _, told = isofield(command, meg_twins[1], *arguments)
        assert status == 2
        assert "marked bad (3.00–6.00 s)" in told


def test_no_filter_or_baseline_carries_a_span_into_a_fit(meg_twins):
    fits = []
    for path in meg_twins:
        with api.open_recording(path) as recording:
            options = {"high_pass": True, "low_pass_hz": 40, "baseline_s": (2.0, 4.0)}
            fits.append(api.fit_dipoles(recording, 5.995, until_s=6.005, **options))
    plain, spoilt = fits
    inside = spoilt.time_s < 6 - 1e-9
    assert np.isnan(spoilt.gof).tolist() == inside.tolist()
    assert set(spoilt.reasons.values()) == {"This time is marked bad."}
    np.testing.assert_allclose(spoilt.position_m, plain.position_m, atol=1e-4)


def test_too_slow_a_recording_names_the_rate_that_beats_need(isofield, tmp_path):
    path = tmp_path / "slow.csv"
    table = np.column_stack([np.arange(500) / 25, 1e3 * heart(20, 0.8)[::20]])
    np.savetxt(path, table, "%.4f", ",", header="time [s],ECG [mV]", comments="")
    assert "needs 40 Hz or more, and this is 25 Hz" in isofield("beats", path)[2]
    assert "needs 40 Hz or more" in load_exam(path).quality.reasons[0]
