"""Writes XDF files chunk by chunk, as the format's specification lays them out."""

import struct

import numpy as np

_FORMATS = {"float32": "float32", "float64": "double64", "int16": "int16", "int32": "int32"}
BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")


def chunk(tag, content):
    return struct.pack("<BIH", 4, len(content) + 2, tag) + content


def stream(number, name, kind, sfreq, stamps, rows, channels=(), offset_s=0.0, size=250):
    """Its chunks. `channels` are (label, type, unit). Its clock is `offset_s` behind."""
    rows = np.asarray(rows).reshape(len(stamps), -1)
    is_text = rows.dtype.kind == "U"
    described = "".join(
        f"<channel><label>{label}</label><type>{own}</type><unit>{unit}</unit></channel>"
        for label, own, unit in channels
    )
    header = (
        f"<info><name>{name}</name><type>{kind}</type><nominal_srate>{sfreq}</nominal_srate>"
        f"<channel_count>{rows.shape[1]}</channel_count>"
        f"<channel_format>{'string' if is_text else _FORMATS[rows.dtype.name]}</channel_format>"
        f"<desc><channels>{described}</channels></desc></info>"
    )
    key = struct.pack("<I", number)
    chunks = [chunk(2, key + header.encode())]
    own = np.asarray(stamps, float) - offset_s
    chunks += [chunk(4, key + struct.pack("<dd", own[0] + s, offset_s)) for s in (0, 5, 10)]
    for first in range(0, len(own), size):
        part = range(first, min(first + size, len(own)))
        content = key + struct.pack("<BI", 4, len(part))
        for at in part:
            # A recorder leaves out the stamps that follow from the rate.
            follows = sfreq and at > first and abs(own[at] - own[at - 1] - 1 / sfreq) < 1e-9
            content += b"\0" if follows else struct.pack("<Bd", 8, own[at])
            if is_text:
                content += b"".join(bytes([1, len(t.encode())]) + t.encode() for t in rows[at])
            else:
                content += rows[at].tobytes()
        chunks += [chunk(3, content), chunk(5, BOUNDARY)]
    return [
        *chunks,
        chunk(6, key + f"<info><sample_count>{len(own)}</sample_count></info>".encode()),
    ]


def write_xdf(path, *streams):
    header = b"<info><version>1.0</version><datetime>2021-03-02T10:11:12+0100</datetime></info>"
    path.write_bytes(b"".join([b"XDF:", chunk(1, header), *(c for s in streams for c in s)]))
    return path
