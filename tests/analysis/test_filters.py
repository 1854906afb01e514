import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from isofield.analysis.signal.filters import Filters, StreamFilter, filter_stretch
from isofield.analysis.signal.sections import Cascade, low_pass_sections, notch_section


def gain_at(hz, filters, sfreq, seconds=6):
    times = np.arange(seconds * sfreq) / sfreq
    wave = np.exp(2j * np.pi * hz * times)
    parts = StreamFilter(filters, sfreq, 2)(np.array([wave.real, wave.imag]))
    return np.hypot(*parts[:, -1])


@given(st.floats(5, 400), st.integers(1, 200))
def test_sections_equal_scipys_design_and_filtering(corner, length):
    values = np.random.default_rng(length).standard_normal((2, length))
    ours = np.vstack([low_pass_sections(corner, 1000), notch_section(60, 2, 1000)])
    butter = signal.butter(4, corner, fs=1000, output="sos")
    theirs = np.vstack([butter, np.hstack(signal.iirnotch(60, 30, fs=1000))])
    np.testing.assert_allclose(Cascade(ours, 2)(values), signal.sosfilt(theirs, values), atol=1e-9)


@given(st.lists(st.integers(1, 3999), unique=True, max_size=12))
def test_the_result_does_not_depend_on_how_the_stream_is_cut(cuts):
    values = 5 + np.random.default_rng(0).standard_normal((2, 4000))
    whole, piecewise = (StreamFilter(Filters(), 1000, 2) for _ in range(2))
    pieces = [piecewise(piece) for piece in np.split(values, sorted(cuts), axis=1)]
    np.testing.assert_allclose(np.hstack(pieces), whole(values), atol=1e-9)


def test_an_offset_a_million_times_the_signal_leaves_no_trace():
    wave = 1e-12 * np.cos(2 * np.pi * 10 * np.arange(1000) / 1000)[None]
    with_offset = StreamFilter(Filters(), 1000, 1)(wave + 1e-6)
    np.testing.assert_allclose(with_offset, StreamFilter(Filters(), 1000, 1)(wave), atol=1e-18)
    # The first sample is at the wave's crest; that must not linger as a level.
    assert abs(with_offset[0, 500:].mean()) < 5e-14


def test_the_corners_are_where_they_should_be():
    assert gain_at(0.05, Filters(True, None, None), 50, seconds=100) == pytest.approx(
        0.707, abs=0.01
    )
    assert gain_at(40, Filters(False, 40, None), 1000) == pytest.approx(0.707, abs=0.01)
    assert gain_at(0, Filters(False, 40, 50), 1000) == pytest.approx(1)


@pytest.mark.parametrize("mains", [50, 60])
def test_the_notch_removes_mains_and_harmonics_only(mains):
    filters = Filters(False, None, mains)
    assert max(gain_at(k * mains, filters, 1000) for k in (1, 2, 3, 7)) < 1e-3
    assert gain_at(110 - mains, filters, 1000) > 0.98


def test_a_low_pass_above_nyquist_is_left_out():
    assert gain_at(30, Filters(False, 100, 50), 90) == pytest.approx(1)


def test_a_missing_value_stays_missing_and_does_no_further_harm():
    values = np.full((2, 100), 7.0)
    values[0, 40:] = np.nan
    live = StreamFilter(Filters(), 1000, 2)
    assert (np.isnan(live(values)) == np.isnan(values)).all()
    assert not live(np.array([[-300.0] * 50, [7.0] * 50])).any()


def test_a_stretch_is_filtered_without_delay():
    times = np.arange(3000) / 1000
    pulse = np.exp(-0.5 * ((times - 1.5) / 0.01) ** 2)
    filtered = filter_stretch(
        (100 + pulse + np.sin(2 * np.pi * 50 * times))[None], 1000, Filters()
    )[0]
    assert np.argmax(filtered[1000:2000]) == 500
    np.testing.assert_allclose(filtered[1000:2000], pulse[1000:2000], atol=0.03)
