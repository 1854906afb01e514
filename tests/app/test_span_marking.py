"""The operator marks and removes bad spans in the traces."""

import numpy as np
import pytest
from made_spans import SFREQ, heart, write_raw
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QContextMenuEvent
from PySide6.QtWidgets import QApplication, QMenu
from reviewed import cardiac_exam

from isofield.storage.edit_file import read_edits

LEFT = Qt.MouseButton.LeftButton


@pytest.fixture
def reviewing(launch, until, tmp_path):
    """Paused on the first page of an ECG with 37 beats, whose last third is bad."""
    path = write_raw(tmp_path / "a_raw.fif", heart(30, 0.8), [(20.4, 9.6, "BAD_move")])
    console = launch(path, ready=False)
    until(lambda: cardiac_exam(console))
    go_to(console, until, 0)
    return console, path


def go_to(console, until, time_s):
    canvas = console.window.panels.traces.canvas
    sample = round(time_s * SFREQ)
    console.viewer.review.playback.centre_on(sample)
    until(lambda: canvas.page and canvas.page.start == max(sample - canvas.page.span // 2, 0))


def point(canvas, time_s):
    return QPoint(round(canvas.x_of(time_s * SFREQ)), round(canvas.plot.center().y()))


def drag(qtbot, canvas, from_s, to_s, modifier=Qt.KeyboardModifier.NoModifier):
    qtbot.mousePress(canvas, LEFT, modifier, point(canvas, from_s))
    qtbot.mouseRelease(canvas, LEFT, modifier, point(canvas, to_s))


def beats_found(console):
    exam = cardiac_exam(console)
    return exam and len(exam.beats.samples)


def redness(canvas):
    """Of a strip at the top of the plot's right half, where no trace runs."""
    image = canvas.grab().toImage()
    plot = canvas.plot.toRect()
    xs = range(plot.center().x() + 20, plot.right() - 20)
    colours = [image.pixelColor(x, plot.top() + 2) for x in xs]
    return np.mean([colour.red() - colour.green() for colour in colours])


@pytest.mark.parametrize("by_button", [True, False])
def test_a_dragged_span_is_saved_left_out_and_undone(qtbot, until, reviewing, by_button):
    console, path = reviewing
    traces = console.window.panels.traces
    assert beats_found(console) == 25
    drag(qtbot, traces.canvas, 2.4, 0.8)
    assert not console.model.file.log.edits.marked_spans
    if by_button:
        traces.span_tool.action.trigger()
        drag(qtbot, traces.canvas, 1.0, 1.0)
        assert not console.model.file.log.edits.marked_spans
        drag(qtbot, traces.canvas, 2.4, 0.8)
    else:
        drag(qtbot, traces.canvas, 0.8, 2.4, Qt.KeyboardModifier.ShiftModifier)
    until(lambda: beats_found(console) == 23)
    [span] = read_edits(path).edits.marked_spans
    assert span == pytest.approx((400, 1200), abs=10)
    assert len(traces.canvas.spans) == 2
    assert "left out: 11." in " ".join(cardiac_exam(console).quality.remarks)
    console.window.panels["beats"].undo.trigger()
    until(lambda: beats_found(console) == 25)
    assert len(traces.canvas.spans) == 1


def test_the_files_span_is_shaded_on_later_pages_and_can_be_removed(until, reviewing):
    console, path = reviewing
    traces = console.window.panels.traces
    canvas = traces.canvas
    plain = redness(canvas)
    go_to(console, until, 25)
    assert canvas.page.start > 20.4 * SFREQ
    assert redness(canvas) > plain + 5
    at = point(canvas, 25)
    QApplication.sendEvent(canvas, QContextMenuEvent(QContextMenuEvent.Reason.Mouse, at, at))
    menu = next(menu for menu in traces.findChildren(QMenu) if menu.isVisible())
    next(a for a in menu.actions() if a.text() == "Remove the span BAD_move, 9.6 s").trigger()
    menu.close()
    until(lambda: beats_found(console) == 37)
    assert read_edits(path).edits.unmarked_spans == ((10_200, 15_000),)
    until(lambda: redness(canvas) < plain + 1)


def test_a_span_is_shaded_while_the_file_plays(until, reviewing):
    console, _ = reviewing
    canvas = console.window.panels.traces.canvas
    plain = redness(canvas)
    go_to(console, until, 24)
    console.viewer.review.playback.play()
    until(lambda: canvas.cursor_sample is None and redness(canvas) > plain + 3)


def test_an_average_offers_no_span(until, reviewing):
    console, _ = reviewing
    action = console.window.panels.traces.span_tool.action
    assert action.isVisible()
    console.viewer.review.choose(True)
    until(lambda: console.model.cursor.shows_average)
    assert not action.isVisible()
    assert not console.window.panels.traces.canvas.spans
