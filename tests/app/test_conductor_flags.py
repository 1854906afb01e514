"""`--conductor` and its flags, against fields that OpenMEEG and MNE-Python made."""

import mne
import numpy as np
import pytest
import trimesh
from sample_head import mne_solution
from small_body import small_body

from isofield.analysis.edits import ExamEdits
from isofield.app import api
from isofield.app.kinds.analysing import analyse_file
from isofield.storage.edit_file import EditHistory, write_edits
from support import data_file, simulate_file


@pytest.fixture
def chest():
    files = [data_file("torso/dipoles.csv"), "--sensors", data_file("torso/sensors.csv")]
    return ["fit", *files, "--time", 0, "--until", 0.023, "--json"]


@pytest.fixture
def head():
    surfaces = data_file("head/sample-1280-1280-1280-bem.fif")
    return ["--conductor", surfaces, "--trans", data_file("head/sample_audvis_trunc-trans.fif")]


@pytest.fixture(scope="module")
def exam(tmp_path_factory):
    path = tmp_path_factory.mktemp("exam") / "exam.h5"
    simulate_file(path, 12)
    return path


def misses_mm(found, truth_m):
    places = np.array([dipole["position_m"] for dipole in found["dipoles"]])
    return 1e3 * np.linalg.norm(places - truth_m, axis=1)


def chest_truth_m():
    return np.loadtxt(data_file("torso/dipoles_truth.csv"), delimiter=",", skiprows=1)[:, 1:4] / 1e3


def test_the_patients_own_thorax(isofield, chest):
    _, [found], _ = isofield(*chest, "--conductor", data_file("torso/torso.toml"))
    assert np.median(misses_mm(found, chest_truth_m())) <= 3
    assert (found["conductor"], len(found["conductor_details"]["surfaces"])) == ("torso.toml", 3)


def test_dipoles_held_at_the_source_bound_say_so(isofield, chest, tmp_path):
    skin = small_body().body_model().compartments[0].surface
    trimesh.Trimesh(skin.vertices, skin.faces).export(tmp_path / "skin.stl")
    centre = (0, 0.12, -0.11)
    trimesh.creation.icosphere(2, 0.02).apply_translation(centre).export(tmp_path / "bound.stl")
    (tmp_path / "c.toml").write_text(
        'unit = "m"\nsource_bound = "bound.stl"\n'
        '[[surface]]\nfile = "skin.stl"\nconductivity_s_per_m = 0.2\n'
    )
    _, [found], _ = isofield(*chest, "--conductor", tmp_path / "c.toml")
    assert misses_mm(found, centre).max() < 21
    held = ["bound.stl" in " ".join(dipole["cautions"]) for dipole in found["dipoles"]]
    assert np.mean(held) > 0.8


def test_the_template_scaled_to_that_chest_and_the_same_from_python(isofield, chest):
    _, [found], _ = isofield(
        *chest, "--conductor", "torso", "--chest", 0.373, 0.251, "--gap", 0.015
    )
    assert np.median(misses_mm(found, chest_truth_m())) <= 13
    assert (found["conductor"], found["conductor_details"]["assumed"]) == ("template torso", False)
    with api.open_recording(chest[1], sensors=chest[3]) as recording:
        dipoles = api.fit_dipoles(
            recording, 0, until_s=0.023, conductor="torso", chest_m=(0.373, 0.251), gap_m=0.015
        )
        with pytest.raises(api.InputError, match="`chest_m` is in metres"):
            api.fit_dipoles(recording, 0, conductor="torso", chest_m=(373, 251))
    assert misses_mm(found, dipoles.position_m).max() < 1e-3
    assert dipoles.conductor == "template torso"


@pytest.fixture(scope="module")
def made_by_mne(tmp_path_factory):
    """A file with one dipole in each sample, and their places."""
    info = mne.io.read_info(data_file("meg/test-ave.fif.gz"), verbose="error")
    info = mne.pick_info(info, mne.pick_types(info, meg=True, eeg=True))
    rng = np.random.default_rng(0)
    ways = rng.normal(size=(8, 3))
    ways[:, 2] = abs(ways[:, 2])
    places = (0, 0.015, 0.055) + 0.04 * ways / np.linalg.norm(ways, axis=1, keepdims=True)
    turned = np.cross(ways, rng.normal(size=(8, 3)))
    turned /= np.linalg.norm(turned, axis=1, keepdims=True)
    with mne.use_log_level("error"):
        times = np.arange(8) / info["sfreq"]
        forward, sources = mne.make_forward_dipole(
            mne.Dipole(times, places, np.full(8, 5e-8), turned, np.ones(8)),
            mne_solution(),
            info,
            data_file("head/sample_audvis_trunc-trans.fif"),
        )
        path = tmp_path_factory.mktemp("head") / "made-ave.fif"
        mne.EvokedArray(forward["sol"]["data"] @ sources.data, info).save(path)
    return ["fit", path, "--time", 0, "--until", times[-1], "--keep-failed", "--json"], places


@pytest.mark.parametrize(("channels", "most_mm"), [("meg", 1.5), ("eeg", 3), ("both", 3)])
def test_a_heads_surfaces(isofield, head, made_by_mne, channels, most_mm):
    command, places = made_by_mne
    status, [found], _ = isofield(*command, *head, "--channels", channels)
    assert (status, found["channels"], found["conductor"]) == (0, channels, head[1].name)
    assert np.median(misses_mm(found, places)) <= most_mm


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--chest 0.3 0.2", "needs --conductor torso"),
        ("--conductor head --gap 0.01", "needs --conductor torso"),
        ("--conductor torso --chest 330 230", "--chest is in metres"),
        ("--conductor torso --chest 0.2 0.33", "cannot be 330 mm deep"),
        ("--conductor torso --gap 15", "--gap is in metres"),
        ("--conductor torso --gap -0.01", "0 to 150 mm"),
        ("--conductor torso --trans a-trans.fif", "--trans goes with"),
        ("--conductor torso --channels eeg", "needs a head"),
        ("--channels both", "needs a head"),
        ("--conductor saved --channels eeg", "look at the chest"),
        ("--conductor head", "look at the chest"),
        ("--conductor sphere", "look at the chest"),
        ("--conductor thorax.obj", "List it in a .toml"),
        ("--conductor thorso", "takes torso, head"),
        ("--conductor absent.toml", "no file absent.toml"),
    ],
)
def test_flags_that_do_not_go_together_or_suit_a_chest(isofield, chest, flags, words):
    status, found, message = isofield(*chest, *flags.split())
    assert (status, found) == (2, [])
    assert words in message


def test_a_dipole_that_fits_poorly_says_so(isofield, exam):
    raw_offsets = ["fit", exam, "--time", 1, "--conductor", "torso", "--json"]
    [dipole] = isofield(*raw_offsets)[1][0]["dipoles"]
    assert any("explains only" in text for text in dipole["cautions"])


def test_flags_that_do_not_suit_a_head(isofield, head, made_by_mne):
    fit = made_by_mne[0]
    assert "look at the head" in isofield(*fit, "--conductor", "torso")[2]
    assert "-trans.fif" in isofield(*fit, *head[:2])[2]
    assert "--origin is the centre of a sphere" in isofield(*fit, *head, "--origin", 0, 0, 0.04)[2]


def test_a_stored_choice_counts_only_when_it_is_asked_for(isofield, exam):
    fit = ["fit", exam, "--time", 1, "--high-pass", "--json"]
    before = isofield(*fit), isofield("analyze", exam, "--json")
    write_edits(exam, EditHistory(edits=ExamEdits(conductor=small_body())))
    assert (isofield(*fit), isofield("analyze", exam, "--json")) == before
    with analyse_file(exam) as analysed:
        assert analysed.reported.edited == ("chose the body model",)
    assert before[0][1][0].keys() == {"file", "dipoles"}
    assert isofield(*fit, "--conductor", "saved")[1][0]["conductor"] == "smith.obj"

    [plain] = before[1][1]
    _, [asked], _ = isofield("analyze", exam, "--conductor", "saved", "--json")
    assert asked["conductor"] == "smith.obj"
    assert all(asked[key] == plain[key] for key in plain if key not in ("reasons", "remarks"))
