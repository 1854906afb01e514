"""How long work tells its progress, and is cancelled."""

from collections.abc import Callable

# Called with the share done, from 0 to 1. It raises to cancel the work, so call it often.
Progress = Callable[[float], None]


def unwatched(share: float) -> None:
    """For work whose progress nobody follows."""


def part_of(progress: Progress, first: float, last: float) -> Progress:
    """The progress of a step that runs from `first` to `last` of the whole."""
    return lambda share: progress(first + share * (last - first))
