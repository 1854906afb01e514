"""What each beat is, and the runs and pauses among them."""

from dataclasses import dataclass

import numpy as np

from ....arrays import Bools, Floats, Ints, runs
from ....beats.stretches import running_median
from ....beats.values import Beats, BeatSignals
from ....sensors.array import Kind
from .early import early_beats
from .irregularity import between, irregular_beats
from .leads import Leads
from .pauses import LONG, PAUSE_S, is_silent
from .shapes import judge_shapes

SHORTEST_RUN = 3
SILENCE_S = 4.0


@dataclass(frozen=True)
class EctopicRun:
    """Ectopic beats in a row, from the beat `first`. `rate_bpm` is None for a single one."""

    first: int
    count: int
    rate_bpm: float | None
    is_wide: bool


@dataclass(frozen=True, eq=False)
class Events:
    """The arrays are (beats,).

    `rr_s` is the interval before each beat, NaN where beats may have been missed. `nn_s` has only
    those between normal beats that are on time. Ectopic beats are `early` ones of the normal shape
    and those of an `other` shape, whose `template` tells which. `doubtful` ones are neither normal
    nor ectopic. `skipping` ones end an interval with room for another beat, and follow a normal
    one. `irregular` is None with too few beats to tell. `silence_s` is the time from the
    last beat to the end, if that is long and truly without beats, and else 0.
    """

    rr_s: Floats
    nn_s: Floats
    template: Ints
    early: Bools
    other: Bools
    doubtful: Bools
    skipping: Bools
    irregular: Bools | None
    runs: tuple[EctopicRun, ...]
    silence_s: float

    @property
    def ectopic(self) -> Bools:
        return self.early | self.other

    @property
    def is_irregular(self) -> bool:
        return self.irregular is not None and bool(self.irregular.any())

    @property
    def longest_run(self) -> EctopicRun | None:
        return max(self.runs, key=lambda run: run.count, default=None)

    @property
    def after_longest_rr(self) -> int | None:
        """The beat that ends the longest interval."""
        return int(np.nanargmax(self.rr_s)) if np.isfinite(self.rr_s).any() else None

    @property
    def after_pauses(self) -> Ints:
        """The beats that end a pause."""
        return np.flatnonzero(self.rr_s >= PAUSE_S)


def timing_kind(beats: Beats) -> Kind:
    return Kind.ECG if beats.timed_by == "ECG" else Kind.FIELD


def find_events(signals: BeatSignals, beats: Beats, leads: Leads) -> Events:
    """`leads` are of the kind that timed the `beats`, which have a template 0."""
    shapes = judge_shapes(leads, beats)
    normal = ~shapes.other & ~shapes.doubtful
    rr_s, silence_s = _checked_intervals(signals, beats, leads)
    usual_s = _usual(rr_s)
    # Such an interval has lost a beat, and says nothing of the others' timing.
    timed_s = np.where(rr_s > max(PAUSE_S, LONG * float(np.median(usual_s))), np.nan, rr_s)
    early = early_beats(timed_s, normal) & ~beats.paced
    for start, stop in runs(early).tolist():
        # Among noise, a peak that passes for a beat makes the true ones seem early.
        early[start:stop] &= shapes.noisy[start:stop].mean() < 0.5
    irregular = irregular_beats(leads, timed_s, normal, early)
    if irregular is not None:
        early &= ~irregular
    nn_s = between(np.where(rr_s > LONG * usual_s, np.nan, rr_s), normal & ~early & ~beats.paced)
    skipping = between(rr_s, normal & ~early) > LONG * usual_s
    if irregular is not None:
        skipping &= ~irregular
    found = _runs(shapes.other | early, shapes.wide, rr_s)
    return Events(
        rr_s,
        nn_s,
        beats.template,
        early,
        shapes.other,
        shapes.doubtful,
        skipping,
        irregular,
        found,
        silence_s,
    )


def _usual(rr_s: Floats) -> Floats:
    known = np.flatnonzero(np.isfinite(rr_s))
    if not known.size:
        return rr_s
    return np.interp(np.arange(len(rr_s)), known, running_median(rr_s[known], 15))


def _checked_intervals(signals: BeatSignals, beats: Beats, leads: Leads) -> tuple[Floats, float]:
    """The intervals less those that may hide beats, and the silence at the end."""
    rr_s = beats.rr_s.copy()
    long = np.flatnonzero((rr_s > LONG * _usual(rr_s)) | (rr_s >= PAUSE_S))
    left_s = float(len(leads.known) - leads.at[-1]) / leads.rate
    if not long.size and left_s < SILENCE_S:
        return rr_s, 0.0
    lead_sets = [leads]
    if timing_kind(beats) is Kind.ECG and not signals.segments:
        lead_sets += filter(None, [Leads.of(signals, Kind.FIELD, beats.samples)])
    normal = beats.template == 0
    for beat in long.tolist():
        if not is_silent(lead_sets, normal, beat - 1, beat):
            rr_s[beat] = np.nan
    ends_silent = left_s >= SILENCE_S and is_silent(lead_sets, normal, len(rr_s) - 1, None)
    return rr_s, left_s if ends_silent else 0.0


def _runs(ectopic: Bools, wide: Bools, rr_s: Floats) -> tuple[EctopicRun, ...]:
    """None reaches across a hole."""
    found = []
    for start, stop in runs(ectopic).tolist():
        holes = 1 + np.flatnonzero(np.isnan(rr_s[start + 1 : stop]))
        for part in np.split(np.arange(start, stop), holes):
            rate = float(60 / rr_s[part[1:]].mean()) if len(part) > 1 else None
            found.append(EctopicRun(int(part[0]), len(part), rate, bool(wide[part].mean() > 0.5)))
    return tuple(found)
