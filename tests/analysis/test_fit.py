from dataclasses import replace

import mne
import numpy as np
import pytest

from isofield.analysis.errors import InputError
from isofield.analysis.maps.mapper import Mapper
from isofield.analysis.sensors.operator import Projector
from isofield.storage.opening import open_recording
from support import biot_savart_z, data_file, grid_array, moment_at


def test_noisy_half_space_dipoles_are_found_within_3_mm():
    array, rng = grid_array(), np.random.default_rng(1)
    fitter = Mapper(array).fitter
    for _ in range(200):
        position = np.append(rng.uniform(-0.06, 0.06, 2), -rng.uniform(0.04, 0.1))
        moment = moment_at(rng.uniform(-180, 180))
        values = biot_savart_z(array.positions, position, moment)
        dipole = fitter.fit(values + 0.01 * np.abs(values).max() * rng.standard_normal(36))
        assert np.linalg.norm(dipole.position - position) < 0.003
        assert np.linalg.norm(dipole.moment - moment) < 0.08 * np.linalg.norm(moment)
        assert dipole.gof > 0.99


def test_no_field_has_no_dipole_and_noise_fits_badly():
    fitter, rng = Mapper(grid_array()).fitter, np.random.default_rng(2)
    assert fitter.fit(np.zeros(36)) is None
    assert fitter.fit(np.full(36, np.nan)) is None
    assert max(fitter.fit(1e-12 * rng.standard_normal(36)).gof for _ in range(100)) < 0.7


def test_a_projection_acts_on_lead_fields_too():
    array, position = grid_array(), np.array([0.02, 0.01, -0.07])
    gradient = array.positions[:, 1] + 0.05
    values = biot_savart_z(array.positions, position, moment_at(20)) + 1e-9 * gradient
    dipole = Mapper(replace(array, projections=gradient[None])).fitter.fit(values)
    assert np.linalg.norm(dipole.position - position) < 1e-4


def test_the_neuromag_average_with_projections_and_a_bad_channel_matches_mne():
    path = data_file("meg/test-ave.fif.gz")
    with open_recording(path) as recording:
        array, values = recording.info.array.with_bads(["MEG 2443"]), recording.read(0, 421)
    values -= values[:, :120].mean(axis=1, keepdims=True)
    with mne.use_log_level("error"):
        evoked = mne.read_evokeds(path, 0, proj=False).pick("meg")
        evoked.info["bads"], evoked.data = ["MEG 2443"], values[:306].copy()
        evoked.apply_proj()
        np.testing.assert_allclose(Projector(array).clean(values)[:306], evoked.data, atol=1e-18)
        evoked.crop(*evoked.times[[175, 175]])
        sphere = mne.make_sphere_model(array.origin, None)
        expected = mne.fit_dipole(evoked, mne.make_ad_hoc_cov(evoked.info), sphere)[0]
    dipole = Mapper(array).fitter.fit(values[:, 175])
    assert np.linalg.norm(dipole.position - expected.pos[0]) < 0.002
    assert dipole.gof == pytest.approx(expected.gof[0] / 100, abs=0.01)


def test_an_origin_outside_the_helmet_is_refused():
    with open_recording(data_file("meg/somMDYO-18av.ds")) as recording:
        in_millimetres = replace(recording.info.array, origin=np.array([0, 0, 40.0]))
    with pytest.raises(InputError, match="in metres"):
        Mapper(in_millimetres)
