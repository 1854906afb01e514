"""QT in each channel, and its spread.

A T wave ends where the tangent at its steepest return meets the baseline. That does not depend on
the wave's size, so one fixed dipole has no dispersion, as it would with a threshold.
"""

import numpy as np

from ....arrays import Floats, Ints
from ....beats.catalogue import DISPERSION, Readings, withheld
from ....beats.values import AveragedBeat
from ....libraries import scipy_part
from .values import ChannelQt

FEWEST_CHANNELS = 8
# Of the largest T wave. A flatter one lies on the map's zero line, where it has no clear end.
LEAST_SHARE = 0.2
_SMOOTHING_S = 0.01
# Of a channel's own T wave: a second phase of this size has the end.
_PHASE_SHARE = 0.3
_MOST_ERROR_S = 0.002
_HALVES_APART_S = 0.012
_LEAST_READ = 0.75
_RETURN_S = 0.15
_PAST_END_S = 0.02


def qt_dispersion(
    beat: AveragedBeat, rows: Ints, qrs: tuple[float, float], t_end: float, unrest: Floats
) -> tuple[Readings, ChannelQt | None]:
    """`unrest` (rows,) is the rms of waves that are not the ventricles'."""
    if len(rows) < FEWEST_CHANNELS:
        return withheld(DISPERSION, _too_few(len(rows))), None
    smooth = scipy_part("ndimage").gaussian_filter1d
    first = beat.index(qrs[1])
    waves, noise = (
        smooth(np.nan_to_num(each[rows, first:]), _SMOOTHING_S * beat.sfreq, mode="nearest")
        for each in (beat.values, beat.noise)
    )
    earliest = round(0.04 * beat.sfreq)
    latest = beat.index(t_end + _PAST_END_S) - first
    if latest <= earliest + 2:
        return withheld(DISPERSION, "The T end is too close to the QRS end."), None
    sizes = np.abs(waves[:, earliest:latest]).max(axis=1)
    tall = sizes >= LEAST_SHARE * sizes.max()
    if tall.sum() < FEWEST_CHANNELS:
        return withheld(DISPERSION, _too_few(int(tall.sum()))), None
    levels = np.sqrt((noise**2).mean(axis=1))
    # One channel's noise is known only roughly, so none is taken as quieter than the usual one.
    levels = np.maximum(np.maximum(levels, unrest), np.median(levels))[tall]
    (ends, slopes), (odd, _), (even, _) = (
        _tangent_ends(waves[tall] + sign * noise[tall], earliest, latest, beat.sfreq)
        for sign in (0, 1, -1)
    )
    # The tangent's slope errs as well as its height, which makes the end about twice as unsure.
    read = (2 * levels < _MOST_ERROR_S * slopes) & (np.abs(odd - even) < _HALVES_APART_S)
    if read.sum() < max(FEWEST_CHANNELS, _LEAST_READ * len(read)):
        reason = (
            f"The T wave's end is clear in only {read.sum()} of {len(read)} channels: noise, "
            "drift or atrial waves would decide the spread."
        )
        return withheld(DISPERSION, reason), None
    found = beat.times[first] + ends[read] - qrs[0]
    qt_s = np.full(len(beat.values), np.nan)
    qt_s[rows[tall][read]] = found
    readings: Readings = {
        "qt_dispersion_s": float(np.ptp(found)),
        "qt_dispersion_sd_s": float(found.std(ddof=1)),
        "qt_dispersion_channels": len(found),
    }
    return readings, ChannelQt(qt_s, float(np.ptp((odd - even)[read])) / 2)


def _too_few(count: int) -> str:
    return f"It takes T waves in {FEWEST_CHANNELS} field channels, and there are {count}."


def _tangent_ends(waves: Floats, earliest: int, latest: int, sfreq: float) -> Floats:
    """(2, rows): seconds from the first sample, and the tangents' steepness. NaN without an end."""
    sizes = np.abs(waves[:, earliest - 1 : latest + 1])
    inner = sizes[:, 1:-1]
    tops = (inner > sizes[:, :-2]) & (inner >= sizes[:, 2:])
    tops &= inner >= _PHASE_SHARE * inner.max(axis=1, keepdims=True)
    peaks = latest - 1 - tops[:, ::-1].argmax(axis=1)
    rows = np.arange(len(waves))
    last = waves.shape[1] - 1
    # Each row's return from its last peak, turned so that it falls.
    places = np.minimum(peaks[:, None] + np.arange(round(_RETURN_S * sfreq)), last)
    signs = np.sign(waves[rows, peaks])[:, None]
    height = signs * waves[rows[:, None], places]
    fall = -signs * sfreq * np.gradient(waves, axis=1)[rows[:, None], places]
    # Whatever follows the return to the baseline is a U wave or the next P wave.
    over = np.cumsum(height < 0.1 * height[:, :1], axis=1) > 1
    steepest = np.where(over, -np.inf, fall).argmax(axis=1)
    at = places[rows, steepest]
    slopes = fall[rows, steepest]
    returns = height.min(axis=1) < 0.3 * height[:, 0]
    ends = tops.any(axis=1) & returns & (slopes > 0) & (at < places[:, -1])
    slopes = np.where(ends, slopes, np.nan)
    return np.array([at / sfreq + height[rows, steepest] / slopes, slopes])
