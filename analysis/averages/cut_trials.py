"""Recordings that are trials end to end, as an epochs file and its copies are."""

from collections.abc import Sequence

from ..sensors.stream import Marker, TrialCut
from .averager import LONGEST_TRIAL_S
from .edits import EpochPlan
from .values import Trial

NO_BASELINE = (
    "The file states no baseline, so each channel's mean up to the stimulus is taken off "
    "the averages."
)


def find_cut(
    breaks: Sequence[int], markers: Sequence[Marker], stop: int, sfreq: float
) -> TrialCut | None:
    """A copy in another format keeps only the pattern: equal parts, each marked at one place."""
    if not breaks or (length := breaks[0]) > LONGEST_TRIAL_S * sfreq or length < 2:
        return None
    if list(breaks) != list(range(length, stop, length)) or stop % length:
        return None
    events = [m for m in markers if not m.text.upper().startswith(("BAD", "EDGE"))]
    if not events or not 0 < (before := events[0].sample) < length:
        return None
    if [event.sample for event in events] != list(range(before, stop, length)):
        return None
    return TrialCut(length, before, tuple(event.text for event in events))


def plan_of(cut: TrialCut, sfreq: float) -> EpochPlan:
    """Whole trials, neither filtered nor rejected again: whoever cut them has chosen that."""
    return EpochPlan(
        trigger="",
        before_s=max(cut.before, 1) / sfreq,
        after_s=max(cut.length - 1 - cut.before, 1) / sfreq,
        high_pass_hz=None,
        low_pass_hz=None,
        reject_t=None,
        reject_t_per_m=None,
    )


def events_of(cut: TrialCut, delay: int) -> list[Trial]:
    """The stimuli lie `delay` samples after the file's."""
    first = cut.before + delay
    return [Trial(first + n * cut.length, name) for n, name in enumerate(cut.conditions)]
