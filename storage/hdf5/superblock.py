"""Opens a file whose writer was killed, or whose end is cut off.

HDF5 refuses both, going by two fields of the superblock. Its SWMR read mode would accept them, but
that retries every damaged structure for over a minute, and h5py cannot set the number of retries.
"""

import io
import os
import struct
from pathlib import Path
from typing import Any

SIGNATURE = b"\x89HDF\r\n\x1a\n"
# Signature, version and two sizes; open flags; base and extension; end of file; root; checksum.
_LAYOUT = struct.Struct("<11sB16sQ8sI")
_START = SIGNATURE + bytes([3, 8, 8])
# Room for a file that is still being written to grow while it is read.
_SLACK = 1 << 40
_MASK = 0xFFFFFFFF


class AsIfClosed(io.FileIO):
    """The file read with a mended superblock, and with zeros past its end. It is not changed.

    Raises `ValueError` for another kind of superblock than ours.
    """

    def __init__(self, path: Path) -> None:
        super().__init__(path, "r")
        stored = self.read(_LAYOUT.size)
        size = path.stat().st_size
        try:
            self._superblock, self._end = _mended(stored, size + _SLACK)
        except ValueError:
            self.close()
            raise
        _, flags, _, end, _, _ = _LAYOUT.unpack(stored)
        self.was_closed = flags == 0
        self.missing_bytes = max(end - size, 0)
        self._position = 0

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._end)[whence]
        return self._position

    def tell(self) -> int:
        return self._position

    def readinto(self, buffer: Any) -> int:
        view = memoryview(buffer).cast("B")
        count = 0
        super().seek(self._position)
        while count < len(view) and (more := super().readinto(view[count:])):
            count += more
        view[count:] = bytes(len(view) - count)
        mended = self._superblock[self._position : self._position + len(view)]
        view[: len(mended)] = mended
        self._position += len(view)
        return len(view)


def is_open_for_writing(path: Path) -> bool:
    """Whether it is an HDF5 file that its writer has not closed, or not yet."""
    with path.open("rb") as file:
        start = file.read(len(_START) + 1)
    return start[:-1] == _START and start[-1] != 0


def mark_closed(path: Path) -> None:
    """Let any HDF5 program open an interrupted recording, as `h5clear` would. No sample changes."""
    with path.open("r+b") as file:
        superblock, end = _mended(file.read(_LAYOUT.size), path.stat().st_size)
        file.truncate(end)
        file.seek(0)
        file.write(superblock)
        file.flush()
        os.fsync(file.fileno())


def _mended(stored: bytes, size: int) -> tuple[bytes, int]:
    if len(stored) < _LAYOUT.size or not stored.startswith(_START):
        raise ValueError("not a version 3 superblock")
    start, _, addresses, end, root, checksum = _LAYOUT.unpack(stored)
    if checksum != lookup3(stored[:-4]):
        raise ValueError("the superblock is damaged")
    end = max(end, size)
    body = _LAYOUT.pack(start, 0, addresses, end, root, 0)[:-4]
    return body + struct.pack("<I", lookup3(body)), end


def lookup3(data: bytes) -> int:
    """Bob Jenkins's lookup3 hash, with which HDF5 checksums its structures."""

    def turned(value: int, bits: int) -> int:
        return (value << bits | value >> 32 - bits) & _MASK

    state = [0xDEADBEEF + len(data)] * 3
    groups = list(struct.iter_unpack("<3I", data + bytes(-len(data) % 12)))
    for number, words in enumerate(groups, start=1):
        state = [(old + word) & _MASK for old, word in zip(state, words, strict=True)]
        for step, bits in enumerate((4, 6, 8, 16, 19, 4) if number < len(groups) else ()):
            a = step % 3
            b = (step + 1) % 3
            c = (step + 2) % 3
            state[a] = (state[a] - state[c]) & _MASK ^ turned(state[c], bits)
            state[c] = (state[c] + state[b]) & _MASK
    for step, bits in enumerate((14, 11, 25, 16, 4, 14, 24)):
        a = (step + 2) % 3
        b = (step + 1) % 3
        state[a] = ((state[a] ^ state[b]) - turned(state[b], bits)) & _MASK
    return state[2]
