import gzip
import json
import shutil
import struct
from concurrent.futures import ThreadPoolExecutor

import mne
import numpy as np
import pytest

from isofield.analysis.errors import InputError
from isofield.analysis.sensors.stream import Marker
from isofield.storage.opening import open_recording
from isofield.storage.recording import OpenOptions
from support import data_file

ARTEMIS = "artemis/Artemis_Data_2017-04-14-10h-38m-59s_Phantom_1k_HPI_1s.bin"
CTF = "somMDYO-18av.ds"
EMPTY_ROOM = "141027_cropped_90Hz_raw.fif"


def read_bti(path):
    return mne.io.read_raw_bti(
        path, path.with_name("test_config_linux"), path.with_name("test_hs_linux")
    )


def read_kit(path):
    beside = (path.with_name(name) for name in ("test_mrk.sqd", "test_elp.txt", "test_hsp.txt"))
    return mne.io.read_raw_kit(path, *beside)


def read_artemis(path):
    return mne.io.read_raw_artemis123(path, pos_fname=path.with_name("Phantom_040417_dig.pos"))


READERS = {
    EMPTY_ROOM: mne.io.read_raw_fif,
    "test_ctf_comp_raw.fif": mne.io.read_raw_fif,
    CTF: mne.io.read_raw_ctf,
    "kit/test.sqd": read_kit,
    "bti/test_pdf_linux": read_bti,
    ARTEMIS: read_artemis,
}


@pytest.fixture(autouse=True)
def quiet_mne():
    with mne.use_log_level("error"):
        yield


def meg(name):
    return data_file(f"meg/{name}")


def small_raw(n_times=1000):
    info = mne.create_info(["M1", "ECG", "EOG", "STI"], 100.0, ["mag", "ecg", "eog", "stim"])
    samples = np.random.default_rng(0).integers(1, 99, (4, n_times)).astype(float)
    return mne.io.RawArray(samples, info, first_samp=300)


@pytest.mark.parametrize("name", READERS)
def test_recordings_equal_mne(name, capfd, recwarn):
    with mne.use_log_level("info"):
        recording = open_recording(meg(name))
        values = recording.read(0, recording.stop)
    assert capfd.readouterr().out == "" and not recwarn
    raw = READERS[name](meg(name))
    info, array = recording.info, recording.info.array
    np.testing.assert_array_equal(values, raw.get_data())
    assert (info.sfreq, info.start_s, info.mains_hz) == (
        raw.info["sfreq"],
        0,
        raw.info["line_freq"],
    )
    assert (list(array.names), array.bads) == (raw.ch_names, set(raw.info["bads"]))
    picks = mne.pick_types(raw.info, meg=True, ref_meg=False, exclude=[])
    np.testing.assert_array_equal(array.placed, picks)
    positions = np.array([raw.info["chs"][pick]["loc"][:3] for pick in picks])
    if raw.info["dev_head_t"]:
        positions = mne.transforms.apply_trans(raw.info["dev_head_t"], positions)
    np.testing.assert_allclose(array.positions, positions, atol=1e-7)
    assert array.body == "head"


def test_ctf_facts():
    recording = open_recording(meg(CTF) / "somMDYO-18av.res4")
    array = recording.info.array
    assert (recording.info.source, recording.n_samples, recording.breaks) == ("CTF", 626, [313])
    assert (len(array.placed), len(array.bads)) == (151, 7)
    assert sum(array.channels[row].coil is not None for row in array.picks("reference")) == 29
    np.testing.assert_array_equal(array.origin, [0, 0, 0.04])


@pytest.mark.parametrize("name", [CTF, "test_ctf_comp_raw.fif"])
def test_compensation_takes_grade_0_to_the_file(name):
    raw = READERS[name](meg(name))
    uncompensated = raw.copy().apply_gradient_compensation(0).get_data()
    matrix = open_recording(meg(name)).info.array.compensation
    np.testing.assert_allclose(matrix @ uncompensated, raw.get_data(), rtol=1e-6, atol=1e-20)


def test_empty_room_is_centred_in_the_helmet():
    recording = open_recording(meg(EMPTY_ROOM))
    array = recording.info.array
    radii = np.linalg.norm(array.positions - array.origin, axis=1)
    assert radii.std() < np.linalg.norm(array.positions - [0, 0, 0.04], axis=1).std() / 2
    assert any("no head position" in note for note in recording.notes)
    assert array.projections.shape == (11, 306) and array.compensation is None


def test_averages(tmp_path):
    path = tmp_path / "a-ave.fif"  # Unpacked, because MNE seeks slowly in a compressed file.
    path.write_bytes(gzip.decompress(meg("test-ave.fif.gz").read_bytes()))
    evokeds = mne.read_evokeds(path, proj=False)
    for condition, index in [(None, 0), ("left VISUAL", 2), ("4", 3)]:
        recording = open_recording(path, OpenOptions(condition=condition))
        np.testing.assert_array_equal(recording.read(0, recording.stop), evokeds[index].data)
    assert recording.conditions == [evoked.comment for evoked in evokeds]
    assert recording.info.start_s == evokeds[3].times[0]
    np.testing.assert_array_equal(
        recording.info.array.projections[:, mne.pick_types(evokeds[0].info, meg="mag")],
        [projection["data"]["data"][0] for projection in evokeds[0].info["projs"][:3]],
    )
    with pytest.raises(InputError, match="1 Left Auditory"):
        open_recording(path, OpenOptions(condition="0"))


@pytest.mark.parametrize("name", ["a_raw.fif", "a_raw.fif.gz"])
def test_markers_pauses_and_kinds(tmp_path, name):
    raw = small_raw()
    raw.set_annotations(mne.Annotations([1.5, 4], [0, 2], ["tone", "BAD_ACQ_SKIP"]))
    raw.save(tmp_path / name)
    recording = open_recording(tmp_path / name)
    assert recording.markers == [Marker(150, "tone")]
    assert [(gap.start, gap.length) for gap in recording.gaps] == [(400, 200)]
    expected = raw.get_data()
    expected[:, 400:600] = np.nan
    np.testing.assert_array_equal(recording.read(0, 1000), expected)
    array = recording.info.array
    assert [(c.kind, c.unit) for c in array.channels] == [
        ("field", "T"),
        ("ecg", "V"),
        ("aux", "V"),
        ("trigger", "a.u."),
    ]
    assert array.body is None and "no usable geometry for M1" in recording.notes[0]


def test_split_files_from_several_threads(tmp_path):
    raw = small_raw(100_000)
    parts = raw.save(tmp_path / "a_raw.fif", split_size="2MB", buffer_size_sec=50)
    assert len(parts) > 1
    recording = open_recording(parts[0])
    with ThreadPoolExecutor(4) as pool:
        pieces = list(pool.map(lambda at: recording.read(at, at + 10_000), range(0, 10**5, 10**4)))
    np.testing.assert_array_equal(np.hstack(pieces), raw.get_data())
    parts[1].unlink()
    with pytest.raises(InputError):
        recording.read(0, recording.stop)
    with pytest.raises(InputError, match=r"a_raw-1\.fif"):
        open_recording(parts[0])


def test_active_shielding_is_noted(tmp_path):
    path = tmp_path / "a_raw.fif"
    small_raw().save(path)
    content = path.read_bytes()
    for tag in (104, 105):  # The start and end of the raw block become those of a shielded one.
        content = content.replace(*(struct.pack(">5i", tag, 3, 4, 0, kind) for kind in (102, 119)))
    path.write_bytes(content)
    assert any("active shielding" in note for note in open_recording(path).notes)


def test_fil(tmp_path):
    (tmp_path / "a_channels.tsv").write_text(
        "name\ttype\tunits\tstatus\nY\tMEGMAG\tfT\tgood\nZ\tMEGMAG\tfT\tbad\nW\tMEGMAG\tfT\tgood\n"
    )
    (tmp_path / "a_positions.tsv").write_text(
        "name\tPx\tPy\tPz\tOx\tOy\tOz\nY\t80\t0\t50\t0\t1\t0\nZ\t-80\t0\t50\t0\t0\t1\n"
    )
    (tmp_path / "a_meg.json").write_text(
        json.dumps({"SamplingFrequency": 6000, "PowerLineFrequency": 50})
    )
    path = tmp_path / "a_meg.bin"
    path.write_bytes(np.arange(12, dtype=">f4").tobytes())
    recording = open_recording(path)
    array = recording.info.array
    np.testing.assert_allclose(recording.read(0, 4), np.arange(12).reshape(4, 3).T * 1e-15, 1e-6)
    np.testing.assert_allclose(array.positions, [[0.08, 0, 0.05], [-0.08, 0, 0.05]])
    assert (recording.info.source, array.bads, array.channels[2].coil) == ("FIL", {"Z"}, None)
    path.write_bytes(path.read_bytes()[:-4])
    with pytest.raises(InputError, match="cut off"):
        open_recording(path)


@pytest.mark.parametrize("kept", [0.05, 0.8])
@pytest.mark.parametrize(
    "name",
    [
        EMPTY_ROOM,
        "test-ave.fif.gz",
        f"{CTF}/somMDYO-18av.meg4",
        "kit/test.sqd",
        "bti/test_pdf_linux",
        ARTEMIS,
    ],
)
def test_cut_off_files_are_refused(tmp_path, name, kept):
    source, copy = meg(name), tmp_path / name
    if "/" in name:
        shutil.copytree(source.parent, copy.parent, copy_function=shutil.copyfile)
    copy.write_bytes(source.read_bytes()[: int(source.stat().st_size * kept)])
    with pytest.raises(InputError, match=r"cut off|incomplete"):
        open_recording(copy)


def test_file_cut_off_after_opening(tmp_path):
    path = shutil.copyfile(meg("kit/test.sqd"), tmp_path / "run.sqd")
    recording = open_recording(path)
    path.write_bytes(path.read_bytes()[:100_000])
    with pytest.raises(InputError, match="cut off"):
        recording.read(1900, 2000)


def test_options_never_override_the_file():
    with pytest.raises(InputError, match=r"90 Hz.*1000 Hz"):
        open_recording(meg(EMPTY_ROOM), OpenOptions(sfreq=1000))
    recording = open_recording(meg(EMPTY_ROOM), OpenOptions(profile="meg306", unit="pT"))
    assert recording.info.mains_hz == 60
    assert sum("not used" in note for note in recording.notes) == 2
