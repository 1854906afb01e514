"""What the operator has chosen for averaging trials. Stored, so fields may only be added."""

from typing import Annotated, Self

from pydantic import Field

from ..kind_edits import Choices, KindEdits, Scrubber
from ..wording import count

_Positive = Annotated[float, Field(gt=0)]


class EpochPlan(Choices):
    """How trials are cut and judged, live and in review.

    `trigger` names a channel; empty is the markers, and None whatever has events. `delay_s` is
    from the trigger to the stimulus. A trial is rejected above a peak-to-peak limit, given for
    channels in T and in T/m, and for EEG on the average reference.
    `names` are the operator's, by the events' labels.
    """

    trigger: str | None = None
    delay_s: float = 0.0
    before_s: _Positive = 0.1
    after_s: _Positive = 0.4
    high_pass_hz: _Positive | None = 1.0
    low_pass_hz: _Positive | None = 100.0
    reject_t: _Positive | None = 8e-12
    reject_t_per_m: _Positive | None = 4e-10
    reject_v: _Positive | None = None
    names: dict[str, str] = {}

    def unnamed(self) -> Self:
        """Without the operator's own words."""
        return self.changed(names={})


class TrialEdits(KindEdits):
    """Trials are named by their times. Without a `plan`, the file or the kind gives one."""

    plan: EpochPlan | None = None
    dropped_s: tuple[float, ...] = ()
    kept_s: tuple[float, ...] = ()

    def deidentified(self, scrubber: Scrubber) -> Self:
        return type(self)(
            plan=None if self.plan is None else self.plan.unnamed(),
            dropped_s=tuple(map(scrubber.time, self.dropped_s)),
            kept_s=tuple(map(scrubber.time, self.kept_s)),
        )

    def in_words(self) -> tuple[str, ...]:
        """Each follows `The operator`. No file is named, since its name may be a patient's."""
        changes = (
            (self.plan is not None, "chose the epochs' settings"),
            (self.dropped_s, f"dropped {count(len(self.dropped_s), 'trial')}"),
            (self.kept_s, f"kept {count(len(self.kept_s), 'rejected trial')}"),
        )
        return tuple(words for done, words in changes if done)
