"""What is recorded from mne-lsl's player, against its file as MNE-Python reads it."""

import uuid

import mne
import numpy as np
import pytest
from lsl_player import playing
from mne_made import mne_info

from isofield.storage.opening import open_recording
from isofield.widgets.setup.connect_dialog import ConnectDialog

# The player sends the whole file at once when a chunk ends exactly where the file does.
LAP = 1501


@pytest.fixture
def name():
    """Other tests on this computer may be streaming too, so it is in every label."""
    return uuid.uuid4().hex


@pytest.fixture
def path(tmp_path, name):
    rng = np.random.default_rng(3)
    raw = mne.io.RawArray(rng.normal(size=(306, LAP)) * 1e-12, mne_info().copy(), first_samp=700)
    others = np.zeros((3, LAP))
    others[0, 200:230] = 5
    others[0, 900:930] = 32
    others[1] = rng.normal(size=LAP) * 1e-3
    others[2] = np.arange(LAP)
    info = mne.create_info(["STI 014", "ECG 063", "Place"], 1000.0, ["stim", "ecg", "misc"])
    raw.add_channels([mne.io.RawArray(others, info, first_samp=700)], force_update_info=True)
    labels = [f"tone {name}", f"BAD_move {name}", f"tone {name}"]
    raw.set_annotations(mne.Annotations([0.2, 0.63, 1.1], [0, 0.25, 0], labels))
    raw.save(tmp_path / "played_raw.fif")
    return tmp_path / "played_raw.fif"


def check(recorded, path, name, durations=True):
    raw = mne.io.read_raw_fif(path)
    with open_recording(recorded) as recording:
        info = recording.info
        values = np.hstack([info.to_si(b.samples) for b in recording.blocks(0, recording.stop)])
        markers = [marker for marker in recording.markers if name in marker.text]
        assert not recording.gaps
    places = values[-1].astype(int)
    assert np.array_equal(places, (places[0] + np.arange(len(places))) % LAP)
    assert np.allclose(values, raw.get_data()[:, places], rtol=1e-12, atol=0)
    expected = {
        "mag": ("field", "T"),
        "grad": ("field", "T/m"),
        "stim": ("trigger", "a.u."),
        "ecg": ("ecg", "V"),
        "misc": ("aux", "a.u."),
    }
    found = [(channel.kind, channel.unit) for channel in info.array.channels]
    assert found == [expected[kind] for kind in raw.get_channel_types()]

    annotations = raw.annotations
    onsets = raw.time_as_index(annotations.onset - raw.first_time, use_rounding=True)
    lengths = np.round(annotations.duration * 1000) if durations else [0] * len(onsets)
    # A whole lap, clear of the recording's ends. The player stamps annotations a sample early.
    truth = sorted(
        (100 + (onset - places[100]) % LAP - 1, text, length)
        for onset, text, length in zip(onsets, annotations.description, lengths, strict=True)
    )
    lap = [m for m in markers if truth[0][0] - 20 < m.sample < truth[-1][0] + 20]
    assert [(m.text, m.length) for m in lap] == [(text, length) for _, text, length in truth]
    # The clock offset is measured, and a busy computer measures it less well.
    assert [m.sample for m in lap] == pytest.approx([at for at, _, _ in truth], abs=5)
    assert sum(marker.is_bad_span for marker in lap) == durations
    return info


@pytest.mark.parametrize(
    ("encoding", "units", "options", "placed"),
    [
        ("one-hot", {"mag": -15, "grad": -12, "ecg": -6}, ["--profile", "meg306"], 306),
        ("string", {}, ["--unit", "T"], 0),
    ],
)
def test_record(isofield, tmp_path, path, name, encoding, units, options, placed):
    out = tmp_path / "out.h5"
    with playing(path, name, encoding, units):
        source = f"lsl:{name}"
        status, _, told = isofield("record", out, "--seconds", 1.8, "--source", source, *options)
    assert status == 0, told
    assert len(check(out, path, name, encoding == "one-hot").array.placed) == placed


def test_from_the_menu(launch, until, path, name):
    with playing(path, name):
        console = launch()
        console.menus.instrument.connect.trigger()
        dialog = console.window.findChild(ConnectDialog)
        dialog.kind.setCurrentIndex(dialog.kind.findData("lsl"))
        dialog.search.click()
        until(dialog.search.isEnabled)
        texts = [dialog.streams.item(row).text() for row in range(dialog.streams.count())]
        dialog.streams.setCurrentRow(next(row for row, text in enumerate(texts) if name in text))
        dialog.profile.setCurrentText("meg306")
        dialog.connect_button.click()
        acquisition = console.model.acquisition
        until(lambda: acquisition.stream and acquisition.stream.info.source == "LSL")
        until(lambda: acquisition.stream.feed.ring.head)
        console.record_switch.toggle()
        until(lambda: acquisition.recorder and acquisition.recorder.seconds > 1.8)
        recorded = acquisition.recorder.path
        console.record_switch.toggle()
        until(lambda: "is intact" in console.window.banner.text("recording"))
        console.model.link.leave()
    assert len(check(recorded, path, name).array.placed) == 306
