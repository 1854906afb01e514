"""Marks an average, and keeps only those marks that its single beats bear out."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Bools
from ..sensors.array import Kind
from .average import commonest_template
from .clarity import QrsLeads, clear_leads
from .delineate import find_waves
from .p_bounds import NO_P_WAVE
from .scatter import Scatter
from .values import AveragedBeat, Beats, BeatSignals, Marks
from .window import usual_interval

PQ_VARIES = "The P wave changes its place or shape from beat to beat."

_FEWEST_COMPARED = 3
_LEAST_RECURRENCE = 10.0
# Shares of a wave's power. A P wave that strays by 15 ms reaches the first.
_MOST_P_VARIATION = 0.35
_MOST_VARIATION = 0.3
# Of the QRS's peak-to-peak size.
_SLIGHT_RMS = 0.015
_EDGE_S = 0.05
_SHOWN_BEFORE_P_S = 0.04


@dataclass(frozen=True, eq=False)
class MarkedBeat:
    """An average with its automatic marks. `remarks` belong to the verdict on it."""

    beat: AveragedBeat
    marks: Marks
    remarks: tuple[str, ...] = ()


def marked(signals: BeatSignals, beats: Beats, used: Bools, cycle: AveragedBeat) -> MarkedBeat:
    """`cycle` is the average of the `used` beats (beats,) over the whole cycle.

    It is cut to its template's window, or as far before that as the P wave needs.
    """
    usual_start_s = beats.templates[commonest_template(beats, used)].start_s
    beat = _from(cycle, usual_start_s)
    waves = find_waves(beat, cycle, usual_interval(beats.rr_s, used))
    marks = waves.marks
    unmarked = waves.unmarked
    if marks.p_onset is not None:
        beat = _from(cycle, min(usual_start_s, marks.p_onset - _SHOWN_BEFORE_P_S))
    # In a scan the field differs between positions, and only the ECG is comparable throughout.
    leads = clear_leads(beat, Kind.ECG) if signals.segments else waves.leads
    remarks: tuple[str, ...] = ()
    if leads and len(scatter := _scatter(signals, beats, used, beat, leads)) >= _FEWEST_COMPARED:
        if reason := _why_no_p_wave(scatter, marks, bool(signals.segments)):
            marks = replace(marks, p_onset=None, p_end=None)
            unmarked = unmarked | dict.fromkeys(("p_onset", "p_end"), reason)
        remarks = _smear_remarks(scatter, marks)
    return MarkedBeat(replace(beat, unmarked=unmarked), marks, remarks)


def _from(beat: AveragedBeat, start_s: float) -> AveragedBeat:
    first = beat.index(start_s)
    return replace(
        beat,
        start_s=(round(beat.start_s * beat.sfreq) + first) / beat.sfreq,
        values=np.ascontiguousarray(beat.values[:, first:]),
        noise=np.ascontiguousarray(beat.noise[:, first:]),
    )


def _scatter(
    signals: BeatSignals, beats: Beats, used: Bools, beat: AveragedBeat, leads: QrsLeads
) -> Scatter:
    rows = np.array([signals.array.names.index(beat.array.names[row]) for row in leads.rows])
    samples = beats.samples[used]
    stop_s = float(beat.times[-1])
    return Scatter(signals.values, rows, leads.mixing, samples, beat.sfreq, beat.start_s, stop_s)


def _why_no_p_wave(scatter: Scatter, marks: Marks, in_other_leads: bool) -> str:
    """A P wave that was found in other leads may be too faint to recur in the scatter's."""
    if marks.p_onset is None or marks.p_end is None or marks.qrs_onset is None:
        return ""
    span = marks.p_onset - 0.02, min(marks.p_end + 0.02, marks.qrs_onset)
    if scatter.recurrence(*span) < _LEAST_RECURRENCE:
        return "" if in_other_leads else NO_P_WAVE
    return PQ_VARIES if scatter.varies(*span, 0.5, _MOST_P_VARIATION) else ""


def _smear_remarks(scatter: Scatter, marks: Marks) -> tuple[str, ...]:
    spans = {}
    if (onset := marks.qrs_onset) is not None and (end := marks.qrs_end) is not None:
        # A delta wave or a late wave that comes and goes is small beside the whole QRS.
        first = onset - 0.02, onset + _EDGE_S
        last = end - _EDGE_S, end + 0.02
        spans["QRS"] = [(onset - 0.02, end + 0.02), first, last]
    if marks.t_peak is not None:
        spans["T wave"] = [(marks.t_peak - 0.1, marks.t_peak + 0.1)]
    varied = [
        wave
        for wave, parts in spans.items()
        if any(scatter.varies(*part, 0.75, _MOST_VARIATION, _SLIGHT_RMS) for part in parts)
    ]
    if not varied:
        return ()
    return (f"The averaged beats differ in their {' and '.join(varied)}, which the average blurs.",)
