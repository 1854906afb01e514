import numpy as np
import pytest

from isofield.storage.importers.timing import StampError, fit_clock
from isofield.storage.opening import open_recording

pytestmark = pytest.mark.filterwarnings("error")


def gaps(clock):
    return [(gap.start, gap.length) for gap in clock.gaps]


@pytest.mark.parametrize("start", [0, -0.2, 1.7e9])
@pytest.mark.parametrize(
    ("sfreq", "decimals", "n"),
    [
        (480, 5, 10),
        (480, 5, 5000),
        (480, 3, 5000),
        (512, 4, 5000),
        (800, 3, 5000),
        (1000, 3, 3),
        (1017.25, 6, 5000),
        (1250, 4, 20),
        (2000, 3, 5000),
        (0.5, 0, 10),
    ],
)
def test_rounded_stamps_give_the_true_rate(sfreq, decimals, n, start):
    clock = fit_clock(np.round(start + np.arange(n) / sfreq, decimals))
    assert (clock.sfreq, clock.gaps) == (sfreq, ())


@pytest.mark.parametrize(("sfreq", "decimals"), [(1000, 3), (480, 5), (480, 3), (1024, 4)])
def test_jumps_become_gaps(sfreq, decimals):
    index = np.delete(np.arange(9000), [1, 500, 502, *range(3000, 7000), 8998])
    clock = fit_clock(np.round(index / sfreq, decimals))
    assert clock.sfreq == sfreq
    assert gaps(clock) == [(1, 1), (500, 1), (502, 1), (3000, 4000), (8998, 1)]


def test_a_gap_is_told_from_jitter():
    index = np.delete(np.arange(4000), range(2000, 2010))
    jitter = np.random.default_rng(0).uniform(-0.4, 0.4, len(index))
    clock = fit_clock((index + jitter) / 500)
    assert (clock.sfreq, gaps(clock)) == (500, [(2000, 10)])


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        ([1] * 50 + [0] + [1] * 50, "repeats"),
        (([1] * 17 + [0] + [1] * 200 + [0, 0]) * 3, "repeats"),
        ([1] * 50 + [2, -1, 2] + [1] * 50, "backwards"),
        ([0] * 5, "does not advance"),
        ([1] * 2000 + [1.25] * 2000, "not evenly spaced"),
        ([1] * 5 + [1e10], "too far"),
    ],
)
def test_impossible_clocks_are_refused(steps, message):
    with pytest.raises(StampError, match=message):
        fit_clock(np.cumsum([0, *steps]) / 1000)


def test_samples_keep_their_time_across_a_gap(tmp_path):
    path = tmp_path / "gap.csv"
    path.write_text("time [ms],A1 [T]\n0,1\n1,2\n2,3\n5,4\n6,5\n")
    recording = open_recording(path)
    assert recording.n_samples == 5
    np.testing.assert_array_equal(recording.read(0, 7), [[1, 2, 3, np.nan, np.nan, 4, 5]])
