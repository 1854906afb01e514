"""A paced heart in the commands, live, and on a file's pages."""

import numpy as np
import pytest
from sick_beats import narrow, noise, pulses

from isofield.analysis.beats.pacing import SPIKE
from isofield.analysis.signal.display import DisplayRate
from isofield.analysis.signal.filters import Filters
from isofield.storage.opening import open_recording
from isofield.storage.stretches import StretchReader

BEATS = np.arange(0.7, 11.5, 0.8571)


def written(path, sfreq, size):
    times = np.arange(12 * sfreq) / sfreq
    lead = narrow(times, BEATS) + size * pulses(12, sfreq, BEATS - 0.2) + noise(len(times))
    table = np.column_stack([times, lead])
    np.savetxt(path, table, "%.6f", ",", header="time [s],ECG [mV]", comments="")
    return path


@pytest.mark.parametrize(("sfreq", "size"), [(500, 0), (500, 8), (4000, 40)])
def test_the_commands_say_whether_it_is_paced(isofield, tmp_path, sfreq, size):
    path = written(tmp_path / "heart.csv", sfreq, size)
    beats = isofield("beats", path, "--json")[1][0]
    np.testing.assert_allclose(beats["times_s"], BEATS, atol=0.02)
    np.testing.assert_allclose(beats["pacing_spikes_s"], BEATS - 0.2 if size else [], atol=0.004)
    exam = isofield("analyze", path, "--json")[1][0]
    assert exam["paced"] is beats["paced"] is bool(size)
    assert exam["heart_rate_bpm"] == pytest.approx(70, abs=0.2)
    assert any("13 pacing spikes" in remark for remark in exam["remarks"]) is bool(size)


def test_a_page_has_markers_in_place_of_the_spikes(tmp_path):
    with open_recording(written(tmp_path / "heart.csv", 1000, 20)) as recording:
        reader = StretchReader(recording, DisplayRate(recording.info))
        page = reader.move(reader.read(3000, 5000, Filters()), 4000, 7000, Filters())
        assert recording.read(4000, 7000).max() > 15e-3
    assert page.values.max() < 1.2e-3
    spikes = sorted(marker.sample / 1000 for marker in page.markers if marker.text == SPIKE)
    np.testing.assert_allclose(spikes, BEATS[5:8] - 0.2, atol=0.004)


def test_live_the_spikes_are_marked_and_are_no_beats(launch, until):
    console = launch(source="simulator:paced=atrium")
    ring = console.model.acquisition.stream.feed.ring
    positioning = console.window.panels.positioning
    until(lambda: sum(marker.text == SPIKE for marker in ring.read(0).markers) >= 4)
    until(lambda: positioning.guidance.heart_rate_bpm is not None)
    assert positioning.guidance.heart_rate_bpm == pytest.approx(75, abs=2)
