"""The dipole and spike tools, driven as the operator does."""

from dataclasses import replace

import numpy as np
import pytest
from mne_made import exact_noise, made_exam, made_noise, mne_array, mne_fields
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QImage, QPainter
from PySide6.QtWidgets import QFileDialog

from isofield.analysis.exams.meg.edits import KeptFit
from isofield.analysis.signal.signals import signals_in_memory
from isofield.app.exams.meg.dipole_sections import dipole_sections
from isofield.app.exams.meg.dipoles import DipoleController
from isofield.app.exams.meg.spikes import SpikeController
from isofield.widgets.theme import load_theme

pytest_plugins = ["made_review"]
PLACES = np.array([(-0.05, 0, 0.06), (0.05, 0, 0.07)])


def fields(times, peaks_s):
    waves = np.exp(-(((times - np.array(peaks_s)[:, None]) / 0.015) ** 2))
    return mne_fields(PLACES, [(0, 3e-7, 0), (0, 2e-7, 0)]), waves


def shown(qtbot, controller):
    qtbot.addWidget(controller.panel)
    with qtbot.waitActive(controller.panel):
        controller.panel.show()
        controller.panel.activateWindow()
    return controller.panel


def test_two_dipoles_are_fitted_kept_reported_and_cleared(qtbot, model, review, until, monkeypatch):
    controller = DipoleController(model)
    panel = shown(qtbot, controller)
    patterns, waves = fields(np.arange(-20, 150) / 1e3, (0.07, 0.12))
    values = patterns @ waves + made_noise(np.random.default_rng(0), 170)
    review.open(made_exam(values, exact_noise(), start_s=-0.02))
    review.move_cursor(0.12, in_average=True)
    until(lambda: panel.maps.maps and not model.pool.busy("dipole maps"))
    assert panel.maps.maps.dipoles[0].position == pytest.approx(PLACES[1], abs=1e-3)
    measured, modelled, residual = panel.maps.maps.tiles
    assert measured.limit == modelled.limit == residual.limit
    assert np.abs(residual.field).max() < 0.2 * np.abs(measured.field).max()
    assert "(301 d.f.)" in panel.heading.text()
    assert "the made noise" in panel.noise.text()

    panel.stop.setValue(140)
    until(lambda: "suggest 2 dipoles" in panel.advice.text())
    panel.count.setCurrentIndex(1)
    panel.fit.trigger()
    until(lambda: len(panel.table.rows) == 3)
    assert model.cursor.time_s == controller.fit.times[controller.fit.peak]
    places = np.array([dipole.position for dipole in model.overlays.dipoles.value["fit"]])
    assert places == pytest.approx(PLACES, abs=1e-3)
    panel.keep.trigger()
    assert [(kept.stop_s, kept.count) for kept in review.edits.fits] == [(0.14, 2)]
    assert not panel.keep.isEnabled()
    until(lambda: not model.pool.busy("dipole sections"))
    (section,) = controller.sections()
    assert section.title.startswith("Tone: 2 fixed dipoles")
    assert [float(row[3]) for row in section.table[1:]] == pytest.approx([300, 200], rel=0.05)
    image = QImage(700, 330, QImage.Format.Format_RGB32)
    with QPainter(image) as painter:
        section.paint(painter, QRectF(image.rect()), load_theme("light"))

    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: ("/data/room.fif", ""))
    panel.noise_file.trigger()
    assert review.edits.noise_file == "/data/room.fif"
    panel.baseline.trigger()
    next(item for item in panel.kept.actions() if item.text().startswith("Remove")).trigger()
    assert (review.edits.noise_file, review.edits.fits) == (None, ())
    model.file.close()
    assert (model.overlays.dipoles.value, panel.maps.maps, controller.sections()) == ({}, None, [])


def test_a_kept_fit_that_no_longer_applies_says_so():
    exam = made_exam(np.zeros((306, 10)))
    gone = exam.edits.changed(fits=(KeptFit(condition="9", start_s=0, stop_s=0.1),))
    section, _ = dipole_sections(replace(exam, edits=gone))
    assert section.text == "Not fitted: this condition has no average now."


def test_spikes_are_marked_with_k_clustered_and_removed(qtbot, model, review, until):
    controller = SpikeController(model)
    panel = shown(qtbot, controller)
    patterns, waves = fields(np.arange(800) / 200, (1.0, 3.0))
    values = patterns[:, [0, 0]] @ waves + made_noise(np.random.default_rng(0), 800)
    review.open(made_exam(signals=signals_in_memory(mne_array(), 200.0, values)))
    for time_s in (2.98, 1.03, 1.01):
        review.move_cursor(time_s, in_average=False)
        qtbot.keyClick(panel, Qt.Key.Key_K)
    until(
        lambda: (
            len(model.overlays.dipoles.value["spikes"]) == 2 and not model.pool.busy("spike mark")
        )
    )
    assert review.edits.spikes_s == pytest.approx((1, 3))
    assert panel.clusters.rows[1][:2] == ("1", "2")
    assert [len(section.table) for section in controller.sections()] == [3, 2]
    panel.threshold.setValue(99)
    assert (model.overlays.dipoles.value["spikes"], panel.table.item(0, 4).text()) == ((), "low g")
    panel.next.trigger()
    assert model.cursor.recording_time_s == pytest.approx(3)
    panel.remove.trigger()
    assert review.edits.spikes_s == pytest.approx((1,))
    panel.hide()
    assert not panel.mark.isEnabled()
