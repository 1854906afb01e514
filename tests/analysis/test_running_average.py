import numpy as np
import pytest

from isofield.analysis.beats.running import RunningAverage
from isofield.analysis.signal.display import Stretch
from support import flat_array

TIMES = np.arange(20_000) / 1000


def bump(at, width):
    return np.exp(-0.5 * ((TIMES - at) / width) ** 2)


@pytest.mark.parametrize("ectopic", [{7}, {0, 12}])
def test_each_normal_beat_counts_once_and_odd_ones_are_left_out(ectopic):
    beats = [
        -1.5 * bump(0.5 + 0.8 * i, 0.02) if i in ectopic else bump(0.5 + 0.8 * i, 0.01)
        for i in range(24)
    ]
    noise = 0.02 * np.random.default_rng(0).standard_normal(len(TIMES))
    stream, running = Stretch(0, (sum(beats) + noise + 3)[None]), RunningAverage(1000.0)
    for stop in range(500, 20_001, 500):
        progress = running.add(flat_array([(0, 0)]), stream.cut(stop - 5000, stop))
    assert progress.n_averaged + progress.n_left_out == 24
    assert 24 - 2 * len(ectopic) <= progress.n_averaged <= 24 - len(ectopic)
    assert progress.heart_rate_bpm == pytest.approx(75, abs=0.5)
    np.testing.assert_allclose(progress.mean[0], bump(0.3, 0.01)[:800], atol=0.03)
