from contextlib import suppress

import numpy as np
import pytest
import pyxdf
from made_xdf import stream, write_xdf

from isofield.analysis.errors import InputError, MissingFact
from isofield.analysis.sensors.stream import Marker
from isofield.storage.opening import open_recording
from isofield.storage.recording import OpenOptions

TIMES = 5000 + np.arange(5000) / 250
VALUES = np.random.default_rng(0).normal(size=(5000, 2)).astype("float32")
FIELDS = (("A1", "MEG", "pT"), ("A2", "MEG", "picotesla"))


def fields(kept=slice(None), stamps=TIMES, channels=FIELDS, sfreq=250, **more):
    return stream(1, "Test Patient", "MEG", sfreq, stamps[kept], VALUES[kept], channels, **more)


@pytest.fixture
def opened(tmp_path):
    return lambda *streams, **options: open_recording(
        write_xdf(tmp_path / "a.xdf", *streams), OpenOptions(**options)
    )


def test_samples_equal_pyxdf_and_streams_are_chosen(opened, tmp_path, capfd):
    counts = np.arange(20000, dtype="int16")
    ecg = stream(2, "Amp", "ECG", 1000, 5000 + counts / 1000, counts, [("II", "ECG", "microvolts")])
    mouse = stream(3, "Mouse", "Position", 0, TIMES[:3], VALUES[:3])
    recording = opened(ecg, fields(), mouse)
    assert capfd.readouterr() == ("", "")
    theirs = pyxdf.load_xdf(tmp_path / "a.xdf")[0][1]["time_series"]
    np.testing.assert_allclose(1e12 * recording.read(0, recording.stop), theirs.T)
    assert recording.started.isoformat() == "2021-03-02T10:11:12+01:00"
    assert "II at 1000 Hz (--condition 1)" in recording.notes[0]
    assert "no steady rate" in recording.notes[1]
    assert "Patient" not in repr(vars(recording))
    for condition in ("amp", "1"):
        other = opened(ecg, fields(), condition=condition)
        np.testing.assert_allclose(other.read(0, other.stop), [counts * 1e-6])
    with pytest.raises(InputError, match="no stream 'EEG'"):
        opened(ecg, condition="EEG")
    with pytest.raises(InputError, match="no stream of samples"):
        opened(mouse)


def test_units_as_powers_of_ten_or_from_the_user(opened):
    recording = opened(fields(channels=[("M1", "mag", "-15"), ("G1", "grad", "0")]))
    assert [channel.unit for channel in recording.info.array.channels] == ["T", "T/m"]
    np.testing.assert_allclose(recording.read(0, 5000).T, VALUES * [1e-15, 1])
    unknown = fields(channels=[("A1", "MEG", ""), ("A2", "MEG", "counts")])
    with pytest.raises(MissingFact, match="--unit"):
        opened(unknown)
    np.testing.assert_allclose(1e9 * opened(unknown, unit="nT").read(0, 5000).T, VALUES)


@pytest.mark.parametrize(("jitter_s", "lost"), [(0, 1), (0, 100), (2e-4, 3), (3e-3, 100)])
def test_lost_samples_are_gaps_and_markers_keep_their_place(opened, jitter_s, lost):
    stamps = TIMES + np.random.default_rng(1).uniform(-jitter_s, jitter_s, 5000)
    kept = np.r_[:2000, 2000 + lost : 5000]
    cues = stream(2, "Cues", "Markers", 0, TIMES[[500, 4000]], ["a", "b"], offset_s=-321.5)
    recording = opened(fields(kept, stamps, offset_s=77.25), cues)
    [gap] = recording.gaps
    slack = round(jitter_s * 250)
    assert gap.start == 2000 and abs(gap.length - lost) <= slack
    assert [marker.text for marker in recording.markers] == ["a", "b"]
    assert [marker.sample for marker in recording.markers] == [500, 4000 + gap.length - lost]
    np.testing.assert_allclose(
        1e12 * recording.read(gap.stop, recording.stop).T, VALUES[kept[2000:]]
    )


def test_jitter_and_drift_make_no_gaps_and_a_wrong_rate_is_named(opened):
    late = np.repeat(np.random.default_rng(2).exponential(0.004, 200), 25)
    drifting = 5000 + (TIMES - 5000) * 1.0005
    cue = stream(2, "Cues", "Markers", 0, drifting[[4500]] + np.median(late), ["a"])
    recording = opened(fields(stamps=drifting + late), cue)
    assert (recording.gaps, recording.info.sfreq) == ([], 250)
    assert abs(recording.markers[0].sample - 4500) <= 1
    recording = opened(fields(sfreq=500))
    assert (recording.gaps, recording.info.sfreq) == ([], 250)
    assert "states 500 Hz" in recording.notes[0]


def test_every_kind_of_marker_stream(opened):
    idle = np.full(500, "", "U5")
    idle[30] = "blink"
    codes = np.zeros(500, "int32")
    codes[40:45] = 7
    labels = [("tone", "annotations", "0"), ("BAD_move", "annotations", "0")]
    recording = opened(
        fields(),
        stream(2, "a", "Markers", 0, [4000, TIMES[100]], ["early", "Größe"]),
        stream(3, "b", "Markers", 0, TIMES[[200]], np.array([5], "int16")),
        stream(4, "c", "Markers", 25, TIMES[::10], idle),
        stream(5, "d", "Markers", 25, TIMES[::10], codes),
        stream(6, "e", "annotations", 0, TIMES[[500, 4900]], [[-1.0, 0], [0, 2]], labels),
    )
    assert recording.markers == [
        Marker(100, "Größe"),
        Marker(200, "5"),
        Marker(300, "blink"),
        Marker(400, "7"),
        Marker(500, "tone"),
        Marker(4900, "BAD_move", 100),
    ]
    assert recording.notes == ["Markers outside the recording were left out: 1."]


def test_a_file_cut_anywhere_gives_its_whole_samples(tmp_path):
    path = write_xdf(tmp_path / "a.xdf", fields(slice(40), size=20))
    content = path.read_bytes()
    lengths = []
    for size in range(1, len(content), 8):
        path.write_bytes(content[:size])
        whole = sum(row.tobytes() in content[:size] for row in VALUES[:40])
        if not whole:
            with pytest.raises(InputError):
                open_recording(path)
            continue
        recording = open_recording(path)
        np.testing.assert_allclose(1e12 * recording.read(0, recording.stop).T, VALUES[:whole])
        assert "cut off" in recording.notes[0] or "not closed" in recording.notes[0]
        lengths.append(recording.stop)
    assert set(lengths) == set(range(1, 41))


def test_damage_within_a_file_is_a_gap_and_never_a_crash(opened, tmp_path):
    chunks = fields()
    chunks[20] = bytes(len(chunks[20]))
    recording = opened(chunks)
    assert [(gap.start, gap.length) for gap in recording.gaps] == [(2000, 250)]
    assert "damaged" in recording.notes[0]
    cues = stream(2, "Cues", "Markers", 0, TIMES[:2], ["a", "b"])
    path = write_xdf(tmp_path / "a.xdf", fields(slice(30), size=10), cues)
    content = np.frombuffer(path.read_bytes(), np.uint8)
    random = np.random.default_rng(0)
    for _ in range(80):
        spoilt = content.copy()
        spoilt[random.integers(len(content), size=2)] = random.integers(256, size=2)
        path.write_bytes(spoilt.tobytes())
        with suppress(InputError):
            assert open_recording(path).n_samples <= 30
