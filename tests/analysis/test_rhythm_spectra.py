from dataclasses import replace

import numpy as np
import pytest
from made_rhythms import EMG, LEFT, RIGHT, SFREQ, helmet, pattern, recording
from scipy import signal

from isofield.analysis.errors import InputError
from isofield.analysis.rhythms.coherence import coherence, seed_coherence
from isofield.analysis.rhythms.maps import NormalField
from isofield.analysis.rhythms.spectrum import amplitude_spectrum
from isofield.analysis.rhythms.survey import BANDS, survey
from isofield.analysis.sensors.pickup import Pickup
from isofield.analysis.signal.band import Band
from isofield.analysis.signal.signals import signals_in_memory
from isofield.storage.opening import open_for_replay
from isofield.storage.recording import OpenOptions
from support import data_file

EMPTY_ROOM = "meg/141027_cropped_90Hz_raw.fif"
ALPHA = BANDS["Alpha"]
TIMES = np.arange(5000) / SFREQ


@pytest.fixture(scope="module")
def room():
    with open_for_replay(data_file(EMPTY_ROOM), OpenOptions()) as file:
        return signals_in_memory(file.info.array, file.info.sfreq, file.read(0, file.stop))


@pytest.mark.parametrize("seed", range(5))
def test_spectra_equal_scipys(seed):
    rng = np.random.default_rng(seed)
    values = 5 + rng.standard_normal((3, rng.integers(100, 3000)))
    sfreq, size = rng.uniform(50, 1000), 2 * rng.integers(8, 50)
    found = amplitude_spectrum(values, sfreq, size / sfreq)
    hz, power = signal.welch(values, sfreq, nperseg=size)
    np.testing.assert_allclose(found.hz, hz)
    np.testing.assert_allclose(found.amplitude**2, power)


def test_white_noise_and_a_sinusoid_have_their_closed_forms():
    noise = 3 * np.sqrt(SFREQ / 2) * np.random.default_rng(0).standard_normal(len(TIMES))
    found = amplitude_spectrum(np.array([noise, 200 * np.sin(2 * np.pi * 10.2 * TIMES)]), SFREQ)
    assert np.sqrt(np.mean(found.amplitude[0] ** 2)) == pytest.approx(3, rel=0.03)
    assert found.band_amplitude(ALPHA)[1] == pytest.approx(200 / np.sqrt(2), rel=1e-3)


def test_a_missing_sample_costs_only_its_channels_segments():
    values = np.random.default_rng(0).standard_normal((3, 2000))
    values[1, 1900], values[2] = np.nan, np.nan
    found = amplitude_spectrum(values, SFREQ).amplitude ** 2
    np.testing.assert_allclose(found[0], signal.welch(values[0], SFREQ, nperseg=500)[1])
    np.testing.assert_allclose(found[1], signal.welch(values[1, :1750], SFREQ, nperseg=500)[1])
    assert np.isnan(found[2]).all()
    with pytest.raises(InputError, match="8 or more"):
        amplitude_spectrum(values[:, :3], SFREQ)


def test_pieces_join_up_and_no_segment_crosses_a_break():
    values = np.random.default_rng(0).standard_normal((len(helmet()), 6000))
    values[:, 4500:] += 1e6
    signals = replace(signals_in_memory(helmet(), SFREQ, values), runs=((0, 4500), (4500, 6000)))
    found = survey(signals, [ALPHA])
    parts = np.split(values[:EMG], [4500], axis=1)
    before, after = (signal.welch(part, SFREQ, nperseg=500)[1] for part in parts)
    assert found.count == 17 + 5
    np.testing.assert_allclose(found.spectrum.amplitude**2, (17 * before + 5 * after) / 22, 1e-6)
    np.testing.assert_allclose(
        np.diag(found.covariances[ALPHA]), found.spectrum.band_amplitude(ALPHA) ** 2
    )


def test_projections_are_applied_and_bad_channels_left_out():
    hum = np.append(np.ones(EMG), 0)
    values = np.outer(hum, 1e-9 * np.sin(2 * np.pi * 10 * TIMES))
    values[3] = np.nan
    array = replace(helmet(), projections=hum[None])
    with pytest.raises(InputError, match="Mark empty channels as bad"):
        survey(signals_in_memory(array, SFREQ, values), [])
    found = survey(signals_in_memory(array.with_bads([array.names[3]]), SFREQ, values), [])
    assert 3 not in found.rows
    assert found.spectrum.amplitude.max() < 1e-20


def test_the_empty_room_has_mne_pythons_spectrum(room):
    import mne

    raw = mne.io.read_raw_fif(data_file(EMPTY_ROOM), allow_maxshield="yes", verbose="error")
    found = survey(replace(room, array=replace(room.array, projections=None)), [])
    size, names = 2 * (len(found.spectrum.hz) - 1), [room.array.names[r] for r in found.rows]
    expected = raw.compute_psd(
        picks=names, n_fft=size, n_overlap=size // 2, window="hann", verbose="error"
    )
    np.testing.assert_allclose(found.spectrum.hz, expected.freqs)
    np.testing.assert_allclose(found.spectrum.amplitude**2, expected.get_data(), rtol=1e-5)


def test_planar_gradiometers_alone_map_the_normal_fields_amplitude(room):
    array = replace(room.array, projections=None)
    array = array.with_bads(c.name for c in array.channels if c.unit == "T")
    waves = 30 * np.sin(2 * np.pi * np.outer([10, 12, 20], TIMES[:1000]))
    sources = (LEFT, RIGHT, ((0, 0.04, 0.04), (1, 0, 0)))
    values = np.column_stack([pattern(array, source) for source in sources]) @ waves
    field = NormalField(array)
    found = survey(signals_in_memory(array, SFREQ, values), [ALPHA])
    level_map = field.amplitude_map(found.covariances[ALPHA], "")
    inside = field.surface.inside
    nodes = Pickup.of_points(field.surface.points[inside], field.surface.normals[inside])
    truth = 30e15 / np.sqrt(2) * np.hypot(*(pattern(array, s, nodes) for s in (LEFT, RIGHT)))
    assert level_map.unit == "fT"
    error = np.linalg.norm(level_map.values[inside] - truth) / np.linalg.norm(truth)
    assert error < 0.02


def test_a_band_beyond_the_data_is_refused():
    with pytest.raises(InputError, match="runs to 125 Hz"):
        survey(recording((LEFT, 0 * TIMES)), [Band(200, 300)])


def test_coherence_equals_scipys_and_its_closed_form():
    shared, own = np.random.default_rng(1).standard_normal((2, len(TIMES)))
    signals = recording((LEFT, 50 * np.roll(shared, 4)), emg=1e-5 * (shared + own), noise=1e-18)
    found, values = coherence(signals, EMG, 5), signals.read(0, len(TIMES))
    expected = signal.coherence(values[EMG], values[5], SFREQ, nperseg=250)[1]
    np.testing.assert_allclose(found.values, expected)
    assert found.values.mean() == pytest.approx(0.5, abs=0.02)


def test_unrelated_signals_pass_the_95_percent_level_at_one_frequency_in_twenty():
    signals = recording((LEFT, 0 * TIMES))
    found = [coherence(signals, row, row + 1) for row in range(0, EMG, 2)]
    share = np.mean([each.values[2:-1] > each.level() for each in found])
    assert share == pytest.approx(0.05, abs=0.012)


def test_the_seeds_map_shows_the_side_that_drives_the_muscle():
    drive, other = np.random.default_rng(2).standard_normal((2, len(TIMES)))
    signals = recording((LEFT, 20 * drive), (RIGHT, 20 * other), emg=1e-5 * np.roll(drive, 5))
    field = NormalField(helmet())
    surface = field.surface
    levels = field.level_map(seed_coherence(signals, field, EMG, 20.0), "", "").values
    nodes = Pickup.of_points(surface.points[surface.inside], surface.normals[surface.inside])
    left, right = (pattern(helmet(), source, nodes) ** 2 for source in (LEFT, RIGHT))
    clear = left + right > np.median(left + right)
    assert np.abs(levels[surface.inside] - left / (left + right))[clear].mean() < 0.08
