"""The ectopic shapes' averages, without the beats whose onset rides on another wave."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ....arrays import Bools, Floats
from ....beats.classify import AT_THE_EDGE
from ....beats.stretches import detrended
from ....beats.values import AveragedBeat, Beats, Marks
from ....sensors.array import Kind
from ..edits import CardiacEdits
from ..exam import Study
from ..values import CardiacExam

FEWEST_BEATS = 3
RIDES_ON_T = "Its beats start before the last beat's T wave has ended."
RIDES_ON_P = "Its beats start while the next P wave is due."
PACED = (
    "Its beats are paced, so this is where the pacemaker excites the heart, and no ectopic site."
)
CONDUCTED = (
    "Its beats follow the normal P wave, so they may be conducted with a bundle-branch block."
)
AT_NORMAL_RATE = (
    "Its beats follow each other at the normal rate, so they may be conducted with a "
    "bundle-branch block."
)

# The onset's baseline needs this much quiet.
_QUIET_S = 0.03
# From 0 s to the T wave's end, for a beat whose own is not known.
_USUAL_T_END_S = 0.36
# A blocked bundle may change PQ by this much. The P wave then still correlates this well.
_PQ_CHANGE_S = 0.06
_SAME_P = 0.8
# The interval of conducted beats, as a share of the normal beats'.
_NORMAL_RATE = (0.75, 1.25)


@dataclass(frozen=True, eq=False)
class Shape:
    """`number` is that of the Beats panel, where the normal shape is 1. It has `n_beats` in all.

    `beat` is the average of those that are fit, or None for the `reason`. On its axis, the
    beats before have ended by `quiet_from_s`.
    """

    number: int
    n_beats: int
    beat: AveragedBeat | None
    marks: Marks
    reason: str = ""
    quiet_from_s: float = -math.inf
    is_paced: bool = False


def ectopic_shapes(study: Study, exam: CardiacExam, edits: CardiacEdits) -> list[Shape]:
    """With the operator's dropped and kept beats, and with the marks of the shape under review."""
    beats = study.beats
    if len(beats.templates) < 2 or exam.beat is None:
        return []
    bads = tuple(exam.beat.array.bads)
    averages = [shape.beat for shape in exam.shapes]
    marks = [shape.marks for shape in exam.shapes]
    marks[edits.template(beats, study.times)] = exam.marks
    # The last entry serves beats of no shape, whose template is -1.
    t_ends = np.array([*(each.t_end or _USUAL_T_END_S for each in marks), _USUAL_T_END_S])
    since_t_end = beats.rr_s - np.append(np.nan, t_ends[beats.template[:-1]])

    whole = np.array([flaw != AT_THE_EDGE for flaw in beats.flaws])
    shapes = []
    for index, shape in enumerate(exam.shapes[1:], start=1):
        # Beats that are cut off, as at a scan's joins, have another shape but are not ectopic.
        if not whole[beats.template == index].any():
            continue
        used = shape.used
        onset_s = marks[index].qrs_onset or 0.0
        on_t = since_t_end + onset_s < _QUIET_S
        riding = on_t | _on_p_wave(beats.rr_s + onset_s, averages[0], marks[0])
        is_paced = bool(beats.paced[beats.template == index].mean() > 0.5)
        reason = _why_too_few(study, used)
        if not is_paced and _follows_p_wave(averages[index], marks[index], averages[0], marks[0]):
            reason = CONDUCTED
        elif not is_paced and _runs_at_normal_rate(beats, index):
            reason = AT_NORMAL_RATE
        if not reason and _why_too_few(study, used & ~riding):
            reason = RIDES_ON_T if (used & on_t).any() else RIDES_ON_P
        beat = None if reason else averages[index]
        if not reason and (used & riding).any():
            beat = study.average(used & ~riding, bads)
        if not reason and (beat is None or beat.array.names != exam.beat.array.names):
            beat = None
            reason = "Its beats cannot be averaged at every sensor."
        quiet_s = float(np.nanmin(since_t_end[used & ~riding], initial=np.inf))
        shapes.append(
            Shape(shape.number, shape.count, beat, marks[index], reason, -quiet_s, is_paced)
        )
    return shapes


def _runs_at_normal_rate(beats: Beats, index: int) -> bool:
    """Whether most of that template's beats follow one like them, as fast as the normal ones."""
    members = beats.template == index
    known = np.isfinite(beats.rr_s)
    in_a_row = known & np.append(False, np.diff(beats.template) == 0)
    own_s = beats.rr_s[in_a_row & members]
    normal_s = beats.rr_s[in_a_row & (beats.template == 0)]
    if len(own_s) <= members.sum() / 2 or not len(normal_s):
        return False
    share = np.median(own_s) / np.median(normal_s)
    return bool(_NORMAL_RATE[0] < share < _NORMAL_RATE[1])


def _follows_p_wave(
    beat: AveragedBeat | None, marks: Marks, normal: AveragedBeat | None, normal_marks: Marks
) -> bool:
    """Whether the field of the normal P wave comes about as long before this shape's QRS."""
    if beat is None or normal is None or beat.array.names != normal.array.names:
        return False
    if marks.qrs_onset is None or normal_marks.qrs_onset is None:
        return False
    if normal_marks.p_onset is None or normal_marks.p_end is None:
        return False
    rows = normal.array.good_picks(Kind.FIELD)
    wave = normal.values[
        rows, normal.index(normal_marks.p_onset) : normal.index(normal_marks.p_end)
    ]
    due_s = marks.qrs_onset - normal_marks.qrs_onset + normal_marks.p_onset
    first = beat.index(due_s - _PQ_CHANGE_S)
    stop = beat.index(due_s + _PQ_CHANGE_S) + wave.shape[1]
    stretch = beat.values[rows, first:stop]
    if not wave.size or stretch.shape[1] < wave.shape[1]:
        return False
    # Without their trends, so that the end of a T wave does not pass for a P wave.
    wave = detrended(np.nan_to_num(wave))
    windows = detrended(sliding_window_view(np.nan_to_num(stretch), wave.shape[1], axis=1))
    products = np.einsum("cwt,ct->w", windows, wave)
    sizes = np.linalg.norm(windows, axis=(0, 2)) * np.linalg.norm(wave)
    return bool((products > _SAME_P * sizes).any())


def _on_p_wave(onsets_s: Floats, normal: AveragedBeat | None, marks: Marks) -> Bools:
    """`onsets_s` (beats,) count from the beat before. The atria would be taken for the origin."""
    if normal is None or marks.p_onset is None or marks.p_end is None:
        return np.zeros(len(onsets_s), dtype=bool)
    return (onsets_s > normal.rr_s + marks.p_onset) & (onsets_s < normal.rr_s + marks.p_end)


def _why_too_few(study: Study, used: Bools) -> str:
    counts = study.counts_by_position(used)
    if (fewest := min(counts)) >= FEWEST_BEATS:
        return ""
    where = " at one of the scan's positions" if len(counts) > 1 else ""
    return f"It has too few clean beats{where}: {fewest}, and {FEWEST_BEATS} are needed."
