"""Appends to a recording so that the file is readable at every instant."""

import errno
import io
import os
import zlib
from contextlib import ExitStack, suppress
from datetime import UTC, datetime
from pathlib import Path

import h5py
import numpy as np

from ...analysis.arrays import Raw
from ...analysis.sensors.stream import Block, StreamInfo
from ..files import new_file, retry_if_denied
from ..running import hold
from .header import Part, write_averaging, write_header, write_part
from .tables import (
    BLOCK_ROW,
    EVENT_ROW,
    POSE_ROW,
    EventKind,
    Pose,
    StoredEvent,
    event_rows,
    pose_rows,
    sealed,
)

BLOCK_S = 0.25
_CHUNK_BYTES = 1 << 20
_ENTRIES_PER_CHUNK = 64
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
        part: Part | None = None,
        tracked: bool = False,
    ) -> None:
        """`averaging` is for an average: its count of trials, and the time of its stimulus.

        `tracked` makes room for poses in a stream that has no head coils.
        """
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
            write_part(file, part or Part())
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
            file.create_dataset(
                "blocks", (0,), BLOCK_ROW, maxshape=(None,), chunks=(_ENTRIES_PER_CHUNK,)
            )
            file.create_dataset("events", (0,), EVENT_ROW, maxshape=(None,), chunks=(8,))
            if info.head_coils_hz or tracked:
                file.create_dataset("poses", (0,), POSE_ROW, maxshape=(None,), chunks=(32,))
        with new_file(path, overwrite) as draft:
            draft.write_bytes(description.getvalue())
        with ExitStack() as undo:
            self._file = undo.enter_context(_open_for_appending(path))
            self._held = hold(path)
            undo.pop_all()
        # Some shares count no names at all.
        self._had_name = os.fstat(self._held.fileno()).st_nlink > 0
        self._samples, self._blocks, self._events = (
            self._file[name] for name in ("samples", "blocks", "events")
        )
        self._poses = self._file.get("poses")

    def append(self, block: Block) -> None:
        """Blocks come in order. Where one starts after the last one's stop, there is a gap."""
        if block.start < self.stop:
            raise ValueError(f"Sample {block.start} is already in the recording")
        rows = np.ascontiguousarray(block.samples.T.astype(self._dtype, casting="safe", copy=False))
        done = 0
        while done < len(rows):
            # A chunk of the table is placed when its first entry is written. It must lie before
            # the samples of its other entries, or a cut would take it and leave them.
            entries = -len(self._blocks) % _ENTRIES_PER_CHUNK or 1
            piece = rows[done : done + entries * self._block_rows]
            self._append_rows(block.start + done, piece)
            done += len(piece)
        self.stop = block.stop

    def _append_rows(self, start: int, rows: Raw) -> None:
        first_row = len(self._samples)
        _extend(self._samples, rows)
        parts = [(i, rows[i : i + self._block_rows]) for i in range(0, len(rows), self._block_rows)]
        entries = [(start + i, first_row + i, len(p), zlib.crc32(p.data), 0) for i, p in parts]
        _extend(self._blocks, sealed(np.array(entries, BLOCK_ROW)))

    def note(self, *events: StoredEvent) -> None:
        if events:
            _extend(self._events, np.concatenate([event_rows(event) for event in events]))

    def note_poses(self, poses: list[Pose]) -> None:
        """Only for a stream that has head coils, or is `tracked`."""
        if poses:
            _extend(self._poses, pose_rows(poses))

    def sync(self) -> None:
        """Put all that was appended on the disk itself, against a power cut."""
        retry_if_denied(self._file.flush)
        os.fsync(self._file.id.get_vfd_handle())
        if self._had_name and os.fstat(self._held.fileno()).st_nlink == 0:
            raise OSError(errno.ENOENT, "Another program has deleted or replaced the recording")

    def finish(self, end: StoredEvent | None = None) -> None:
        """Mark the recording as ended on purpose, and close it."""
        self.note(end or StoredEvent(self.stop, EventKind.END))
        self.sync()
        self._file.close()
        self._held.close()
        with self.path.open("r+b") as closed:
            os.fsync(closed.fileno())

    def abandon(self) -> None:
        """Let go of the file after a write error. All that was synced stays readable."""
        with suppress(OSError, RuntimeError, ValueError):
            self._file.close()
        self._held.close()


def _open_for_appending(path: Path) -> h5py.File:
    # h5py's own way first opens the file plainly; killed in that moment, it would never open again.
    access = h5py.h5p.create(h5py.h5p.FILE_ACCESS)
    access.set_libver_bounds(h5py.h5f.LIBVER_V110, h5py.h5f.LIBVER_V110)
    # Without a chunk cache, samples are written in the call during which h5py frees the GIL.
    access.set_cache(0, 0, 0, 0.0)
    # A reader's lock must not keep the writer out, nor the writer's a reader.
    access.set_file_locking(False, True)
    flags = h5py.h5f.ACC_RDWR | h5py.h5f.ACC_SWMR_WRITE
    return h5py.File(h5py.h5f.open(os.fsencode(path), flags, fapl=access))


def _extend(dataset: h5py.Dataset, rows: Raw) -> None:
    length = len(dataset)

    def write() -> None:
        dataset.resize(length + len(rows), axis=0)
        dataset[length:] = rows
        dataset.flush()

    retry_if_denied(write)
