"""The source imaging tool, as the operator drives it."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from made_exams import PATIENT
from mne_made import exact_noise, made_exam, made_noise, mne_array, mne_fields
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QImage, QPainter

from isofield.analysis.cards import ExamCard
from isofield.analysis.signal.signals import signals_in_memory
from isofield.app.exams.meg.imaging import ImagingController
from isofield.widgets.theme import load_theme

pytest_plugins = ["made_review"]
PLACES = np.array([(-0.047, 0, 0.082), (0.049, 0, 0.073)])


def fields():
    return mne_fields(PLACES, [(0, 1e-9, 0)] * 2)


@pytest.fixture
def tool(qtbot, until, model, review):
    imaging = ImagingController(model)
    qtbot.addWidget(panel := imaging.panel)
    panel.resize(580, 540)
    panel.show()
    panel.settings.step.setCurrentText("10 mm")

    def compute(method):
        panel.settings.method.setCurrentText(method)
        panel.compute.trigger()
        until(lambda: panel.chart.chart or panel.caption.text() == "No image")

    return SimpleNamespace(imaging=imaging, open=review.open, compute=compute)


def test_the_crosshair_leaves_the_last_exams_peak(tool):
    tool.imaging.slices.set_point(PLACES[0])
    tool.open(exam := made_exam(made_noise(np.random.default_rng(0), 400), exact_noise()))
    assert tool.imaging.slices.point == pytest.approx(exam.array.origin)


def test_an_average_is_imaged_followed_reported_and_forgotten(tool, model, review, qtbot, until):
    imaging = tool.imaging
    panel = imaging.panel
    assert not panel.compute.isEnabled() and "No exam is analysed" in panel.chart.message
    times = np.arange(-100, 300) / 1000
    waves = [[200], [100]] * np.exp(-(((times - [[0.05], [0.15]]) / 0.02) ** 2))
    exam = made_exam(fields() @ waves + made_noise(np.random.default_rng(0), 400), exact_noise())
    tool.open(exam)
    review.move_cursor(0.05, in_average=True)
    panel.settings.normalised.setChecked(True)
    tool.compute("Minimum norm")
    assert imaging.slices.point == pytest.approx(PLACES[0], abs=0.01)
    review.move_cursor(0.15, in_average=True)
    until(lambda: panel.caption.text() == "Tone at 150.0 ms")
    panel.threshold.setValue(70)
    image, threshold = model.overlays.image.value
    assert image.peaks[0] == pytest.approx(PLACES[1], abs=0.01) and threshold == 0.7

    tool.compute("RAP-MUSIC")
    second = panel.peaks.visualItemRect(panel.peaks.topLevelItem(1)).center()
    qtbot.mouseClick(panel.peaks.viewport(), Qt.MouseButton.LeftButton, pos=second)
    until(lambda: panel.chart.chart.lines[0].name == "Source 2")
    assert panel.chart.chart.lines[0].y.max() == pytest.approx(100, rel=0.1)

    sections = imaging.sections()
    assert imaging.slices.point == pytest.approx(PLACES[1], abs=0.002)
    assert [section.title for section in sections] == ["Minimum norm", "RAP-MUSIC"]
    assert "the made noise" in sections[1].text and sections[1].table[1][1] == "−47"
    page = QImage(700, 260, QImage.Format.Format_RGB32)
    with QPainter(page) as painter:
        sections[1].paint(painter, QRectF(page.rect()), load_theme("light"))

    panel.hide()
    assert model.overlays.image.value[0] is None
    panel.show()
    panel.settings.method.setCurrentText("SAM pseudo-Z")
    assert not panel.compute.isEnabled() and "only averages" in panel.chart.message
    tool.open(replace(exam))
    assert (
        imaging.sections() == []
        and imaging.finding is None
        and imaging.slices.shown.sources is None
    )


def test_an_image_outlasts_a_corrected_card_and_a_visit_but_not_an_edit(tool, model, review, until):
    values = fields()[:, :1] * np.hanning(400) * 200 + made_noise(np.random.default_rng(0), 400)
    exam = made_exam(values, exact_noise())
    tool.open(replace(exam, info=replace(exam.info, card=ExamCard(patient=PATIENT))))
    tool.compute("Minimum norm")
    review.store(review.edits.changed(least_spike_gof=0.5))
    model.file.correct_card(model.file.raw, PATIENT.model_copy(update={"given_name": "Other"}))
    assert model.exam.result.info.card.patient.given_name == "Other"
    assert tool.imaging.finding is not None and not model.messages.text("outdated")

    review.reopen()
    assert [section.title for section in tool.imaging.sections()] == ["Minimum norm"]
    assert not model.messages.text("outdated")

    review.store(review.edits.changed(correct_movement=True))
    until(lambda: model.exam.final_result)
    assert tool.imaging.sections() == [] and "outdates" in model.messages.text("outdated")


def test_a_resting_recording_gets_a_virtual_channel_that_follows_the_cursor(tool, review, until):
    panel, times = tool.imaging.panel, np.arange(2000) / 200
    rhythm = 60 * np.sin(2 * np.pi * 20 * times + 0.3)
    values = fields()[:, :1] * rhythm + made_noise(np.random.default_rng(0), 2000)
    tool.open(made_exam(signals=signals_in_memory(mne_array(), 200.0, values)))
    assert panel.settings.method.currentText() == "SAM pseudo-Z"
    tool.compute("SAM pseudo-Z")
    review.move_cursor(5.0, in_average=False)
    until(lambda: panel.chart.chart.lines[0].x[0] == 4)
    assert np.std(panel.chart.chart.lines[0].y - rhythm[800:1600]) < 6

    panel.settings.band[1].setValue(6)
    tool.compute("SAM pseudo-Z")
    assert "too few" in panel.chart.message and tool.imaging.sections() == []
