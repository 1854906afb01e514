"""The bounds of P, QRS and T on an averaged beat.

All leads are read as one vector, so polarity does not matter, and a wave lasts from its first
trace in any lead to its last. A bound is where that vector stops moving.
"""

from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats
from ..sensors.array import Kind
from .atrial_overlap import without_blocked_p, without_flutter
from .clarity import QrsLeads, clear_leads
from .motion import noise_speed, speed_of
from .p_bounds import ATRIAL_WAVES, PWave, p_bounds
from .qrs_bounds import qrs_bounds
from .t_bounds import t_bounds
from .values import MARK_TITLES, AveragedBeat, Marks
from .window import USUAL_RR_S

T_UNDER_ATRIAL_WAVES = "Atrial waves hide where the T wave peaks and ends."
T_END_UNDER_ATRIAL_WAVES = "Atrial waves may hide where the T wave ends."
ALL_UNDER_ATRIAL_WAVES = "Atrial waves hide where the QRS and the T wave end."
WAVES_MERGE = "The heart beats too fast for its waves to be told apart."

_CLEAR_SNR = 100.0
_FAINT_SNR = 8.0
_PQ_S = 0.2
# With less left of the cycle, the P wave lies within the T wave.
_SHORTEST_DIASTOLE_S = 0.08
# A shorter diastole does not show a flutter wave twice, so that none can be subtracted.
_SUBTRACTABLE_S = 0.35
_PQ_SEGMENT_S = 0.035
# Atrial waves only lengthen a QRS, so one that still reads narrow is right.
_NARROW_S = 0.11
# Less may be a delay between the ECG's amplifier and the field's.
_WIDER_S = 0.015


@dataclass(frozen=True, eq=False)
class Waves:
    """`unmarked` says why a mark is withheld, by its name. The marks were read from `leads`."""

    marks: Marks = field(default_factory=Marks)
    unmarked: dict[str, str] = field(default_factory=dict)
    leads: QrsLeads | None = None


def delineate(beat: AveragedBeat) -> Marks:
    """From the field where it is clear, and otherwise from the ECG."""
    return find_waves(beat).marks


def find_waves(
    beat: AveragedBeat, cycle: AveragedBeat | None = None, since_s: float | None = None
) -> Waves:
    """`cycle` is the same average from earlier on, where a P wave may begin.

    `since_s` is the time since the beat before, if that is not the prevailing interval.
    """
    in_field = clear_leads(beat, Kind.FIELD)
    in_ecg = clear_leads(beat, Kind.ECG)
    by_ecg = in_field is None or (in_ecg is not None and in_field.snr < min(_CLEAR_SNR, in_ecg.snr))
    leads = in_ecg if by_ecg else in_field
    if leads is None or leads.snr < _FAINT_SNR:
        return Waves()
    sfreq = beat.sfreq
    rr_s = beat.rr_s if np.isfinite(beat.rr_s) else USUAL_RR_S
    onset, end = _qrs(beat, leads, in_field if by_ecg else in_ecg, by_ecg, rr_s)
    peak = onset + int(np.linalg.norm(leads.waves[:, onset : end + 1], axis=0).argmax())

    # A slope later than a long QT for this rate is a U wave's, or the next P wave's.
    longest_s = min(0.62 * rr_s**0.5, max(rr_s - _PQ_S, 0.68 * rr_s))
    latest = onset + round(longest_s * sfreq)
    t_peak, t_end = t_bounds(leads.waves, leads.noise, sfreq, end, latest)

    waves = _from_earlier(leads, cycle)
    added = waves.shape[1] - leads.waves.shape[1]
    last_t_end = onset + round(0.4 * rr_s**0.5 * sfreq) if t_end is None else t_end
    diastole = max(last_t_end - round((since_s or rr_s) * sfreq), -added)
    p_wave = p_bounds(waves[:, added + diastole : added + onset], leads.noise, sfreq)
    p_onset = None
    p_end = None
    unmarked = {}
    unrest = 0.0
    if p_wave.onset is None or p_wave.end is None:
        cleared = without_flutter(waves, added + onset, sfreq)
        if cleared is not waves:
            p_wave = PWave(reason=ATRIAL_WAVES)
            # A flutter wave beside the QRS passes for its slow beginning or end.
            first, last = qrs_bounds(cleared[:, added:], leads.noise, sfreq, beat.index(0), rr_s)
            onset = max(onset, first)
            end = min(end, last)
        elif (onset - diastole) / sfreq < _SUBTRACTABLE_S:
            unrest = _unrest(leads, onset, sfreq)
        unmarked = dict.fromkeys(("p_onset", "p_end"), p_wave.reason)
    else:
        p_onset = diastole + p_wave.onset
        p_end = diastole + p_wave.end
        cleared = without_blocked_p(waves, added + p_onset, added + p_end, rr_s, sfreq)
    if cleared is not waves:
        t_peak, t_end = t_bounds(cleared[:, added:], leads.noise, sfreq, end, latest)

    fall_speed = _fall_speed(leads.waves, t_peak, t_end, sfreq)
    in_flutter = unrest > 0.15 * fall_speed
    if (end - onset) / sfreq > rr_s / 2:
        unmarked |= dict.fromkeys(("qrs_end", "t_peak", "t_end"), WAVES_MERGE)
    elif in_flutter and (end - onset) / sfreq > _NARROW_S:
        unmarked |= dict.fromkeys(("qrs_end", "t_peak", "t_end"), ALL_UNDER_ATRIAL_WAVES)
    elif t_end is not None and (t_end - onset) / sfreq > rr_s - _SHORTEST_DIASTOLE_S:
        unmarked["t_end"] = WAVES_MERGE
    elif p_wave.speed > 0.5 * fall_speed:
        unmarked |= dict.fromkeys(("t_peak", "t_end"), T_UNDER_ATRIAL_WAVES)
    elif in_flutter:
        unmarked["t_end"] = T_END_UNDER_ATRIAL_WAVES
    samples = zip(MARK_TITLES, (p_onset, p_end, onset, peak, end, t_peak, t_end), strict=True)
    times = {
        name: float(beat.start_s + at / sfreq)
        for name, at in samples
        if at is not None and name not in unmarked
    }
    return Waves(Marks(**times), unmarked, leads)


def _unrest(leads: QrsLeads, onset: int, sfreq: float) -> float:
    """The greatest speed in the PQ segment, where all but flutter rests; 0 if it rests too."""
    sigma = 0.008 * sfreq
    before = leads.waves[:, max(onset - round(0.12 * sfreq), 0) : max(onset, 0)]
    if before.shape[1] < 0.05 * sfreq:
        return 0.0
    speeds = speed_of(before, sigma)
    speed = float(speeds[-round(_PQ_SEGMENT_S * sfreq) :].max())
    # The tail of an unmarked P wave is slow beside that wave itself.
    at_rest = max(0.3 * speeds.max(), 5 * noise_speed(leads.noise, sigma).mean())
    return speed if speed > at_rest else 0.0


def _fall_speed(waves: Floats, t_peak: int | None, t_end: int | None, sfreq: float) -> float:
    if t_peak is None or t_end is None or t_end <= t_peak:
        return np.inf
    return float(speed_of(waves, 0.008 * sfreq)[t_peak:t_end].max())


def _qrs(
    beat: AveragedBeat, leads: QrsLeads, others: QrsLeads | None, by_ecg: bool, rr_s: float
) -> tuple[int, int]:
    """Noise only ever shortens a QRS, so whatever the other kind of lead shows beyond is real."""
    onset, end = qrs_bounds(leads.waves, leads.noise, beat.sfreq, beat.index(0), rr_s)
    if others is None or others.snr <= 2 * _FAINT_SNR:
        return onset, end
    first, last = qrs_bounds(others.waves, others.noise, beat.sfreq, beat.index(0), rr_s)
    if by_ecg:
        return min(onset, first), max(end, last)
    return onset, last if last - end > _WIDER_S * beat.sfreq else end


def _from_earlier(leads: QrsLeads, cycle: AveragedBeat | None) -> Floats:
    """The leads (leads, times) over the whole cycle, if every channel has that."""
    if cycle is None or not np.isfinite(cycle.values[leads.rows]).all():
        return leads.waves
    return leads.mixing @ cycle.values[leads.rows]
