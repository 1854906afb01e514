"""What `record` stores at a site without a shielded room."""

import numpy as np
from analysed import load_exam

from isofield.storage.opening import open_recording
from support import simulate_file


def test_record_stores_the_usual_plan_so_that_the_beat_is_found(isofield, tmp_path, monkeypatch):
    # The simulator need not wait for the clock.
    monkeypatch.setattr("isofield.devices.simulator.source.Simulator.read", unpaced)
    path = tmp_path / "a.h5"
    assert isofield("record", path, "--profile", "mcg4-scan", "--seconds", 12)[0] == 0
    with open_recording(path) as recording:
        assert recording.info.card.cleaning.regression == "adaptive"
        assert recording.info.array.compensation is None
    exams = load_exam(path), load_exam(simulate_file(tmp_path / "shielded.h5", 12))
    rows = [exams[1].beat.array.names.index(name) for name in ("C3", "C4", "D3", "D4")]
    found, shielded = (e.beat.values[:, e.beat.index(e.marks.qrs_peak)] for e in exams)
    assert exams[0].beat.n_beats >= 8
    assert np.corrcoef(found[:4], shielded[rows])[0, 1] > 0.95


def unpaced(simulator):
    return simulator.generate(250)
