"""Measuring noise, reading it from files, and whitening with it."""

from dataclasses import replace

import mne
import numpy as np
import pytest
from mne_made import exact_noise, made_noise, mne_array, noise_mixing

from isofield.analysis.averages.noise import CovarianceSum, as_cleaned
from isofield.analysis.cleaning.sss import sss_matrix
from isofield.analysis.errors import InputError
from isofield.analysis.sensors.covariance import Covariance
from isofield.analysis.sensors.operator import SpatialOperator, channel_noise
from isofield.analysis.sensors.profile import load_instrument
from isofield.analysis.signal.band import Band
from isofield.storage.importers.noise import read_noise
from support import data_file, grid_array


def measured(values, array=None):
    total = CovarianceSum(array or mne_array())
    total.add(values)
    return total.result("a test")


def test_the_sum_is_numpys_covariance_without_what_is_missing():
    values = np.random.default_rng(0).normal(5, 1, (36, 50))
    values[3], values[4, :5], values[:, -5:] = np.nan, np.inf, np.nan
    noise = measured(values, grid_array())
    assert noise.matrix == pytest.approx(np.cov(np.delete(values, 3, 0)[:, 5:-5]))
    assert "S3" not in noise.names
    assert noise.n_samples == 39
    assert measured(values[:, 5:9], grid_array()) is None
    assert measured(np.ones((36, 50)), grid_array()) is None


def test_an_exact_covariance_is_whitened_exactly_and_projections_stay_out():
    pattern = noise_mixing()[:, -2:].T
    operator = SpatialOperator(replace(mne_array(), projections=pattern), exact_noise())
    white = operator.whiten(noise_mixing())
    assert np.allclose(white @ white.T, np.eye(304), atol=1e-9)
    assert np.abs(operator.whiten(pattern.T)).max() < 1e-9


@pytest.mark.parametrize("count", [40, 306, 420, 2000])
def test_new_noise_has_unit_variance_however_few_samples_were_seen(count):
    operator = SpatialOperator(mne_array(), measured(made_noise(np.random.default_rng(1), count)))
    variances = (operator.whiten(noise_mixing()) ** 2).sum(axis=1)
    assert operator.rank == 306
    assert variances.mean() == pytest.approx(1, abs=0.15)
    assert variances.max() < 5


def test_directions_that_a_correction_emptied_are_dropped():
    rng = np.random.default_rng(2)
    basis = rng.normal(size=(306, 80)) * channel_noise(mne_array(), np.arange(306))[:, None]
    noise = measured((basis @ rng.normal(size=(80, 250))).astype(np.float32))
    operator = SpatialOperator(mne_array(), noise)
    assert operator.rank == 80
    assert (operator.whiten(basis) ** 2).sum() / 80 == pytest.approx(1, abs=0.15)


def test_channels_without_noise_are_left_out_and_named():
    noise, names = exact_noise(), mne_array().names
    matrix = noise.matrix[1:, 1:].copy()
    matrix[0] = matrix[:, 0] = 0
    operator = SpatialOperator(mne_array(), replace(noise, names=names[1:], matrix=matrix))
    assert (operator.left_out, operator.rank) == (names[:2], 304)
    with pytest.raises(InputError, match="lacks 297 of the 306"):
        SpatialOperator(mne_array(), replace(noise, names=names[1:11], matrix=matrix[:10, :10]))


def test_an_empty_room_is_filtered_and_matched_by_name(tmp_path):
    whole, file = data_file("meg/141027_cropped_90Hz_raw.fif"), tmp_path / "room_raw.fif"
    raw = mne.io.read_raw_fif(whole, allow_maxshield="yes", preload=True, verbose="error")
    # It begins with a transient, which two filters need not treat alike.
    raw.crop(1).save(file, verbose="error")
    noise = read_noise(file, mne_array(), Band(5, 30))
    raw.filter(5, 30, method="iir", iir_params={"order": 3, "ftype": "butter"}, verbose="error")
    expected = raw.get_data([name.replace(" ", "") for name in noise.names]).var(axis=1)
    assert np.median(np.diag(noise.matrix) / expected) == pytest.approx(1, abs=0.05)
    assert noise.n_samples == pytest.approx(2 * 25 * 9, rel=0.02)
    assert "too low" not in noise.origin
    assert "90 Hz is too low" in read_noise(file, mne_array(), Band(1, 100)).origin
    with pytest.raises(InputError, match="all below the band"):
        read_noise(file, mne_array(), Band(60, 100))


def test_a_covariance_file_is_read_and_wrong_files_are_refused(tmp_path):
    names = [name.replace(" ", "") for name in mne_array().names]
    file = tmp_path / "room-cov.fif"
    mne.Covariance(exact_noise().matrix, names, names[:1], [], 900).save(file, verbose="error")
    noise = read_noise(file, mne_array(), Band())
    assert (noise.names, noise.n_samples) == (mne_array().names[1:], 900)
    assert np.array_equal(noise.matrix, exact_noise().matrix[1:, 1:])
    with pytest.raises(InputError, match="not from this instrument"):
        read_noise(file, grid_array(), Band())
    file.write_bytes(file.read_bytes()[:5000])
    with pytest.raises(InputError, match="cut off"):
        read_noise(file, mne_array(), Band())
    with pytest.raises(InputError, match="There is no file"):
        read_noise(tmp_path / "gone.fif", mne_array(), Band())


def test_noise_from_a_file_goes_through_the_exams_sss():
    array, rng = load_instrument("meg306").array, np.random.default_rng(0)
    rows, mixing = array.placed, sss_matrix(array)
    cleaned, sizes = replace(array, compensation=mixing), channel_noise(array, array.placed)
    given = Covariance(tuple(array.names[row] for row in rows), np.diag(sizes**2), None, "a file")
    noise = np.zeros((len(array), 400))
    noise[rows] = sizes[:, None] * rng.standard_normal((len(rows), 400))
    whitened = SpatialOperator(cleaned, as_cleaned(given, cleaned)).whiten(mixing @ noise)
    assert len(whitened) < 120 and whitened.var() == pytest.approx(1, abs=0.05)
