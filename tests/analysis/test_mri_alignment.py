import mne
import numpy as np
import pytest
from made_mri import HEAD_TO_MRI, digitisation, head, marks, moved, voxels, worst_error

from isofield.analysis.errors import InputError
from isofield.analysis.mri.align import align
from isofield.analysis.mri.scalp import find_scalp
from isofield.analysis.mri.volume import Volume


def volume(values=None):
    made, affine = voxels()
    values = made if values is None else values
    return Volume(values.astype(np.float32), np.diag([1e-3, 1e-3, 1e-3, 1]) @ affine)


@pytest.fixture(scope="module")
def scalp():
    return find_scalp(volume())


def test_the_scalp_is_found_past_a_marker_in_the_air():
    values = voxels()[0].copy()
    values[38:41, 3:6, 8:11] = 200
    points = head()[0]
    scalp = find_scalp(volume(values))
    heights = scalp.heights(moved(HEAD_TO_MRI, points[points[:, 2] > 0]))[0]
    assert np.sqrt(np.mean(heights**2)) < 0.0005
    assert np.abs(heights).max() < 0.002


@pytest.mark.parametrize("noise", [0, 1])
def test_a_volume_without_a_head_is_refused(noise):
    with pytest.raises(InputError, match="No head"):
        find_scalp(volume(noise * np.random.default_rng(0).rayleigh(size=(60, 60, 60))))


@pytest.mark.parametrize("seed", range(6))
def test_the_head_shape_mends_fiducials_5_mm_off(scalp, seed):
    found = align(scalp, marks(0.005, seed), digitisation(seed))
    assert worst_error(align(scalp, marks(0.005, seed), None).head_to_mri) > 0.004
    assert worst_error(found.head_to_mri) < 0.0025
    assert found.fiducial_error_m == pytest.approx(0.005, abs=0.001)
    assert found.surface_error_m == pytest.approx(0.001, abs=0.0002)
    assert 186 <= found.n_used <= 190
    assert not found.warnings + found.problems


def test_fiducials_alone_give_the_head_frame_of_mne(scalp):
    marked = marks(0.004)
    to_head = mne.transforms.get_ras_to_neuromag_trans(*map(np.array, marked.values()))
    found = align(scalp, marked, None)
    assert found.head_to_mri @ to_head == pytest.approx(np.eye(4), abs=1e-9)
    assert found.fiducial_error_m is None


def test_impossible_marks_are_refused(scalp):
    good = marks()
    behind = tuple(moved(HEAD_TO_MRI, (0, -0.1, 0)))
    for changes, words in [
        ({"lpa": good["rpa"], "rpa": good["lpa"]}, "Left and right are swapped"),
        ({"nasion": behind}, "turn the head over"),
        ({"nasion": good["lpa"]}, "too close"),
    ]:
        with pytest.raises(InputError, match=words):
            align(scalp, good | changes, digitisation())
    inside = {"nasion": tuple(moved(HEAD_TO_MRI, (0, 0.055, 0)))}
    assert "from the MRI's skin" in align(scalp, good | inside, None).problems[0]


def test_another_head_is_doubted_or_refused(scalp):
    assert align(scalp, marks(), digitisation(scale=0.95)).warnings
    assert align(scalp, marks(), digitisation(scale=1.1)).problems


def test_a_mirrored_mri_of_a_lopsided_head_is_doubted():
    skew, mirror = np.eye(4), np.diag([-1.0, 1, 1, 1])
    skew[0, 1] = 0.08
    to_mri = mirror @ HEAD_TO_MRI @ skew
    scalp = find_scalp(volume().moved(to_mri @ np.linalg.inv(HEAD_TO_MRI)))
    points = digitisation().model_dump()
    skewed = digitisation().model_copy(
        update={key: moved(skew, points[key]) for key in ("fiducials_m", "shape_m")}
    )
    marked = dict(zip(("nasion", "rpa", "lpa"), moved(to_mri, head()[2]), strict=True))
    assert "mirror image" in " ".join(align(scalp, marked, skewed).warnings)
