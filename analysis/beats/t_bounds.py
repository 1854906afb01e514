"""The T wave's peak and end. `waves` and `noise` are (leads, times), and places are samples."""

import numpy as np

from ..arrays import Floats
from ..libraries import scipy_part
from .motion import noise_size, noise_speed, slowed, smoothed, speed_of

_SMOOTHING_S = 0.012
_END_SMOOTHING_S = 0.006
_TAIL_S = 0.012
_LONGEST_SHOULDER_S = 0.05
# Shares of the last steep slope's speed.
_END_SPEED = 0.25
_TAIL_SPEED = 0.17
_SECOND_PHASE_SPEED = 0.5
# Of the QRS's peak-to-peak size.
_SMALLEST = 0.01


def t_bounds(
    waves: Floats, noise: Floats, sfreq: float, qrs_end: int, latest: int
) -> tuple[int | None, int | None]:
    """Its last steep slope is sought up to `latest`."""
    signal = scipy_part("signal")
    sigma = _SMOOTHING_S * sfreq
    if waves.shape[1] - qrs_end < 0.08 * sfreq:
        return None, None
    after = waves[:, qrs_end:]
    smooth = smoothed(after, sigma)
    speed = speed_of(after, sigma)
    latest = min(latest - qrs_end, len(speed) - 1)
    # The peak is farthest from the chord, which an ST shift or a tilted baseline cannot mislead.
    first = round(0.02 * sfreq)
    if latest <= first + 2:
        return None, None
    chord = np.linspace(smooth[:, first], smooth[:, latest], latest - first + 1, axis=1)
    size = np.linalg.norm(smooth[:, first : latest + 1] - chord, axis=0)
    peak = first + int(size.argmax())
    if size.max() < max(_SMALLEST, 3 * noise_size(noise, sigma)):
        return None, None

    slopes = signal.find_peaks(speed)[0]
    slopes = slopes[slopes > peak]
    if not slopes.size:
        return qrs_end + peak, None
    slopes = slopes[slopes <= max(latest, slopes[0])]
    near = slopes[slopes <= max(peak + 0.14 * sfreq, slopes[0])]
    last = near[speed[near].argmax()]
    steepest = last
    # The return from a second phase is nearly as steep, and follows at once; a U wave is neither.
    for slope in slopes[(slopes > steepest) & (slopes < steepest + 0.12 * sfreq)]:
        if speed[slope] > _SECOND_PHASE_SPEED * speed[steepest]:
            if _leaves_baseline(smooth, last, slope, speed):
                break
            last = slope
    end = _end(after, noise, sfreq, speed, last)
    end = _past_shoulder(after, sfreq, end, speed[last])
    top = np.linalg.norm(smooth[:, :end], axis=0)
    tops = signal.find_peaks(top)[0]
    tops = tops[np.abs(tops - peak) < 0.04 * sfreq]
    peak = int(tops[top[tops].argmax()]) if tops.size else peak
    return qrs_end + peak, None if end >= len(speed) - 1 else qrs_end + int(end)


def _leaves_baseline(smooth: Floats, slope: int, next_slope: int, speed: Floats) -> bool:
    """Whether the T wave was over between the two, so that the second begins an atrial wave."""
    lull = slope + int(speed[slope:next_slope].argmin())
    at_slope, at_lull, at_next = np.linalg.norm(smooth[:, [slope, lull, next_slope]], axis=0)
    return bool(at_lull < at_next and at_lull < 0.5 * at_slope)


def _past_shoulder(waves: Floats, sfreq: float, end: int, steepest: float) -> int:
    """A part of the wall that recovers late keeps the vector returning, at a lower speed."""
    sigma = _END_SMOOTHING_S * sfreq
    ahead = slice(end, end + round(_LONGEST_SHOULDER_S * sfreq))
    speed = speed_of(waves, sigma)[ahead]
    size = np.linalg.norm(smoothed(waves, sigma)[:, ahead], axis=0)
    still = np.flatnonzero(speed < _TAIL_SPEED * steepest)
    if not still.size or size[still[0]] > 0.6 * size[0]:
        return end
    return end + int(still[0])


def _end(waves: Floats, noise: Floats, sfreq: float, speed: Floats, slope: int) -> int:
    """Where the noise allows, a sharper look keeps an abrupt end from blurring and sees a tail."""
    end = slope + slowed(speed[slope:], _END_SPEED)
    sigma = _END_SMOOTHING_S * sfreq
    limit = _TAIL_SPEED * speed[slope]
    if 2 * noise_speed(noise, sigma).mean() > limit:
        return end
    reach = round(_TAIL_S * sfreq)
    first = max(end - reach, slope)
    sharp = speed_of(waves, sigma)[first : end + reach + 1]
    return first + int(np.maximum(sharp, limit).argmin())
