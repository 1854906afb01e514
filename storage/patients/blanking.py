"""Takes a patient out of the card inside a recording, without moving any other byte.

The card is one compressed chunk. Its replacement has the same size before and after compression,
so neither the file's structure nor its samples change, and no old copy stays in free space.
"""

import io
import zlib
from pathlib import Path

import h5py
import numpy as np

from ...analysis.cards import ExamCard
from ...analysis.errors import InputError
from ..hdf5.reader import HDF5_ERRORS
from ..hdf5.superblock import AsIfClosed

_CHECKSUM_BYTES = 4


def blank_card(path: Path) -> tuple[int, bytes]:
    """Where in the file to write which bytes, so that its card names no patient."""
    refusal = InputError(f"The patient's card cannot be taken out of {path.name}.")
    try:
        with AsIfClosed(path) as mended, h5py.File(mended, "r") as file:
            stored = file["card"]
            chunk = stored.id.get_chunk_info(0)
            text = stored[()].tobytes()
            is_ours = stored.compression == "gzip" and stored.fletcher32 and not stored.shuffle
            if not is_ours or stored.chunks != stored.shape or chunk.filter_mask:
                raise refusal
        card = ExamCard.model_validate_json(text).model_copy(update={"patient": None})
    except HDF5_ERRORS:
        raise refusal from None
    # JSON ignores the spaces, and zlib whatever follows its stream.
    blank = card.model_dump_json(exclude_unset=True).encode().ljust(len(text))
    room = chunk.size - _CHECKSUM_BYTES
    packed = zlib.compress(blank, 9).ljust(room, b"\0")
    if len(blank) > len(text) or len(packed) > room:
        raise refusal
    return chunk.byte_offset, _with_checksum(packed)


def _with_checksum(content: bytes) -> bytes:
    """HDF5 appends its own Fletcher-32."""
    with h5py.File(io.BytesIO(), "w") as file:
        values = np.frombuffer(content, np.uint8)
        made = file.create_dataset("made", data=values, chunks=values.shape, fletcher32=True)
        file.flush()
        return bytes(made.id.read_direct_chunk((0,))[1])
