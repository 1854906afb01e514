"""Neither a long gap nor many channels make beat finding hold more than it needs."""

import tracemalloc
from contextlib import contextmanager

import numpy as np
import pytest
from made_spans import SFREQ, heart, simulated

from isofield.analysis.beats.detect import detect_beats
from isofield.analysis.beats.packing import Packing
from isofield.analysis.sensors.array import Kind
from isofield.app import api
from isofield.app.instants import beat_times
from isofield.storage.recording import MemoryRecording

GAP_S = 80_000


@contextmanager
def at_most_mb(limit):
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < limit * 1e6
    finally:
        tracemalloc.stop()


@pytest.fixture
def with_gap(tmp_path):
    """Eight seconds on each side of 22 hours, which would take 320 MB as NaN."""
    values = 1e3 * heart(16, 0.8)
    times = np.arange(len(values)) / SFREQ
    times[times >= 8] += GAP_S
    path = tmp_path / "gap.csv"
    table = np.column_stack([times, values])
    np.savetxt(path, table, "%.4f", ",", header="time [s],ECG [mV]", comments="")
    return path


def test_beats_keep_their_times_across_a_gap_of_hours(isofield, with_gap):
    true = np.arange(0.4, 16, 0.8)
    true[true > 8] += GAP_S
    with at_most_mb(150):
        _, [found], _ = isofield("beats", with_gap, "--json")
        with api.open_recording(with_gap) as recording:
            analysis = api.analyze(recording)
            samples = recording.read(skip_gaps=True)
    assert found["times_s"] == pytest.approx(true, abs=0.01)
    assert analysis.beat_times_s == pytest.approx(true, abs=0.01)
    assert analysis.measures["heart_rate_bpm"] == pytest.approx(75, abs=0.1)
    table = np.loadtxt(with_gap, delimiter=",", skiprows=1)
    np.testing.assert_allclose(samples.times_s, table[:, 0], atol=1e-3)
    np.testing.assert_allclose(1e3 * samples.values[0], table[:, 1], atol=1e-6)
    assert samples.notes == ("80,000 s of samples are missing.",)


@pytest.mark.parametrize("seed", range(20))
def test_packing_keeps_every_run_and_a_hole_between_them(seed):
    random = np.random.default_rng(seed)
    edges = np.cumsum(random.choice([300, 2000, 3100, 10**7], 13)).tolist()
    runs = list(zip(edges[:-1:2], edges[1::2], strict=True))
    packing = Packing.around(runs, edges[-1], 1000.0, 10)
    packed = packing.packed(runs)
    assert packing.unpacked(packed[:, 0]).tolist() == edges[:-1:2]
    assert np.diff(packed).tolist() == np.diff(runs).tolist()
    assert (packed % 10).tolist() == (np.array(runs) % 10).tolist()
    holes = np.diff(edges)[1:-1:2]
    assert packed[1:, 0] - packed[:-1, 1] == pytest.approx(np.minimum(holes, 3100), abs=100)


def test_stray_samples_hours_apart_take_no_room():
    strays = [(start, start + 2) for start in range(10**6, 10**9, 10**6)]
    assert Packing.around([(0, 5000), *strays], 10**9, 1000.0).size == 6500


def test_channels_read_in_batches_give_the_beats_of_all_at_once(monkeypatch):
    info, samples = simulated("mcg36", 10)
    samples[info.array.picks(Kind.ECG)] = 0
    monkeypatch.setattr(beat_times, "_VALUES_IN_A_BATCH", 50_000)
    found, timed_by, _ = beat_times.beats_of(MemoryRecording(info, samples))
    assert timed_by == "field"
    assert len(found) > 8
    assert found.tolist() == detect_beats(info.array, info.to_si(samples), info.sfreq)[0].tolist()
