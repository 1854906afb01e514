"""A recording without the flux jumps of its references, which cleaning would give every sensor."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...analysis.arrays import Floats
from ...analysis.cleaning.jumps import MARGIN, find_jump
from ...analysis.sensors.stream import Block
from ..recording import Recording
from ..spans import read_good


@dataclass(frozen=True, eq=False)
class Jump:
    """A flux jump: from `sample` on, the channel is off by `course`, then by its last value."""

    row: int
    sample: int
    course: Floats


def jump_near(recording: Recording, row: int, sample: int) -> Jump | None:
    """At the full rate. None if other channels show it too: then the room's field jumped."""
    start = max(sample - 4 * MARGIN, 0)
    values = read_good(recording, start, min(sample + 4 * MARGIN, recording.stop))
    if (found := find_jump(values[row])) is None:
        return None
    others = np.delete(values, row, axis=0)[:: max(len(values) // 16, 1)]
    shared = sum(1 for j in map(find_jump, others) if j and abs(j[0] - found[0]) < len(j[1]))
    return None if shared else Jump(row, start + found[0], found[1])


class MendedRecording(Recording):
    """For reading only: it has the samples, gaps, breaks and markers of `raw`."""

    def __init__(self, raw: Recording, jumps: list[Jump]) -> None:
        super().__init__(replace(raw.info, gains=np.ones(len(raw.info.array))), raw.stop)
        self.gaps = raw.gaps
        self.breaks = raw.breaks
        self.damaged = raw.damaged
        self.markers = raw.markers
        self._raw = raw
        self._jumps = jumps

    def blocks(self, start: int, stop: int) -> Iterator[Block]:
        for block in self._raw.blocks(start, stop):
            values = self._raw.info.to_si(block.samples)
            at = np.arange(block.start, block.stop)
            for jump in self._jumps:
                places = jump.sample + np.arange(len(jump.course))
                values[jump.row] -= np.interp(at, places, jump.course, left=0)
            yield Block(block.start, values)
