"""Choosing a head's model and channels in the real window."""

import mne
import numpy as np
import pytest
from analysed import load_exam, report_of
from PySide6.QtWidgets import QFileDialog
from sample_head import AVERAGES, BEM, TRANS

from isofield.analysis.conductors.choice import OwnSurfaces
from isofield.analysis.sensors.operator import Channels
from isofield.app.exams.meg.dipole_sections import dipole_sections
from support import data_file


class Operator:
    def __init__(self, console, until, monkeypatch):
        self.console = console
        self.model = console.model
        self.until = until
        self._monkeypatch = monkeypatch
        until(lambda: self.model.exam.final_result and self.model.cursor.average)
        self.model.cursor.show_average(self.model.cursor.average.condition, 0.09)
        self.dipoles = console.kind_panels["dipoles"].panel
        console.body_model.open.trigger()
        until(lambda: console.body_model.pages)
        self.template, self.surfaces = (page.panel for page in console.body_model.pages[:2])

    def pick(self, button, path):
        self._monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(path), ""))
        button.click()

    def use_surfaces(self, surfaces, transform):
        self.console.body_model.panel.way.setCurrentIndex(1)
        self.pick(self.surfaces.surfaces, surfaces)
        self.pick(self.surfaces.transform, transform)
        self.surfaces.use.click()

    def choose_channels(self, page, channels):
        page.channels.setCurrentIndex(page.channels.findData(channels.value))
        page.channels.activated.emit(page.channels.currentIndex())

    def sees(self, words):
        """Gives the dipole's place as it is shown."""
        self.until(lambda: words in self.dipoles.noise.text())
        return self.dipoles.table.rows[1][1]


@pytest.fixture
def operator(launch, until, monkeypatch, tmp_path):
    path = tmp_path / "sample-ave.fif"
    mne.read_evokeds(data_file(AVERAGES), "Right Auditory", proj=False).save(path)
    return Operator(launch(path), until, monkeypatch)


def test_surfaces_and_channels_are_chosen_stored_compared_and_reported(operator, until):
    model = operator.model
    in_sphere = operator.sees("In a spherical head, from MEG.")
    operator.use_surfaces(data_file(BEM), data_file(TRANS))
    from_meg = operator.sees("three head surfaces, from MEG.")
    until(lambda: model.overlays.body_model.value is not None)
    assert "2.0 mm rms" in operator.surfaces.note.text()

    operator.choose_channels(operator.surfaces, Channels.EEG)
    from_eeg = operator.sees("three head surfaces, from EEG.")
    assert len({in_sphere, from_meg, from_eeg}) == 3
    assert operator.dipoles.maps.maps.tiles[0].quantity.unit == "µV"

    operator.dipoles.table.linkActivated.emit("0")
    until(lambda: operator.dipoles.comparison.rows)
    rows = operator.dipoles.comparison.rows[1:]
    assert [row[1] for row in rows[:2]] == [from_meg, from_eeg]
    assert all(0.5 < float(row[-1]) <= 1 for row in rows)
    assert "EEG and both" in operator.console.kind_panels["dipoles"].sections()[-1].title

    stored = load_exam(model.file.path)
    assert isinstance(stored.head.choice, OwnSurfaces) and stored.head.channels is Channels.EEG
    report = report_of(stored)
    texts = [*report.acquisition, *report.conventions, *dipole_sections(stored)]
    assert "three head surfaces, from EEG" in dict(report.acquisition)["Sources"]
    assert "chose the body model" in model.exam.result.edited
    assert "spher" not in str([getattr(each, "text", each) for each in texts]).lower()

    operator.console.menus.undo.trigger()
    assert operator.sees("three head surfaces, from MEG.") == from_meg
    operator.console.menus.undo.trigger()
    assert operator.sees("In a spherical head") == in_sphere
    assert not model.exam.result.edited


def test_what_does_not_suit_is_refused_and_leaves_the_model(operator, until, tmp_path):
    page = operator.surfaces
    wrong = mne.read_trans(data_file(TRANS))
    wrong["trans"][:3, 3] += np.array([0.02, 0, 0])
    mne.write_trans(tmp_path / "other-trans.fif", wrong)
    operator.use_surfaces(data_file(BEM), tmp_path / "other-trans.fif")
    until(lambda: "mm rms from the scalp; the limit" in page.note.text())

    mne.write_bem_surfaces(tmp_path / "one-bem.fif", mne.read_bem_surfaces(data_file(BEM))[2:])
    operator.choose_channels(page, Channels.BOTH)
    operator.use_surfaces(tmp_path / "one-bem.fif", data_file(TRANS))
    until(lambda: "inner skull alone" in page.note.text())

    page.placing.setCurrentIndex(1)
    page.use.click()
    until(lambda: "no aligned MRI" in page.note.text())
    assert operator.model.conductor.is_default

    operator.choose_channels(operator.template, Channels.BOTH)
    operator.template.use.click()
    operator.sees("In the template head, from MEG and EEG.")
    assert "median of 5 mm" in operator.console.body_model.panel.trust.text()
