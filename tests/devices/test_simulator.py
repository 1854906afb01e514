import numpy as np
import pytest
from scipy import signal

from isofield.analysis.maps.mapper import Mapper
from isofield.analysis.sensors.profile import load_instrument
from isofield.analysis.signal.filters import Filters, filter_stretch
from isofield.devices.simulator.source import Simulator


def simulate(profile, seconds, bed=(0, 0, 0)):
    simulator = Simulator(load_instrument(profile), seed=5)
    simulator.move_bed(bed)
    info = simulator.open()
    raw = info.to_si(np.hstack([simulator.generate(1000).samples for _ in range(seconds)]))
    return info.array, raw, filter_stretch(raw, 1000, Filters())


def averaged(values, events, before, after):
    mean = np.mean([values[:, e - before : e + after] for e in events[1:-1]], axis=0)
    return mean - mean[:, :20].mean(axis=1, keepdims=True)


def test_the_heartbeat_has_natural_sizes_and_a_varying_rate():
    _, _, values = simulate("mcg36", 30)
    beats = signal.find_peaks(values[39], height=6e-4, distance=300)[0]
    intervals = np.diff(beats) / 1000
    assert 0.8 < intervals.mean() < 1.0
    assert 0.01 < intervals.std() < 0.06
    peaks = np.abs(averaged(values[:36], beats, 280, 450)).max(axis=0)
    p, qrs, t = peaks[60:180].max(), peaks[230:330].max(), peaks[430:].max()
    assert 10e-12 < qrs < 50e-12
    assert 0.25 < t / qrs < 0.4
    assert 0.7e-12 < p < 3e-12


def test_offsets_mains_and_sensor_noise_are_there():
    _, raw, _ = simulate("mcg36", 20)
    assert np.abs(raw[:36].mean(axis=1)).max() > 1e-10
    hz, power = signal.welch(raw, 1000, nperseg=1000)
    assert np.sqrt(power[:36, (hz > 300) & (hz < 450)].mean()) * 1e15 == pytest.approx(10, rel=0.05)
    assert power[36:39, 50].mean() > 1000 * power[:36, 50].mean() > 1e4 * power[:36, 70].mean()


@pytest.mark.usefixtures("half_space_heart")
def test_the_bed_carries_the_heart_in_all_three_directions():
    array, _, values = simulate("mcg36", 6, bed=(0.03, -0.02, -0.015))
    beats = signal.find_peaks(values[39], height=6e-4, distance=300)[0]
    dipole = Mapper(array).fitter.fit(averaged(values, beats, 110, 1)[:, -1])
    np.testing.assert_allclose(dipole.position, (0.03, -0.02, -0.095), atol=0.003)


def test_the_brain_has_alpha_and_a_response_in_the_left_hand_area():
    array, raw, values = simulate("meg306", 60)
    magnetometers = [row for row, c in enumerate(array.channels) if c.unit == "T"]
    hz, power = signal.welch(values[magnetometers], 1000, nperseg=1000)
    assert 8 <= hz[np.argmax(power.mean(axis=0))] <= 13
    assert 1e-12 < np.abs(values[magnetometers, 1000:-1000]).max() < 3e-12
    stimuli = np.flatnonzero(np.diff(raw[307]) == 1) + 1
    no_alpha = signal.sosfiltfilt(
        signal.butter(4, (7, 14), "bandstop", fs=1000, output="sos"), values
    )
    response = averaged(no_alpha, stimuli, 20, 40)[:, 20 + 31]
    assert 50e-15 < np.abs(response[magnetometers]).max() < 500e-15
    dipole = Mapper(array).fitter.fit(response)
    assert np.linalg.norm(dipole.position - (-0.042, 0, 0.092)) < 0.008
