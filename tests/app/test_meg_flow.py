"""Whole MEG exams in the real window."""

import threading

import numpy as np
import pytest
from analysed import load_exam
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog

from isofield.app.exams.meg.kind import Meg
from isofield.app.jobs import LongJobs
from isofield.app.model.messages import Messages
from isofield.app.model.step import Step
from isofield.app.pool import AnalysisPool
from isofield.storage.opening import open_recording
from isofield.storage.recording import OpenOptions
from support import data_file, simulate_file

CTRL = Qt.KeyboardModifier.ControlModifier


def test_a_meg_exam_runs_from_positioning_to_the_report(
    launch, qtbot, until, monkeypatch, tmp_path
):
    console = launch(profile="meg306")
    model = console.model
    window = console.window
    panels = window.panels
    player = console.viewer.review.average_player
    assert console.kind_panels["head"].panel.isVisible()
    panels.exam.protocol.addItem("For 8 s", 8.0)
    panels.exam.protocol.setCurrentText("For 8 s")
    qtbot.keyClick(window, Qt.Key.Key_R, CTRL)
    assert console.kind_panels["averages"].panel.isVisible()
    until(lambda: panels.exam.verdict.text().startswith(("✓", "⚠")))
    [path] = console.model.settings.recordings.glob("*.h5")
    with open_recording(path) as recording:
        assert recording.info.card.epochs is not None and len(recording.track.samples)

    qtbot.keyClick(window, Qt.Key.Key_4, CTRL)
    until(lambda: window.layouts.layout.name == "response" and panels.all_have_data)
    exam = model.exam.result.exam
    assert [average.condition for average in exam.averages] == ["1", "2"]
    window.transport.conditions.activated.emit(1)
    assert player.average is model.cursor.average is exam.averages[1]

    # An edit is analysed, saved for the commands, and undone.
    before = model.cursor.average.n_averaged
    trial = next(t for t in exam.trials if t.condition == "2" and t.used)
    console.kind_panels["epochs"].edit(dropped_s=(exam.signals.time_of(trial.sample),))
    until(lambda: player.average.n_averaged == before - 1)
    assert load_exam(path).averages[1].n_averaged == before - 1
    console.menus.undo.trigger()
    until(lambda: player.average.n_averaged == before)

    model.cursor.show_recording(3.0)
    until(lambda: model.cursor.recording_time_s == pytest.approx(3.0))
    assert window.layouts.layout.name == "MEG recording" and panels["spikes"].isVisible()

    console.workflow.go_to(Step.REPORT)
    pdf = tmp_path / "report.pdf"
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_, **__: (str(pdf), ""))
    panels.report.save_button.click()
    until(pdf.exists)
    console.workflow.go_to(Step.POSITION)
    assert model.exam.result is None and console.kind_panels["dipoles"].exam is None


def test_a_ctf_average_is_analysed_as_its_response():
    [average] = load_exam(data_file("meg/somMDYO-18av.ds")).averages
    assert (average.n_averaged, average.values.shape[1], average.index(0.0)) == (302, 313, 62)
    assert np.abs(average.values[average.array.placed, :62].mean(axis=1)).max() < 1e-20


def test_a_file_of_averages_has_its_layout_at_once(launch, until, monkeypatch):
    go, load = threading.Event(), Meg.analyse
    monkeypatch.setattr(Meg, "analyse", lambda *given: go.wait(60) and load(*given))
    console = launch(data_file("meg/somMDYO-18av.ds"), ready=False)
    layouts = console.window.layouts
    traces = console.window.panels.traces
    deaf = Qt.WidgetAttribute.WA_TransparentForMouseEvents

    def shown():
        return {name for name, dock in console.window.layouts.docks.items() if dock.isVisible()}

    try:
        assert layouts.layout.name == "response" and traces.testAttribute(deaf)
        assert console.window.panels["epochs"].chart.message == "Analysing…"
        before = shown()
    finally:
        go.set()
    until(lambda: console.model.cursor.shows_average)
    assert shown() == before and not traces.testAttribute(deaf)
    console.viewer.review.choose(False)
    assert layouts.layout.name == "MEG recording"


def test_a_layout_saved_without_a_panel_gains_it(launch, until):
    console = launch(profile="mcg36")
    layouts = console.window.layouts
    layouts.remember()
    saved = console.model.settings.layouts
    saved["Position helmet simulated"] = saved["Position chest simulated"]
    assert "head" not in layouts.docks
    console.model.connect_source("simulator", OpenOptions(profile="meg306"))
    until(lambda: layouts.layout.name == "helmet")
    assert layouts.docks["head"].isVisible() and layouts.docks["positioning"].isVisible()


def test_a_long_job_shows_its_progress_and_can_be_cancelled(qapp, until):
    pool = AnalysisPool()
    messages = Messages()
    ended = threading.Event()
    heard = []
    said = []
    messages.said.connect(said.append)
    jobs = LongJobs(pool, messages)

    def work(progress):
        try:
            while not ended.wait(0.01):
                progress(0.4)
        finally:
            heard.append("stopped")

    try:
        jobs.run("job", "Working", work, heard.append, lambda error: heard.append(str(error)))
        until(lambda: messages.text("job") == "Working… 40 %")
        dict(said[-1].choices)["Cancel"]()
        until(lambda: len(heard) == 2)
        assert set(heard) == {"It was cancelled.", "stopped"} and not messages.text("job")
    finally:
        ended.set()
        pool.close()


def test_a_large_recording_is_analysed_only_when_asked(launch, until, monkeypatch, tmp_path):
    monkeypatch.setattr(Meg, "most_values_unasked", 1)
    console = launch(simulate_file(tmp_path / "large.h5", 2, "sef39"), ready=False)
    exam = console.model.exam
    assert not exam.is_working and exam.result is None
    console.window.banner.messages["exam"].buttons["Analyse"].click()
    until(lambda: exam.result)
