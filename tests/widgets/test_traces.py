from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PySide6.QtCore import QPointF

from isofield.analysis.signal.display import Stretch
from isofield.widgets.theme import load_theme
from isofield.widgets.traces.axes import scale_bar
from isofield.widgets.traces.canvas import TracePage
from isofield.widgets.traces.lanes import Mode
from isofield.widgets.traces.panel import TracesPanel
from isofield.widgets.traces.raster import envelope
from support import flat_array, grid_array

SWEEP = TracePage(0, 2000, 1000.0, 0.0, rolling=True)


def make_panel(qtbot, array, mode):
    panel = TracesPanel(load_theme("dark"))
    qtbot.addWidget(panel)
    panel.set_source(array)
    panel.set_sensor_xy(array.positions[:, :2])
    panel.set_mode(mode)
    panel.canvas.fit_to = None
    panel.resize(800, 600)
    with qtbot.waitExposed(panel):
        panel.show()
    return panel


@given(st.integers(0, 4999), st.integers(20, 900))
def test_a_one_sample_spike_survives_any_decimation(place, columns):
    values = np.zeros((1, 5001))
    values[0, place] = 1
    low, high = envelope(values, np.linspace(0, 5000, columns + 1))
    assert (low.min(), high.max()) == (0, 1)
    assert abs(np.argmax(high) - place * columns / 5000) <= 1


@pytest.mark.parametrize("mode", list(Mode))
def test_drawing_bit_by_bit_gives_the_same_picture_as_all_at_once(qtbot, mode):
    data = Stretch(0, 3e-12 * np.random.default_rng(0).standard_normal((36, 3900)))
    canvas = make_panel(qtbot, grid_array(), mode).canvas
    for head in range(13, 3901, 13):
        canvas.draw(SWEEP, data.cut(canvas.needs(SWEEP, head), head))
    incremental = canvas.sheet.pixels.copy()
    canvas.invalidate()
    canvas.draw(SWEEP, data.cut(canvas.needs(SWEEP, 3900), 3900))
    assert (incremental != 0).mean() > 0.1
    assert (incremental != canvas.sheet.pixels).mean() < 1e-4


@pytest.mark.parametrize("mode", [Mode.STACKED, Mode.BUTTERFLY])
@pytest.mark.parametrize("gain_steps", [0, 1, -2])
def test_a_step_as_large_as_the_scale_bar_is_as_tall_and_points_up(qtbot, mode, gain_steps):
    panel = make_panel(qtbot, flat_array([(0, 0)]), mode)
    canvas = panel.canvas
    for _ in range(abs(gain_steps)):
        (panel.more_gain if gain_steps > 0 else panel.less_gain).trigger()
    canvas.draw(SWEEP, Stretch(0, np.zeros((1, 2000))))
    value, length = scale_bar(canvas.scales.groups[0], canvas.sheet.lanes.swing[0])
    canvas.invalidate()
    canvas.draw(SWEEP, Stretch(0, np.repeat([[0, value]], 1000, axis=1)))
    opacity = canvas.sheet.pixels >> 24
    before, after = (np.average(np.arange(len(opacity)), weights=opacity[:, x]) for x in (50, -50))
    assert before - after == pytest.approx(length, abs=0.5)
    assert length > 10


def test_tiles_lie_as_the_sensors_do_and_can_be_hit(qtbot):
    array = grid_array()
    canvas = make_panel(qtbot, array, Mode.SENSORS).canvas
    canvas.draw(SWEEP, Stretch(0, np.zeros((36, 2000))))
    plot = canvas.plot
    assert canvas.channel_at(plot.topLeft() + QPointF(20, 30)) == "S30", (
        "the patient's right shoulder"
    )
    assert canvas.channel_at(plot.bottomRight() - QPointF(20, 40)) == "S5"
    lanes = canvas.sheet.lanes
    assert all(b - a >= lanes.size[0] for a, b in pairwise(np.unique(lanes.corners[:, 0])))


def test_a_scrolled_page_stays_within_a_pixel_of_its_time_axis(qtbot):
    values = np.zeros((1, 9000))
    values[0, [1500, 4400]] = 1e-11
    data, canvas = Stretch(0, values), make_panel(qtbot, flat_array([(0, 0)]), Mode.STACKED).canvas
    canvas.set_cursor(0)
    for starts, spike in ((range(0, 3000, 37), 4400), (range(3000, 100, -53), 1500)):
        for start in starts:
            canvas.draw(TracePage(start, 2000, 1000.0, start / 1000), data.cut(start, start + 2000))
        columns = np.flatnonzero(canvas.sheet.pixels[100])
        assert len(columns) <= 2
        assert columns.mean() + 0.5 == pytest.approx(
            canvas.x_of(spike) - canvas.plot.left(), abs=1.2
        )
