"""Where the QRS begins and ends. `waves` and `noise` are (leads, times), and places are samples."""

import numpy as np

from ..arrays import Floats
from .motion import first_rest, noise_size, noise_speed, smoothed, speed_of

_SMOOTHING_S = 0.003
# Shares of the QRS's speed.
_ONSET_SPEED = 0.03
_END_SPEED = 0.06
_TAIL_SPEED = 0.02
# Of a usual QRS, in its peak-to-peak sizes a second.
_USUAL_SPEED_PER_S = 50.0
# A shorter rest is a notch or a turning point within the QRS.
_REST_S = 0.012
_REACH_S = 0.18
_LONGEST_TAIL_S = 0.012
_LONGEST_RUN_UP_S = 0.024
_ISOELECTRIC_S = 0.02
# Of the QRS's peak-to-peak size.
_SMALLEST_LATE_WAVE = 0.04
_LONGEST_LATE_WAVE_S = 0.11


def qrs_bounds(
    waves: Floats, noise: Floats, sfreq: float, zero: int, rr_s: float
) -> tuple[int, int]:
    """Onset and end of the QRS at `zero`. The waves are scaled to a QRS of 1, from a zero PQ."""
    sigma = _SMOOTHING_S * sfreq
    speed = speed_of(waves, sigma)
    fastest = _fastest(speed, sfreq, zero)
    unrest = noise_speed(noise, sigma)
    floor = min(unrest.mean() + 3 * unrest.std(), 0.3 * speed[fastest])
    onset = fastest - _lead(speed[fastest::-1], floor, sfreq)
    # By its greatest speed alone, a sharp QRS would end early and a slow one late.
    pace = np.sqrt(speed[fastest] * _USUAL_SPEED_PER_S / sfreq)
    end = fastest + _extent(speed[fastest:], max(_END_SPEED * pace, floor), sfreq)
    # By then even a fast heart's T wave has not come and gone.
    latest = onset + round(min(0.24 * rr_s**0.5, 0.24) * sfreq)
    end = _past_late_wave(waves, noise, sfreq, end, latest)
    end += _tail(speed[end:], max(_TAIL_SPEED * pace, floor), sfreq)
    return onset, end - _blur(speed[fastest : end + 1][::-1], sfreq)


def isoelectric_interval(waves: Floats, sfreq: float, zero: int) -> tuple[int, int]:
    """Start and stop of the flattest stretch just before the QRS, which is at sample `zero`."""
    length = max(round(_ISOELECTRIC_S * sfreq), 1)
    speed = speed_of(waves, _SMOOTHING_S * sfreq)
    fastest = _fastest(speed, sfreq, zero)
    onset = fastest - _lead(speed[fastest::-1], 0, sfreq)
    first = max(onset - round(0.045 * sfreq), 0)
    before = speed[first : max(onset, first + length)]
    start = first + int(np.convolve(before, np.ones(length), "valid").argmin())
    return start, start + length


def _fastest(speed: Floats, sfreq: float, zero: int) -> int:
    first = max(zero - round(0.06 * sfreq), 0)
    return first + int(speed[first : zero + round(0.06 * sfreq) + 1].argmax())


def _extent(outwards: Floats, limit: float, sfreq: float) -> int:
    outwards = outwards[: round(_REACH_S * sfreq)]
    # A steep ST segment or a P wave close by may never come to rest; then ask for less.
    for _ in range(12):
        if (rest := first_rest(outwards, limit, max(round(_REST_S * sfreq), 2))) is not None:
            return rest
        limit *= 1.3
    return len(outwards) - 1


def _lead(backwards: Floats, floor: float, sfreq: float) -> int:
    """From the fastest sample to the onset. A long, slow run-up is a P wave close by."""
    whole = _extent(backwards, max(_ONSET_SPEED * backwards[0], floor), sfreq)
    brisk = _extent(backwards, max(_END_SPEED * backwards[0], floor), sfreq)
    if whole - brisk <= _LONGEST_RUN_UP_S * sfreq:
        return whole
    return brisk + int(backwards[brisk : brisk + round(_REST_S * sfreq) + 1].argmin())


def _tail(speed: Floats, limit: float, sfreq: float) -> int:
    """How long a QRS that has slowed goes on settling. A steep ST segment is no part of it."""
    ahead = speed[: round(0.06 * sfreq)]
    moving = ahead[: round(_LONGEST_TAIL_S * sfreq)] > max(limit, 2 * float(np.median(ahead)))
    return int(moving.argmin()) if not moving.all() else len(moving) - 1


def _blur(inwards: Floats, sfreq: float) -> int:
    """How much of an abrupt end is only the smoothing's: no wave settles that fast."""
    lag = max(round(2 * _SMOOTHING_S * sfreq), 1)
    if len(inwards) <= 2 * lag:
        return 0
    blurred = inwards[:lag] < inwards[lag : 2 * lag] / 4
    return lag if blurred.all() else int(blurred.argmin())


def _past_late_wave(waves: Floats, noise: Floats, sfreq: float, end: int, latest: int) -> int:
    """A slow late wave rests at its top, as if the QRS had ended there.

    Unlike a shifted ST segment or a T wave, it soon falls back to the baseline and stays there.
    """
    sigma = _SMOOTHING_S * sfreq
    stop = min(latest, end + round(_LONGEST_LATE_WAVE_S * sfreq))
    rest = max(round(_REST_S * sfreq), 2)
    if min(stop, waves.shape[1] - rest) - end < 2 * rest:
        return end
    size = np.linalg.norm(smoothed(waves, sigma)[:, end : stop + rest], axis=0)
    whole_speed = speed_of(waves, 1.5 * sigma)
    speed = whole_speed[end : stop + rest]
    top = int(size[: round(0.055 * sfreq)].argmax())
    fallen = np.flatnonzero(size[top:] < 0.6 * size[top])
    if not fallen.size:
        return end
    fall = top + int(fallen[0])
    steepest = speed[top : fall + rest].max()
    # An S wave that only dies away into the ST segment never speeds up again.
    if steepest < 1.5 * speed[: top + int(speed[top : fall + rest].argmax()) + 1].min():
        return end
    settled = first_rest(speed[fall:], 0.3 * steepest, rest)
    # Flutter waves and noise are as steep all through the beat.
    if settled is None or steepest < 3 * np.median(whole_speed):
        return end
    height = size[top] - size[fall + settled]
    if height < max(_SMALLEST_LATE_WAVE, 0.6 * size[top], 6 * noise_size(noise, sigma)):
        return end
    return end + fall + settled
