import gzip

import nibabel
import numpy as np
import pytest
from made_mri import moved, rigid, write_mri

from isofield.analysis.errors import InputError
from isofield.storage.importers.mri import read_mri

AFFINE = rigid((20, -10, 30), (-70, -90, -60)) @ np.diag([8, 7, 9, 1])
SLOPE = np.array([1.0, -2.0, 3.0])
RAMP = (moved(AFFINE, np.indices((20, 22, 18)).transpose(1, 2, 3, 0)) @ SLOPE).astype(np.float32)


def refusal(path):
    with pytest.raises(InputError) as caught:
        read_mri(path)
    return str(caught.value)


@pytest.mark.parametrize("suffix", [".nii", ".nii.gz", ".mgz", ".mgh"])
@pytest.mark.parametrize("seed", range(3))
def test_values_keep_their_place_in_any_voxel_order(tmp_path, suffix, seed):
    rng = np.random.default_rng(seed)
    order = np.column_stack([rng.permutation(3), rng.choice([-1, 1], 3)])
    image = nibabel.Nifti1Image(RAMP, AFFINE).as_reoriented(order)
    mri = read_mri(write_mri(tmp_path / f"a{suffix}", np.asarray(image.dataobj), image.affine))
    places_mm = moved(AFFINE, rng.uniform(1, 16, (30, 3)))
    assert mri.at(places_mm / 1e3) == pytest.approx(places_mm @ SLOPE, abs=0.01)


def test_metres_and_a_single_volume_of_a_series_are_read(tmp_path):
    in_metres = np.diag([1e-3, 1e-3, 1e-3, 1]) @ AFFINE
    image = nibabel.Nifti1Image(RAMP[..., None], in_metres)
    image.header.set_xyzt_units("meter", "sec")
    nibabel.save(image, tmp_path / "a.nii")
    assert read_mri(tmp_path / "a.nii").affine == pytest.approx(in_metres, abs=1e-7)


@pytest.mark.parametrize(
    ("values", "affine", "words"),
    [
        (np.stack([RAMP] * 3, axis=-1), AFFINE, "4D series of 3"),
        (RAMP[..., :2], AFFINE, "too few slices"),
        (RAMP.astype(np.complex64), AFFINE, "not grey values"),
        (RAMP, np.eye(4), "not the size of a head"),
    ],
)
def test_what_is_no_anatomical_volume_is_refused(tmp_path, values, affine, words):
    assert words in refusal(write_mri(tmp_path / "a.nii", values, affine))


@pytest.mark.parametrize("suffix", [".nii", ".nii.gz", ".mgz", ".mgh"])
def test_cut_foreign_and_missing_files_are_refused(tmp_path, suffix):
    path = write_mri(tmp_path / f"a{suffix}", RAMP, AFFINE)
    whole = path.read_bytes()
    for content in (whole[: len(whole) // 2], whole[:40], b"", b"Some words. " * 99):
        path.write_bytes(content)
        assert "damaged or cut short" in refusal(path)
    assert "is missing" in refusal(tmp_path / f"b{suffix}")
    assert "Convert DICOM" in refusal(tmp_path / "a.dcm")


def test_unknown_or_contradictory_sides_are_refused(tmp_path):
    image = nibabel.Nifti1Image(RAMP, None)
    nibabel.save(image, tmp_path / "a.nii")
    assert "does not state its orientation" in refusal(tmp_path / "a.nii")
    image.set_sform(AFFINE, 1)
    image.set_qform(np.diag([-1, 1, 1, 1]) @ AFFINE, 1)
    nibabel.save(image, tmp_path / "a.nii")
    assert "disagree about left and right" in refusal(tmp_path / "a.nii")
    whole = write_mri(tmp_path / "a.mgh", RAMP, AFFINE).read_bytes()
    (tmp_path / "a.mgz").write_bytes(gzip.compress(whole[:28] + b"\0\0" + whole[30:]))
    assert "does not state its orientation" in refusal(tmp_path / "a.mgz")


def test_a_huge_volume_is_refused_from_its_header(tmp_path):
    header = nibabel.Nifti1Image(RAMP, AFFINE).header
    header.set_data_shape((9000, 9000, 9000))
    (tmp_path / "a.nii").write_bytes(header.binaryblock + bytes(100))
    assert "too large" in refusal(tmp_path / "a.nii")
