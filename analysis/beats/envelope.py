"""How much each instant looks like a QRS, from any number of leads of changing quality."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Floats, Ints, runs
from ..libraries import scipy_part
from .stretches import continued, running_median, stretches

_WORKING_HZ = 100.0
_CORNER_HZ = 36.0
_LINES_HZ = (50.0, 60.0, 100.0, 120.0, 150.0, 180.0)
_BRIDGED_S = 0.025
_SHORTEST_S = 0.3
_SLOW_BAND_HZ = (5.0, 16.0)
_FAST_FROM_HZ = 15.0
_SMOOTHING_S = 0.1
_BLOCK_S = 0.25
# In blocks. The first holds a beat even at 30 a minute.
_BEAT_BLOCKS = 9
_LEVEL_BLOCKS = 33
_NOISE_BLOCKS = 7
_BEST_CONTRAST = 16.0
_OUTPUTS_AT_ONCE = 32


@dataclass(frozen=True, eq=False)
class Envelope:
    """`height` (times,) is about 1 in a usual QRS. `slow` and `fast` are its two bands' parts.

    `noise` (times,) is the usual height between beats. `waves` (leads, times) are the band-passed
    leads, scaled like the height and by their share in it. `scale` (times,) undoes the local
    scaling: times it, sizes far apart in time can be compared.
    """

    rate: float
    height: Floats
    slow: Floats
    fast: Floats
    noise: Floats
    waves: Floats
    scale: Floats


def working_step(sfreq: float) -> int:
    return max(int(sfreq / _WORKING_HZ + 1e-6), 1)


def slopes(values: Floats, rows: Ints, sfreq: float) -> Floats:
    """Differences of every `working_step`th sample, free of mains, and zero in gaps.

    Differences carry no offset, so they join across gaps and fit into single precision.
    """
    step = working_step(sfreq)
    half = round(0.14 * sfreq)
    corner = min(_CORNER_HZ, 0.4 * sfreq)
    taps = scipy_part("signal").firwin(2 * half + 1, corner, window=("kaiser", 10), fs=sfreq)
    lines = [hz for hz in _LINES_HZ if hz < 0.49 * sfreq]
    result = np.zeros((len(rows), -(-values.shape[1] // step)), np.float32)
    for lead, row in enumerate(rows):
        samples = _bridged(values[row], round(_BRIDGED_S * sfreq))[None]
        for _, start, stop in stretches(samples, [0]):
            first = -(-start // step)
            if stop - start >= _SHORTEST_S * sfreq:
                part = continued(samples[:, first * step : stop], sfreq, lines, 0.3, half, half)
                changes = np.diff(_convolved(part[0] - part[0, half], taps, step))
                _quieten_ends(changes, part[0], half, half // step)
                result[lead, first + 1 : first + 1 + len(changes)] = changes
        result[lead] /= np.abs(result[lead]).max() or 1.0
    return result


def _quieten_ends(changes: Floats, raw: Floats, margin: int, length: int) -> None:
    """Keep the ends of a stretch from looking like beats. `raw` has `margin` added samples."""
    # Drift would otherwise make a kink against the zeros of a gap.
    ends = np.median(changes[: 3 * length]), np.median(changes[-3 * length :])
    changes -= np.linspace(*ends, len(changes))
    for order in (1, -1):
        # Under interference a hundred times the QRS, even a well continued end rings.
        inner = np.abs(changes[::order][length : 20 * length]).max(initial=0)
        if np.ptp(raw[::order][margin : 2 * margin]) > 300 * inner:
            changes[::order][:length] = 0


def qrs_envelope(leads: Floats, rate: float) -> Envelope:
    """From the `slopes` of the leads."""
    slow_taps, fast_taps = _band_taps(rate)
    window = np.hanning(2 * round(_SMOOTHING_S * rate / 2) + 3)[1:-1].astype(np.float32)
    block = round(_BLOCK_S * rate)
    length = leads.shape[1]
    waves = np.zeros_like(leads)
    height, slow, fast, noise, total = np.zeros((5, length), np.float32)
    levels = np.zeros((2, -(-length // block)))
    for lead, wave in zip(leads, waves, strict=True):
        bands = [_centred(lead, taps) for taps in (slow_taps, fast_taps)]
        in_slow, in_fast = (np.sqrt(_centred(band**2, window)) for band in bands)
        # P and T waves and movement lack the fast band, and muscle noise lacks the slow one.
        both = np.sqrt(in_slow * in_fast)
        level, floor, weight = _local_quality(both, block)
        levels += [weight * level / np.median(level), weight]
        gain = _spread(1 / level, block, length)
        weights = _spread(weight, block, length)
        both *= gain
        # One lead's artefact, however large, must not outvote the others.
        height += weights * both * 1.5 / (1 + 0.5 * both)
        total += weights
        gain *= weights
        noise += _spread(floor, block, length) * gain
        slow += in_slow * gain
        fast += in_fast * gain
        wave[:] = (bands[0] + bands[1]) * gain
    total += 1e-6
    waves /= total
    scale = _spread(levels[0] / (levels[1] + 1e-6), block, length)
    noise *= 1.3
    return Envelope(rate, height / total, slow / total, fast / total, noise / total, waves, scale)


def _local_quality(envelope: Floats, block: int) -> tuple[Floats, Floats, Floats]:
    """For each block: the height of the QRS, the height between beats, and the lead's weight."""
    ndimage = scipy_part("ndimage")
    blocks = np.pad(envelope, (0, -len(envelope) % block), mode="edge").reshape(-1, block)
    blocks = np.sort(blocks, axis=1)
    tallest = ndimage.maximum_filter1d(blocks[:, -1], _BEAT_BLOCKS)
    silent = 1e-3 * np.quantile(tallest, 0.9) + 1e-12
    alive = blocks[:, block // 2] > 1e-3 * silent
    if not alive.any():
        return np.ones_like(tallest), np.ones_like(tallest), np.zeros_like(tallest)
    level = np.maximum(running_median(tallest, _LEVEL_BLOCKS), silent)
    floor = running_median(blocks[:, block // 3], _NOISE_BLOCKS)
    # A burst of noise lifts the tallest peaks too, but is no reason to think the QRS has grown.
    usual = np.maximum(running_median(tallest, 8 * _LEVEL_BLOCKS + 1), silent)
    noisy = np.clip(2 - level / (5 * floor + 1e-12), 0, 1)
    level = np.minimum(level, level + noisy * (usual - level))
    contrast = level / (floor + level / _BEST_CONTRAST)
    weight = contrast**2 * np.minimum(tallest / (0.3 * level), 1) ** 2
    return level, floor, weight * (tallest > silent)


def _spread(per_block: Floats, block: int, length: int) -> Floats:
    """Straight lines between the blocks' middles."""
    ends = np.pad(per_block, 1, mode="edge")
    ramp = np.arange(block, dtype=np.float32) / block
    lines = sliding_window_view(ends, 2) @ np.array([1 - ramp, ramp])
    return lines.ravel()[block - block // 2 :][:length]


def _band_taps(rate: float) -> tuple[Floats, Floats]:
    """Both bands' responses to a step, which is what differences need."""
    signal = scipy_part("signal")
    half = round(0.15 * rate)
    step = np.repeat([0.0, 1.0], 10 * half)
    slow = signal.butter(2, np.minimum(_SLOW_BAND_HZ, 0.45 * rate), "bandpass", fs=rate)
    fast = signal.butter(3, min(_FAST_FROM_HZ, 0.3 * rate), "highpass", fs=rate)
    taper = signal.windows.tukey(2 * half + 1, 0.5)
    first, second = (
        signal.filtfilt(*band, step)[9 * half : 11 * half + 1] * taper for band in (slow, fast)
    )
    return (first - first.mean()).astype(np.float32), (second - second.mean()).astype(np.float32)


def _bridged(samples: Floats, longest: int) -> Floats:
    """With straight lines over the shortest holes, which would otherwise cut a beat in two."""
    missing = ~np.isfinite(samples)
    if not missing.any():
        return samples
    bridged = np.interp(np.arange(len(samples)), np.flatnonzero(~missing), samples[~missing])
    holes = runs(missing)
    for start, stop in holes[holes[:, 1] - holes[:, 0] > longest]:
        bridged[start:stop] = np.nan
    return bridged


def _centred(samples: Floats, taps: Floats) -> Floats:
    return _convolved(np.pad(samples, len(taps) // 2), taps, 1)


def _convolved(samples: Floats, taps: Floats, step: int) -> Floats:
    """`np.convolve(samples, taps, "valid")[::step]` as matrix products, many times quicker."""
    count = (len(samples) - len(taps)) // step + 1
    outputs = max(_OUTPUTS_AT_ONCE, -(-len(taps) // step))
    block = outputs * step
    matrix = np.zeros((outputs, 2 * block), samples.dtype)
    for output in range(outputs):
        matrix[output, output * step :][: len(taps)] = taps[::-1]
    blocks = np.pad(samples, (0, block + -len(samples) % block)).reshape(-1, block)
    result = blocks[:-1] @ matrix[:, :block].T
    result += blocks[1:] @ matrix[:, block:].T
    return result.ravel()[:count]
