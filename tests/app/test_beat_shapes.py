"""Looking at another shape of beat changes nothing; reporting it is an edit."""

import numpy as np
import pytest
from made_beats import Heart
from reviewed import cardiac_exam

from isofield.app.exams.cardiac.kind import KIND


@pytest.fixture
def console(launch, until, tmp_path):
    heart = Heart(24)
    for number, onset in enumerate(heart.onsets(0.86), 1):
        if number % 3:
            heart.beat(onset)
        else:
            heart.ectopic(onset - 0.36)
    ecg = heart.values[0] + 0.004 * np.random.default_rng(0).standard_normal(len(heart.times))
    path = tmp_path / "trigeminy.csv"
    table = np.column_stack([heart.times, ecg])
    np.savetxt(path, table, "%.4f", ",", header="time [s],ECG [mV]", comments="")
    console = launch(path, ready=False)
    console.window.transport.beat_view.trigger()
    until(lambda: console.model.cursor.shows_average and console.model.exam.final_result)
    return console


def test_looking_at_another_shape_leaves_the_result_and_the_edits(console, until):
    model = console.model
    panel = console.window.panels["beats"]
    result = model.exam.result
    edits = model.file.log.edits
    (wide,) = result.exam.other_shapes
    assert not panel.report_shape.isVisible()

    panel.templates.setCurrentRow(1)
    assert model.cursor.average.values is wide.beat.values
    assert model.cursor.time_s == pytest.approx(wide.marks.qrs_peak, abs=0.002)
    assert console.window.transport.conditions.currentText() == "Shape 2"
    assert wide.interval_words in panel.verdict.text()
    assert "show shape 2" in model.messages.text("shape of beat")
    sources = console.kind_panels["sources"]
    until(lambda: sources.result and sources.result.exam.beat is wide.beat)
    assert model.exam.final_result is result
    assert model.file.log.edits == edits
    assert not model.file.log.history.undo

    panel.templates.setCurrentRow(0)
    assert model.cursor.average.values is result.exam.beat.values
    assert sources.result is result
    assert not model.messages.text("shape of beat")


def test_reporting_another_shape_is_an_edit_that_can_be_undone(console, until):
    model = console.model
    panel = console.window.panels["beats"]
    panel.templates.setCurrentRow(1)
    panel.report_shape.trigger()
    until(lambda: model.exam.final_result and cardiac_exam(console).template == 1)
    exam = cardiac_exam(console)
    assert exam.measures["qrs_s"].value == pytest.approx(0.15, abs=0.015)
    assert "averaged beat shape 2 instead of the normal one" in exam.edited
    assert model.cursor.average.values is exam.beat.values
    assert console.window.transport.conditions.currentText() == "Shape 2, reported"

    model.file.log.undo()
    until(lambda: model.exam.final_result and cardiac_exam(console).template == 0)
    assert model.file.log.edits.own(KIND).template_like_s is None
    assert panel.templates.currentRow() == 0
