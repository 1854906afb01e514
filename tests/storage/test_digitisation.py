import mne
import numpy as np
import pytest
from mne.io.artemis123.utils import _read_pos
from mne.io.constants import FIFF

from isofield.analysis.errors import InputError
from isofield.analysis.head.shape import head_sphere
from isofield.storage.importers.digitisation import read_digitisation
from support import data_file

TABLE = "label,x [cm],y [cm],z [cm]\nNasion,10,0,0\nLPA,0,7,0\nRPA,0,-7,0\n"


def assert_same(ours, dig, coils=True):
    def of(*kinds):
        return np.array([point["r"] for point in dig if point["kind"] in kinds])

    np.testing.assert_allclose(ours.fiducials_m, of(FIFF.FIFFV_POINT_CARDINAL)[[1, 0, 2]], 0, 1e-6)
    np.testing.assert_allclose(
        ours.shape_m, of(FIFF.FIFFV_POINT_EXTRA, FIFF.FIFFV_POINT_EEG), 0, 1e-6
    )
    if coils:
        np.testing.assert_allclose(ours.coils_m, of(FIFF.FIFFV_POINT_HPI), 0, 1e-6)


def test_polhemus_agrees_with_mne():
    path = data_file("meg/artemis/Phantom_040417_dig.pos")
    montage = mne.channels.DigMontage(dig=_read_pos(path))
    assert_same(read_digitisation([path]), mne.channels.transform_to_head(montage).dig)


def test_kit_agrees_with_mne_in_either_order():
    sqd, mrk, elp, hsp = (
        data_file(f"meg/kit/test{end}") for end in (".sqd", "_mrk.sqd", "_elp.txt", "_hsp.txt")
    )
    ours = read_digitisation([elp, hsp])
    assert_same(ours, mne.io.read_raw_kit(sqd, mrk, elp, hsp, verbose="error").info["dig"])
    assert read_digitisation([hsp, elp]) == ours
    with pytest.raises(InputError, match="no fiducials"):
        read_digitisation([hsp])


def test_4d_agrees_with_mne(tmp_path):
    pdf, config, shape = (data_file(f"meg/bti/test_{n}_linux") for n in ("pdf", "config", "hs"))
    info = mne.io.read_raw_bti(pdf, config, shape, verbose="error").info
    ours = read_digitisation([shape])
    assert_same(ours, info["dig"], coils=False)
    radius, origin, _ = mne.bem.fit_sphere_to_headshape(info, units="m", verbose="error")
    assert np.linalg.norm(head_sphere(ours)[0] - origin) < 1e-4
    assert head_sphere(ours)[1] == pytest.approx(radius, abs=3e-4)
    (tmp_path / "hs_file").write_bytes(shape.read_bytes()[:5000])
    with pytest.raises(InputError, match="cut off"):
        read_digitisation([tmp_path / "hs_file"])


def test_fif_and_its_sphere_agree_with_mne():
    path = data_file("meg/test-ave.fif.gz")
    info, ours = mne.io.read_info(path, verbose="error"), read_digitisation([path])
    assert_same(ours, info["dig"])
    kinds = ("extra", "eeg")
    radius, origin, _ = mne.bem.fit_sphere_to_headshape(info, kinds, units="m", verbose="error")
    assert np.linalg.norm(head_sphere(ours)[0] - origin) < 1e-4
    assert head_sphere(ours)[1] == pytest.approx(radius, abs=3e-4)


def test_a_table_comes_into_the_head_frame(tmp_path):
    path = tmp_path / "points.csv"
    path.write_text(TABLE + "coil,1,2,3\ncoil,-1,2,3\nHPI 3,0,0,9\nHPI 3,0,0,9.2\n,0,1,11\n")
    read = read_digitisation([path])
    np.testing.assert_allclose(
        read.coils_m, [(-0.02, 0.01, 0.03), (-0.02, -0.01, 0.03), (0, 0, 0.091)]
    )
    np.testing.assert_allclose(read.shape_m, [(-0.01, 0, 0.11)])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TABLE.replace(" [cm]", ""), "give the unit"),
        (TABLE.replace("cm", "mm"), "ears are 14 mm apart"),
        (TABLE.replace("RPA", "ear"), "no right ear"),
        (TABLE.replace("10,0,0", "0,1,0"), "line of the ears"),
        (TABLE + "a,1,two,3\n", "line 5, column y"),
        (TABLE + "a,1,nan,3\n", "not a finite number"),
        (TABLE + "a,1,2\n", "3 cells"),
        (TABLE + "a,1,900,3\n", "9 m from the head"),
        (TABLE + "Nasion,8,0,0\n", "20 mm apart"),
        (TABLE + "a,1,2,-9\n" * 20, "swapped"),
        ("1 2 3\n4 5 6\n7 8 9\n", "no header"),
    ],
)
def test_bad_tables_are_refused(tmp_path, text, cause):
    (tmp_path / "points.txt").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_digitisation([tmp_path / "points.txt"])
