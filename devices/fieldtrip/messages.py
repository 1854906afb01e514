"""Reads the bodies of a buffer's replies. Sizes are checked before they are trusted."""

import struct
from dataclasses import dataclass

import numpy as np

from ...analysis.arrays import Raw
from ...analysis.sensors.stream import Marker
from ...analysis.wording import printable
from ...storage.importers.described import Declared
from ..source import SourceLost

HEADER = struct.Struct("<IIIfII")
DATA = struct.Struct("<IIII")
_CHUNK = struct.Struct("<II")
_EVENT = struct.Struct("<IIIIiiiI")
_TEXT = 0
_NUMBERS = dict(enumerate(("u1", "u2", "u4", "u8", "i1", "i2", "i4", "i8", "f4", "f8"), 1))
_NAMES = 1
_RESOLUTIONS = 3
_MOST_CHANNELS = 65_536
_MOST_VALUES = 32


class Nonsense(SourceLost):
    def __init__(self, detail: str) -> None:
        super().__init__(f"The server does not answer like a FieldTrip buffer: {detail}.")


@dataclass(frozen=True)
class BufferHeader:
    """Equal headers describe the same stream. Names and resolutions may be missing."""

    n_channels: int
    sfreq: float
    type_code: int
    names: bytes = b""
    resolutions: bytes = b""

    @property
    def dtype(self) -> np.dtype:
        return np.dtype("<" + _NUMBERS[self.type_code])

    @property
    def sample_bytes(self) -> int:
        return self.n_channels * self.dtype.itemsize

    def declared(self) -> tuple[list[Declared], list[str]]:
        """The channels, and notes on chunks that do not fit them."""
        count = self.n_channels
        notes = []
        names = [_text(name) for name in self.names.split(b"\0", count)]
        if len(names) < count or any(names[count:]):
            if self.names:
                notes.append("The buffer's names do not fit its channels, and were not used.")
            names = [""] * count
        scales = [1.0] * count
        if len(self.resolutions) == 8 * count:
            scales = np.frombuffer(self.resolutions, "<f8").tolist()
        elif self.resolutions:
            scales = [np.nan] * count
        return [Declared(names[i], scale=scales[i]) for i in range(count)], notes


def parse_header(body: bytes) -> BufferHeader:
    if len(body) < HEADER.size:
        raise Nonsense("its header is cut short")
    n_channels, _, _, rate, type_code, _ = HEADER.unpack_from(body)
    if not 0 < n_channels <= _MOST_CHANNELS:
        raise Nonsense(f"it claims {n_channels} channels, where 1 to {_MOST_CHANNELS:,} are read")
    if type_code not in _NUMBERS:
        raise Nonsense(f"its data type {type_code} is not a type of number")
    chunks = {_NAMES: b"", _RESOLUTIONS: b""}
    at = HEADER.size
    while at + _CHUNK.size <= len(body):
        kind, size = _CHUNK.unpack_from(body, at)
        at += _CHUNK.size + size
        if at > len(body):
            raise Nonsense("a chunk of its header is cut short")
        if kind in chunks:
            chunks[kind] = body[at - size : at]
    # The shortest decimal that gives this float32 is the rate that the sender meant.
    sfreq = float(str(np.float32(rate))) if rate > 0 else 0.0
    return BufferHeader(n_channels, sfreq, type_code, chunks[_NAMES], chunks[_RESOLUTIONS])


def parse_samples(body: bytes, header: BufferHeader, count: int) -> Raw:
    """(times, channels)"""
    size = count * header.sample_bytes
    expected = DATA.pack(header.n_channels, count, header.type_code, size)
    if body[: DATA.size] != expected or len(body) != DATA.size + size:
        raise SourceLost("The FieldTrip buffer sent samples that do not fit its header.")
    return np.frombuffer(body, header.dtype, offset=DATA.size).reshape(count, header.n_channels)


def parse_events(body: bytes) -> list[Marker]:
    markers = []
    at = 0
    while at < len(body):
        if at + _EVENT.size > len(body):
            raise Nonsense("an event is cut short")
        *parts, sample, _, duration, size = _EVENT.unpack_from(body, at)
        at += _EVENT.size + size
        if at > len(body):
            raise Nonsense("an event is cut short")
        kind, rest = _value(body[at - size : at], *parts[:2])
        value, _ = _value(rest, *parts[2:])
        markers.append(_marker(sample, kind, value, max(duration, 0)))
    return markers


def _marker(sample: int, kind: str, value: str, length: int) -> Marker:
    marker = Marker(sample, ": ".join(filter(None, (kind, value))) or "event", length)
    # A bad span is known by how its text starts, so its value has to come first.
    if Marker(sample, value, length).is_bad_span and not marker.is_bad_span:
        return Marker(sample, f"{value} ({kind})", length)
    return marker


def _value(data: bytes, type_code: int, count: int) -> tuple[str, bytes]:
    """An event's type or value as text, and the bytes after it."""
    dtype = np.dtype("<" + _NUMBERS.get(type_code, "u1"))
    size = count * dtype.itemsize
    if size > len(data) or (count and type_code != _TEXT and type_code not in _NUMBERS):
        return "unreadable", b""
    if type_code == _TEXT:
        return _text(data[:size]), data[size:]
    numbers = np.frombuffer(data, dtype, min(count, _MOST_VALUES))
    text = ", ".join(str(number).removesuffix(".0") for number in numbers)
    return text + ("…" if count > _MOST_VALUES else ""), data[size:]


def _text(data: bytes) -> str:
    try:
        return printable(data.decode())
    except UnicodeDecodeError:
        return printable(data.decode("latin-1"))
