"""EEG in the window: montages, the potential map, and the choice of electrode positions."""

import made_eeg
import mne
import numpy as np
import pytest
from made_eeg import PEAK_S, SITES
from PySide6.QtCore import QPoint, Qt

from isofield.analysis.eeg.montages import Montage
from isofield.storage.edit_file import newest_edits
from support import data_file

NUMBERED = [f"E{number}" for number in range(len(SITES))]


def potential_panel(console, until):
    console.model.panel_wanted.emit("potentials")
    until(lambda: console.tool_panels.potentials)
    return console.tool_panels.potentials.panel


def choose_montage(traces, montage):
    traces.montage_box.setCurrentText(montage)
    traces.montage_box.activated.emit(traces.montage_box.currentIndex())


def test_a_file_of_eeg_alone_is_averaged_and_mapped(launch, until, qtbot, tmp_path):
    console = launch(made_eeg.write_edf(tmp_path / "eeg.edf"))
    model = console.model
    until(lambda: console.tool_panels.potentials)
    canvas = console.tool_panels.potentials.panel.canvas
    until(lambda: canvas.potentials and canvas.potentials.frame.time_s > 0.3)
    until(lambda: model.exam.final_result)
    assert not model.exam.result.problems
    model.cursor.show_average()
    until(lambda: canvas.potentials and canvas.potentials.frame.time_s == model.cursor.time_s)
    assert model.cursor.time_s == pytest.approx(PEAK_S, abs=0.01)
    assert canvas.potentials.highest[0] == "C3"

    place = canvas.map_painter.background.to_screen(
        canvas.mapper.surface.sensor_xy[SITES.index("C3")]
    )
    qtbot.mouseClick(canvas, Qt.MouseButton.LeftButton, pos=QPoint(*place.round().astype(int)))
    assert model.file.log.bads == {"C3"}
    until(lambda: canvas.potentials and canvas.potentials.highest[0] != "C3")


def test_montages_change_the_traces_and_nothing_else(launch, until, tmp_path):
    fif = mne.io.read_info(data_file("meg/test-ave.fif.gz"), verbose="error")
    values = 1e-12 * np.random.default_rng(0).normal(size=(fif["nchan"], 100))
    mne.EvokedArray(values, fif, verbose="error").save(tmp_path / "made-ave.fif")
    console = launch(tmp_path / "made-ave.fif")
    model = console.model
    traces = console.window.panels.traces
    until(lambda: model.cursor.shows_average)
    array = model.view.array
    recorded = traces.values_at(model.view.position)
    choose_montage(traces, Montage.LONGITUDINAL)
    until(lambda: traces.canvas.sheet)
    shown = dict(zip(traces.canvas.array.names, traces.values_at(model.view.position), strict=True))
    assert len(traces.canvas.array.eeg_names) >= 14
    for lead in traces.canvas.array.eeg_names:
        first, second = (array.names.index(f"EEG {number}") for number in lead.split("–"))
        assert shown[lead] == recorded[first] - recorded[second]
    assert shown["MEG 0113"] == recorded[0]
    traces.bad_toggled.emit(lead)
    assert "pair of electrodes" in model.messages.text("marked")
    assert model.view.array is array
    choose_montage(traces, Montage.RECORDED)
    assert traces.canvas.array is array
    canvas = potential_panel(console, until).canvas
    until(lambda: canvas.potentials)
    assert len(canvas.mapper.rows) == 60


def test_chosen_positions_make_an_exam_are_stored_and_can_be_undone(
    launch, until, tmp_path, monkeypatch
):
    path = made_eeg.write_edf(tmp_path / "eeg.edf", NUMBERED)
    console = launch(path)
    model = console.model
    panel = potential_panel(console, until)
    assert model.exam.kind is None
    panel.standard.trigger()
    until(lambda: "not named after 10-20 sites" in model.messages.text("electrodes"))
    table = made_eeg.write_places(tmp_path / "cap.csv", NUMBERED)
    monkeypatch.setattr(panel, "ask_for_file", lambda *_: table)
    panel.from_file.trigger()
    until(lambda: model.exam.final_result and panel.canvas.potentials)
    assert np.allclose(panel.canvas.mapper.array.electrode_positions, made_eeg.places(), atol=1e-6)
    assert list(newest_edits(path).edits.electrodes.places_m) == NUMBERED
    model.file.log.undo()
    assert model.exam.kind is None
    assert not len(model.view.array.electrodes)


def test_the_map_follows_a_live_stream(launch, until, tmp_path):
    console = launch(source=f"replay:{made_eeg.write_edf(tmp_path / 'eeg.edf')}")
    panel = potential_panel(console, until)
    until(lambda: panel.canvas.potentials)
    first_s = panel.canvas.potentials.frame.time_s
    until(lambda: panel.canvas.potentials and panel.canvas.potentials.frame.time_s > first_s + 0.2)
    assert not panel.positions.isEnabled()
