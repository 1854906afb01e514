"""`isofield clean`, on known truth and the public files."""

import json
from dataclasses import replace
from datetime import UTC, datetime

import mne
import numpy as np
import pytest
from interference_support import FIELDS, SFREQ, scene

from isofield.analysis.cards import ExamCard
from isofield.analysis.cleaning.attenuation import attenuation
from isofield.analysis.cleaning.cleaner import Cleaner
from isofield.analysis.cleaning.plan import CleaningPlan
from isofield.analysis.cleaning.ssp import find_patterns
from isofield.analysis.sensors.profile import load_instrument
from isofield.analysis.sensors.stream import Block, Gap, Marker
from isofield.analysis.signal.signals import signals_in_memory
from isofield.app.cli import main
from isofield.devices.simulator.source import Simulator
from isofield.storage.hdf5.tables import EventKind, Pose, StoredEvent
from isofield.storage.hdf5.writer import Hdf5Writer
from isofield.storage.opening import open_recording
from support import data_file


def clean(source, out, method, *flags):
    return main(["clean", str(source), str(out), "--method", method, *map(str, flags)])


def samples(path):
    with open_recording(path) as recording:
        return recording.read(0, recording.stop)


@pytest.mark.parametrize("method", ["fixed", "adaptive"])
def test_regression_on_a_table(tmp_path, capsys, method):
    room, table, sensors = scene(beats=10), tmp_path / "in.csv", tmp_path / "sensors.csv"
    header = ",".join(["time [s]", *(f"{name} [pT]" for name in room.array.names)])
    rows = np.vstack([np.arange(room.values.shape[1]) / SFREQ, room.values * 1e12]).T
    np.savetxt(table, rows, "%.4f", ",", header=header, comments="")
    lines = [
        ",".join(map(str, [c.name, *c.coil.position * 1e3, *c.coil.normal, c.kind]))
        for c in room.array.channels
    ]
    sensors.write_text("\n".join(["name,x [mm],y [mm],z [mm],nx,ny,nz,kind", *lines]))
    assert clean(table, tmp_path / "out.h5", method, "--sensors", sensors, "--json") == 0
    removed_db, change = room.judge(samples(tmp_path / "out.h5"))
    assert removed_db > 90 and change < 0.02
    expected = 10 * np.log10(room.values[:FIELDS].var(axis=1).sum() / room.heart.var(axis=1).sum())
    assert json.loads(capsys.readouterr().out)["attenuation_db"] == pytest.approx(expected, abs=3)


def test_the_copy_keeps_everything_but_the_plan(tmp_path):
    room, source, out = scene(beats=5), tmp_path / "in.h5", tmp_path / "out.h5"
    card = ExamCard(label="Rest", cleaning=CleaningPlan(regression="adaptive"))
    info = room.recording(card=card, head_coils_hz=(90.0,), exam="spine", start_s=2.0).info
    started = datetime(2024, 5, 6, tzinfo=UTC)
    writer = Hdf5Writer(source, replace(info, simulated=True), started=started)
    writer.append(Block(0, room.values[:, :900]))
    writer.append(Block(1000, room.values[:, 1000:]))
    writer.note(
        StoredEvent(900, EventKind.GAP, "lost", 100), StoredEvent(7, EventKind.MARKER, "Cough")
    )
    writer.note_poses([Pose(5, np.eye(4))])
    writer.finish()
    before = source.read_bytes()
    assert clean(source, out, "adaptive") == 0
    with open_recording(out) as copy:
        assert (copy.gaps, copy.markers) == ([Gap(900, 100, "lost")], [Marker(7, "Cough")])
        assert (copy.started, copy.info.start_s, copy.info.exam) == (started, 2.0, "spine")
        assert copy.info.card == card.model_copy(update={"cleaning": None}) and copy.info.simulated
        assert copy.track.samples.tolist() == [5] and "adaptive reference" in copy.notes[0]
        through = copy.info.array.compensation @ room.values[:, :900]
        assert (through - copy.read(0, 900)).std(axis=1).max() < 1e-12
    assert [clean(source, out, "fixed"), clean(source, source, "fixed", "--force")] == [2, 2]
    assert clean(source, out, "fixed", "--force") == main(["verify", str(out)]) == 0
    assert source.read_bytes() == before and len(list(tmp_path.iterdir())) == 2


def test_ctf_grades_match_mne_from_file_to_file(tmp_path):
    source = data_file("meg/test_ctf_comp_raw.fif")
    raw = mne.io.read_raw_fif(source, preload=True, verbose="error")
    for grade in (1, 0, 2, 3):
        before, source = source, tmp_path / f"{grade}.h5"
        assert clean(before, source, "gradiometer", "--order", grade) == 0
        expected = raw.copy().apply_gradient_compensation(grade, verbose="error").get_data()
        np.testing.assert_allclose(samples(source), expected, rtol=1e-9, atol=1e-22)


def test_ssp_without_an_empty_room_spares_the_heart(tmp_path, capsys):
    table, out = data_file("mcg/grid36.csv"), tmp_path / "out.h5"
    flags = "--sensors", data_file("mcg/grid36_sensors.csv")
    assert clean(table, out, "adaptive", *flags) == 2
    assert "no reference sensors" in capsys.readouterr().err and not out.exists()
    assert clean(table, out, "ssp", *flags) == 0
    assert "strongest patterns" in capsys.readouterr().err
    with open_recording(out) as copy:
        rows, hz = copy.info.array.placed, np.fft.rfftfreq(copy.stop, 1 / copy.info.sfreq)
    before, after = (np.abs(np.fft.rfft(samples(path)[rows])) ** 2 for path in (table, out))
    mains, heart = np.abs(hz - 50) < 0.1, (hz > 1) & (hz < 30)
    assert after[:, mains].sum() < 0.05 * before[:, mains].sum()
    assert after[:, heart].sum() > 0.75 * before[:, heart].sum()


@pytest.mark.parametrize(
    ("method", "flags", "words"),
    [("sss", ["--order", 1], "--order is for"), ("ssp", ["--count", 0], "1 or more")],
)
def test_flags_that_do_not_apply(tmp_path, capsys, method, flags, words):
    assert clean(tmp_path / "in.h5", tmp_path / "out.h5", method, *flags) == 2
    assert words in capsys.readouterr().err


def test_attenuation_of_the_real_empty_room_on_unseen_samples():
    with open_recording(data_file("meg/141027_cropped_90Hz_raw.fif")) as room:
        array, sfreq = replace(room.info.array, projections=None), room.info.sfreq
        first, second = np.array_split(room.read(0, room.stop), 2, axis=1)
    patterns = find_patterns("empty room", signals_in_memory(array, sfreq, first), 3)
    for plan in (CleaningPlan(patterns=patterns), CleaningPlan(sss=True)):
        assert attenuation(array, [(second, Cleaner(array, sfreq, plan)(second))]).total_db > 15


def simulated_file(path, unshielded):
    simulator = Simulator(load_instrument("mcg36"), seed=1)
    simulator.unshielded = unshielded
    writer = Hdf5Writer(path, simulator.open())
    writer.append(simulator.generate(8000))
    writer.finish()
    return path


@pytest.mark.usefixtures("half_space_heart")
def test_ssp_leaves_the_hearts_weaker_patterns_alone(tmp_path, capsys):
    source, out = simulated_file(tmp_path / "in.h5", False), tmp_path / "out.h5"
    assert clean(source, out, "ssp") == 0
    # The second strongest is the mains hum; the first and the third are the heart's.
    assert "SSP (this recording, 1 pattern)" in capsys.readouterr().out
    assert clean(source, out, "ssp", "--count", 1, "--force") == 0
    assert "Nothing was removed" in capsys.readouterr().err
    np.testing.assert_allclose(samples(out), samples(source), rtol=1e-6, atol=1e-20)
    with open_recording(out) as copy:
        assert not copy.cleaning


def test_a_method_that_removes_next_to_nothing_says_so(tmp_path, capsys):
    assert clean(simulated_file(tmp_path / "in.h5", True), tmp_path / "out.h5", "sss") == 0
    assert "try --method adaptive" in capsys.readouterr().err


def test_ssp_does_not_take_its_patterns_from_the_signal_alone(tmp_path, capsys):
    short, out = tmp_path / "short.csv", tmp_path / "out.h5"
    short.write_text("\n".join(data_file("mcg/grid36.csv").read_text().splitlines()[:3501]))
    assert clean(short, out, "ssp", "--sensors", data_file("mcg/grid36_sensors.csv")) == 2
    assert clean(data_file("meg/somMDYO-18av.ds"), out, "ssp") == 2
    assert capsys.readouterr().err.count("--empty-room") == 2 and not out.exists()
