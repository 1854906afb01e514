import dataclasses
import pickle
import re
import shutil

import mne
import numpy as np
import pytest

from isofield.analysis.cleaning.plan import CleaningPlan
from isofield.analysis.edits import ExamEdits
from isofield.app import api
from isofield.storage.edit_file import EditHistory, write_edits
from isofield.storage.hdf5.writer import Hdf5Writer
from support import CHECKOUT, counter, counter_stream, data_file, simulate_file

MAP_KEYS = "angle_deg", "pole_distance_m", "pole_ratio", "max_current_angle_deg", "reasons"


@pytest.fixture(scope="module")
def exam_file(tmp_path_factory):
    return simulate_file(tmp_path_factory.mktemp("api") / "exam.h5", 12)


@pytest.fixture
def exam(exam_file):
    with api.open_recording(exam_file) as recording:
        yield recording


def foreign_types(value):
    """Whatever can be reached by public attributes, and is neither built in nor the API's."""
    if dataclasses.is_dataclass(value) and type(value).__name__ in api.__all__:
        assert type(value) is getattr(api, type(value).__name__)
        return foreign_types([v for name, v in vars(value).items() if not name.startswith("_")])
    if type(value) is dict:
        return foreign_types(list(value.items()))
    if type(value) in (list, tuple):
        return set().union(*map(foreign_types, value))
    if type(value) is np.ndarray and value.dtype == np.float64:
        return set()
    return {type(value)} - {str, int, float, bool, type(None)}


def as_json(analysis):
    lists = {key: list(getattr(analysis, key)) for key in ("problems", "remarks", "edited")}
    others = {key: getattr(analysis, key) for key in ("kind", "usable", "simulated", "reasons")}
    return {**analysis.measures, **lists, **others}


def test_the_manuals_examples(exam_file, tmp_path, monkeypatch, capsys):
    shutil.copy(exam_file, tmp_path)
    monkeypatch.chdir(tmp_path)
    found, page = {}, (CHECKOUT / "docs/reference/api.md").read_text(encoding="utf-8")
    for example in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(example, found)
    printed = capsys.readouterr().out.splitlines()
    assert printed[0] == "(36, 1001) 1000.0 True"
    assert printed[1].endswith("Give it with `unit`.")
    np.testing.assert_allclose(found["table"].read().values, found["samples"].values, rtol=1e-12)
    exam, again = found["exam"], found["again"]
    assert again.measures["qt_s"] == pytest.approx(exam.measures["qt_s"], abs=0.01)
    assert again.simulated
    assert found["qrs"].gof.max() > 0.9
    assert found["evoked"].nave == exam.measures["n_beats_used"]
    results = [found[name] for name in ("recording", "samples", "exam", "t_wave", "qrs")]
    assert not foreign_types(results)
    # Results can come back from a pool of processes.
    returned = pickle.loads(pickle.dumps(results[1:]))
    beat = returned[1].averages["beat"]
    assert api.field_map(beat, exam.marks_s["t_peak"]).angle_deg == found["t_wave"].angle_deg


def test_reading_gives_the_stored_samples_and_nan_in_a_gap(tmp_path):
    writer = Hdf5Writer(tmp_path / "gap.h5", counter_stream())
    writer.append(counter(0, 100))
    writer.append(counter(150, 200))
    writer.finish()
    with api.open_recording(tmp_path / "gap.h5") as recording:
        found = recording.read(time_s=0.098, until_s=0.151, channels=["C2", "C0"])
        assert recording.read(channels="C1").values.shape == (1, 200)
        raw, notes = api.to_mne(recording)
    assert "50 missing samples are zeros, marked as BAD_ACQ_SKIP." in notes
    assert [(gap.start_s, gap.n_samples) for gap in api.from_mne(raw).gaps] == [(0.1, 50)]
    np.testing.assert_array_equal(found.values[:, [0, -1]], [[296, 455], [294, 453]])
    np.testing.assert_allclose(found.times_s, np.arange(98, 152) / 1000)
    assert np.isnan(found.values[:, 2:-2]).all()
    assert found.notes == ("0.05 s of samples are missing.",)
    assert [(gap.start_s, gap.n_samples) for gap in recording.gaps] == [(0.1, 50)]
    assert (recording.n_samples, recording.duration_s, recording.body) == (150, 0.2, None)
    with pytest.raises(api.InputError, match="closed"):
        recording.read()


@pytest.mark.parametrize(
    ("component", "key"), [("normal", "field_t"), ("gradient", "gradient_t_per_m")]
)
def test_the_map_is_the_commands(isofield, exam, exam_file, tmp_path, component, key):
    flags = "--time", 1.2, "--baseline", 1, 1.1, "--low-pass", 40, "--component", component
    _, [wanted], _ = isofield("map", exam_file, *flags, "--out", tmp_path / "map.npz", "--json")
    found = api.field_map(exam, 1.2, baseline_s=(1, 1.1), low_pass_hz=40, component=component)
    for name in ("time_s", "method", *MAP_KEYS):
        assert getattr(found, name) == wanted[name]
    np.testing.assert_array_equal(found.offset_m, wanted["offset_m"])
    with np.load(tmp_path / "map.npz") as stored:
        for name in ("x_m", "y_m", key):
            np.testing.assert_array_equal(getattr(found, name), stored[name])


def test_the_dipoles_are_the_commands(isofield, exam, exam_file):
    flags = "--time", 1.2, "--until", 1.204, "--high-pass", "--notch", 50
    _, [wanted], _ = isofield("fit", exam_file, *flags, "--json")
    found = api.fit_dipoles(exam, 1.2, until_s=1.204, high_pass=True, notch_hz=50)
    for key in ("time_s", "position_m", "moment_am", "gof"):
        assert getattr(found, key).tolist() == [dipole[key] for dipole in wanted["dipoles"]]


def test_the_analysis_is_the_commands_with_the_saved_edits(isofield, exam_file, tmp_path):
    file = shutil.copy(exam_file, tmp_path / "edited.h5")
    write_edits(file, EditHistory(edits=ExamEdits(bads=("A1",))))
    _, [wanted], _ = isofield("analyze", file, "--json")
    with api.open_recording(file) as recording:
        found = api.analyze(recording)
    assert {"file": str(file), **as_json(found)} == wanted
    assert found.averages["beat"].channels[0].bad


def test_notes_follow_the_saved_edits_and_do_not_pile_up(exam_file, tmp_path):
    file = shutil.copy(exam_file, tmp_path / "edited.h5")
    with api.open_recording(file) as recording:
        offsets = "The channels' offsets are included. `baseline_s=(a, b)` removes them."
        assert api.fit_dipoles(recording, 1).notes == (offsets,)
        write_edits(file, EditHistory(edits=ExamEdits(cleaning=CleaningPlan(gradiometer_order=3))))
        first, second = (api.fit_dipoles(recording, 1).notes for _ in range(2))
    assert first == second
    assert first[0].startswith("Interference is not removed")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: api.field_map(r, 99), "`time_s=99` is outside the file"),
        (lambda r: api.field_map(r, np.nan), "`time_s` must be a finite number"),
        (lambda r: api.field_map(r, 1, method="cubic"), "`method` must be one of"),
        (lambda r: api.field_map(r, 1, component="phi"), "no component phi"),
        (lambda r: api.field_map(r, 1, baseline_s=0.5), "`baseline_s` must be 2 numbers"),
        (lambda r: api.field_map(r, 1, baseline_s=(2, 1)), "`baseline_s` must give the earlier"),
        (lambda r: api.field_map(r, 1, high_pass=1.0), "`high_pass` must be True or False"),
        (lambda r: api.field_map(r, 1, low_pass_hz=600), "`low_pass_hz` must be below 500 Hz"),
        (lambda r: api.field_map(r, 1, notch_hz=55), "`notch_hz` must be one of 50, 60"),
        (
            lambda r: api.fit_dipoles(r, 2, until_s=1),
            "`until_s` must not be earlier than `time_s`.",
        ),
        (lambda r: api.fit_dipoles(r, 1, origin_m=np.zeros(3)), "`origin_m` is the centre"),
        (lambda r: r.read(time_s=2, until_s=1), "`until_s` must not be earlier"),
        (lambda r: r.read(channels=["Z9"]), "There is no channel 'Z9'."),
        (lambda r: api.analyze("exam.h5"), "must come from `open_recording`"),
        (lambda r: api.from_mne(np.zeros(3)), "Raw or Evoked is needed"),
        (lambda r: api.open_recording("--unit.csv"), "--unit.csv."),
        (lambda r: api.open_recording("a.csv", sfreq_hz=0), "`sfreq_hz` must be above zero"),
    ],
)
def test_bad_input_names_the_argument(exam, call, message):
    with pytest.raises(api.InputError, match=re.escape(message)):
        call(exam)


def test_a_raw_outlives_its_recording_and_comes_back_the_same(exam_file):
    with api.open_recording(exam_file) as recording:
        (raw, _), stored = api.to_mne(recording), recording.read()
        wanted = api.fit_dipoles(recording, 1.2, baseline_s=(1, 1.1))
    assert type(raw).__module__.startswith("mne.")
    np.testing.assert_allclose(raw.get_data(), stored.values, rtol=1e-12)
    found = api.fit_dipoles(api.from_mne(raw), 1.2, baseline_s=(1, 1.1))
    np.testing.assert_allclose(found.position_m, wanted.position_m, atol=5e-4)


def test_the_source_of_grid36():
    sensors = data_file("mcg/grid36_sensors.csv")
    with api.open_recording(data_file("mcg/grid36.csv"), sensors=sensors) as recording:
        exam = api.analyze(recording)
    assert len(exam.beat_times_s) == 27
    assert 60 / np.diff(exam.beat_times_s).mean() == pytest.approx(82, abs=1)
    found = api.fit_dipoles(exam.averages["beat"], exam.marks_s["qrs_peak"])
    assert 1e3 * found.position_m[0] == pytest.approx([15, -10, -75], abs=1)


def test_the_ctf_dipole_is_mne_pythons_from_the_file_and_from_an_evoked(isofield):
    file = data_file("meg/somMDYO-18av.ds")
    raw = mne.io.read_raw_ctf(file, verbose="error")
    evoked = mne.EvokedArray(raw.get_data(stop=313), raw.info, nave=18, verbose="error")
    with api.open_recording(file) as opened:
        np.testing.assert_array_equal(opened.read().values, raw.get_data())
        for recording in (opened, api.from_mne(evoked)):
            found = api.fit_dipoles(
                recording, 131 / 1250, baseline_s=(0, 49 / 1250), origin_m=(0, 0, 0.04)
            )
            assert 1e3 * found.position_m[0] == pytest.approx([-29.4, -10.2, 115.2], abs=0.3)
            assert 1e9 * np.linalg.norm(found.moment_am) == pytest.approx(8.7, abs=0.1)
            assert found.gof[0] == pytest.approx(0.76, abs=0.005)
        exam = api.analyze(opened)
    _, [wanted], _ = isofield("analyze", file, "--json")
    assert {"file": str(file), **as_json(exam)} == wanted
    assert not foreign_types(exam)
    assert api.analyze(recording).measures["conditions"][0]["n_averaged"] == 18
