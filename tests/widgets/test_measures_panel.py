from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QAction

from isofield.analysis.beats.catalogue import tabulate
from isofield.analysis.beats.values import Marks, Quality
from isofield.analysis.cards import ExamCard
from isofield.analysis.exams.cardiac.values import CardiacExam, Measures
from isofield.analysis.measures import Curve
from isofield.widgets.exams.cardiac.measures.lane import QUANTITIES
from isofield.widgets.exams.cardiac.measures.panel import MeasuresPanel
from isofield.widgets.theme import load_theme
from support import counter_stream

TIMES = np.arange(-100, 201) * 0.002
MARKS = Marks(-0.2, -0.1, -0.04, 0.0, 0.05, 0.26, 0.4)


def exam(label="", curves=(), **readings):
    made = tuple(Curve(k, "", v, QUANTITIES[k].unit, QUANTITIES[k].size) for k, v in curves)
    measures = Measures(tabulate(readings, "No <b>map</b>."), TIMES, made)
    info = replace(counter_stream(), card=ExamCard(label=label))
    return CardiacExam(info, None, 60, "", None, None, None, MARKS, Quality(()), None, "", measures)


def words(panel):
    return " ".join(panel.table.toPlainText().split())


def x_of(panel, time_s):
    return round(panel.curves.view.canvas.plots[0].pixel_of(1e3 * time_s))


@pytest.fixture
def panel(qtbot):
    made = MeasuresPanel(load_theme("dark"))
    qtbot.addWidget(made)
    made.resize(430, 300)
    made.show()
    return made


def test_the_table_gives_values_in_screen_units_and_reasons_as_text(panel):
    panel.show_exam(exam(qt_s=0.4126, pq_s="The P onset was not found."))
    assert "QT 413 ms" in words(panel) and "PQ – ms The P onset was not found." in words(panel)
    assert "At the T peak No <b>map</b>." in words(panel)
    panel.show_exam(None)
    assert not words(panel) and not panel.table.isVisible()


def test_two_exams_are_named_and_their_angles_differ_the_short_way(panel):
    stress = exam("<i>Stress", t_map_angle_deg=-170, qt_s=0.38, pq_s=0.16)
    panel.show_exam(stress, exam("Rest", t_map_angle_deg=170, qt_s=0.4, pq_s="Not found."))
    for expected in ("angle −170 170 −20 °", "QT 380 400 +20 ms", "B: Not found."):
        assert expected in words(panel)
    assert "A: <i>Stress · B: Rest" in words(panel)
    panel.show_exam(exam(), exam())
    assert "A: this exam · B: the other" in words(panel)


def test_the_table_keeps_its_place_when_a_mark_moves(panel, qtbot):
    full = exam(**{each.key: 1.0 for each in exam().measures.table})
    panel.show_exam(full)
    qtbot.waitUntil(lambda: panel.table.verticalScrollBar().maximum() > 800)
    panel.table.verticalScrollBar().setValue(800)
    panel.show_exam(full)
    assert panel.table.verticalScrollBar().value() == 800


def test_the_mouse_moves_the_cursor_and_reads_the_curves(panel, qtbot):
    angle = np.where(TIMES < 0, np.nan, 100 * TIMES)
    panel.show_exam(
        exam(curves=[("map_angle_deg", angle)]), exam(curves=[("map_angle_deg", -angle)])
    )
    panel.tabs.setCurrentIndex(1)
    moves, plot, left = [], panel.curves, Qt.MouseButton.LeftButton
    panel.cursor_moved.connect(moves.append)
    for outside in (-0.1, 0.45):
        panel.set_cursor(outside)
        assert plot.readouts() == {"map_angle_deg": ["–", "–"]} and not moves
    qtbot.mousePress(plot.view.canvas.viewport(), left, pos=QPoint(x_of(panel, 0.25), 100))
    assert moves == [pytest.approx(0.25, abs=0.002)]
    assert plot.readouts() == {"map_angle_deg": ["25°", "−25°"]}
    picture = plot.view.canvas.viewport().grab().toImage()
    assert picture.pixelColor(x_of(panel, moves[0]), 100) == load_theme("dark").accent
    qtbot.mouseMove(plot.view.canvas.viewport(), QPoint(2, 100))
    qtbot.mouseRelease(plot.view.canvas.viewport(), left, pos=QPoint(2, 100))
    assert moves[-1] == pytest.approx(-0.2)


def test_a_curve_through_180_degrees_stays_whole(panel):
    angle = (170 + 100 * TIMES + 180) % 360 - 180
    panel.show_exam(exam(curves=[("map_angle_deg", angle)]))
    panel.set_theme(load_theme("light"))
    panel.tabs.setCurrentIndex(1)
    picture = panel.curves.view.grab().toImage()

    def height(time_s):
        x = x_of(panel, time_s)
        return min(range(38, picture.height() - 24), key=lambda y: picture.pixelColor(x, y).red())

    before, at, after = map(height, (-0.12, 0.1, 0.32))
    assert before - at > 40 and before - at == pytest.approx(at - after, abs=2)


def tick_every_curve(panel, ticked):
    titles = {quantity.title for quantity in QUANTITIES.values()}
    for choice in panel.findChildren(QAction):
        if choice.text() in titles and choice.isChecked() != ticked:
            choice.trigger()


@pytest.mark.parametrize("level", [0.0, 1.0, np.nan])
def test_any_choice_of_curves_is_drawn(panel, level):
    panel.show_exam(exam(curves=[(key, np.full(len(TIMES), level)) for key in QUANTITIES]), exam())
    panel.tabs.setCurrentIndex(1)
    tick_every_curve(panel, True)
    panel.set_cursor(0.0)
    assert not panel.grab().isNull() and list(panel.curves.readouts()) == list(QUANTITIES)
    assert panel.curves.scroll_area.verticalScrollBar().maximum() > 0
    tick_every_curve(panel, False)
    assert "Choose curves" in panel.curves.notice
    panel.show_exam(exam(qrs_amplitude_t="No field channels."))
    assert panel.curves.notice == "There are no curves. No field channels."
