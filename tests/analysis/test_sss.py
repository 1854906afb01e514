from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from made_fields import as_built, dipole_field, distant_fields, size, usual_source

from isofield.analysis.cleaning.sss import sss_matrix, why_no_sss
from isofield.analysis.conductors.usual import conductor_for
from isofield.analysis.errors import InputError
from isofield.analysis.inverse.fit import DipoleFitter
from isofield.analysis.sensors.array import Kind
from isofield.analysis.sensors.operator import SpatialOperator, channel_noise
from isofield.analysis.sensors.profile import load_instrument
from isofield.storage.opening import open_for_replay
from isofield.storage.recording import OpenOptions
from support import data_file, grid_array

# Gain, position in m, tilt in degrees and imbalance.
ERRORS = {"exact": (), "fine": (0.001, 2e-4, 0.1, 0.001), "coarse": (0.01, 1e-3, 0.5, 0.01)}


@cache
def array_of(profile):
    return load_instrument(profile).array


@pytest.mark.parametrize(
    ("profile", "errors", "least_shielding", "most_error_mm"),
    [
        ("meg306", "exact", 150, 0.3),
        ("meg306", "fine", 120, 0.5),
        ("meg306", "coarse", 20, 2),
        ("baby76", "exact", 20, 7),
        ("baby76", "fine", 15, 8),
        ("baby76", "coarse", 2, None),
        ("vector304", "fine", 120, 1),
        ("mcg-vector", "fine", 120, 2),
        ("sef39", "fine", 1.2, None),
        ("mcg36", "fine", 2, None),
    ],
)
def test_shielding_noise_and_dipole_error(profile, errors, least_shielding, most_error_mm):
    array, rng = array_of(profile), np.random.default_rng(0)
    matrix, built = sss_matrix(array), as_built(array, rng, *ERRORS[errors])
    far = distant_fields(built, rng, 1.5)
    shielding = size(array, far) / size(array, matrix @ far)
    rows = array.picks(Kind.FIELD, Kind.REFERENCE)
    noise = np.zeros((len(array), 400))
    noise[rows] = channel_noise(array, rows)[:, None] * rng.standard_normal((len(rows), 400))
    gain = size(array, matrix @ noise) / size(array, noise)

    position, moment = usual_source(array)
    near = dipole_field(built, position, moment)
    cleaned = replace(array, compensation=matrix)
    fitter = DipoleFitter(conductor_for(cleaned), SpatialOperator(cleaned))
    mixtures = (near + 3 * one * size(array, near) / size(array, one) for one in far.T)
    errors_mm = [1e3 * np.linalg.norm(fitter.fit(matrix @ m).position - position) for m in mixtures]
    change = size(array, matrix @ near - near) / size(array, near)
    print(f"{profile} {errors}: {shielding=:.1f} {gain=:.2f} {change=:.2f}", np.median(errors_mm))
    assert shielding > least_shielding
    assert gain < 1.2
    assert most_error_mm is None or np.median(errors_mm) < most_error_mm


def test_a_real_empty_room_is_cleaned_much_as_by_mne():
    import mne

    path = data_file("meg/141027_cropped_90Hz_raw.fif")
    with open_for_replay(path, OpenOptions()) as recording:
        array, values = recording.info.array, recording.read(0, recording.stop)
    raw = mne.io.read_raw_fif(path, preload=True, verbose="error")
    theirs = mne.preprocessing.maxwell_filter(
        raw, origin=array.origin, coord_frame="meg", verbose="error"
    ).get_data()
    ours = sss_matrix(array) @ values
    for unit, least in (("T", 14), ("T/m", 1.3)):
        rows = [row for row in array.placed if array.channels[row].unit == unit]
        before, a, b = (v[rows] - v[rows].mean(axis=1)[:, None] for v in (values, ours, theirs))
        alike = np.corrcoef(a.ravel(), b.ravel())[0, 1]
        print(unit, before.std() / a.std(), before.std() / b.std(), alike)
        assert before.std() / a.std() > least
        assert a.std() < 1.2 * b.std()
        assert alike > 0.8


def test_bad_channels_are_rebuilt_and_other_kinds_left_alone():
    array = array_of("meg306")
    bad = array.placed[[0, 50, 200]]
    matrix = sss_matrix(array.with_bads(array.names[row] for row in bad))
    others = np.setdiff1d(range(len(array)), array.placed)
    assert not matrix[:, bad].any()
    assert np.array_equal(matrix[others], np.eye(len(array))[others])
    field = dipole_field(array, *usual_source(array))
    assert size(array, matrix @ field - field) < 0.05 * size(array, field)


def test_the_bases_pass_through_the_compensation():
    array, rng = array_of("meg306"), np.random.default_rng(1)
    compensation = np.diag(rng.uniform(0.7, 1.3, len(array)))
    far = compensation @ distant_fields(array, rng, 3.0)
    matrix = sss_matrix(replace(array, compensation=compensation))
    assert size(array, matrix @ far) < 0.002 * size(array, far)


def test_references_spare_the_hearts_field():
    array = array_of("hts36")
    field = dipole_field(array, *usual_source(array))
    without = array.with_bads(array.names[row] for row in array.picks(Kind.REFERENCE))
    changes = [size(array, sss_matrix(one) @ field - field) for one in (array, without)]
    assert changes[0] < 0.9 * changes[1]


@pytest.mark.parametrize(
    ("array", "words"),
    [
        (grid_array(4), "30 or more good field channels, and there are 16"),
        (replace(grid_array(), body=None), "places of the sensors"),
        (grid_array(6, 0.008), "cannot tell the body's field from a distant one"),
    ],
)
def test_refusals_say_why(array, words):
    assert words in why_no_sss(array)
    with pytest.raises(InputError, match=words):
        sss_matrix(array)
