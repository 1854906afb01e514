"""Reads the datasets that grow straight from the file's bytes.

HDF5 refuses a whole dataset once one checksum in its header or index fails, as after a power cut
or in a copy that was cut short. Yet the address of a chunk never changes once it is written, and
our rows carry checksums of their own. So the index is followed here as far as it goes, and the
caller checks what it leads to. The structures are those of the HDF5 File Format Specification 3.0:
the version 2 object header and the extensible array.
"""

import math
import os
import struct
import threading
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...analysis.arrays import Raw
from ...analysis.errors import InputError
from .superblock import lookup3

_DATASPACE = 1
_DATATYPE = 3
_LAYOUT = 8
_FILTERS = 11
_CONTINUATION = 16
_SIGNED_BIT = 0x08
# The class and the first flags of little-endian numbers, and their kind in NumPy.
_NUMBER_KINDS = {(0, 0): "u", (0, _SIGNED_BIT): "i", (1, 0x20): "f"}
_LARGEST_HEADER_BYTES = 4096
# Version 4, chunked, no flags; and an extensible array with the parameters that HDF5 always uses.
_CHUNKED = bytes([4, 2, 0])
_EXTENSIBLE_ARRAY = bytes([4, 32, 4, 4, 16, 10])
# The index block holds 4 chunks, then the 6 data blocks of levels 0 to 3, then a block per level.
_DIRECT_CHUNKS = 4
_FIRST_DATA_BLOCK = (0, 1, 2, 4)
_DIRECT_DATA_BLOCKS = 6
_SMALLEST_DATA_BLOCK = 16
_PAGE_CHUNKS = 1024
# Where the addresses begin in the array's header, its index block and its other blocks.
_HEADER_PREFIX = 60
_INDEX_PREFIX = 14
_BLOCK_PREFIX = 18


class FileBytes:
    """A file that is read from any thread, and without a lock that could hinder its writer."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("rb", buffering=0)
        self._lock = threading.Lock()

    @property
    def size(self) -> int:
        return os.fstat(self._file.fileno()).st_size

    def read_into(self, address: int, buffer: memoryview) -> int:
        """Returns how many bytes were there."""
        count = 0
        with self._lock:
            if self._file.closed:
                raise InputError("The recording has been closed.")
            try:
                self._file.seek(address)
                while count < len(buffer) and (more := self._file.readinto(buffer[count:])):
                    count += more
            except (OSError, OverflowError):
                pass  # A bad sector, or a wild address, costs only what lies there.
        return count

    def read(self, address: int, size: int) -> bytes:
        buffer = bytearray(size)
        return bytes(buffer[: self.read_into(address, memoryview(buffer))])

    def close(self) -> None:
        with self._lock:
            self._file.close()


@dataclass(frozen=True)
class ChunkLayout:
    """What a dataset's header says. `length`, in rows, is None if its checksum fails."""

    length: int | None
    chunk_rows: int
    row_bytes: int
    index_address: int
    datatype: bytes

    @property
    def number_type(self) -> np.dtype:
        """For a dataset of plain numbers."""
        kind = _NUMBER_KINDS[self.datatype[0] & 0x0F, self.datatype[1]]
        dtype = np.dtype(f"<{kind}{_number(self.datatype[4:8])}")
        if _number(self.datatype[10:12]) != 8 * dtype.itemsize:
            raise ValueError("its size and its precision differ")
        return dtype


def read_layout(file: FileBytes, address: int) -> ChunkLayout | None:
    """None unless it is stored as our writer stores it: another program may have repacked it."""
    header = file.read(address, _LARGEST_HEADER_BYTES)
    try:
        messages, end = _messages(header)
        if _FILTERS in messages or _CONTINUATION in messages:
            return None
        layout = header[messages[_LAYOUT]]
        rank = layout[3]
        width = layout[4]
        sizes = [_number(layout[5 + i * width :][:width]) for i in range(rank)]
        index = layout[5 + rank * width :]
        if not (layout.startswith(_CHUNKED) and index.startswith(_EXTENSIBLE_ARRAY) and all(sizes)):
            return None
        length: int | None = _number(header[messages[_DATASPACE]][4:12])
        if not _is_sealed(header, end):
            if _has_wrong_sign(header, end, messages[_DATATYPE]):
                return None
            length = None
        index_address = _number(index[len(_EXTENSIBLE_ARRAY) :][:8])
        row_bytes = math.prod(sizes[1:])
        return ChunkLayout(length, sizes[0], row_bytes, index_address, header[messages[_DATATYPE]])
    except (KeyError, IndexError, struct.error):
        return None


class ChunkedRows:
    """The rows of one dataset, unchecked. A row has `shape`, and is of `dtype`."""

    def __init__(
        self, file: FileBytes, layout: ChunkLayout, dtype: np.dtype, shape: tuple[int, ...] = ()
    ) -> None:
        if layout.row_bytes != dtype.itemsize * math.prod(shape):
            raise ValueError("the chunks do not hold whole rows")
        self.length = layout.length
        self.chunk_rows = layout.chunk_rows
        self._file = file
        self._layout = layout
        self._dtype = dtype
        self._shape = shape
        self._index_block = self._address_at(layout.index_address, _HEADER_PREFIX)

    def read(self, start: int, stop: int) -> Raw:
        """Rows `start` to `stop`, or fewer: those before the first that is not in the file."""
        rows = np.empty((stop - start, *self._shape), self._dtype)
        buffer = rows.reshape(-1).view(np.uint8).data
        row_bytes = self._layout.row_bytes
        row = start
        while row < stop:
            chunk, first = divmod(row, self.chunk_rows)
            count = min(self.chunk_rows - first, stop - row)
            address = self._chunk_address(chunk)
            if address is None:
                break
            part = buffer[(row - start) * row_bytes :][: count * row_bytes]
            found = self._file.read_into(address + first * row_bytes, part) // row_bytes
            row += found
            if found < count:
                break
        return rows[: row - start]

    def _chunk_address(self, chunk: int) -> int | None:
        if chunk < _DIRECT_CHUNKS:
            return self._address_at(self._index_block, _INDEX_PREFIX + 8 * chunk)
        # Each level holds twice the chunks of the one before, in more or in larger data blocks.
        chunk -= _DIRECT_CHUNKS
        level = (chunk // _SMALLEST_DATA_BLOCK + 1).bit_length() - 1
        block_chunks = _SMALLEST_DATA_BLOCK << (level + 1) // 2
        block, place = divmod(chunk - _SMALLEST_DATA_BLOCK * (2**level - 1), block_chunks)
        offset = _BLOCK_PREFIX + 8 * place
        if block_chunks > _PAGE_CHUNKS:
            offset += 4 * (1 + place // _PAGE_CHUNKS)  # A checksum stands before each page.
        return self._address_at(self._data_block(level, block, block_chunks), offset)

    def _data_block(self, level: int, block: int, block_chunks: int) -> int | None:
        slots = _INDEX_PREFIX + 8 * _DIRECT_CHUNKS
        if level < len(_FIRST_DATA_BLOCK):
            slot = _FIRST_DATA_BLOCK[level] + block
            return self._address_at(self._index_block, slots + 8 * slot)
        slot = _DIRECT_DATA_BLOCKS + level - len(_FIRST_DATA_BLOCK)
        level_block = self._address_at(self._index_block, slots + 8 * slot)
        bitmap_bytes = 0
        if block_chunks > _PAGE_CHUNKS:
            bitmap_bytes = 2 ** (level // 2) * math.ceil(block_chunks / _PAGE_CHUNKS / 8)
        return self._address_at(level_block, _BLOCK_PREFIX + bitmap_bytes + 8 * block)

    def _address_at(self, block: int | None, offset: int) -> int | None:
        """An unused slot is all ones, and one that never reached the disk all zeros."""
        stored = b"" if block is None else self._file.read(block + offset, 8)
        address = _number(stored)
        return address if len(stored) == 8 and 0 < address < 2**62 else None


def _messages(header: bytes) -> tuple[dict[int, slice], int]:
    """Where each type of message lies in an object header, and where its checksum does."""
    if not header.startswith(b"OHDR\x02"):
        raise KeyError("not an object header")
    flags = header[5]
    place = 6 + (16 if flags & 0x20 else 0) + (4 if flags & 0x10 else 0)
    size_bytes = 1 << (flags & 0x03)
    end = place + size_bytes + _number(header[place : place + size_bytes])
    place += size_bytes
    prefix = 6 if flags & 0x04 else 4
    messages = {}
    while place + prefix <= end:
        kind, size = struct.unpack_from("<BH", header, place)
        messages[kind] = slice(place + prefix, place + prefix + size)
        place += prefix + size
    return messages, end


def _is_sealed(header: bytes, end: int) -> bool:
    return lookup3(header[:end]) == _number(header[end : end + 4])


def _has_wrong_sign(header: bytes, end: int, datatype: slice) -> bool:
    """Of all wrong bits, only an integer's sign would change values and pass the later checks."""
    other_sign = bytearray(header)
    other_sign[datatype.start + 1] ^= _SIGNED_BIT
    return _is_sealed(bytes(other_sign), end)


def _number(stored: bytes) -> int:
    return int.from_bytes(stored, "little")
