"""FIF files that were edited in place, so that their tags are not in order."""

import gzip
import struct

import mne
import numpy as np
import pytest

from isofield.analysis.errors import InputError
from isofield.storage.opening import open_recording

SAMPLES = np.arange(600.0).reshape(2, 300)
# After the file's identifier, the directory's pointer and the free list.
FIRST_BLOCK = 76


def edited(tmp_path, back_to=FIRST_BLOCK + 20):
    """The first block's start links to a new block at the end, which links back."""
    path = tmp_path / "run_raw.fif"
    raw = mne.io.RawArray(SAMPLES, mne.create_info(2, 100.0), verbose="error")
    raw.save(path, verbose="error")
    data = bytearray(path.read_bytes())
    struct.pack_into(">i", data, FIRST_BLOCK + 12, len(data))
    data += struct.pack(">iIiii", 104, 3, 4, 0, 358) + struct.pack(
        ">iIiii", 105, 3, 4, back_to, 358
    )
    path.write_bytes(data)
    return path


def test_links_are_followed(tmp_path):
    path = edited(tmp_path)
    zipped = path.with_suffix(".fif.gz")
    zipped.write_bytes(gzip.compress(path.read_bytes()))
    for file in (path, zipped):
        np.testing.assert_array_equal(open_recording(file).read(0, 300), SAMPLES)


def test_links_in_a_circle_are_damage(tmp_path):
    with pytest.raises(InputError, match="cut off or damaged"):
        open_recording(edited(tmp_path, back_to=FIRST_BLOCK))


def test_a_link_into_a_lost_tail_is_damage(tmp_path):
    path = edited(tmp_path)
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(InputError, match="cut off or damaged"):
        open_recording(path)
