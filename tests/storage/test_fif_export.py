"""FIF and BIDS exports, as MNE-Python and mne-bids read them."""

import json
import tracemalloc
from concurrent.futures import CancelledError
from contextlib import nullcontext
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache

import mne
import mne_bids
import numpy as np
import pytest

from isofield.analysis.cards import ExamCard, Patient
from isofield.analysis.conductors.interface import mix
from isofield.analysis.conductors.sphere import SphereLeads
from isofield.analysis.errors import InputError
from isofield.analysis.head.values import Digitisation
from isofield.analysis.sensors.array import Body, Channel, Kind, SensorArray
from isofield.analysis.sensors.operator import SpatialOperator
from isofield.analysis.sensors.profile import load_instrument
from isofield.analysis.sensors.stream import Gap, Marker, StreamInfo
from isofield.devices.simulator.source import Simulator
from isofield.storage.exporters import bids, fif, fif_precision, staging, to_mne
from isofield.storage.exporters.bids import write_bids
from isofield.storage.exporters.coil_types import type_coils
from isofield.storage.exporters.fif import write_fif
from isofield.storage.exporters.mne_header import build_info
from isofield.storage.importers.vendor import from_mne
from isofield.storage.opening import open_recording
from isofield.storage.recording import MemoryRecording, Recording
from support import counter, counter_stream, data_file, grid_array

STARTED = datetime(2024, 5, 6, 7, 8, 9, tzinfo=UTC)
CARD = ExamCard(patient=Patient(family_name="Patient", given_name="Test", number="A-4711"))


@cache
def stream_of(profile):
    return Simulator(load_instrument(profile), 0).open()


def noise(info, length=200, gaps=()):
    """Femtoteslas on top of a microtesla, which single precision would lose."""
    values = 1e-6 + 1e-14 * np.random.default_rng(0).normal(size=(len(info.array), length))
    values[info.array.picks(Kind.TRIGGER)] = 0
    info = replace(info, gains=np.ones(len(info.array)), dtype=values.dtype, card=CARD)
    recording = MemoryRecording(info, values, gaps)
    recording.started = STARTED
    return recording


def small_meg():
    array = replace(grid_array(3), body=Body.HEAD, bads=frozenset({"S4"}))
    array = replace(array, channels=(*array.channels, Channel("STI", Kind.TRIGGER, "a.u.")))
    points = Digitisation(fiducials_m=((0, 0.1, 0), (-0.07, 0, 0), (0.07, 0, 0)))
    info = StreamInfo(array, 1000.0, np.ones(10), "test", mains_hz=60.0, digitisation=points)
    recording = noise(replace(info, simulated=True), 3000)
    recording._samples[-1, 100:110], recording._samples[-1, 700:710] = 5, 2
    return recording


def read_raw(path):
    return mne.io.read_raw_fif(path, verbose="error")


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def lead_error(array, info, definitions):
    """Between MNE-Python's forward model of `info` and ours, in a sphere."""
    origin = array.origin if array.body is Body.HEAD else np.array([0, 0, -0.15])
    places = origin + np.array([[0.02, 0.01, 0.03], [-0.03, 0.01, 0.02]])
    operator = SpatialOperator(array)
    ours = mix(operator.for_placed, SphereLeads(operator.pickup, origin)(places))
    with (
        mne.use_log_level("error"),
        mne.use_coil_def(definitions) if definitions.exists() else nullcontext(),
    ):
        sources = mne.setup_volume_source_space(pos={"rr": places, "nn": np.eye(3)[:2]})
        sphere = mne.make_sphere_model(origin, None)
        theirs = mne.make_forward_solution(info, None, sources, sphere, eeg=False)["sol"]["data"]
    return np.linalg.norm(theirs - ours.reshape(len(ours), -1)) / np.linalg.norm(theirs)


@pytest.mark.filterwarnings("error")
def test_mne_reads_values_events_and_gaps(tmp_path):
    gaps = (Gap(0, 7), Gap(50, 20), Gap(227, 13))
    info = stream_of("mcg36")
    recording = noise(replace(info, array=info.array.with_bads(["B2"])), gaps=gaps)
    recording.markers = [Marker(30, "Вдох: 1"), Marker(100, "Rest")]
    recording.breaks = [120]
    notes = write_fif(recording, tmp_path / "any name.FIF")
    raw = read_raw(tmp_path / "any name.FIF")
    assert np.array_equal(raw.get_data(reject_by_annotation="nan", verbose="error"),
                          recording.read(0, 240), equal_nan=True)  # fmt: skip
    events, codes = mne.events_from_annotations(raw, verbose="error")
    assert events[:, ::2].tolist() == [[30, codes["Вдох: 1"]], [100, codes["Rest"]]]
    assert (raw.info["bads"], raw.info["meas_date"]) == (["B2"], STARTED)
    assert raw.info["line_freq"] == info.mains_hz
    assert raw.info["description"].startswith("SIMULATED")
    assert any("any name_coil_def.dat" in note for note in notes)
    written = (tmp_path / "any name.FIF").read_bytes()
    assert b"Patient" not in written and b"A-4711" not in written
    back = open_recording(tmp_path / "any name.FIF")
    assert [(gap.start, gap.length) for gap in back.gaps] == [(0, 7), (50, 20), (227, 13)]
    assert (back.markers, back.breaks) == (recording.markers, [120])


@pytest.mark.parametrize(
    ("profile", "tolerance"), [("mcg36", 1e-5), ("spine24", 1e-5), ("meg306", 1e-2)]
)
def test_mne_has_the_lead_fields_of_our_profiles(tmp_path, profile, tolerance):
    recording = noise(stream_of(profile), 10)
    write_fif(recording, tmp_path / "a.fif")
    info, definitions = read_raw(tmp_path / "a.fif").info, tmp_path / "a_coil_def.dat"
    assert definitions.exists() == (profile != "meg306")
    assert lead_error(recording.info.array, info, definitions) < tolerance


def test_a_coil_that_mne_lacks_is_not_passed_off_as_another(tmp_path):
    stream = stream_of("mcg36")
    info = build_info(stream, type_coils(stream), [])
    locations = np.array([info["chs"][row]["loc"] for row in stream.array.placed])
    assert locations[:, :3] == pytest.approx(stream.array.positions)
    assert locations[:, 9:] == pytest.approx(stream.array.normals)
    with pytest.raises(RuntimeError, match="coil definition not found"):
        lead_error(stream.array, info, tmp_path / "none")


def test_a_ctf_average_keeps_its_coils_and_compensation(tmp_path):
    path = data_file("meg/somMDYO-18av.ds")
    original, recording = mne.io.read_raw_ctf(path, verbose="error"), open_recording(path)
    write_fif(recording, tmp_path / "a.fif")
    (evoked,) = mne.read_evokeds(tmp_path / "a.fif", verbose="error")
    assert (evoked.nave, evoked.compensation_grade) == (recording.n_averaged, 3)
    assert evoked.times[0] == pytest.approx(-recording.stimulus_s)
    assert np.array_equal(evoked.data, original.get_data(stop=313))
    for row in recording.info.array.picks(Kind.FIELD, Kind.REFERENCE):
        ours, theirs = evoked.info["chs"][row], original.info["chs"][row]
        assert ours["coil_type"] == theirs["coil_type"]
        assert ours["loc"] == pytest.approx(theirs["loc"], abs=1e-6)
    assert lead_error(recording.info.array, evoked.info, tmp_path / "none") < 1e-3
    back = open_recording(tmp_path / "a.fif")
    assert (back.info.start_s, back.stimulus_s) == (0, recording.stimulus_s)


def test_neuromag_projections_and_points_survive():
    path = data_file("meg/test-ave.fif.gz")
    original = mne.read_evokeds(path, 0, proj=False, verbose="error")
    evoked = to_mne.Conversion(from_mne(original)).evoked()
    assert evoked.info["dev_head_t"]["trans"] == pytest.approx(original.info["dev_head_t"]["trans"])
    assert len(evoked.info["dig"]) == len(original.info["dig"])
    ours, theirs = (e.apply_proj(verbose="error").get_data("mag") for e in (evoked, original))
    assert ours * 1e15 == pytest.approx(theirs * 1e15, abs=1e-3)


@pytest.mark.parametrize("among", [Kind.REFERENCE, Kind.FIELD])
def test_a_cleaned_chest_array_opens_again_whole(tmp_path, among):
    info = stream_of("mcg36")
    array, operator = info.array, np.eye(len(info.array))
    block = np.ix_(array.placed, array.picks(among))
    operator[block] -= np.random.default_rng(1).normal(0, 0.05, operator[block].shape)
    renamed = (replace(array.channels[0], name="Kanal ü: über der Brust"), *array.channels[1:])
    array = replace(array, compensation=operator, channels=renamed)
    write_fif(noise(replace(info, array=array)), tmp_path / "a.fif")
    raw = read_raw(tmp_path / "a.fif")
    if among is Kind.REFERENCE:
        assert lead_error(array, raw.info, tmp_path / "a_coil_def.dat") < 1e-5
    back = open_recording(tmp_path / "a.fif")
    assert (back.info.array.body, back.info.simulated, back.notes) == (Body.CHEST, True, [])
    assert back.info.array.names == array.names
    ours, theirs = SpatialOperator(back.info.array), SpatialOperator(array)
    assert np.array_equal(ours.pickup.points, theirs.pickup.points)
    np.testing.assert_allclose(ours.for_leads, theirs.for_leads, rtol=1e-12)


def test_changes_made_in_mne_outrank_what_the_file_carries():
    recording = noise(stream_of("mcg36"))
    recording.markers = [Marker(150, "Rest")]
    raw = to_mne.Conversion(recording).raw().drop_channels(["A1"]).crop(100 / recording.info.sfreq)
    raw.info["chs"][0]["loc"][0] += 0.01
    back = from_mne(raw)
    assert back.markers == [Marker(50, "Rest")]
    assert np.array_equal(back.read(0, 100), recording.read(100, 200)[1:])
    assert np.array_equal(back.info.array.positions, recording.info.array.positions[2:])


class Endless(Recording):
    """Makes its samples on demand, and finds samples 500 to 600 damaged when they are read."""

    def blocks(self, start, stop):
        if start < 600 and stop > 500:
            self.damaged.add(Gap(500, 100))
        for first, last in ((start, min(stop, 500)), (max(start, 600), stop)):
            if first < last:
                yield counter(first, last)


def test_a_long_recording_streams_and_its_damage_is_marked(tmp_path, monkeypatch):
    monkeypatch.setattr(to_mne, "_BUFFER_VALUES", 2**15)
    monkeypatch.setattr(fif_precision, "_VALUES_AT_ONCE", 2**14)
    write_fif(Endless(counter_stream(), 10), tmp_path / "imports.fif")
    tracemalloc.start()
    write_fif(Endless(counter_stream(), 10**6), tmp_path / "a.fif")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < (tmp_path / "a.fif").stat().st_size / 3
    assert [(gap.start, gap.stop) for gap in open_recording(tmp_path / "a.fif").gaps] == [
        (500, 600)
    ]


@pytest.fixture
def small_parts(monkeypatch):
    monkeypatch.setattr(to_mne, "_BUFFER_VALUES", 2**12)
    for module in (fif, bids):
        monkeypatch.setattr(module, "PART_BYTES", 2**20 + 120_000)


@pytest.mark.usefixtures("small_parts")
def test_parts_appear_together_or_not_at_all(tmp_path, monkeypatch):
    recording, path = small_meg(), tmp_path / "Сердце.fif"
    write_fif(recording, path)
    before = contents(tmp_path)
    assert len(before) == 3
    assert np.array_equal(read_raw(path).get_data(), recording.read(0, 3000))
    assert not any(tmp_path.name.encode() in content for content in before.values())

    def cancel(share):
        if share > 0.8:
            raise CancelledError

    with pytest.raises(CancelledError):
        write_fif(recording, path, True, cancel)
    new_file = staging.new_file
    with monkeypatch.context() as patch, pytest.raises(InputError, match="cannot be written"):
        patch.setattr(staging, "new_file", lambda p: new_file(p / "no" if p == path else p))
        write_fif(noise(recording.info, 3000), path, True)
    assert contents(tmp_path) == before
    del before[path]
    path.unlink()
    with pytest.raises(InputError, match="exists already"):
        write_fif(recording, path)
    assert contents(tmp_path) == before


@pytest.mark.usefixtures("small_parts")
def test_mne_bids_reads_the_dataset(tmp_path):
    recording = small_meg()
    recording.markers = [Marker(400, "Eyes\topen")]
    write_bids(recording, tmp_path / "set", "01", "aef", "a")
    where = mne_bids.BIDSPath("01", "a", "aef", root=tmp_path / "set", datatype="meg", split="01")
    raw, codes = mne_bids.read_raw_bids(where, return_event_dict=True, verbose="error")
    assert np.array_equal(raw.get_data(), recording.read(0, 3000))
    assert raw.annotations.onset == pytest.approx([0.1, 0.4, 0.7])
    assert list(raw.annotations.description) == ["5", "Eyes open", "2"]
    assert (codes["5"], raw.info["bads"], raw.info["line_freq"]) == (5, ["S4"], 60)
    sidecar = json.loads((where.directory / "sub-01_ses-a_task-aef_meg.json").read_bytes())
    assert sidecar["Manufacturer"] == "n/a" and "SIMULATED" in sidecar["TaskDescription"]
    frame = json.loads((where.directory / "sub-01_ses-a_coordsystem.json").read_bytes())
    assert frame["AnatomicalLandmarkCoordinates"]["NAS"] == pytest.approx([0, 0.1, 0])


def test_bids_takes_coils_that_mne_bids_does_not_list(tmp_path):
    recording = noise(stream_of("sef39"))
    write_bids(recording, tmp_path, "01", "rest")
    where = mne_bids.BIDSPath("01", task="rest", root=tmp_path, datatype="meg")
    info = mne_bids.read_raw_bids(where, verbose="error").info
    definitions = tmp_path / "code/sub-01_task-rest_coil_def.dat"
    assert lead_error(recording.info.array, info, definitions) < 1e-5
    assert b"MEGGRADAXIAL" in (where.directory / "sub-01_task-rest_channels.tsv").read_bytes()


def test_adding_to_a_dataset_leaves_the_rest_alone(tmp_path):
    recording, table = small_meg(), tmp_path / "participants.tsv"
    write_bids(recording, tmp_path, "01", "aef")
    table.write_bytes(b"participant_id\tage\tsite\r\nsub-01\t40\tK\xf6ln\r\n")
    (tmp_path / "README").rename(tmp_path / "README.md")
    (tmp_path / "participants.json").write_text("{}")
    before = contents(tmp_path)
    with pytest.raises(InputError, match="already"):
        write_bids(recording, tmp_path, "01", "aef")
    with pytest.raises(InputError, match="another session"):
        write_bids(noise(replace(recording.info, digitisation=None)), tmp_path, "01", "b", "", True)
    assert contents(tmp_path) == before
    write_bids(recording, tmp_path, "02", "aef")
    before[table] += b"sub-02\tn/a\tn/a\r\n"
    assert before.items() <= contents(tmp_path).items() and not (tmp_path / "README").exists()
    write_bids(noise(recording.info), tmp_path, "01", "aef", overwrite=True)
    assert table.read_bytes() == before[table]
    assert not list(tmp_path.glob("sub-01/meg/*events*"))
    assert (tmp_path / "sub-01/sub-01_scans.tsv").read_bytes().count(b"_meg.fif") == 1


@pytest.mark.parametrize(
    ("subject", "cause"),
    [("../01", "letters"), ("", "letters"), ("testpatient", "name"), ("A4711", "number")],
)
def test_bids_refuses_unfit_labels(tmp_path, subject, cause):
    with pytest.raises(InputError, match=cause):
        write_bids(small_meg(), tmp_path / "set", subject, "rest")
    assert not contents(tmp_path)


def test_bids_refuses_what_is_not_meg(tmp_path):
    with pytest.raises(InputError, match="chest"):
        write_bids(noise(stream_of("mcg36")), tmp_path, "01", "rest")
    ecg = StreamInfo(SensorArray((Channel("II", Kind.ECG, "V"),)), 500.0, np.ones(1), "test")
    with pytest.raises(InputError, match="no MEG sensors"):
        write_bids(noise(ecg), tmp_path, "01", "rest")
