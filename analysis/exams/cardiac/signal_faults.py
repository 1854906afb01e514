"""What pacing spikes, clipping and dead stretches mean for an exam's verdict and measures."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...beats.intake import Intake
from ...beats.pacing import pacing_remarks
from ...beats.values import AveragedBeat
from ...sensors.array import Kind
from ...signal.spans import Span
from .values import Measures

# Clipping takes the strongest channels first, so the rest would soon understate the field.
_MOST_CLIPPED_FIELD = 0.15
_OF_THE_RHYTHM = ("heart_rate_bpm", "rr_s")
_SILENCE_S = 3.0
_LISTED = 4


class SignalFaults:
    """`time_of` gives the recording's time of a sample that the `intake` counts."""

    def __init__(self, intake: Intake, time_of: Callable[[int], float]) -> None:
        self._beats = intake.beats
        self._time_of = time_of
        self.reasons = self._why_clipped(intake)
        # Where clipping spoils the exam, the channels stay, or nothing would be left to look at.
        self.left_out: frozenset[str] = frozenset() if self.reasons else intake.clipped
        self.remarks = pacing_remarks(intake.beats, intake.signals.sfreq)
        if self.left_out:
            self.remarks.append(f"Left out as clipped: {', '.join(sorted(self.left_out))}.")
        if intake.dead:
            listed = [f"{name} {self._times(spans)}" for name, spans in intake.dead.items()]
            self.remarks.append(f"Dead, and left out for that time: {_some(listed, '; ')}.")
        if silences := self._silences(intake):
            self.remarks.append(
                f"No beat could be seen {self._times(silences)}. The signal there cannot tell a "
                "pause from lost contact or noise: look at the traces."
            )

    def without_clipped(self, beat: AveragedBeat | None) -> AveragedBeat | None:
        """With the clipped channels marked bad."""
        if beat is None or not self.left_out:
            return beat
        return replace(beat, array=beat.array.with_bads(beat.array.bads | self.left_out))

    def withhold(self, measures: Measures) -> Measures:
        """Of clipped beats only the times are right."""
        if not self.reasons:
            return measures
        table = tuple(
            m
            if m.key in _OF_THE_RHYTHM
            else replace(m, value=None, reason="The beats are clipped.")
            for m in measures.table
        )
        return Measures(table, measures.times)

    def _why_clipped(self, intake: Intake) -> list[str]:
        array = intake.signals.array
        field = {array.names[row] for row in array.good_picks(Kind.FIELD)}
        judged = field or {array.names[row] for row in array.good_picks(Kind.ECG)}
        clipped = judged & intake.clipped
        # Of an ECG, one whole lead is enough.
        allowed = _MOST_CLIPPED_FIELD * len(field) if field else max(len(judged) - 1, 0)
        if len(clipped) <= allowed:
            return []
        return [
            f"The beats are clipped in {_some(sorted(clipped), ', ')}: their peaks are cut off. "
            "Lower the gain or widen the input range, then repeat."
        ]

    def _silences(self, intake: Intake) -> list[Span]:
        """Long stretches between beats that have samples and yet no interval."""
        signals = intake.signals
        samples = self._beats.samples
        long = np.isnan(self._beats.rr_s[1:]) & (np.diff(samples) > _SILENCE_S * signals.sfreq)
        rows = signals.array.good_picks(Kind.ECG if self._beats.timed_by == "ECG" else Kind.FIELD)
        return [
            (start, stop)
            for start, stop in zip(samples[:-1][long], samples[1:][long], strict=True)
            if np.isfinite(signals.values[rows, start:stop]).any(axis=0).all()
            and not any(start < join <= stop for join, _ in signals.segments)
        ]

    def _times(self, spans: list[Span]) -> str:
        ends = [(self._time_of(start), self._time_of(stop - 1)) for start, stop in spans]
        return _some([f"from {start:.1f} to {stop:.1f} s" for start, stop in ends], ", ")


def _some(words: list[str], joint: str) -> str:
    more = f" and {len(words) - _LISTED} more" if len(words) > _LISTED else ""
    return joint.join(words[:_LISTED]) + more
