"""Zero-phase filters and baseline correction for the analysis of beats."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, Ints
from ..libraries import scipy_part
from ..sensors.array import Kind, SensorArray
from .stretches import continued, detrended, lead_rows, stretches
from .values import BeatSignals

_LOW_PASS_HZ = 100.0
_NOISY_LOW_PASS_HZ = 40.0
_DRIFT_HZ = 0.3
_NOTCH_HALF_WIDTH_HZ = 0.8
_HIGHEST_LINE_HZ = 500.0
_MARGIN_S = 3.0
# The first is longer than a QRS, the second than a T wave.
_ELEMENTS_S = (0.2, 0.45)
_BASELINE_RATE_HZ = 40.0
_BASELINE_SMOOTHING_S = 0.7
_PIECE_S = 2.0
_PIECES = 12
# Peaks of noise alone reach about 3.5 standard deviations in a piece.
_NOISY_CONTRAST = 7.0
_N_BATCHES = 9
_LINE_CONTRAST = 4.0
_SAMPLES_AT_ONCE = 500_000


def prepare(
    array: SensorArray,
    values: Floats,
    sfreq: float,
    mains_hz: float | None,
    segments: Sequence[tuple[int, int]] = (),
) -> BeatSignals:
    """Filter raw (channels, times). Triggers and auxiliary readings stay as they are."""
    cuts = [bound for segment in segments for bound in segment]
    field, ecg = (lead_rows(array, values, kind) for kind in (Kind.FIELD, Kind.ECG))
    field_pieces, ecg_pieces = (_pieces(values, rows, sfreq, cuts) for rows in (field, ecg))
    mains_hz = mains_hz or _find_mains(field_pieces + ecg_pieces, sfreq)
    lines = _harmonics(mains_hz, sfreq)
    noisy = _is_noisy(field_pieces or ecg_pieces, sfreq, lines)
    corner = _NOISY_LOW_PASS_HZ if noisy else _LOW_PASS_HZ
    low_pass = corner if corner < 0.45 * sfreq else None

    filtered = np.full(values.shape, np.nan, np.float32)
    plain = array.picks(Kind.TRIGGER, Kind.AUX)
    filtered[plain] = values[plain]
    for rows, start, stop in stretches(values, np.setdiff1d(range(len(array)), plain), cuts):
        batches = min(-(-len(rows) * (stop - start) // _SAMPLES_AT_ONCE), len(rows))
        for batch in np.array_split(rows, batches):
            part = _filtered(values[batch, start:stop], sfreq, lines, _DRIFT_HZ, low_pass)
            filtered[batch, start:stop] = part - _baseline(part, sfreq)

    words = [f"{_DRIFT_HZ:g} Hz high-pass"]
    if low_pass:
        words.append(f"{low_pass:g} Hz low-pass" + (" (lowered for noise)" if noisy else ""))
    if lines:
        words.append(f"notches at {mains_hz:g} Hz" + (" and harmonics" if len(lines) > 1 else ""))
    text = f"Zero-phase {', '.join(words)}; morphological baseline filter; zero in the PQ interval"
    return BeatSignals(array, sfreq, filtered, text, tuple(segments))


def _harmonics(mains_hz: float | None, sfreq: float) -> list[float]:
    if not mains_hz:
        return []
    return np.arange(mains_hz, min(_HIGHEST_LINE_HZ, 0.495 * sfreq), mains_hz).tolist()


def _filtered(
    values: Floats, sfreq: float, lines: list[float], high_pass: float, low_pass: float | None
) -> Floats:
    fft = scipy_part("fft")
    length = values.shape[1]
    margin = min(round(_MARGIN_S * sfreq), 2 * length)
    size = fft.next_fast_len(length + 2 * margin, real=True)
    padded = continued(values - values[:, :1], sfreq, lines, 1.0, margin, size - length - margin)
    # The transform joins the two ends, so they are brought to one level far from the data.
    ends = padded[:, :margin].mean(axis=1), padded[:, -margin:].mean(axis=1)
    padded -= _line(ends, margin, size)
    fade = np.hanning(2 * (margin // 2) + 1)[: margin // 2]
    padded[:, : len(fade)] *= fade
    padded[:, size - len(fade) :] *= fade[::-1]

    hz = fft.rfftfreq(size, 1 / sfreq)
    gain = 1 - 1 / (1 + (hz / high_pass) ** 6)
    if low_pass:
        # Half the power at the corner; steep enough to matter, and gentle enough not to ring.
        gain *= 0.5 ** (0.5 * (hz / low_pass) ** 4)
    for order, line in enumerate(lines, 1):
        # The mains frequency wanders, and each harmonic by that many times more.
        width = _NOTCH_HALF_WIDTH_HZ * order**0.5
        near = slice(*np.searchsorted(hz, [line - 3 * width, line + 3 * width]))
        gain[near] *= 1 - 0.5 ** (((hz[near] - line) / width) ** 4)
    spectrum = fft.rfft(padded)
    spectrum *= gain
    return fft.irfft(spectrum, size)[:, margin : margin + length]


def _line(ends: tuple[Floats, Floats], margin: int, size: int) -> Floats:
    ramp = (np.arange(size) - (margin - 1) / 2) / (size - margin)
    return np.column_stack(ends) @ np.array([1 - ramp, ramp])


def _baseline(values: Floats, sfreq: float) -> Floats:
    """What is left when openings and closings have cut off the waves.

    Both orders are averaged, so that neither polarity is favoured. The result is smoothed over
    more than a beat: whatever followed the beat would bend ST-T, differently in each channel.
    """
    ndimage = scipy_part("ndimage")
    step = max(round(sfreq / _BASELINE_RATE_HZ), 1)
    length = values.shape[1]
    rate = sfreq / step
    if length < step:
        return np.zeros_like(values)
    level = values[:, : length - length % step].reshape(len(values), -1, step).mean(axis=2)
    for seconds in _ELEMENTS_S:
        size = (1, 2 * round(seconds * rate / 2) + 1)
        level = (
            ndimage.grey_closing(ndimage.grey_opening(level, size), size)
            + ndimage.grey_opening(ndimage.grey_closing(level, size), size)
        ) / 2
    level = ndimage.gaussian_filter1d(level, _BASELINE_SMOOTHING_S * rate, axis=1)
    middles = np.arange(level.shape[1]) * step + (step - 1) / 2
    samples = np.arange(length, dtype=float)
    return np.array([np.interp(samples, middles, row) for row in level])


def _pieces(values: Floats, rows: Ints, sfreq: float, cuts: list[int]) -> list[Floats]:
    """For groups of leads, (leads, pieces, times) spread over the recording, to judge it by."""
    length = min(round(_PIECE_S * sfreq), values.shape[1])
    starts: dict[tuple[int, ...], list[int]] = {}
    for group, start, stop in stretches(values, rows, cuts):
        starts.setdefault(tuple(group), []).extend(range(start, stop - length + 1, length))
    pieces = []
    for leads, places in starts.items():
        if places and length > 0.5 * sfreq:
            picked = places[:: -(-len(places) // _PIECES)]
            pieces.append(np.stack([values[leads, at : at + length] for at in picked], axis=1))
    return pieces


def _find_mains(pieces: list[Floats], sfreq: float) -> float | None:
    """50 or 60 Hz, whichever stands higher above its surroundings, if either does."""
    contrasts: dict[float, list[float]] = {50.0: [], 60.0: []}
    for group in pieces:
        length = group.shape[2]
        power = (np.abs(np.fft.rfft(detrended(group) * np.blackman(length))) ** 2).mean(axis=1)
        hz = np.fft.rfftfreq(length, 1 / sfreq)
        for mains, found in contrasts.items():
            if lines := _harmonics(mains, sfreq)[:3]:
                ratios = [
                    power[:, np.abs(hz - line).argmin()]
                    / (np.median(power[:, np.abs(hz - line) < 7], axis=1) + 1e-300)
                    for line in lines
                ]
                found.extend(np.max(ratios, axis=0))
    strength = {mains: np.mean(found) for mains, found in contrasts.items() if found}
    best = max(strength, key=strength.__getitem__, default=None)
    return best if best and strength[best] > _LINE_CONTRAST else None


def _is_noisy(pieces: list[Floats], sfreq: float, lines: list[float]) -> bool:
    """Whether single beats fail to stand clear of the noise even in the best lead."""
    # A few leads at a time, since the first clear one settles it.
    batches = (group[first::_N_BATCHES] for group in pieces for first in range(_N_BATCHES))
    for batch in filter(len, batches):
        flat = batch.reshape(-1, batch.shape[2])
        fast = np.abs(_filtered(flat, sfreq, lines, 8.0, _LOW_PASS_HZ)).reshape(batch.shape)
        deviation = np.median(fast[..., ::3], axis=2) / 0.6745
        if np.median(fast.max(axis=2) / (deviation + 1e-300), axis=1).max() >= _NOISY_CONTRAST:
            return False
    return bool(pieces)
