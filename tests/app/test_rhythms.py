from dataclasses import replace

import numpy as np
import pytest
from made_rhythms import LEFT, SFREQ, bump, desynchronising, exam_of, helmet, pattern, recording
from made_rhythms import steady as steady_trains
from PySide6.QtCore import QPoint, QRectF, Qt
from PySide6.QtGui import QImage, QPainter

from isofield.analysis.averages.values import Average, Trial
from isofield.analysis.rhythms.request import RhythmAnalysis
from isofield.app.exams.meg.rhythms import RhythmController
from isofield.app.exams.meg.spectrum_sections import spectrum_sections
from isofield.widgets.theme import load_theme

pytest_plugins = ["made_review"]
WAVE = np.sin(2 * np.pi * 10 * np.arange(2500) / SFREQ)
SEEN = np.abs(pattern(helmet(), LEFT))
STRONGEST, SECOND = (helmet().names[row] for row in np.argsort(-SEEN)[:2])


class Operator:
    def __init__(self, qtbot, review):
        self.qtbot = qtbot
        self.jobs = review.model.exam.jobs
        self.open = review.open
        self.rhythms = RhythmController(review.model)
        self.panel = self.rhythms.panel
        qtbot.addWidget(self.panel)
        self.panel.resize(580, 540)
        self.panel.show()

    def choose(self, box, value):
        box.setCurrentIndex(box.findData(value))

    def compute(self, analysis):
        self.choose(self.panel.analysis_box, analysis.value)
        self.panel.compute_button.click()
        return self.result()

    def result(self):
        self.qtbot.waitUntil(lambda: not self.jobs.busy("rhythms"), timeout=30_000)
        self.panel.grab()
        return self.panel.figures.text() if self.panel.chart.chart else self.panel.chart.message

    def click(self, widget, x, y):
        self.qtbot.mouseClick(widget, Qt.MouseButton.LeftButton, pos=QPoint(round(x), round(y)))
        return self.result()


@pytest.fixture
def operator(qtbot, review):
    return Operator(qtbot, review)


def inked(section):
    image = QImage(700, round(700 * section.height), QImage.Format.Format_RGB32)
    image.fill(Qt.GlobalColor.white)
    with QPainter(image) as painter:
        section.paint(painter, QRectF(image.rect()), load_theme("light"))
    return np.mean(np.frombuffer(image.constBits(), np.uint32) != 0xFFFFFFFF) > 0.02


def test_the_spectrum_starts_at_the_strongest_good_channel_and_follows_clicks(operator):
    signals, panel = recording((LEFT, 20 * WAVE), noise=1e-16), operator.panel
    operator.open(exam_of(signals))
    rms = 20e15 * SEEN.max() / np.sqrt(2)
    assert f"{STRONGEST}: {rms:.3g} fT rms at 8–13 Hz" in operator.compute(RhythmAnalysis.SPECTRUM)
    assert panel.chart.chart.y_title == "fT/√Hz"
    assert operator.click(panel.map_view, *panel.map_view.places[0]).startswith("MEG 001")
    (section,) = operator.rhythms.sections()
    assert "MEG 001" in section.text and inked(section)

    operator.open(exam_of(signals, bads=["MEG 001", STRONGEST]))
    assert panel.chart.chart is None and operator.rhythms.sections() == []
    assert operator.compute(RhythmAnalysis.SPECTRUM).startswith(SECOND)


def test_each_analysis_reaches_the_report_and_never_stands_under_other_settings(operator):
    panel = operator.panel
    operator.open(exam_of(*desynchronising(8)))
    assert "deepest ERD −7" in operator.compute(RhythmAnalysis.ERD)
    canvas = panel.chart.canvas
    operator.click(canvas.viewport(), round(canvas.plots[0].box.left()), 50)
    assert panel.map_view.level_map.title == "Power change, −600 to −400 ms"
    operator.choose(panel.seed_box, "EMG")
    assert "with EMG" in operator.compute(RhythmAnalysis.COHERENCE)
    assert "Across trials" in operator.compute(RhythmAnalysis.SYNCHRONY)
    panel.condition_box.setCurrentText("Whole recording")
    assert "Press Compute" in operator.result()
    assert "Across trials" not in operator.compute(RhythmAnalysis.SYNCHRONY)
    assert "3 or more rates" in operator.compute(RhythmAnalysis.STEADY)
    operator.choose(panel.analysis_box, RhythmAnalysis.ERD.value)
    assert "deepest ERD" in operator.result()
    sections = operator.rhythms.sections()
    titles = [section.title.split(",")[0] for section in sections]
    assert titles == ["ERD/ERS", "Coherence", *2 * ["Synchronisation index"]]
    assert all(map(inked, sections))


def test_latencies_are_given_with_their_limits(operator):
    operator.open(exam_of(*steady_trains((2, 4, 5, 7, 10, 20), bump)))
    slow, fast = operator.compute(RhythmAnalysis.STEADY).splitlines()
    assert float(slow.split(": ")[1].split()[0]) == pytest.approx(157, abs=1)
    assert "95 % limits" in slow and "differs from zero" in slow
    assert "a response at 2 of 2 rates, and a latency needs 3" in fast


def test_what_the_exam_cannot_give_is_said(operator):
    panel, exam = operator.panel, exam_of(recording((LEFT, WAVE)))
    assert "No exam is analysed" in operator.result()
    operator.open(replace(exam, signals=None))
    assert "averages only" in operator.result() and not panel.compute_button.isEnabled()
    operator.open(exam)
    assert "no events" in operator.compute(RhythmAnalysis.ERD)
    operator.choose(panel.channel_box, STRONGEST)
    operator.choose(panel.seed_box, STRONGEST)
    assert "are the same" in operator.compute(RhythmAnalysis.COHERENCE)
    panel.band_box.setCurrentText("Custom band")
    panel.low_box.setValue(200)
    assert "upper edge must be above" in operator.result()
    panel.high_box.setValue(300)
    assert "up to 125 Hz" in operator.result()
    assert panel.minimumSizeHint().width() <= 380


def test_a_resting_recording_gets_spectra_and_maps(qapp):
    exam = exam_of(recording((LEFT, 0 * WAVE), noise=10e-15 * np.sqrt(SFREQ / 2)))
    spectra, maps = spectrum_sections(exam)
    assert spectra.table[0][-1] == "Gamma 30–80 Hz"
    size, unit = spectra.table[1][-1].split()
    assert (float(size), unit) == (pytest.approx(10 * np.sqrt(50), rel=0.02), "fT")
    assert inked(spectra) and inked(maps)
    assert spectrum_sections(replace(exam, signals=None)) == []


def test_mains_is_kept_out_of_gamma_but_can_be_looked_at(operator):
    hum = 500 * np.sin(2 * np.pi * 50.1 * np.arange(2500) / SFREQ)
    signals, panel = replace(recording((LEFT, hum)), mains_hz=50.0), operator.panel
    operator.open(exam_of(signals))
    operator.choose(panel.band_box, "Gamma")
    said = operator.compute(RhythmAnalysis.SPECTRUM)
    assert "30–80 Hz, without 50 Hz" in said
    assert float(said.split(": ")[1].split(" fT")[0]) < 20
    panel.band_box.setCurrentText("Custom band")
    panel.low_box.setValue(48)
    panel.high_box.setValue(52)
    assert "Highest at 50.0 Hz" in operator.compute(RhythmAnalysis.SPECTRUM)


def test_a_file_that_is_opened_at_a_condition_starts_with_it(operator):
    exam = exam_of(recording((LEFT, WAVE)), (Trial(500, "1"), Trial(1500, "2")))
    values = np.ones((len(exam.array), 50))
    averages = tuple(Average(name, name, exam.array, SFREQ, -0.1, values, 1) for name in "12")
    operator.open(replace(exam, averages=averages), condition="2")
    operator.choose(operator.panel.analysis_box, RhythmAnalysis.SYNCHRONY.value)
    assert operator.panel.request.condition == "2"


def test_the_condition_is_that_of_the_average_on_screen(operator):
    panel = operator.panel
    panel.offer(["A"], {"2": "Trigger 2", "1": "Trigger 1"})
    panel.follow("1")
    operator.choose(panel.analysis_box, RhythmAnalysis.SYNCHRONY.value)
    assert panel.request.condition == "1"
    panel.follow("2")
    assert panel.request.condition == "2"
