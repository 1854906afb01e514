"""What the operator has chosen for a spine exam. Stored, so fields may only be added."""

from typing import Self

from ...averages.edits import TrialEdits
from ...kind_edits import Scrubber


class SpineEdits(TrialEdits):
    """`conduction_s` has the interval of the fit, in seconds from the stimulus, by condition."""

    conduction_s: dict[str, tuple[float, float]] = {}

    def deidentified(self, scrubber: Scrubber) -> Self:
        intervals = {scrubber.condition(label): span for label, span in self.conduction_s.items()}
        intervals.pop("", None)
        return super().deidentified(scrubber).changed(conduction_s=intervals)

    def in_words(self) -> tuple[str, ...]:
        if not self.conduction_s:
            return super().in_words()
        return (*super().in_words(), "chose the interval of the conduction fit")
