"""What every opened file offers, whatever its format."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Self

import numpy as np

from ..analysis.arrays import Floats, Raw
from ..analysis.head.values import PoseTrack
from ..analysis.sensors.stream import Block, Gap, Marker, StreamInfo

SCAN_SUFFIX = ".scan"


def exam_of(recording: Path) -> Path:
    """The scan that a position belongs to. Any other recording is its own exam."""
    return recording.parent if recording.parent.suffix == SCAN_SUFFIX else recording


@dataclass(frozen=True)
class OpenOptions:
    """What the user supplies where a file does not say it. `condition` picks one average.

    `exam` names the kind of exam. It plays no part in reading the file.
    """

    profile: str | None = None
    sensors: Path | None = None
    sfreq: float | None = None
    unit: str | None = None
    condition: str | None = None
    exam: str | None = None


class Recording(ABC):
    """An opened file's samples and events, whatever its format.

    Samples 0 to `stop` (exclusive), less the `gaps`. Reading is safe from any thread.
    `breaks` are the samples at which an unrelated stretch begins though nothing is lost, such as
    the next trial. `notes` tell the operator what was assumed or left out. `conditions` name the
    averages that the file holds, if it holds several. `damaged` collects the stretches that
    reading has found corrupt. `log` is what the console reported while recording.
    `n_averaged` counts the trials of a file that is an average, with its stimulus at `stimulus_s`.
    `part_note` is the one among the `notes` that only says which part of the file this is.
    `track` is the stored track of the head. `unmarked` are the bad spans that edits took back.
    """

    def __init__(self, info: StreamInfo, stop: int) -> None:
        self.info = info
        self.stop = stop
        self.started: datetime | None = None
        self.gaps: list[Gap] = []
        self.damaged: set[Gap] = set()
        self.markers: list[Marker] = []
        self.unmarked: list[Marker] = []
        self.log: list[Marker] = []
        self.breaks: list[int] = []
        self.notes: list[str] = []
        self.conditions: list[str] = []
        self.n_averaged: int | None = None
        self.part_note = ""
        self.stimulus_s = 0.0
        self.track: PoseTrack | None = None

    @property
    def n_samples(self) -> int:
        """How many samples the file holds."""
        return self.stop - sum(gap.length for gap in self.gaps)

    @abstractmethod
    def blocks(self, start: int, stop: int) -> Iterator[Block]:
        """The raw samples that exist from `start` to `stop`, in order."""

    def read(self, start: int, stop: int) -> Floats:
        """(channels, stop - start) in SI units, with NaN where no sample exists."""
        values = np.full((len(self.info.array), stop - start), np.nan)
        for block in self.blocks(max(start, 0), min(stop, self.stop)):
            values[:, block.start - start : block.stop - start] = self.info.to_si(block.samples)
        return values

    def close(self) -> None:  # noqa: B027 - Only some formats hold a file open.
        """Release the file."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class MemoryRecording(Recording):
    """A file that was read whole. `samples` (channels, times) holds none for the gaps."""

    def __init__(self, info: StreamInfo, samples: Raw, gaps: tuple[Gap, ...] = ()) -> None:
        super().__init__(info, samples.shape[1] + sum(gap.length for gap in gaps))
        self.gaps = list(gaps)
        self._samples = samples

    def blocks(self, start: int, stop: int) -> Iterator[Block]:
        run_start = 0
        missing = 0
        for gap in [*self.gaps, Gap(self.stop, 0)]:
            first = max(start, run_start)
            last = min(stop, gap.start)
            if first < last:
                yield Block(first, self._samples[:, first - missing : last - missing])
            run_start = gap.stop
            missing = missing + gap.length
