"""A head's surfaces from files, the template, and whether either belongs to the recorded head."""

from dataclasses import replace

import mne
import nibabel
import numpy as np
import pytest
import sample_head
from sample_head import BEM, TRANS

from isofield.analysis.bodies.head_layers import Heights, head_model, layers_of
from isofield.analysis.bodies.head_match import match_head
from isofield.analysis.bodies.mesh import subdivide
from isofield.analysis.bodies.template_head import shape_for_template, template_head
from isofield.analysis.conductors.checks import checked
from isofield.analysis.conductors.choice import OwnSurfaces, Usual
from isofield.analysis.errors import InputError
from isofield.analysis.sensors.operator import Channels
from isofield.storage.conductors.head import head_conductor
from isofield.storage.conductors.head_files import head_to_surfaces, read_head_surfaces
from isofield.storage.importers.mri import read_mri
from support import data_file

FREESURFER = ("outer_skin", "outer_skull", "inner_skull")


def shift(x=0.0, y=0.0, z=0.0):
    return mne.transforms.translation(x, y, z)


def inner_skull():
    return head_model("the inner skull", layers_of(sample_head.body())[:1])


def write_freesurfer(folder, names=FREESURFER, pattern="{}.surf", finer=0):
    for name, found in zip(FREESURFER, mne.read_bem_surfaces(data_file(BEM)), strict=True):
        vertices, faces = 1e3 * found["rr"], found["tris"]
        for _ in range(finer):
            vertices, faces = subdivide(vertices, faces)
        if name in names:
            mne.write_surface(folder / pattern.format(name), vertices, faces)


def assert_same(body, layers=3):
    assert len(body.compartments) == layers
    for ours, theirs in zip(layers_of(body), layers_of(sample_head.body()), strict=False):
        np.testing.assert_allclose(ours.vertices, theirs.vertices, atol=1e-6)


def test_fif_surfaces_come_into_the_head_frame_as_mne_python_moves_them():
    trans = mne.read_trans(data_file(TRANS))
    parts = sample_head.body().compartments
    for part, found in zip(parts[::-1], mne.read_bem_surfaces(data_file(BEM)), strict=True):
        moved = mne.transform_surface_to(found, "head", trans)
        np.testing.assert_allclose(part.surface.vertices, moved["rr"], atol=1e-6)
    assert [part.conductivity_s_per_m for part in parts] == [0.3, 0.006, 0.3]
    assert sample_head.body().source_bound is parts[0].surface


def test_a_reversed_transform_and_a_solution_of_one_layer_are_read(tmp_path):
    mne.write_trans(
        tmp_path / "a-trans.fif", mne.transforms.invert_transform(mne.read_trans(data_file(TRANS)))
    )
    solution = mne.make_bem_solution(mne.read_bem_surfaces(data_file(BEM))[2:])
    mne.write_bem_solution(tmp_path / "a-bem-sol.fif", solution)
    assert_same(read_head_surfaces(tmp_path / "a-bem-sol.fif", tmp_path / "a-trans.fif"), 1)


@pytest.mark.parametrize(
    ("pattern", "chosen"),
    [("{}.surf", "outer_skin.surf"), ("{}.surf", ""), ("ab_{}_surface", "ab_inner_skull_surface")],
)
def test_freesurfer_layers_are_found_beside_each_other(tmp_path, pattern, chosen):
    write_freesurfer(tmp_path, pattern=pattern)
    assert_same(read_head_surfaces(tmp_path / chosen, data_file(TRANS)))


def test_a_fine_surface_is_reduced_and_keeps_its_shape(tmp_path):
    write_freesurfer(tmp_path, ["inner_skull"], finer=2)
    [skull] = layers_of(checked(read_head_surfaces(tmp_path, data_file(TRANS))))
    assert 1000 < len(skull.vertices) <= 2562
    assert np.abs(Heights(skull)(sample_head.body().source_bound.vertices)).max() < 2e-3


def test_an_mri_alignment_places_the_surfaces_as_their_transform_does():
    image = nibabel.load(data_file("head/T1.mgz"))
    to_scanner = image.affine @ np.linalg.inv(image.header.get_vox2ras_tkr())
    to_scanner[:3, 3] /= 1e3
    aligned = to_scanner @ mne.read_trans(data_file(TRANS))["trans"]
    transform = head_to_surfaces(read_mri(data_file("head/T1.mgz")), aligned)
    assert_same(read_head_surfaces(data_file(BEM), transform))


def test_files_that_cannot_place_a_head_are_refused_with_the_cause(tmp_path):
    bem, trans = data_file(BEM), data_file(TRANS)
    for name, frames, matrix in [
        ("same", ("head", "mri"), np.eye(4)),
        ("device", ("meg", "head"), shift(z=0.04)),
        ("mirror", ("head", "mri"), np.diag([-1.0, 1, 1, 1])),
    ]:
        mne.write_trans(tmp_path / f"{name}-trans.fif", mne.Transform(*frames, matrix))
    mne.write_bem_surfaces(tmp_path / "a-head.fif", mne.read_bem_surfaces(bem)[:1])
    (tmp_path / "cut-bem.fif").write_bytes(bem.read_bytes()[:40_000])
    (tmp_path / "x_inner_skull.surf").write_bytes(b"no surface")
    write_freesurfer(tmp_path, ["inner_skull", "outer_skin"])
    for surfaces, transform, words in [
        (bem, None, "Give their transform"),
        (bem, tmp_path / "same-trans.fif", "identity"),
        (bem, tmp_path / "device-trans.fif", "between the head and an MRI"),
        (bem, tmp_path / "mirror-trans.fif", "mirrors"),
        (bem, bem, "holds no transform"),
        (trans, trans, "holds no head surfaces"),
        (tmp_path / "cut-bem.fif", trans, "damaged"),
        (tmp_path / "a-head.fif", trans, "holds the scalp"),
        (tmp_path / "inner_skull.surf", trans, "holds the inner skull and the scalp"),
        (tmp_path / "x_inner_skull.surf", trans, "not a FreeSurfer surface"),
    ]:
        with pytest.raises(InputError, match=words):
            read_head_surfaces(surfaces, transform)


@pytest.mark.parametrize("body", [sample_head.body, inner_skull])
def test_surfaces_off_the_digitised_head_are_warned_of_and_then_refused(body):
    info = sample_head.info()

    def match(move):
        return match_head(body().moved(move), info.array, info.digitisation)

    assert not match(shift()).warnings
    assert "mm rms" in match(shift(x=0.01)).warnings[0]
    for move in (shift(x=0.02), shift(y=-0.02), shift(z=-0.03)):
        with pytest.raises(InputError, match=r"\d mm"):
            match(move)


def test_sensors_and_electrodes_are_checked_without_a_digitisation():
    array = sample_head.info().array
    body = sample_head.body()
    assert "no digitised head shape" in match_head(body, array, None).warnings[0]
    with pytest.raises(InputError, match=r"encloses \d+ sensors"):
        match_head(body.moved(shift(x=0.04)), array, None)
    with pytest.raises(InputError, match=r"electrodes lie \d+"):
        match_head(body.moved(shift(z=-0.02)), array, None, channels=Channels.EEG)
    with pytest.raises(InputError, match="position among the sensors is not known"):
        match_head(body, array, None, is_placed=False)


def test_eeg_is_refused_without_a_skull_and_a_scalp():
    info = sample_head.info()
    for choice, words in (Usual(), "sphere lacks"), (OwnSurfaces.of(inner_skull()), "skull alone"):
        with pytest.raises(InputError, match=words):
            head_conductor(choice, Channels.BOTH, info.array, info.digitisation, True)


@pytest.mark.parametrize("size", [0.7, 1.0, 1.1])
def test_the_template_meets_the_real_scalp_at_any_size(size):
    own = sample_head.info().digitisation
    scaled = {name: (size * np.array(points)).tolist() for name, points in own.model_dump().items()}
    scaled["shape_m"].append([0.0, 0.0, size * 0.17])
    scalp = layers_of(checked(template_head(type(own)(**scaled))))[-1]
    real = size * layers_of(sample_head.body())[-1].vertices
    assert np.median(np.abs(Heights(scalp)(real[real[:, 2] > 0.03]))) < 0.003


def test_the_template_needs_a_head_shape_or_electrodes():
    array = sample_head.info().array
    with pytest.raises(InputError, match="at least 10 points"):
        template_head(shape_for_template(None, replace(array, channels=array.channels[:306])))
    small = [
        replace(c, position=0.8 * c.position) for c in array.channels if c.position is not None
    ]
    array = replace(array, channels=tuple(small))
    scalp = layers_of(template_head(shape_for_template(None, array)))[-1]
    assert np.median(np.abs(Heights(scalp)(array.electrode_positions))) < 0.002
