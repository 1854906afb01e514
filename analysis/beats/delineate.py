"""The bounds of P, QRS and T on an averaged beat.

All leads are read as one vector, so polarity does not matter, and a wave lasts from its first
trace in any lead to its last. A bound is where that vector stops moving.
"""

import numpy as np

from ..arrays import Bools, Floats, runs
from ..libraries import scipy_part
from ..sensors.array import Kind
from .clarity import clear_leads
from .values import AveragedBeat, Marks
from .window import USUAL_RR_S

_CLEAR_SNR = 100.0
_FAINT_SNR = 8.0
_QRS_SMOOTHING_S = 0.003
_P_SMOOTHING_S = 0.008
_T_SMOOTHING_S = 0.012
# Shares of the wave's greatest speed.
_QRS_ONSET_SPEED = 0.03
_QRS_END_SPEED = 0.06
_P_SPEED = 0.4
_T_END_SPEED = 0.25
_SECOND_PHASE_SPEED = 0.5
# A shorter rest is a notch or a turning point within the QRS.
_REST_S = 0.012
_ISOELECTRIC_S = 0.02
_PQ_S = 0.2
# Shares of the QRS's peak-to-peak size.
_SMALLEST_P = 0.015
_SMALLEST_T = 0.01
_SMALLEST_SPIKE = 0.1
_SPIKE_S = 0.01
# A spike makes the mains notch ring through the whole beat, at under this share of its speed.
_RINGING = 0.06


def delineate(beat: AveragedBeat) -> Marks:
    """From the field where it is clear, and otherwise from the ECG."""
    field = clear_leads(beat, Kind.FIELD)
    ecg = clear_leads(beat, Kind.ECG)
    leads = field
    if field is None or (ecg and field.snr < min(_CLEAR_SNR, ecg.snr)):
        leads = ecg
    if leads is None or leads.snr < _FAINT_SNR:
        return Marks()
    waves = leads.waves
    noise = leads.noise
    sfreq = beat.sfreq
    onset, end = _qrs_bounds(waves, noise, sfreq, beat.index(0))
    peak = onset + int(np.linalg.norm(waves[:, onset : end + 1], axis=0).argmax())
    if field and leads is not field and field.snr > 2 * _FAINT_SNR:
        # Noise only ever shortens a QRS, so whatever the field shows beyond the ECG's is real.
        in_field = _qrs_bounds(field.waves, field.noise, sfreq, beat.index(0))
        onset = min(onset, in_field[0])
        end = max(end, in_field[1])
    rr_s = beat.rr_s if np.isfinite(beat.rr_s) else USUAL_RR_S
    # A slope later than a long QT for this rate is a U wave's, or the next P wave's.
    longest_s = min(0.62 * rr_s**0.5, max(rr_s - _PQ_S, 0.68 * rr_s))
    latest = onset + round(longest_s * sfreq)
    t_peak, t_end = _t_wave(waves, noise, sfreq, end, latest)
    earliest = 0 if t_end is None else max(t_end - round(rr_s * sfreq), 0)
    p_onset, p_end = _p_wave(waves, noise, sfreq, earliest, onset)
    samples = p_onset, p_end, onset, peak, end, t_peak, t_end
    return Marks(*(None if at is None else float(beat.start_s + at / sfreq) for at in samples))


def isoelectric_interval(waves: Floats, sfreq: float, zero: int) -> tuple[int, int]:
    """Start and stop of the flattest stretch just before the QRS, which is at sample `zero`."""
    length = max(round(_ISOELECTRIC_S * sfreq), 1)
    onset = _qrs_bounds(waves, np.zeros_like(waves), sfreq, zero)[0]
    first = max(onset - round(0.045 * sfreq), 0)
    speed = _speed(waves, _QRS_SMOOTHING_S * sfreq)[first : max(onset, first + length)]
    start = first + int(np.convolve(speed, np.ones(length), "valid").argmin())
    return start, start + length


def _smooth(waves: Floats, sigma: float) -> Floats:
    return scipy_part("ndimage").gaussian_filter1d(waves, sigma, axis=1, mode="nearest")


def _speed(waves: Floats, sigma: float) -> Floats:
    return np.linalg.norm(np.gradient(_smooth(waves, sigma), axis=1), axis=0)


def _qrs_bounds(waves: Floats, noise: Floats, sfreq: float, zero: int) -> tuple[int, int]:
    sigma = _QRS_SMOOTHING_S * sfreq
    speed = _speed(waves, sigma)
    first = max(zero - round(0.06 * sfreq), 0)
    fastest = first + int(speed[first : zero + round(0.06 * sfreq) + 1].argmax())
    unrest = _speed(noise, sigma)
    floor = unrest.mean() + 3 * unrest.std()
    floor = max(floor, _RINGING * speed[_spikes(waves, sfreq)].max(initial=0))
    floor = min(floor, 0.3 * speed[fastest])
    rest = max(round(_REST_S * sfreq), 2)
    reach = round(0.18 * sfreq)

    def extent(outwards: Floats, share: float) -> int:
        limit = max(share * speed[fastest], floor)
        # A steep ST segment or a P wave close by may never come to rest; then ask for less.
        for _ in range(12):
            rests = runs(outwards < limit)
            long = rests[rests[:, 1] - rests[:, 0] >= rest]
            if len(long):
                return int(long[0, 0])
            limit *= 1.3
        return len(outwards) - 1

    return (
        fastest - extent(speed[fastest::-1][:reach], _QRS_ONSET_SPEED),
        fastest + extent(speed[fastest:][:reach], _QRS_END_SPEED),
    )


def _spikes(waves: Floats, sfreq: float) -> Bools:
    """The samples about a pacemaker's spikes: pulses that a short running median removes whole."""
    ndimage = scipy_part("ndimage")
    length = 2 * round(_SPIKE_S * sfreq) + 1
    slow = ndimage.median_filter(waves, (1, length), mode="nearest")
    pulse = np.linalg.norm(waves - slow, axis=0)
    brief = pulse > np.maximum(3 * np.linalg.norm(slow, axis=0), _SMALLEST_SPIKE)
    return ndimage.maximum_filter1d(brief, length)


def _t_wave(
    waves: Floats, noise: Floats, sfreq: float, qrs_end: int, latest: int
) -> tuple[int | None, int | None]:
    signal = scipy_part("signal")
    sigma = _T_SMOOTHING_S * sfreq
    if waves.shape[1] - qrs_end < 0.08 * sfreq:
        return None, None
    after = waves[:, qrs_end:]
    smooth = _smooth(after, sigma)
    speed = _speed(after, sigma)
    latest = min(latest - qrs_end, len(speed) - 1)
    # The peak is farthest from the chord, which an ST shift or a tilted baseline cannot mislead.
    first = round(0.02 * sfreq)
    if latest <= first + 2:
        return None, None
    chord = np.linspace(smooth[:, first], smooth[:, latest], latest - first + 1, axis=1)
    size = np.linalg.norm(smooth[:, first : latest + 1] - chord, axis=0)
    peak = first + int(size.argmax())
    if size.max() < max(_SMALLEST_T, 3 * np.linalg.norm(_smooth(noise, sigma).std(axis=1))):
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
    for slope in slopes[slopes > steepest]:
        if slope - steepest < 0.12 * sfreq and speed[slope] > _SECOND_PHASE_SPEED * speed[steepest]:
            last = slope
    end = last + _slowed(speed[last:], _T_END_SPEED)
    top = np.linalg.norm(smooth[:, :end], axis=0)
    tops = signal.find_peaks(top)[0]
    tops = tops[np.abs(tops - peak) < 0.04 * sfreq]
    peak = int(tops[top[tops].argmax()]) if tops.size else peak
    return qrs_end + peak, None if end >= len(speed) - 1 else qrs_end + int(end)


def _slowed(speed: Floats, share: float) -> int:
    """How long until the speed has fallen to a share of its first value, or rises again."""
    lowest = np.minimum.accumulate(speed)
    over = (speed < share * speed[0]) | (speed > lowest + 0.1 * speed[0])
    return int(speed[: over.argmax() + 1].argmin()) if over.any() else len(speed) - 1


def _p_wave(
    waves: Floats, noise: Floats, sfreq: float, earliest: int, qrs_onset: int
) -> tuple[int | None, int | None]:
    sigma = _P_SMOOTHING_S * sfreq
    if qrs_onset - earliest < 0.08 * sfreq:
        return None, None
    before = waves[:, earliest:qrs_onset]
    smooth = _smooth(before, sigma)
    speed = _speed(before, sigma)
    # How far the vector strays from the middle between its places 60 ms before and after.
    reach = round(0.06 * sfreq)
    padded = np.pad(smooth, ((0, 0), (reach, reach)), mode="edge")
    bump = np.linalg.norm(smooth - (padded[:, : -2 * reach] + padded[:, 2 * reach :]) / 2, axis=0)
    margin = round(0.025 * sfreq)
    peak = margin + int(bump[margin:-margin].argmax())
    level = np.linalg.norm(_smooth(noise, sigma).std(axis=1))
    if bump[peak] < max(_SMALLEST_P, 3 * level):
        return None, None
    first = max(peak - round(0.07 * sfreq), 0)
    slopes = scipy_part("signal").find_peaks(speed[first : peak + round(0.07 * sfreq)])[0] + first
    rising = slopes[slopes < peak]
    falling = slopes[slopes > peak]
    if not rising.size or not falling.size:
        return None, None
    # The two atria can make two humps, so each side's outermost steep slope counts.
    rise, fall = (side[speed[side] > 0.5 * speed[side].max()] for side in (rising, falling))
    onset = rise[0] - _slowed(speed[rise[0] :: -1], _P_SPEED)
    end = fall[-1] + _slowed(speed[fall[-1] :], _P_SPEED)
    if onset == 0 or end - onset < 0.04 * sfreq:
        return None, None
    return earliest + int(onset), earliest + int(end)
