"""A recording's file as it lies on disk: its description, and the rows that are still there."""

import io
import weakref
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from ...analysis.arrays import Bools, Raw
from ...analysis.errors import InputError
from .chunks import ChunkedRows, ChunkLayout, FileBytes, read_layout
from .superblock import SIGNATURE, AsIfClosed
from .tables import intact

# What h5py raises when the structure of a file is broken.
HDF5_ERRORS = (OSError, RuntimeError, KeyError, ValueError, TypeError)


@dataclass(frozen=True, eq=False)
class StoredTable:
    """A table as far as it could be read.

    `rows` that are not in the file are zeros. `trusted` are those whose checksum holds.
    Unless `counted`, its length is unknown, and more rows may have been written.
    """

    rows: Raw
    trusted: Bools
    counted: bool = True

    @property
    def n_lost(self) -> int:
        return int((~self.trusted).sum())


class RepackedRows:
    """As `ChunkedRows`, for a dataset that another program has stored in another way."""

    def __init__(self, dataset: h5py.Dataset) -> None:
        self.length: int | None = len(dataset)
        self.chunk_rows = max(len(dataset), 1)
        self._dataset = dataset
        self._none = np.empty((0, *dataset.shape[1:]), dataset.dtype)

    def read(self, start: int, stop: int) -> Raw:
        if not self._dataset:
            raise InputError("The recording has been closed.")
        try:
            return self._dataset[start:stop]
        except HDF5_ERRORS:
            return self._none


class StoredFile:
    """HDF5 sees it only as a Python file object, and so takes no lock on it.

    `closed` says that its writer closed it. `missing_bytes` is how much shorter it is than it says.
    """

    def __init__(self, path: Path) -> None:
        self.closed = True
        self.missing_bytes = 0
        with ExitStack() as resources:
            self._bytes = FileBytes(path)
            resources.callback(self._bytes.close)
            source: io.IOBase
            try:
                source = resources.enter_context(AsIfClosed(path))
                self.closed = source.was_closed
                self.missing_bytes = source.missing_bytes
            except ValueError:
                source = resources.enter_context(path.open("rb"))
            try:
                self.hdf5 = resources.enter_context(h5py.File(source, "r", rdcc_nbytes=0))
            except HDF5_ERRORS:
                self._refuse_other_formats(path.name)
                raise
            # HDF5 would close a file that is left open after Python has ended, and crash.
            self._release = weakref.finalize(self, resources.pop_all().close)

    def sample_type(self) -> np.dtype:
        layout = self._layout("samples")
        if layout is None or layout.length is not None:
            return self.hdf5["samples"].dtype
        return layout.number_type

    def rows(
        self, name: str, dtype: np.dtype, shape: tuple[int, ...] = ()
    ) -> ChunkedRows | RepackedRows:
        layout = self._layout(name)
        if layout is None:
            return RepackedRows(self.hdf5[name])
        return ChunkedRows(self._bytes, layout, dtype, shape)

    def table(self, name: str, dtype: np.dtype) -> StoredTable:
        source = self.rows(name, dtype)
        stated = source.length or 0
        step = source.chunk_rows
        chunks: list[Raw] = []
        # Rows can reach the disk before the table's new length does.
        while len(chunks) * step < stated or not (self.closed and source.length is not None):
            start = len(chunks) * step
            found = source.read(start, start + step)
            if start >= stated and not intact(found).any():
                break
            chunk = np.zeros(step, dtype)
            chunk[: len(found)] = found
            chunks.append(chunk)
        rows = np.concatenate([np.zeros(0, dtype), *chunks])
        trusted = intact(rows)
        # An interrupted writer may have made room for rows that it never filled.
        filled = _after_last(rows != np.zeros((), dtype))
        if filled < stated and not self.missing_bytes and self._was_left_open(name):
            stated = filled
        length = stated if self.closed and source.length else max(stated, _after_last(trusted))
        return StoredTable(rows[:length], trusted[:length], source.length is not None)

    def index_is_sound(self, name: str) -> bool:
        """Whether HDF5 itself, and so any other program, can find every chunk."""
        try:
            dataset = self.hdf5[name]
            if dataset.chunks:
                dataset.id.get_num_chunks()
        except HDF5_ERRORS:
            return False
        return True

    def close(self) -> None:
        self._release()

    def _was_left_open(self, name: str) -> bool:
        return not self.closed and self.index_is_sound(name)

    def _layout(self, name: str) -> ChunkLayout | None:
        return read_layout(self._bytes, self.hdf5.id.links.get_info(name.encode()).u)

    def _refuse_other_formats(self, name: str) -> None:
        start = self._bytes.read(0, len(SIGNATURE))
        # One wrong byte in the signature is damage, not another format.
        if sum(a == b for a, b in zip(start, SIGNATURE, strict=False)) < len(SIGNATURE) - 1:
            raise InputError(f"{name} is not an Isofield recording.")


def _after_last(marked: Bools) -> int:
    return int(np.flatnonzero(marked).max(initial=-1)) + 1
