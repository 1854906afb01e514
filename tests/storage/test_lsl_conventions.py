"""Units and markers as LSL senders write them."""

import numpy as np
import pytest

from isofield.storage.importers.labels import Unit
from isofield.storage.importers.lsl_conventions import MarkerDecoder, StampedEvent, stream_unit


def texts(decoder, rows, step_s):
    events = decoder.events(100 + np.arange(len(rows)) * step_s, rows)
    return [(round((event.time - 100) / step_s), event.text) for event in events]


@pytest.mark.parametrize(
    ("written", "kind", "expected", "unit"),
    [
        ("0", "mag", None, Unit("T")),
        ("-15", "MAG", None, Unit("T", 1e-15)),
        ("-13", "grad", None, Unit("T/m", 1e-13)),
        ("-15", "ref_meg", None, Unit("T", 1e-15)),
        ("-6 (FIFF_UNITM_MU)", "eeg", None, Unit("V", 1e-6)),
        ("-12", "MEG", "T/m", Unit("T/m", 1e-12)),
        ("-12", "", "T", Unit("T", 1e-12)),
        ("0", "grad", "T", Unit("T/m")),
        ("microvolts", "", None, Unit("V", 1e-6)),
        ("0", "stim", "a.u.", None),
        ("-6", "misc", None, None),
        ("1", "eeg", None, None),
        ("99", "mag", None, None),
    ],
)
def test_units(written, kind, expected, unit):
    assert stream_unit(written, kind, expected) == unit


def test_a_sampled_text_stream_is_idle_between_its_markers():
    rows = [[""], ["go"], [" "], [""], [b"go"], [b"go"], ["stop"], [""]]
    assert texts(MarkerDecoder("Markers", 500), rows, 0.002) == [(1, "go"), (4, "go"), (6, "stop")]


def test_a_held_code_counts_once_however_rough_the_stamps():
    codes = np.repeat([3, 0, 3, 7, np.nan, 0], 200)[:, None]
    stamps = np.arange(1200) / 1000 + np.repeat(np.random.default_rng(0).uniform(0, 0.02, 24), 50)
    decoder = MarkerDecoder("Markers", 1000)
    events = decoder.events(stamps[:450], codes[:450]) + decoder.events(stamps[450:], codes[450:])
    assert events == [
        StampedEvent(stamps[0], "3"),
        StampedEvent(stamps[400], "3"),
        StampedEvent(stamps[600], "7"),
    ]


@pytest.mark.parametrize(("sfreq", "step_s"), [(0, 0.001), (100, 0.05), (1, 1.0)])
def test_a_stream_that_sends_only_its_events_keeps_repeats(sfreq, step_s):
    found = texts(MarkerDecoder("Markers", sfreq), [[5], [5], [5]], step_s)
    assert found == [(0, "5"), (1, "5"), (2, "5")]


def test_each_sampled_channel_has_its_own_codes():
    decoder = MarkerDecoder("Triggers", 100, ["tone", "button"])
    rows = [[0, 0], [2, 0], [2, 1], [0, 1]]
    assert texts(decoder, rows, 0.01) == [(1, "tone: 2"), (2, "button: 1")]


def test_a_measurement_called_a_stimulus_makes_no_flood():
    rows = np.random.default_rng(1).normal(size=(5000, 1))
    found = texts(MarkerDecoder("Stimulus", 1000, ["photodiode"]), rows, 0.001)
    assert len(found) < 30
    assert found[-1][1].startswith("photodiode of a marker stream is a measurement")


def test_one_hot_annotations_have_labels_and_durations():
    decoder = MarkerDecoder("annotations", 0, ["BAD_move", "tone"])
    events = decoder.events([1, 2, 2.001, 3], np.array([[0, -1], [1.5, 0], [1.5, 1e-5], [0, 0]]))
    assert [(event.time, event.text, event.length(200)) for event in events] == [
        (1, "tone", 0),
        (2, "BAD_move", 300),
        (2.001, "BAD_move", 300),
        (2.001, "tone", 1),
    ]
    assert MarkerDecoder("annotations", 0, ["only"]).events([1], [[-1.0]]) == [
        StampedEvent(1, "only")
    ]
