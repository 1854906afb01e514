"""The files of a split exam, read as one recording."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...analysis.head.values import PoseTrack
from ...analysis.sensors.stream import Block, Gap, Marker
from ..recording import Recording
from .reader import Hdf5Recording

_BETWEEN = "Lost when writing failed, or in a file that is missing."


class JoinedRecording(Hdf5Recording):
    """A split exam as one recording.

    `parts` are in order, and are closed with it. `missing` says which others are not there.
    A later part repeats what its forerunner may not have synced, and counts from its start on.
    """

    def __init__(self, parts: list[Hdf5Recording], missing: list[str]) -> None:
        first = parts[0]
        last = parts[-1]
        self._parts = parts
        self._starts = [first.info.sample_at(part.info.start_s) for part in parts]
        self._limits = [*self._starts[1:], self._starts[-1] + last.stop]
        # Each part begins with the marks that were made before it.
        array = first.info.array.with_bads(last.info.array.bads)
        Recording.__init__(self, replace(first.info, array=array), self._limits[-1])
        self.path = first.path
        self.started = first.started
        self.cleaning = first.cleaning
        self.finished = last.finished
        self.ended_because = last.ended_because
        self.lost = last.lost and replace(last.lost, start=last.lost.start + self._starts[-1])
        self.unchecked = None
        self.cut_note = ""
        self.ending_notes = last.ending_notes
        self.problems = list(missing)
        for part, start, limit in self._spans():
            self._add(part, start, limit)
        self.markers.sort(key=lambda marker: marker.sample)
        self.track = self._joined_track()
        self._collect_damage()
        if len(parts) > 1:
            self.notes.append(
                f"A write error split this exam over {len(parts)} files, which are read as one."
            )
        self._tell_losses()

    def _spans(self) -> Iterator[tuple[Hdf5Recording, int, int]]:
        """Each part, with the first and the last sample (exclusive) that it answers for."""
        return zip(self._parts, self._starts, self._limits, strict=True)

    def _add(self, part: Hdf5Recording, start: int, limit: int) -> None:
        self.gaps += _placed(part.gaps, start, limit)
        self.breaks += [start + s for s in part.breaks if 0 <= s < limit - start]
        self.markers += _new_markers(self.markers, part.markers, start)
        self.log += _new_markers(self.log, part.log, start)
        # A failed write leaves its file cut short. What that costs, if anything, is the gap.
        expected = "" if part is self._parts[-1] else part.cut_note
        self.problems += [f"{part.path.name}: {p}" for p in part.problems if p != expected]
        if (end := start + part.stop) < limit:
            self.gaps.append(Gap(end, limit - end, _BETWEEN))
            times = self._times(self.gaps[-1])
            self.problems.append(f"The samples {times} are in none of the exam's files.")

    def _joined_track(self) -> PoseTrack | None:
        samples = []
        poses = []
        for part, start, limit in self._spans():
            if part.track is not None:
                own = part.track.samples < limit - start
                samples.append(part.track.samples[own] + start)
                poses.append(part.track.poses[own])
        if not sum(map(len, samples)):
            return None
        return PoseTrack(np.concatenate(samples), np.concatenate(poses))

    def _collect_damage(self) -> None:
        for part, start, limit in self._spans():
            self.damaged.update(_placed(list(part.damaged.copy()), start, limit))

    def index_problems(self) -> list[str]:
        # That of a file whose disk failed is expected to be unfinished.
        return self._parts[-1].index_problems()

    @property
    def is_sound(self) -> bool:
        return all(part.is_sound for part in self._parts)

    def blocks(self, start: int, stop: int) -> Iterator[Block]:
        for part, origin, limit in self._spans():
            first = max(start, origin)
            last = min(stop, limit)
            if first < last:
                for block in part.blocks(first - origin, last - origin):
                    yield replace(block, start=block.start + origin)
        self._collect_damage()

    def close(self) -> None:
        for part in self._parts:
            part.close()


def _placed(holes: list[Gap], start: int, limit: int) -> list[Gap]:
    return [
        Gap(start + hole.start, min(hole.length, limit - start - hole.start), hole.reason)
        for hole in holes
        if start + hole.start < limit
    ]


def _new_markers(earlier: list[Marker], markers: list[Marker], start: int) -> list[Marker]:
    """Those of a part that begins at `start`, less the ones that were written twice."""
    unmatched = Counter(earlier)
    new = []
    for marker in markers:
        placed = replace(marker, sample=marker.sample + start)
        twins = [placed]
        if marker.sample == 0:
            # The first release moved a mark on the last synced sample to the next file's first.
            twins.append(replace(placed, sample=start - 1))
        twin = next((twin for twin in twins if unmatched[twin]), None)
        if twin is not None:
            unmatched[twin] -= 1
        elif placed.sample >= 0:
            new.append(placed)
    return new
