"""Checks every byte that a recording holds against its checksums."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ...analysis.errors import InputError
from ...analysis.signal.spans import merged
from ..split_exam import open_whole
from .reader import DamagedFile

_STEP_S = 1.0


@dataclass(frozen=True)
class Verification:
    """What checking a recording found.

    `damaged` are (start, end) times in seconds, of lost samples too.
    `problems` say everything wrong in words.
    """

    finished: bool | None
    n_samples: int | None
    damaged: tuple[tuple[float, float], ...] = ()
    problems: tuple[str, ...] = ()

    @property
    def intact(self) -> bool:
        return not self.problems


def verify(path: Path, progress: Callable[[float], object] = lambda share: None) -> Verification:
    """Of a split exam, all parts. `progress` is told the share done, and may raise to cancel."""
    if not path.is_file():
        raise InputError(f"There is no recording {path}.")
    try:
        recording = open_whole(path)
    except DamagedFile as error:
        return Verification(None, None, problems=(str(error),))
    with recording:
        info = recording.info
        step = max(round(_STEP_S * recording.info.sfreq), 1)
        for start in range(0, recording.stop, step):
            for _ in recording.blocks(start, start + step):
                pass
            progress(min((start + step) / recording.stop, 1))
        index_problems = recording.index_problems()
    runs = merged((hole.start, hole.stop) for hole in recording.damaged)
    damaged = tuple((info.time_of(start), info.time_of(stop)) for start, stop in runs)
    problems = [
        f"The samples from {start:.3f} to {end:.3f} s are damaged." for start, end in damaged
    ]
    if (lost := recording.lost) is not None:
        damaged += ((info.time_of(lost.start), info.time_of(lost.stop)),)
    problems = [*recording.losses, *problems, *index_problems]
    return Verification(recording.finished, recording.n_samples, damaged, tuple(problems))
