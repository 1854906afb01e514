"""What a stream's description says beyond names and units."""

import pytest

from isofield.devices.lsl.discovery import declared_channels
from isofield.devices.lsl.library import pylsl


@pytest.mark.parametrize(("coil_type", "n_notes"), [(5001, 0), (5001 + (3 << 16), 1), ("x", 0)])
def test_compensated_ctf_fields_get_a_note(coil_type, n_notes):
    stream = pylsl().StreamInfo("CTF", "mag", 2, 600, "float32", "test")
    channels = stream.desc().append_child("channels")
    for _ in range(2):
        channels.append_child("channel").append_child_value("coil_type", str(coil_type))
    declared, notes = declared_channels(stream)
    assert (len(declared), len(notes)) == (2, n_notes)
