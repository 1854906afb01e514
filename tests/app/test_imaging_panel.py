"""The source imaging tool, as the operator drives it."""

from dataclasses import replace
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pytest
from mne_made import exact_noise, made_exam, made_noise, mne_array, mne_fields
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QImage, QPainter

from isofield.analysis.signal.signals import signals_in_memory
from isofield.app.exams.meg.imaging import ImagingController
from isofield.app.model.open_exam import OpenExam
from isofield.app.pool import AnalysisPool
from isofield.widgets.banner import Banner
from isofield.widgets.theme import load_theme

PLACES = np.array([(-0.047, 0, 0.082), (0.049, 0, 0.073)])


def fields():
    return mne_fields(PLACES, [(0, 1e-9, 0)] * 2)


@pytest.fixture
def tool(qtbot, until):
    pool, banner, crashes, in_3d = AnalysisPool(), Banner(), [], []
    body = Mock(show_image=lambda image, threshold: in_3d.append((image, threshold)))
    opened = OpenExam(pool, banner, body)
    desk = ImagingController(opened, load_theme("dark"))
    pool.crashed.connect(crashes.append)
    qtbot.addWidget(banner)
    qtbot.addWidget(panel := desk.panel)
    panel.resize(580, 540)
    panel.show()
    panel.settings.step.setCurrentText("10 mm")

    def open_exam(exam):
        opened.exam, opened.average = exam, next(iter(exam.averages), None)
        opened.exam_changed.emit()

    def compute(method):
        panel.settings.method.setCurrentText(method)
        panel.compute.trigger()
        until(lambda: panel.chart.chart or panel.caption.text() == "No image")

    yield SimpleNamespace(desk=desk, opened=opened, in_3d=in_3d, open=open_exam, compute=compute)
    pool.close()
    assert not crashes


def test_the_crosshair_leaves_the_last_exams_peak(tool):
    tool.desk.slices.set_point(PLACES[0])
    tool.open(exam := made_exam(made_noise(np.random.default_rng(0), 400), exact_noise()))
    assert tool.desk.slices.point == pytest.approx(exam.array.origin)


def test_an_average_is_imaged_followed_reported_and_forgotten(tool, qtbot, until):
    desk, opened, panel = tool.desk, tool.opened, tool.desk.panel
    assert not panel.compute.isEnabled() and "No MEG exam" in panel.chart.message
    times = np.arange(-100, 300) / 1000
    waves = [[200], [100]] * np.exp(-(((times - [[0.05], [0.15]]) / 0.02) ** 2))
    exam = made_exam(fields() @ waves + made_noise(np.random.default_rng(0), 400), exact_noise())
    tool.open(exam)
    opened.time_s = 0.05
    panel.settings.normalised.setChecked(True)
    tool.compute("Minimum norm")
    assert desk.slices.point == pytest.approx(PLACES[0], abs=0.01)
    opened.time_s = 0.15
    opened.cursor_moved.emit()
    until(lambda: panel.caption.text() == "Tone at 150.0 ms")
    panel.threshold.setValue(70)
    image, threshold = tool.in_3d[-1]
    assert image.peaks[0] == pytest.approx(PLACES[1], abs=0.01) and threshold == 0.7

    tool.compute("RAP-MUSIC")
    second = panel.peaks.visualItemRect(panel.peaks.topLevelItem(1)).center()
    qtbot.mouseClick(panel.peaks.viewport(), Qt.MouseButton.LeftButton, pos=second)
    until(lambda: panel.chart.chart.lines[0].name == "Source 2")
    assert panel.chart.chart.lines[0].y.max() == pytest.approx(100, rel=0.1)

    sections = desk.sections()
    assert desk.slices.point == pytest.approx(PLACES[1], abs=0.002)
    assert [section.title for section in sections] == ["Minimum norm", "RAP-MUSIC"]
    assert "the made noise" in sections[1].text and sections[1].table[1][1] == "−47"
    page = QImage(700, 260, QImage.Format.Format_RGB32)
    with QPainter(page) as painter:
        sections[1].paint(painter, QRectF(page.rect()), load_theme("light"))

    panel.hide()
    assert tool.in_3d[-1][0] is None
    panel.show()
    panel.settings.method.setCurrentText("SAM pseudo-Z")
    assert not panel.compute.isEnabled() and "only averages" in panel.chart.message
    tool.open(replace(exam))
    assert desk.sections() == [] and desk.finding is None and desk.slices.shown.sources is None


def test_a_resting_recording_gets_a_virtual_channel_that_follows_the_cursor(tool, until):
    panel, times = tool.desk.panel, np.arange(2000) / 200
    rhythm = 60 * np.sin(2 * np.pi * 20 * times + 0.3)
    values = fields()[:, :1] * rhythm + made_noise(np.random.default_rng(0), 2000)
    tool.open(made_exam(signals=signals_in_memory(mne_array(), 200.0, values)))
    assert panel.settings.method.currentText() == "SAM pseudo-Z"
    tool.compute("SAM pseudo-Z")
    tool.opened.recording_time_s = 5.0
    tool.opened.cursor_moved.emit()
    until(lambda: panel.chart.chart.lines[0].x[0] == 4)
    assert np.std(panel.chart.chart.lines[0].y - rhythm[800:1600]) < 6

    panel.settings.band[1].setValue(6)
    tool.compute("SAM pseudo-Z")
    assert "too few" in panel.chart.message and tool.desk.sections() == []
