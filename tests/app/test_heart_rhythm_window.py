"""The rhythm as the operator meets it: keys, verdict, alarm, the Rhythm tab and the report."""

from types import SimpleNamespace

import numpy as np
import pytest
from made_heart_rhythms import SFREQ, heart, run_of_eight, times_of, with_pause
from PySide6.QtCore import QPointF, Qt

from isofield.analysis.signal.display import Stretch
from isofield.app.exams.cardiac.findings import findings
from isofield.app.exams.cardiac.rhythm_alarm import TOPIC, RhythmAlarm
from isofield.app.kinds.analysing import analyse_file
from isofield.devices.ring import RingBuffer

pytest_plugins = ["made_review"]
TELL = "Tell the physician before the patient leaves."


def saved(tmp_path, recording):
    values = recording[1][0]
    path = tmp_path / "heart.csv"
    table = np.column_stack([np.arange(len(values)) / SFREQ, 1e3 * values])
    np.savetxt(path, table, "%.4f", ",", header="time [s],ECG [mV]", comments="")
    return path


def test_analyze_gives_the_keys_and_the_words(isofield, tmp_path):
    path = saved(tmp_path, run_of_eight())
    keys = isofield("analyze", path, "--json")[1][0]
    assert (keys["irregular"], keys["n_ectopic"], keys["longest_ectopic_run"]) == (False, 8, 8)
    assert keys["longest_rr_s"] == pytest.approx(1.3, abs=0.02)
    assert keys["sdnn_s"] is None
    assert "ectopic" in keys["reasons"]["sdnn_s"]
    assert "A run of 8 wide beats at 140 a minute" in isofield("analyze", path)[1]


def test_one_averaged_beat_has_no_rhythm(isofield, tmp_path):
    values = heart([0.4], noise=0.001, tail_s=0.6)[1][0]
    path = tmp_path / "average.csv"
    table = np.column_stack([np.arange(len(values)) / SFREQ - 0.4, 1e3 * values])
    np.savetxt(path, table, "%.4f", ",", header="time [s],ECG [mV]", comments="")
    keys = isofield("analyze", path, "--json")[1][0]
    for key in ("irregular", "n_ectopic", "longest_ectopic_run", "longest_rr_s"):
        assert keys[key] is None
        assert "one averaged beat" in keys["reasons"][key]


@pytest.mark.parametrize(("n_beats", "usable"), [(20, True), (4, False)])
def test_the_verdict_begins_with_a_pause(model, until, tmp_path, n_beats, usable):
    beats = times_of([0.86] * (n_beats - 1) + [4.3])
    alarm = RhythmAlarm(model)
    model.last_verdict.judge(saved(tmp_path, heart(beats)))
    until(lambda: model.last_verdict.verdict)
    verdict = model.last_verdict.verdict
    alert = f"A pause: an RR of 4.3 s, at {beats[-2]:.1f} s. {TELL}"
    assert verdict.usable is usable
    assert verdict.words.startswith(f"⚠ {alert}")
    assert verdict.words.count("A pause") == 1
    assert "can get up" not in verdict.words
    assert model.messages.text(TOPIC) == alert
    alarm.close()


def test_a_pause_is_told_once_while_recording(model, until, monkeypatch):
    info, values = with_pause()
    ring = RingBuffer(1, 6000)
    feed = SimpleNamespace(ring=ring, rate=SimpleNamespace(sfreq=SFREQ))
    logged = []
    model.messages.logged.connect(logged.append)
    alarm = RhythmAlarm(model)
    with monkeypatch.context() as patch:
        patch.setattr(model.acquisition, "stream", SimpleNamespace(feed=feed))
        patch.setattr(model.acquisition, "recorder", SimpleNamespace(note=lambda kind, text: None))
        patch.setattr(model.view, "array", info.array)
        for start in range(0, values.shape[1], 750):
            ring.write(Stretch(start, values[:, start : start + 750]))
            alarm.look()
            until(lambda: not model.pool.busy("rhythm watch"))
    alarm.close()
    advice = "Look at the patient, and tell the physician."
    assert logged == [f"No beat for 4 s. {advice}", f"A pause: an RR of 4.3 s. {advice}"]
    assert model.messages.text(TOPIC) == logged[-1]


def test_the_strip_follows_the_tachogram_and_the_buttons(launch, until, qtbot, tmp_path):
    console = launch(saved(tmp_path, run_of_eight()))
    until(lambda: console.model.exam.final_result)
    console.model.cursor.show_average()
    until(lambda: console.model.cursor.shows_average)
    console.model.panel_wanted.emit("rhythm")
    panel = console.kind_panels["rhythm"].panel
    until(lambda: panel.shown_s and panel.tachogram.canvas)
    assert "A run of 8 wide beats" in panel.findings.text()
    assert [letter for _, letter in panel.strips.chart.labels] == ["E"] * 8

    canvas = panel.tachogram.canvas
    plot = canvas.plots[0]
    place = QPointF(plot.pixel_of(5.0), plot.box.center().y()).toPoint()
    qtbot.mouseClick(canvas.viewport(), Qt.MouseButton.LeftButton, pos=place)
    assert panel.strips.chart.x_range == pytest.approx((2, 8), abs=0.2)
    panel.to_longest_rr.trigger()
    assert np.mean(panel.shown_s) == pytest.approx(15.98, abs=0.05)
    panel.to_longest_run.trigger()
    assert np.mean(panel.shown_s) == pytest.approx(13.83, abs=0.05)
    panel.to_traces.trigger()
    until(lambda: not console.model.cursor.shows_average)
    assert console.model.cursor.recording_time_s == pytest.approx(13.83, abs=0.05)


def test_the_report_has_the_figures_and_stays_short_for_a_steady_heart(qapp, tmp_path):
    sections = []
    for recording in (heart(times_of([0.86] * 30)), with_pause()):
        with analyse_file(saved(tmp_path, recording)) as analysed:
            sections += [each for each in findings(analysed.result) if each.title == "Rhythm"]
    steady, paused = sections
    assert dict(zip(*paused.table, strict=True))["Longest RR"] == "4.30 s"
    assert steady.height < 0.15 < paused.height
