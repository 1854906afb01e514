import subprocess
import sys
import threading
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QBuffer, QIODevice, QPoint, QPointF, QRectF, Qt
from PySide6.QtGui import QFont, QImage, QPainter, QPdfWriter, QWheelEvent
from PySide6.QtWidgets import QApplication, QMenu, QScrollArea

from isofield.app.pool import AnalysisPool
from isofield.widgets.drawing import sized
from isofield.widgets.plots.chart import Chart, ChartView, Line, Raster, paint_chart
from isofield.widgets.theme import load_theme

LEFT = Qt.MouseButton.LeftButton
PLAIN = Qt.KeyboardModifier.NoModifier
LIGHT = load_theme("light")
X = np.arange(101.0)
RAMP = Chart("Time (ms)", "Field (pT)", (Line(X, 2 * X, "<b>Left"),), y_range=(0, 200))


@pytest.fixture
def view(qtbot):
    made = ChartView(LIGHT)
    qtbot.addWidget(made)
    made.resize(600, 300)
    made.show()
    qtbot.waitExposed(made)
    made.show_chart(RAMP)
    return made


def point(view, across, up):
    """At shares of the box that holds the lines."""
    box = view.canvas.plots[0].box
    return QPoint(round(box.left() + across * box.width()), round(box.bottom() - up * box.height()))


def shown_x(view, index=0):
    return view.canvas.plots[index].view.viewRange()[0]


def zoom_in(view, at, keys=PLAIN):
    port = view.canvas.viewport()
    far = QPointF(port.mapToGlobal(at))
    turn = (QPoint(), QPoint(0, 240), Qt.MouseButton.NoButton, keys, Qt.ScrollPhase.NoScrollPhase)
    QApplication.sendEvent(port, QWheelEvent(QPointF(at), far, *turn, False))


def drag(qtbot, view, start, stop, keys=PLAIN):
    port = view.canvas.viewport()
    qtbot.mousePress(port, LEFT, keys, start)
    # pyqtgraph passes over moves that come within 10 ms of the last.
    qtbot.wait(20)
    qtbot.mouseMove(port, stop)
    qtbot.mouseRelease(port, LEFT, keys, stop)


def read(view, at):
    view.canvas._point_at(QPointF(at))
    return view.canvas.readout and view.canvas.readout[1]


def test_the_wheel_zooms_about_the_pointer_and_auto_undoes_it(view, qtbot):
    zoom_in(view, point(view, 0.25, 0.5))
    low, high = shown_x(view)
    assert high - low < 70 and low + 0.25 * (high - low) == pytest.approx(25, abs=0.3)
    assert view.canvas.auto_button.isVisible()
    qtbot.mouseClick(view.canvas.auto_button, LEFT)
    assert shown_x(view) == [0, 100] and not view.canvas.auto_button.isVisible()


@pytest.mark.parametrize("pixels", [4, 9, 18, 28])
@pytest.mark.parametrize("axis", [0, 1])
def test_an_axis_zooms_and_pans_alone_wherever_its_numbers_are_pointed_at(
    view, qtbot, axis, pixels
):
    below = point(view, 0.5, 0) + QPoint(0, pixels)
    beside = point(view, 0, 0.5) - QPoint(pixels, 0)
    at = beside if axis else below
    whole = [[0, 100], [0, 200]]
    for move in (lambda: zoom_in(view, at), lambda: drag(qtbot, view, at, at + QPoint(30, -30))):
        move()
        shown = view.canvas.plots[0].view.viewRange()
        assert shown[axis] != whole[axis] and shown[1 - axis] == whole[1 - axis]
        view.canvas.show_whole()


def test_the_top_number_stands_clear_of_the_title(view):
    view.show_chart(replace(RAMP, y_title="fg (%) gjpqy"))
    box = view.canvas.plots[0].box
    image = view.grab().toImage()
    inked = [
        y
        for y in range(round(box.top()) + 1)
        if any(image.pixelColor(x, y) != LIGHT.plot for x in range(round(box.left()) - 2))
    ]
    assert max(np.diff(inked)) > 4


def test_a_logarithmic_axis_keeps_its_numbers_apart_when_zoomed_out(view):
    view.show_chart(Chart("Hz", "fT", (Line(10 * X, X),), log_x=True))
    for _ in range(8):
        view.canvas.plots[0].view.scaleBy((2, 2))
    axis = view.canvas.plots[0].x
    words = axis.tickStrings(axis.tickValues(*axis.range, 2000)[0][1], 1, 1)
    assert "1e+08" in words
    assert max(map(view.fontMetrics().horizontalAdvance, words)) < axis.pitch


@pytest.mark.parametrize(("across", "side"), [(0.05, 1), (0.5, 1), (0.95, -1)])
def test_the_read_out_stands_to_the_right_where_there_is_room(view, across, side):
    def pixels():
        image = view.grab().toImage()
        return np.array(image.constBits()).reshape(image.height(), image.width(), 4)

    bare = pixels()
    at = point(view, across, across)
    read(view, at)
    _, columns = np.nonzero((pixels() != bare).any(axis=2))
    assert side * (np.median(columns) - at.x()) > 30


def test_the_read_out_writes_thousands_out(view):
    view.show_chart(Chart("Hz", "fT", (Line(X, 12_346 + 0 * X),)))
    assert read(view, point(view, 0.5, 0.5)) == "Hz: 50\nfT: 12350"


def test_a_zoom_outlasts_new_values_but_not_a_new_unit(view):
    zoom_in(view, point(view, 0.5, 0.5))
    zoomed = view.canvas.plots[0].view.viewRange()
    view.show_chart(replace(RAMP, lines=(Line(X, X),)))
    assert view.canvas.plots[0].view.viewRange() == zoomed
    view.show_chart(replace(RAMP, y_title="Field (fT)"))
    assert view.canvas.plots[0].view.viewRange() == [zoomed[0], [0, 200]]


def test_a_drag_pans_unless_it_picks(view, qtbot):
    start = point(view, 0.5, 0.5)
    stop = point(view, 0.3, 0.5)
    drag(qtbot, view, start, stop)
    assert shown_x(view) == pytest.approx([20, 120], abs=0.3)
    picks = []
    view.picked.connect(picks.append)
    view.show_chart(RAMP)
    drag(qtbot, view, start, stop)
    assert picks == pytest.approx([70, 50], abs=0.4)
    drag(qtbot, view, stop, start, Qt.KeyboardModifier.ShiftModifier)
    assert len(picks) == 2 and shown_x(view) == pytest.approx([0, 100], abs=0.3)


def test_stacked_charts_zoom_together_and_leave_the_wheel_to_a_list(view, qtbot):
    area = QScrollArea()
    qtbot.addWidget(area)
    stack = ChartView(LIGHT)
    stack.resize(400, 600)
    area.setWidget(stack)
    area.resize(450, 300)
    area.show()
    stack.show_charts((RAMP, RAMP))
    zoom_in(stack, point(stack, 0.5, 0.5))
    assert shown_x(stack) == [0, 100]
    zoom_in(stack, point(stack, 0.5, 0.5), Qt.KeyboardModifier.ControlModifier)
    assert shown_x(stack, 1) == shown_x(stack) != [0, 100]


def test_the_read_out_gives_a_sample_with_its_units_and_its_name_as_typed(view, qtbot):
    qtbot.mouseMove(view.canvas.viewport(), point(view, 0.4, 0.9))
    qtbot.waitUntil(lambda: view.canvas.readout is not None)
    assert view.canvas.readout[1] == "<b>Left\nTime (ms): 40\nField (pT): 80"
    view.show_chart(Chart("Hz", "fT", (Line(X, X**2),), log_x=True, log_y=True))
    assert read(view, point(view, 0.5, 0.1)) == "Hz: 10\nfT: 100"
    view.show_chart(Chart("ms", "°", (Line(X, 150 + X),), angular=True))
    assert read(view, point(view, 0.5, 0.5)) == "ms: 50\n°: −160"
    view.show_chart(replace(RAMP, lines=(Line(X, [X, -X], faint=True), Line(X, 2 * X))))
    assert read(view, point(view, 0.5, 0.25)).endswith("100")


def test_a_raster_is_drawn_and_read_with_its_first_row_lowest(view):
    colours = np.zeros((2, 3, 4), np.uint8)
    colours[0, 2] = (255, 0, 0, 255)
    raster = Raster(np.array([[1, 2, 3], [4, np.nan, 6]]), colours, "nAm")
    view.show_chart(Chart("x, y, mm", "Slice", (), (0, 20), (0, 10), raster=raster))
    corner = point(view, 0.93, 0.13)
    assert view.grab().toImage().pixelColor(corner).name() == "#ff0000"
    assert read(view, corner) == "3 nAm\nx, y, mm: 20, 0"
    assert read(view, point(view, 0.5, 0.9)) is None


def test_there_is_no_menu(view, qtbot):
    qtbot.mouseClick(view.canvas.viewport(), Qt.MouseButton.RightButton, pos=point(view, 0.5, 0.5))
    assert not isinstance(QApplication.activePopupWidget(), QMenu)


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("level", [0.0, -1.0, 1e-18, 1e18, np.nan, np.inf])
def test_flat_missing_and_extreme_values_are_drawn(view, level, log):
    y = np.full(len(X), level)
    lines = (Line(X, y), Line(X, y, dots=True), Line(X[:0], y[:0]), Line(X, np.zeros((0, 101))))
    view.show_chart(Chart("x", "y", lines, log_x=log, log_y=log, spans=((0, 5),), levels=(level,)))
    view.set_cursor(0.0)
    zoom_in(view, point(view, 0.5, 0.5))
    read(view, point(view, 0.5, 0.5))
    assert not view.grab().isNull()
    assert np.isfinite(view.canvas.plots[0].view.viewRange()).all()


def painted(device, chart=RAMP):
    with QPainter(device) as painter:
        painter.setFont(sized(QFont(), 10))
        return paint_chart(painter, QRectF(50, 20, 400, 200), chart, LIGHT)


@pytest.mark.parametrize("dots_per_inch", [72, 300])
def test_a_printed_line_passes_through_its_values_at_any_resolution(qapp, dots_per_inch):
    image = QImage(500, 250, QImage.Format.Format_RGB32)
    image.setDotsPerMeterX(round(dots_per_inch / 0.0254))
    image.setDotsPerMeterY(round(dots_per_inch / 0.0254))
    image.fill(LIGHT.plot)
    box = painted(image)
    assert QRectF(50, 20, 400, 200).contains(box) and box.width() > 300
    for share in (0.13, 0.87):
        x = round(box.left() + share * box.width())
        rows = range(round(box.top()), round(box.bottom()))
        darkest = min(rows, key=lambda y, x=x: image.pixelColor(x, y).red())
        assert darkest == pytest.approx(box.bottom() - share * box.height(), abs=1.5)


def test_a_pdf_holds_shapes_and_text(qapp):
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    painted(QPdfWriter(buffer), replace(RAMP, lines=(*RAMP.lines, Line(X, X, dots=True))))
    pdf = bytes(buffer.data().data())
    assert b"/FontFile" in pdf and b"/Subtype /Image" not in pdf


def test_a_pool_that_closes_lets_a_report_finish(qapp):
    pool = AnalysisPool()
    closing = threading.Event()
    boxes = []

    def work():
        closing.wait()
        boxes.append(painted(QImage(500, 250, QImage.Format.Format_RGB32)))

    pool.submit("report", work, print)
    closing.set()
    pool.close()
    assert boxes[0].width() > 300


_UNSEEN = """
import sys
from isofield.app.qt import start_qt
application = start_qt(needs_screen=False)
from isofield.widgets.plots.chart import Chart, ChartView
from isofield.widgets.theme import load_theme
empty = ChartView(load_theme("dark"), "No stimuli yet.")
empty.show()
hidden = ChartView(load_theme("dark"))
hidden.show_chart(Chart("x", "y", ()))
application.processEvents()
assert "pyqtgraph" not in sys.modules
hidden.show()
application.processEvents()
assert "pyqtgraph" in sys.modules
"""


def test_pyqtgraph_is_imported_only_when_a_chart_is_seen():
    subprocess.run([sys.executable, "-P", "-c", _UNSEEN], check=True)
