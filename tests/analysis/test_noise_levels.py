from datetime import UTC, datetime

import numpy as np
import pytest
from scipy.signal import welch

from isofield.analysis.errors import InputError
from isofield.analysis.noise import check
from isofield.analysis.noise.check import Change
from isofield.analysis.noise.spectra import noise_spectra

SFREQ, TIMES = 1000.0, np.arange(8000) / 1000
BANDS = check.check_bands(SFREQ, 50)


def white(channels, density=10e-15, seed=0):
    return density * np.sqrt(SFREQ / 2) * np.random.default_rng(seed).normal(size=(channels, 8000))


def room(values):
    pieces = [check.piece_densities(values, SFREQ, BANDS)]
    return check.room_noise(pieces, "ABCDE"[: len(values)], list(BANDS), datetime.now(UTC))


def test_the_curve_is_welchs_spectrum():
    values = white(1) + 1e-9
    spectra, (hz, power) = (
        noise_spectra(values, None, "T", SFREQ, 50),
        welch(values[0], SFREQ, nperseg=2000),
    )
    np.testing.assert_allclose(spectra.hz[:25], hz[1:26])
    np.testing.assert_allclose(spectra.before.curves[1, :25], 1e15 * np.sqrt(power[1:26]), 1e-6)
    assert spectra.after is None


@pytest.mark.parametrize(
    ("unit", "level", "shown"), [("T", 10, "fT/√Hz"), ("T/m", 0.1, "fT/cm/√Hz")]
)
def test_white_noise_reads_its_density_and_a_removed_line_its_decibels(unit, level, shown):
    noise, hum = white(30), 1e-9 * np.sin(2 * np.pi * 50 * TIMES)
    before = noise + hum
    before[0], before[1] = np.nan, 1e-9
    spectra = noise_spectra(before, noise + hum / 100, unit, SFREQ, 50)
    assert (spectra.unit, spectra.count, spectra.bands[-1]) == (shown, 28, "Mains")
    assert spectra.before.in_bands[:-1] == pytest.approx([level] * 5, rel=0.12)
    assert spectra.before.in_bands[-1] == pytest.approx(level * 1e5 / np.sqrt(2 * 3), rel=1e-3)
    assert spectra.removed_db == pytest.approx([0, 0, 0, 0, 0, 40], abs=0.02)


def test_too_little_or_no_signal_is_refused():
    with pytest.raises(InputError, match="needs 2 s"):
        noise_spectra(white(1)[:, :500], None, "T", SFREQ, 50)
    with pytest.raises(InputError, match="no signal"):
        noise_spectra(np.zeros((2, 4000)), None, "T", SFREQ, 50)


def test_drift_and_loud_mains_stay_out_of_the_checks_bands():
    loud = 3e-9 * np.sin(2 * np.pi * 50.13 * TIMES) + 1e-10 * TIMES
    densities = 1e15 * check.piece_densities(white(20) + loud, SFREQ, BANDS)
    assert np.median(densities, axis=0)[:-1] == pytest.approx([10] * 4, rel=0.1)


def test_the_check_names_what_rose_and_what_fell_silent():
    baseline, today = room(white(5)), white(5, seed=1)
    assert check.compare(room(today), baseline) == []
    # 10 fT/√Hz over 20 Hz, and 99 times that power in a line.
    today[0] += np.sqrt(2 * 99 * 20) * 10e-15 * np.sin(2 * np.pi * 17 * TIMES)
    today[1] /= 10
    today[2], today[3, 5] = 1e-9, np.nan
    rose, silent, *dead = findings = check.compare(room(today), baseline)
    assert (rose.channel, rose.change) == ("A", Change.ROSE)
    assert rose.bands == {"10–30 Hz": pytest.approx(20, abs=1)}
    assert list(silent.bands.values()) == pytest.approx([-20] * 4, abs=2.5)
    assert check.summary(findings) == "A: rose; B: fell silent; C, D: no signal"
    assert check.compare(room(today), None) == dead
    assert check.compare(baseline, room(today))[-1].change is Change.NO_BASELINE
