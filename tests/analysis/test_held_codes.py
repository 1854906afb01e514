"""Trigger codes that stay until the next, against MNE-Python, in review and live."""

from itertools import pairwise

import mne
import numpy as np
import pytest

from isofield.analysis.averages.running import LiveLine
from isofield.analysis.averages.triggers import PulseReader, find_levels

SFREQ = 200.0


def line_of(codes, lengths=140):
    return np.repeat(codes, lengths).astype(float)


def in_review(line):
    return PulseReader(find_levels(line, "a.u.")).add(0, np.append(line, np.nan))


def live(line, seed):
    rng = np.random.default_rng(seed)
    cuts = np.unique([0, len(line), *rng.integers(0, len(line), 5**seed)])
    reader = LiveLine("a.u.", SFREQ)
    return [pulse for a, b in pairwise(cuts) for pulse in reader.add(a, line[a:b])]


def by_mne(line, consecutive=True):
    raw = mne.io.RawArray(line[None], mne.create_info(["STI"], SFREQ, "stim"), verbose="error")
    events = mne.find_events(raw, consecutive=consecutive, shortest_event=1, verbose="error")
    return [(sample, code) for sample, _, code in events.tolist()]


HELD = {
    "from and to zero": [0, *[1, 2, 3] * 10, 0],
    "never zero": [1, 2, 3] * 10,
    "falling": [0, *[4, 2, 1] * 10],
    "two codes": [0, *[1, 2] * 15],
    "two codes, never zero": [2, 1] * 15,
    "blocks": [0, 1, 2, 3, 1, 2, 3, 1] * 4,
    "cue and target": [0, 5, 2] * 10,
    "long rest first": [0] * 60 + [1, 2, 3] * 5,
}


@pytest.mark.parametrize("codes", HELD.values(), ids=HELD)
def test_held_codes_equal_mne(codes):
    line = line_of(codes)
    assert in_review(line) == by_mne(line)
    for seed in range(4):
        assert live(line, seed) == by_mne(line)


@pytest.mark.parametrize("seed", range(12))
def test_held_codes_in_any_order_and_of_any_length(seed):
    rng = np.random.default_rng(seed)
    choices = rng.choice(np.arange(1, 256), rng.integers(3, 7), replace=False)
    codes = choices[np.cumsum(rng.integers(1, len(choices), 60)) % len(choices)]
    line = line_of([0, *codes], rng.integers(20, 400, 61))
    assert in_review(line) == by_mne(line)


def test_a_long_standard_and_a_brief_deviant_are_both_events():
    line = line_of([0, *[1, 2] * 12], [100, *[400, 40] * 12])
    assert in_review(line) == by_mne(line)


def test_live_learns_that_nested_codes_are_held():
    line = line_of([0, *[1, 3] * 15])
    assert in_review(line) == by_mne(line)
    assert set(by_mne(line)[8:]) <= set(live(line, 2)) <= set(by_mne(line))


def test_held_lines_that_switch_a_sample_apart_make_one_event():
    line = line_of([0, *[1, 2, 4] * 8])
    expected = by_mne(line)
    for sample, code in expected[1:]:
        line[sample] = code + line[sample - 1]
    assert in_review(line) == live(line, 3) == expected


def test_the_end_of_an_overlapping_pulse_is_no_event():
    line = line_of([0, 1, 3, 1] * 10 + [0], [200, 20, 10, 20] * 10 + [200])
    assert in_review(line) == live(line, 2) == by_mne(line, "increasing")


@pytest.mark.parametrize("first", [0, 256])
def test_a_line_that_stays_on_is_no_held_code(first):
    line = line_of([first, *[256, 257, 256, 258] * 8], [50, *[200, 10] * 16])
    assert [code for _, code in in_review(line)] == [1, 2] * 8
