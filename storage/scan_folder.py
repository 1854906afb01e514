"""A scan on disk: a folder with one recording for each try at each position."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime
from itertools import count
from pathlib import Path

import numpy as np

from ..analysis.errors import InputError
from ..analysis.scans import Position
from ..analysis.sensors.stream import Block, Gap, Marker, Provenance
from ..analysis.signal.display import DisplayRate
from .hdf5.reader import Hdf5Recording
from .recording import Recording
from .split_exam import open_whole


def tries(folder: Path, index: int) -> Iterator[Path]:
    """The names for a position's recordings, in order and without end."""
    return (folder / f"position-{index + 1:02}-try-{number:02}.h5" for number in count(1))


def first_try(folder: Path, index: int) -> Path:
    return next(tries(folder, index))


def next_try(folder: Path, index: int) -> Path:
    """Earlier tries are kept."""
    return next(path for path in tries(folder, index) if not path.exists())


class ScanRecording(Recording):
    """The positions end to end. Of several tries, the last one that was finished counts.

    `finished` holds the indices of the positions whose recording was not interrupted.
    `losses` are those of the positions.
    """

    def __init__(self, folder: Path) -> None:
        notes: list[str] = []
        starts: list[datetime] = []
        with ExitStack() as resources:
            chosen = _choose(folder, resources, notes, starts)
            self._parts = [chosen[index] for index in sorted(chosen)]
            first = self._parts[0]
            if not all(_alike(part, first) for part in self._parts):
                raise InputError(f"The recordings in {folder.name} are not all of one scan.")
            self._resources = resources.pop_all()
        # Whole display samples, so that none is a mean across two positions.
        factor = DisplayRate(first.info).factor
        edges = np.cumsum([0, *(part.stop // factor * factor for part in self._parts)]).tolist()
        array = first.info.array.with_bads(())
        provenance = Provenance(positions=len(chosen))
        super().__init__(
            replace(first.info, array=array, start_s=0.0, provenance=provenance), edges[-1]
        )
        self.positions = tuple(
            Position(index, edges[i], edges[i + 1], chosen[index].info.array.bads)
            for i, index in enumerate(sorted(chosen))
        )
        self.paths = {index: part.path for index, part in chosen.items()}
        self.finished = {index for index, part in chosen.items() if part.finished}
        self.started = min(starts, default=None)
        self.breaks = edges[1:-1]
        self.notes = notes
        self.losses: list[str] = []
        for position, part in zip(self.positions, self._parts, strict=True):
            self.losses += [f"Position {position.index + 1}: {loss}" for loss in part.losses]
            self.gaps += [_moved(gap, position) for gap in part.gaps]
            self.markers.append(Marker(position.start, f"Position {position.index + 1}"))
            self.markers += [
                Marker(m.sample + position.start, m.text, m.length) for m in part.markers
            ]
            self.notes += [f"Position {position.index + 1}: {note}" for note in part.notes]

    def blocks(self, start: int, stop: int) -> Iterator[Block]:
        for position, part in zip(self.positions, self._parts, strict=True):
            first = max(start, position.start)
            last = min(stop, position.stop)
            if first < last:
                for block in part.blocks(first - position.start, last - position.start):
                    yield replace(block, start=block.start + position.start)
                self.damaged |= {_moved(hole, position) for hole in part.damaged.copy()}

    def close(self) -> None:
        self._resources.close()


def _choose(
    folder: Path, resources: ExitStack, notes: list[str], starts: list[datetime]
) -> dict[int, Hdf5Recording]:
    chosen: dict[int, Hdf5Recording] = {}
    for path in sorted(folder.glob("[!.]*.h5")):
        try:
            part = resources.enter_context(open_whole(path))
        except InputError as error:
            notes.append(str(error))
            continue
        starts += filter(None, [part.started])
        if part.info.card is None or (place := part.info.card.scan) is None:
            notes.append(f"{path.name} is not a position of a scan, and is left out.")
        elif part.n_samples and (
            part.finished or not (place.index in chosen and chosen[place.index].finished)
        ):
            chosen[place.index] = part
    if not chosen:
        raise InputError(" ".join([f"{folder.name} holds no recorded position.", *notes]))
    return chosen


def _alike(a: Recording, b: Recording) -> bool:
    facts = [(r.info.card and r.info.card.id, r.info.array.names, r.info.sfreq) for r in (a, b)]
    return facts[0] == facts[1] and np.array_equal(a.info.gains, b.info.gains)


def _moved(gap: Gap, position: Position) -> Gap:
    start = min(gap.start + position.start, position.stop)
    return Gap(start, min(gap.length, position.stop - start), gap.reason)
