from collections import deque

import numpy as np
import pytest

from isofield.analysis.sensors.stream import Marker
from isofield.devices.lsl.markers import MarkerPlacer
from isofield.storage.importers.lsl_conventions import StampedEvent
from isofield.storage.importers.lsl_timeline import LslTimeline, Run

ZERO = 51234.5678


def gaps_found(stamps, sfreq=1000.0, piece=37):
    """The gaps as (samples before, length), once every sample is shown to come out in order."""
    timeline, rows, runs = LslTimeline(sfreq), np.arange(len(stamps))[:, None], []
    for at in range(0, len(stamps), piece):
        runs += timeline.add(rows[at : at + piece], stamps[at : at + piece].copy())
    runs += timeline.flush()
    assert np.array_equal(np.concatenate([run.rows for run in runs]), rows)
    gaps, stop = [], 0
    for run in runs:
        assert bool(run.lost_because) == (run.start != stop)
        if run.start != stop:
            gaps.append((int(run.rows[0, 0]), run.start - stop))
        stop = run.start + len(run.rows)
    return gaps


def pushed(times, chunk, sfreq=1000.0):
    """liblsl gives a chunk's last sample the time of the push, and counts back."""
    return (ZERO + times[:, None] - np.arange(chunk)[::-1] / sfreq).ravel()


def push_times(chunk, seed, speed=1.0, seconds=8):
    """A sender that is often a little late and twice very late, and then catches up."""
    rng = np.random.default_rng(seed)
    count = seconds * 1000 // chunk
    late = rng.exponential(0.002, count)
    late[rng.integers(1, count // 2, 2)] += rng.uniform(0.05, 0.1 if chunk > 100 else 1.2, 2)
    return np.maximum.accumulate(np.arange(count) * chunk / 1000 / speed + late)


@pytest.mark.parametrize("zero", [0.0, ZERO, 1.8e9])
@pytest.mark.parametrize(("sfreq", "speed"), [(100, 1), (1000, 1), (1000, 0.98), (8000, 1.0001)])
def test_counted_stamps_show_every_loss_exactly(zero, sfreq, speed):
    lost = [50, *range(3000, 3002), 3010, 3020, 3030, *range(4000, 4700)]
    stamps = zero + np.delete(np.arange(6000), lost) / sfreq / speed
    expected = [(50, 1), (2999, 2), (3007, 1), (3016, 1), (3025, 1), (3994, 700)]
    assert gaps_found(stamps, sfreq) == expected


@pytest.mark.parametrize("chunk", [1, 20, 100, 1000])
@pytest.mark.parametrize("speed", [0.9, 0.99, 1, 1.02])
@pytest.mark.parametrize("seed", [0, 6, 12])
def test_late_chunks_and_a_wrong_rate_are_no_gaps(chunk, speed, seed):
    assert gaps_found(pushed(push_times(chunk, seed, speed, seconds=5), chunk)) == []


@pytest.mark.parametrize("chunk", [10, 50, 100])
def test_a_sender_that_sleeps_between_chunks_makes_no_gaps(chunk):
    naps = chunk / 1000 + 3e-4 + np.random.default_rng(1).exponential(3e-4, 6000 // chunk)
    naps[[3, len(naps) // 2]] += 0.1
    assert gaps_found(pushed(np.cumsum(naps), chunk)) == []
    assert gaps_found(pushed(np.arange(60) * chunk / 1000 * 1.02, chunk)) == []


@pytest.mark.parametrize(("jitter", "lost"), [(2e-5, 1), (3e-4, 30), (3e-3, 100)])
def test_a_loss_shows_through_jitter(jitter, lost):
    stamps = ZERO + np.arange(7000) / 1000 + np.random.default_rng(2).normal(0, jitter, 7000)
    assert gaps_found(stamps) == []
    [(place, length)] = gaps_found(np.delete(stamps, range(4000, 4000 + lost)))
    assert (place, length) == (4000, pytest.approx(lost, abs=jitter * 2000))


@pytest.mark.parametrize(("speed", "chunks"), [(1, 3), (0.97, 25)])
def test_lost_chunks_show_in_stamps_from_push_time(speed, chunks):
    times = np.delete(push_times(20, 3, speed, seconds=12), range(500, 500 + chunks))
    assert gaps_found(pushed(times, 20)) == [(10_000, pytest.approx(20 * chunks, abs=8))]


def test_broken_clocks_cost_no_samples():
    stamps = ZERO + np.arange(3000) / 1000
    assert gaps_found(np.full(3000, ZERO)) == []
    assert gaps_found(np.where(np.arange(3000) % 7, stamps, np.nan)[1:]) == []
    assert gaps_found(np.r_[stamps, stamps - 500]) == []
    assert gaps_found(np.r_[stamps, stamps + 1e9]) == [(3000, 1)]


def test_markers_wait_for_their_samples_and_use_the_clock_offset():
    times = {"early": 99.0, "in": 100.0504, "in the gap": 100.15, "next": 100.25, "alien": 1e9}
    waiting = deque(StampedEvent(time, text) for text, time in times.items())
    placer = MarkerPlacer(waiting, 1000.0)

    def place(start, offset=90.0):
        stamps = 10 + np.arange(start, start + 100) / 1000
        return set(placer.place(Run(start, np.zeros((100, 1)), stamps), offset))

    assert place(0) == {
        Marker(0, "early (before the start)"),
        Marker(50, "in"),
        Marker(99, "alien (time of arrival)"),
    }
    assert place(200, offset=None) == set()
    waiting.append(StampedEvent(100.02, "late"))
    assert place(300) == {Marker(150, "in the gap"), Marker(250, "next"), Marker(20, "late")}
