"""Whole MEG exams in the real window."""

import threading

import numpy as np
import pytest
from analysed import load_exam
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog

from isofield.app.exams.meg.kind import Meg
from isofield.app.jobs import LongJobs
from isofield.app.model.step import Step
from isofield.app.pool import AnalysisPool
from isofield.app.shell.layouts import Subject
from isofield.storage.opening import open_recording
from isofield.widgets.banner import Banner
from support import data_file, simulate_file

CTRL = Qt.KeyboardModifier.ControlModifier


def test_a_meg_exam_runs_from_positioning_to_the_report(
    launch, qtbot, until, monkeypatch, tmp_path
):
    console = launch(profile="meg306")
    window, panels, review = console.window, console.window.panels, console.review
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
    until(lambda: review.subject is Subject.RESPONSE and panels.all_have_data)
    opened = review.meg.opened
    assert [average.condition for average in opened.exam.averages] == ["1", "2"]
    window.transport.conditions.activated.emit(1)
    assert review.average_player.average is opened.average is opened.exam.averages[1]

    # An edit is analysed, saved for the commands, and undone.
    before = opened.average.n_averaged
    trial = next(t for t in opened.exam.trials if t.condition == "2" and t.used)
    opened.edit(dropped_s=(opened.exam.signals.time_of(trial.sample),))
    until(lambda: review.average_player.average.n_averaged == before - 1)
    assert load_exam(path).averages[1].n_averaged == before - 1
    panels["beats"].undo.trigger()
    until(lambda: review.average_player.average.n_averaged == before)

    opened.show_recording(3.0)
    until(lambda: opened.recording_time_s == pytest.approx(3.0))
    assert review.subject is Subject.MEG_RECORDING and review.meg.spikes.panel.isVisible()

    console.workflow.go_to(Step.REPORT)
    pdf = tmp_path / "report.pdf"
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_, **__: (str(pdf), ""))
    panels.report.save_button.click()
    until(pdf.exists)
    console.workflow.go_to(Step.POSITION)
    assert opened.exam is None


def test_a_ctf_average_is_analysed_as_its_response():
    [average] = load_exam(data_file("meg/somMDYO-18av.ds")).averages
    assert (average.n_averaged, average.values.shape[1], average.index(0.0)) == (302, 313, 62)
    assert np.abs(average.values[average.array.placed, :62].mean(axis=1)).max() < 1e-20


def test_a_file_of_averages_has_its_layout_at_once(launch, until, monkeypatch):
    go, load = threading.Event(), Meg.analyse
    monkeypatch.setattr(Meg, "analyse", lambda *given: go.wait(60) and load(*given))
    console = launch(data_file("meg/somMDYO-18av.ds"), ready=False)
    review, traces = console.review, console.window.panels.traces
    deaf = Qt.WidgetAttribute.WA_TransparentForMouseEvents

    def shown():
        return {name for name, dock in console.window.layouts.docks.items() if dock.isVisible()}

    try:
        until(lambda: review.meg)
        assert review.laid_out_for is Subject.RESPONSE and traces.testAttribute(deaf)
        assert review.meg.epochs.panel.chart.message == "Analysing…"
        before = shown()
    finally:
        go.set()
    until(lambda: review.shows_average)
    assert shown() == before and not traces.testAttribute(deaf)
    review.choose_view(False)
    assert review.laid_out_for is Subject.MEG_RECORDING


def test_a_layout_saved_without_a_panel_gains_it(launch):
    console = launch(profile="mcg36")
    layouts = console.window.layouts
    layouts.docks["head"].setObjectName("unknown then")
    layouts.remember()
    layouts.docks["head"].setObjectName("head")
    saved = console.model.settings.layouts
    saved["Position helmet simulated"] = saved["Position chest simulated"]
    layouts.show(Step.POSITION, Subject.HELMET, simulated=True)
    assert layouts.docks["head"].isVisible() and layouts.docks["positioning"].isVisible()


def test_a_long_job_shows_its_progress_and_can_be_cancelled(qtbot, until):
    pool, banner, ended, heard = AnalysisPool(), Banner(), threading.Event(), []
    qtbot.addWidget(banner)
    jobs = LongJobs(pool, banner)

    def work(progress):
        try:
            while not ended.wait(0.01):
                progress(0.4)
        finally:
            heard.append("stopped")

    try:
        jobs.run("job", "Working", work, heard.append, lambda error: heard.append(str(error)))
        until(lambda: banner.text("job") == "Working… 40 %")
        banner.messages["job"].buttons["Cancel"].click()
        until(lambda: len(heard) == 2)
        assert set(heard) == {"It was cancelled.", "stopped"} and not banner.messages
    finally:
        ended.set()
        pool.close()


def test_a_large_recording_is_analysed_only_when_asked(launch, until, monkeypatch, tmp_path):
    monkeypatch.setattr(Meg, "most_values_unasked", 1)
    console = launch(simulate_file(tmp_path / "large.h5", 2, "sef39"), ready=False)
    meg = console.review.meg
    assert not meg.is_working and meg.opened.exam is None
    console.window.banner.messages["MEG exam"].buttons["Analyse"].click()
    until(lambda: meg.opened.exam)
