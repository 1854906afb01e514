"""Reads the rhythm of one study's beats."""

from dataclasses import replace
from functools import cached_property

from ....beats.packing import Packing
from ....beats.values import Beats, BeatSignals, Marks
from ....beats.variability import Variability, variability
from .atria import read_atria
from .events import Events, find_events, timing_kind
from .leads import Leads
from .traces import RhythmTraces, rhythm_traces
from .values import NO_BEATS, Rhythm

_MOST_ECTOPIC = 0.2
_NOT_ONE_TO_ONE = "Variability has no meaning unless each atrial wave is followed by a beat."


class RhythmReader:
    """`signals` and `beats` count packed samples, and `start_s` is the recording's first time.

    The operator's choice of beats for the average does not change the rhythm.
    """

    def __init__(
        self, signals: BeatSignals, beats: Beats, packing: Packing, start_s: float
    ) -> None:
        self._signals = signals
        self._beats = beats
        self._packing = packing
        self._start_s = start_s
        self._last: tuple[Marks, Rhythm] | None = None

    def read(self, marks: Marks) -> Rhythm:
        """`marks` are the normal beat's. The same marks give the same object."""
        if (last := self._last) is None or last[0] != marks:
            rhythm, leads = self._without_atria
            if leads is not None and isinstance(rhythm.events, Events):
                rhythm = replace(rhythm, atria=read_atria(leads, rhythm.events, marks), marks=marks)
            if not isinstance(rhythm.atria, str) and rhythm.atria.per_beat != 1:
                rhythm = replace(rhythm, variability=_NOT_ONE_TO_ONE)
            last = (marks, rhythm)
            self._last = last
        return last[1]

    def traces(self, rhythm: Rhythm) -> RhythmTraces | None:
        """For strips of what `read` gave. Too slow for the window's thread."""
        return rhythm_traces(rhythm, self._signals, self._beats, self._packing)

    @cached_property
    def _without_atria(self) -> tuple[Rhythm, Leads | None]:
        signals = self._signals
        beats = self._beats
        if signals.segments and beats.timed_by != "ECG":
            return Rhythm.missing(
                "A scan's rhythm is read from the ECG, which shows no beats."
            ), None
        has_beats = (beats.template == 0).sum() >= 2
        leads = Leads.of(signals, timing_kind(beats), beats.samples) if has_beats else None
        if leads is None:
            return Rhythm.missing(NO_BEATS), None
        events = find_events(signals, beats, leads)
        times = self._start_s + self._packing.unpacked(beats.samples) / signals.sfreq
        span_s = (self._start_s, self._start_s + self._packing.length / signals.sfreq)
        paced = beats.paced & ~events.ectopic & ~events.doubtful
        spread = self._variability(events)
        return Rhythm(events, "", spread, times, span_s, plainly_paced=paced), leads

    def _variability(self, events: Events) -> Variability | str:
        if events.is_irregular:
            return "Variability has no meaning in an irregular rhythm."
        if self._beats.paced.mean() > 0.5:
            return "Variability has no meaning in a paced rhythm."
        if events.ectopic.mean() > _MOST_ECTOPIC:
            return (
                f"Variability has no meaning with over {100 * _MOST_ECTOPIC:.0f} % ectopic beats."
            )
        return variability(events.nn_s, self._signals.sfreq)
