"""The tables that grow beside the samples. Every row carries its own checksum."""

import zlib
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from ...analysis.arrays import Bools, Floats, Raw
from ...analysis.head.values import PoseTrack

_TEXT_BYTES = 100
_CONTINUED = b"more"
BLOCK_ROW = np.dtype(
    [
        ("sample", "<i8"),
        ("row", "<i8"),
        ("count", "<i8"),
        ("samples_crc32", "<u4"),
        ("crc32", "<u4"),
    ]
)
EVENT_ROW = np.dtype(
    [
        ("sample", "<i8"),
        ("length", "<i8"),
        ("kind", "S8"),
        ("text", f"S{_TEXT_BYTES}"),
        ("crc32", "<u4"),
    ]
)
POSE_ROW = np.dtype([("sample", "<i8"), ("device_to_head", "<f8", (4, 4)), ("crc32", "<u4")])


class EventKind(StrEnum):
    GAP = "gap"
    BREAK = "break"
    MARKER = "marker"
    BAD = "bad"
    GOOD = "good"
    LOG = "log"
    END = "end"


@dataclass(frozen=True)
class StoredEvent:
    sample: int
    kind: str
    text: str = ""
    length: int = 0


@dataclass(frozen=True, eq=False)
class Pose:
    """The head's pose at a sample. `device_to_head` (4, 4) is all NaN where it was not found."""

    sample: int
    device_to_head: Floats


def pose_rows(poses: list[Pose]) -> Raw:
    return sealed(np.array([(pose.sample, pose.device_to_head, 0) for pose in poses], POSE_ROW))


def track_of(rows: Raw) -> PoseTrack | None:
    if not len(rows):
        return None
    return PoseTrack(np.array(rows["sample"]), np.array(rows["device_to_head"]))


def sealed(rows: Raw) -> Raw:
    """Fill in each row's last field, the checksum of the bytes before it."""
    rows["crc32"] = _checksums(rows)
    return rows


def intact(rows: Raw) -> Bools:
    return np.asarray(rows["crc32"] == _checksums(rows))


def event_rows(event: StoredEvent) -> Raw:
    """Rows are of fixed size, so a long text continues in further rows."""
    text = event.text.encode()
    parts = [text[i : i + _TEXT_BYTES] for i in range(0, len(text), _TEXT_BYTES)] or [b""]
    kinds = [event.kind.encode(), *[_CONTINUED] * (len(parts) - 1)]
    rows = [(event.sample, event.length, *pair, 0) for pair in zip(kinds, parts, strict=True)]
    return sealed(np.array(rows, EVENT_ROW))


def events_of(rows: Raw) -> list[StoredEvent]:
    joined: list[tuple[int, int, bytes, bytearray]] = []
    for sample, length, kind, text, _ in rows.tolist():
        if kind != _CONTINUED:
            joined.append((sample, length, kind, bytearray(text)))
        elif joined and joined[-1][0] == sample:
            joined[-1][3].extend(text)
    return [
        StoredEvent(s, kind.decode(), text.decode(errors="replace"), n)
        for s, n, kind, text in joined
    ]


def _checksums(rows: Raw) -> list[int]:
    data = rows.tobytes()
    size = rows.dtype.itemsize
    return [zlib.crc32(data[i : i + size - 4]) for i in range(0, len(data), size)]
