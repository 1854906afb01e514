import numpy as np
from made_xdf import stream, write_xdf
from PySide6.QtWidgets import QFileDialog


def test_the_window_asks_for_the_stream_and_its_unit(launch, monkeypatch, tmp_path, until):
    times = 100 + np.arange(1000) / 250
    values = np.random.default_rng(0).normal(size=(1000, 2))
    path = write_xdf(
        tmp_path / "session.xdf",
        stream(1, "Amplifier", "ECG", 250, times, values[:, 0], [("II", "ECG", "microvolts")]),
        stream(2, "Magnetometer", "MCG", 250, times, values[:, 1], [("A1", "MCG", "")]),
        stream(3, "Cues", "Markers", 0, times[[500]], ["hold breath"]),
    )
    offered = []

    def pick(*arguments):
        offered.append(arguments[3])
        return str(path), ""

    monkeypatch.setattr(QFileDialog, "getOpenFileName", pick)
    console = launch(ready=False)
    opened = []
    console.opener.opened.connect(lambda recording, *_: opened.append(recording))
    console.opener.choose()
    assert "*.xdf" in offered[0]
    imports = console.opener.imports
    until(lambda: imports.dialog and imports.dialog.isVisible())
    dialog = imports.dialog
    assert dialog.status.text() == "Still needed: the stream."
    dialog.variable.setCurrentText("Magnetometer")
    until(lambda: dialog.status.text() == "Still needed: the unit.")
    dialog.unit.setCurrentText("pT")
    until(dialog.open_button.isEnabled)
    assert dialog.summary.text().startswith("4 s at 250 Hz")
    dialog.open_button.click()
    until(lambda: console.model.file.path == path)
    np.testing.assert_allclose(1e12 * opened[0].read(0, 1000)[0], values[:, 1])
    assert [(marker.sample, marker.text) for marker in opened[0].markers] == [(500, "hold breath")]
