"""An exam's rhythm, and its figures."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ....arrays import Bools, Floats
from ....beats.values import Marks
from ....beats.variability import Variability
from .atria import Atria
from .events import SHORTEST_RUN, Events
from .irregularity import FEWEST_STEPS

KEYS = (
    "irregular",
    "n_ectopic",
    "longest_ectopic_run",
    "longest_rr_s",
    "sdnn_s",
    "rmssd_s",
    "atrial_rate_bpm",
    "p_waves_per_beat",
)
NO_BEATS = "The rhythm needs at least 2 heartbeats of one shape."
# With more of the beats spoiled by noise, a count would be too low.
_MOST_DOUBTFUL = 0.25


@dataclass(frozen=True, eq=False)
class Rhythm:
    """Each part that is a string says why it is missing.

    `times` (beats,) and `span_s`, the first and last time, are on the recording's axis. `marks`
    are the normal beat's.
    """

    events: Events | str = NO_BEATS
    atria: Atria | str = NO_BEATS
    variability: Variability | str = NO_BEATS
    times: Floats = field(default_factory=lambda: np.zeros(0))
    span_s: tuple[float, float] = (0.0, 0.0)
    marks: Marks = field(default_factory=Marks)
    # (beats,): those that follow a pacing spike, and are neither ectopic nor spoiled.
    plainly_paced: Bools = field(default_factory=lambda: np.zeros(0, dtype=bool))

    @classmethod
    def missing(cls, reason: str) -> "Rhythm":
        return cls(reason, reason, reason)

    @cached_property
    def readings(self) -> dict[str, bool | int | float | str]:
        """For each of `KEYS`, its SI value or the reason that there is none."""
        events = self.events
        if isinstance(events, str):
            return dict.fromkeys(KEYS, events)
        readings: dict[str, bool | int | float | str] = dict.fromkeys(KEYS, "")
        readings["irregular"] = events.is_irregular
        if events.irregular is None:
            needed = FEWEST_STEPS + 2
            readings["irregular"] = f"Regularity needs {needed} beats of the normal shape in a row."
        readings["n_ectopic"] = int(events.ectopic.sum())
        readings["longest_ectopic_run"] = events.longest_run.count if events.longest_run else 0
        if (spoiled := int(events.doubtful.sum())) > max(_MOST_DOUBTFUL * len(self.times), 2):
            reason = f"Noise hides the shape of {spoiled} of {len(self.times)} beats."
            readings |= dict.fromkeys(("n_ectopic", "longest_ectopic_run", "irregular"), reason)
        readings["longest_rr_s"] = "No RR interval could be measured."
        if (beat := events.after_longest_rr) is not None:
            readings["longest_rr_s"] = float(events.rr_s[beat])
        spread = self.variability
        readings["sdnn_s"] = spread if isinstance(spread, str) else spread.sdnn_s
        readings["rmssd_s"] = spread if isinstance(spread, str) else spread.rmssd_s
        atria = self.atria
        readings["atrial_rate_bpm"] = atria if isinstance(atria, str) else atria.rate_bpm
        readings["p_waves_per_beat"] = atria if isinstance(atria, str) else atria.per_beat
        if events.is_irregular and not isinstance(atria, str) and atria.are_fast:
            readings["p_waves_per_beat"] = "The atrial waves keep no step with the beats."
        return readings

    @property
    def longest_rr_span_s(self) -> tuple[float, float] | None:
        """The times of the beats around the longest interval."""
        if isinstance(self.events, str) or (beat := self.events.after_longest_rr) is None:
            return None
        return float(self.times[beat - 1]), float(self.times[beat])

    @property
    def longest_run_span_s(self) -> tuple[float, float] | None:
        """The times of the longest run's first and last beat."""
        if isinstance(self.events, str) or (run := self.events.longest_run) is None:
            return None
        return float(self.times[run.first]), float(self.times[run.first + run.count - 1])

    @property
    def notable_spans_s(self) -> list[tuple[float, float]]:
        """What a strip should show: the longest run, pause and silence, or else an ectopic beat."""
        events = self.events
        if isinstance(events, str):
            return []
        has_run = events.longest_run is not None and events.longest_run.count >= SHORTEST_RUN
        spans = [
            self.longest_run_span_s if has_run else None,
            self.longest_rr_span_s if len(events.after_pauses) else None,
            (float(self.times[-1]), self.span_s[1]) if events.silence_s else None,
        ]
        if not any(spans) and events.skipping.any():
            spans = [self.longest_rr_span_s]
        if not any(spans) and events.irregular is not None and events.is_irregular:
            middle_s = float(np.median(self.times[events.irregular]))
            return [(middle_s, middle_s)]
        return list(filter(None, spans if any(spans) else [self.longest_run_span_s]))
