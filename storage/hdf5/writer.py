"""Appends to a recording so that the file is readable at every instant."""

import io
import os
import zlib
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import h5py
import numpy as np

from ...analysis.arrays import Raw
from ...analysis.sensors.stream import Block, StreamInfo
from ..files import new_file
from .header import write_averaging, write_header
from .tables import (
    BLOCK_ROW,
    EVENT_ROW,
    POSE_ROW,
    Event,
    EventKind,
    Pose,
    event_rows,
    pose_rows,
    sealed,
)

BLOCK_S = 0.25
_CHUNK_BYTES = 1 << 20
# SWMR needs the 1.10 file format; a fixed upper bound keeps files open to older HDF5 libraries.
_LIBVER = ("v110", "v110")


class Hdf5Writer:
    """Writes in HDF5's single-writer mode, which orders its writes so that a kill does no harm.

    Samples count only once their row in `blocks` is there, and that is written after them.
    """

    def __init__(
        self,
        path: Path,
        info: StreamInfo,
        overwrite: bool = False,
        started: datetime | None = None,
        cleaning: str = "",
        averaging: tuple[int, float] | None = None,
    ) -> None:
        """`averaging` is for an average: its count of trials, and the time of its stimulus."""
        self.path = path
        self.stop = 0
        self._dtype = info.dtype.newbyteorder("<")
        self._block_rows = max(1, round(BLOCK_S * info.sfreq))
        width = len(info.array)
        chunk_rows = max(1, min(self._block_rows, _CHUNK_BYTES // (width * self._dtype.itemsize)))
        # In memory: HDF5 does not recover from a full disk while it creates a file.
        description = io.BytesIO()
        with h5py.File(description, "w", libver=_LIBVER) as file:
            write_header(file, info, started or datetime.now(UTC), cleaning)
            if averaging is not None:
                write_averaging(file, *averaging)
            file.create_dataset(
                "samples",
                (0, width),
                self._dtype,
                maxshape=(None, width),
                chunks=(chunk_rows, width),
                fill_time="never",
            )
            file.create_dataset("blocks", (0,), BLOCK_ROW, maxshape=(None,), chunks=(64,))
            file.create_dataset("events", (0,), EVENT_ROW, maxshape=(None,), chunks=(8,))
            if info.head_coils_hz:
                file.create_dataset("poses", (0,), POSE_ROW, maxshape=(None,), chunks=(32,))
        with new_file(path, overwrite) as draft:
            draft.write_bytes(description.getvalue())
        self._file = _open_for_appending(path)
        self._samples, self._blocks, self._events = (
            self._file[name] for name in ("samples", "blocks", "events")
        )
        self._poses = self._file.get("poses")

    def append(self, block: Block) -> None:
        """Blocks come in order. Where one starts after the last one's stop, there is a gap."""
        if block.start < self.stop:
            raise ValueError(f"Sample {block.start} is already in the recording")
        rows = np.ascontiguousarray(block.samples.T.astype(self._dtype, casting="safe", copy=False))
        first_row = len(self._samples)
        _extend(self._samples, rows)
        parts = [(i, rows[i : i + self._block_rows]) for i in range(0, len(rows), self._block_rows)]
        entries = [
            (block.start + i, first_row + i, len(p), zlib.crc32(p.data), 0) for i, p in parts
        ]
        _extend(self._blocks, sealed(np.array(entries, BLOCK_ROW)))
        self.stop = block.stop

    def note(self, *events: Event) -> None:
        if events:
            _extend(self._events, np.concatenate([event_rows(event) for event in events]))

    def note_poses(self, poses: list[Pose]) -> None:
        """Only for a stream that has head coils."""
        if poses:
            _extend(self._poses, pose_rows(poses))

    def sync(self) -> None:
        """Put all that was appended on the disk itself, against a power cut."""
        self._file.flush()
        os.fsync(self._file.id.get_vfd_handle())

    def finish(self, end: Event | None = None) -> None:
        """Mark the recording as ended on purpose, and close it."""
        self.note(end or Event(self.stop, EventKind.END))
        self.sync()
        self._file.close()
        with self.path.open("r+b") as closed:
            os.fsync(closed.fileno())

    def abandon(self) -> None:
        """Let go of the file after a write error. All that was synced stays readable."""
        with suppress(OSError, RuntimeError, ValueError):
            self._file.close()


def _open_for_appending(path: Path) -> h5py.File:
    # h5py's own way first opens the file plainly; killed in that moment, it would never open again.
    access = h5py.h5p.create(h5py.h5p.FILE_ACCESS)
    access.set_libver_bounds(h5py.h5f.LIBVER_V110, h5py.h5f.LIBVER_V110)
    # Without a chunk cache, samples are written in the call during which h5py frees the GIL.
    access.set_cache(0, 0, 0, 0.0)
    flags = h5py.h5f.ACC_RDWR | h5py.h5f.ACC_SWMR_WRITE
    return h5py.File(h5py.h5f.open(os.fsencode(path), flags, fapl=access))


def _extend(dataset: h5py.Dataset, rows: Raw) -> None:
    length = len(dataset)
    dataset.resize(length + len(rows), axis=0)
    dataset[length:] = rows
    dataset.flush()
