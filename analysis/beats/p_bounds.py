"""The P wave that leads the QRS. `waves` and `noise` are (leads, times), and places are samples."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Floats
from ..libraries import scipy_part
from .motion import first_rest, noise_speed, slowed, smoothed, velocity

NO_P_WAVE = "No P wave keeps a steady place before the QRS."
ON_T_WAVE = "No P wave stands apart from the T wave before it."
ATRIAL_WAVES = "Atrial waves follow one another without a rest, so none is the beat's P wave."

_SMOOTHING_S = 0.008
# Of the QRS's peak-to-peak size.
_SMALLEST = 0.01
# Shares of the wave's greatest speed.
_BOUND_SPEED = 0.4
_REST_SPEED = 0.3
_REST_S = 0.02
# The power of the motion beside the wave, over that within it.
_MOST_UNREST = 0.2
_HALF_S = 0.06
_LONGEST_S = 0.2
# The atria beat this far apart in flutter, and no sinus rhythm does.
FLUTTER_CYCLE_S = (0.15, 0.3)


@dataclass(frozen=True)
class PWave:
    """Without bounds, `reason` says why. `speed` is that of atrial waves that never rest."""

    onset: int | None = None
    end: int | None = None
    reason: str = ""
    speed: float = 0.0


def p_bounds(waves: Floats, noise: Floats, sfreq: float) -> PWave:
    """`waves` run from the last T wave's end to the QRS onset. The `noise` may be of any time."""
    sigma = _SMOOTHING_S * sfreq
    if waves.shape[1] < 0.08 * sfreq:
        return PWave(reason=ON_T_WAVE)
    # The QRS's first trace may precede its mark.
    bump = _bumps(smoothed(waves[:, : -max(round(0.01 * sfreq), 1)], sigma), sfreq)
    peak = _last_bump(bump, sfreq)
    # The same measure of the noise, which a wandering baseline does not enlarge.
    in_noise = np.sqrt(np.mean(_bumps(smoothed(noise, sigma), sfreq) ** 2))
    if peak is None or bump[peak] < max(_SMALLEST, 3 * in_noise):
        return PWave(reason=NO_P_WAVE)

    moves = velocity(waves, sigma)
    speed = np.linalg.norm(moves, axis=0)
    reach = round(0.07 * sfreq)
    first = max(peak - reach, 0)
    slopes = scipy_part("signal").find_peaks(speed[first : peak + reach])[0] + first
    rising = slopes[slopes < peak]
    falling = slopes[slopes > peak]
    if not rising.size or not falling.size:
        return PWave(reason=ON_T_WAVE if len(speed) < 0.25 * sfreq else NO_P_WAVE)
    # The two atria can make two humps, so each side's outermost steep slope counts.
    rise = int(rising[speed[rising] > 0.5 * speed[rising].max()][0])
    fall = int(falling[speed[falling] > 0.5 * speed[falling].max()][-1])
    end = fall + slowed(speed[fall:], _BOUND_SPEED)

    unrest = noise_speed(noise, sigma)
    limit = max(_REST_SPEED * speed[rise : fall + 1].max(), unrest.mean() + 2 * unrest.std())
    rest = first_rest(speed[rise::-1], limit, max(round(_REST_S * sfreq), 2))
    onset = rise - slowed(speed[rise::-1], _BOUND_SPEED)
    # A first phase that is too low to count as a slope still ends the rest.
    if rest is not None:
        onset = min(onset, rise - rest)
    if rest == 0 or end - onset < 0.04 * sfreq:
        return PWave(reason=NO_P_WAVE)
    if rest is None and onset < 0.1 * sfreq:
        return PWave(reason=ON_T_WAVE)
    if (
        rest is None
        or _is_restless(speed, unrest, onset, end, sfreq)
        or _repeats(moves, onset, end, sfreq)
    ):
        return PWave(reason=ATRIAL_WAVES, speed=float(speed[onset:end].max()))
    if end - onset > 1.2 * _LONGEST_S * sfreq:
        return PWave(reason=NO_P_WAVE)
    # A broad wave that follows the T wave at once, far from the QRS, is a U wave or flutter.
    if onset < 0.08 * sfreq and end - onset > 0.14 * sfreq and len(speed) - onset > 0.2 * sfreq:
        return PWave(reason=ON_T_WAVE)
    return PWave(onset, end)


def _bumps(smooth: Floats, sfreq: float) -> Floats:
    """How far the vector strays from the middle between its places 60 ms before and after."""
    reach = round(_HALF_S * sfreq)
    padded = np.pad(smooth, ((0, 0), (reach, reach)), mode="edge")
    return np.linalg.norm(smooth - (padded[:, : -2 * reach] + padded[:, 2 * reach :]) / 2, axis=0)


def _last_bump(bump: Floats, sfreq: float) -> int | None:
    """Of bumps of like size the last is conducted; an earlier one is blocked, or a U wave."""
    peaks = scipy_part("signal").find_peaks(bump)[0]
    peaks = peaks[(peaks >= 0.025 * sfreq) & (peaks < len(bump) - 0.035 * sfreq)]
    if not peaks.size:
        return None
    peak = peaks[bump[peaks].argmax()]
    while (later := peaks[peaks > peak + _LONGEST_S * sfreq]).size:
        # What follows the T wave at once is most often a U wave, which can dwarf the P wave.
        share = 0.2 if peak < 0.15 * sfreq else 0.4
        if bump[later].max() < share * bump[peak]:
            break
        peak = later[bump[later].argmax()]
    return int(peak)


def _is_restless(speed: Floats, unrest: Floats, onset: int, end: int, sfreq: float) -> bool:
    """Whether the vector moves on, beyond its noise, before the wave or through a long PQ."""
    margin = round(0.02 * sfreq)
    stretches = [speed[max(onset - round(0.1 * sfreq), 0) : onset + 1]]
    # A P wave's second half may be too slow to have counted.
    after = speed[max(end + margin, onset + round(0.16 * sfreq)) : -margin]
    if len(after) > 0.06 * sfreq:
        stretches.append(after)
    allowed = np.mean(unrest**2) + _MOST_UNREST * np.mean(speed[onset:end] ** 2)
    return any(np.mean(stretch**2) > allowed for stretch in stretches)


def _repeats(moves: Floats, onset: int, end: int, sfreq: float) -> bool:
    """Whether the same wave comes one flutter cycle earlier."""
    wave = moves[:, onset:end]
    shortest, longest = (round(seconds * sfreq) for seconds in FLUTTER_CYCLE_S)
    before = moves[:, max(onset - longest, 0) : max(end - shortest, 0)]
    if before.shape[1] < wave.shape[1]:
        return False
    earlier = sliding_window_view(before, wave.shape[1], axis=1)
    left = ((earlier - wave[:, None]) ** 2).sum(axis=(0, 2))
    return bool(left.min() < 0.25 * (wave**2).sum())
