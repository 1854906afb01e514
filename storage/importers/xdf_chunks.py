"""The chunks of an XDF file that are whole, and what their headers say.

pyxdf passes over damage in silence, and completes a cut sample from the one before. So it is
given only the chunks that were checked here.
"""

import math
import mmap
import struct
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, fromstring

from ...analysis.clock import local_time
from ...analysis.errors import InputError
from .described import Declared
from .limits import check_size

XDF_SIGNATURE = b"XDF:"
_FILE_HEADER = 1
_STREAM_HEADER = 2
_SAMPLES = 3
_CLOCK_OFFSET = 4
_FOOTER = 6
# Recorders write this every few seconds, so that a reader can go on after damage.
_BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
_VALUE_BYTES = {"int8": 1, "int16": 2, "int32": 4, "int64": 8, "float32": 4, "double64": 8}
_STAMP_BYTES = 8


@dataclass(eq=False)
class XdfStream:
    """One stream's header, and where its samples lie.

    `content` is its type. `sfreq` is 0 if it is irregular, and `sample_bytes` for text.
    `chunks` are where its own lie in the file; `rest` is the usable start of one that is cut.
    """

    name: str
    content: str
    sfreq: float
    sample_bytes: int
    channels: list[Declared]
    notes: list[str]
    n_samples: int = 0
    is_closed: bool = False
    chunks: list[slice] = field(default_factory=list)
    rest: bytes = b""


class Chunks:
    def __init__(self, data: mmap.mmap, path: Path, notes: list[str]) -> None:
        self._data = data
        self._name = path.name
        self._streams: dict[int, XdfStream] = {}
        # After damage, a sample without a stamp of its own has no known time.
        self._adrift: set[XdfStream] = set()
        self.started: datetime | None = None
        if data[: len(XDF_SIGNATURE)] != XDF_SIGNATURE:
            raise InputError(f"{path.name} is not an XDF file.")
        self._walk(notes)

    @property
    def streams(self) -> list[XdfStream]:
        return list(self._streams.values())

    def file_of(self, stream: XdfStream) -> bytes:
        """An XDF file of this stream alone."""
        return b"".join([XDF_SIGNATURE, *(self._data[at] for at in stream.chunks), stream.rest])

    def _walk(self, notes: list[str]) -> None:
        position = len(XDF_SIGNATURE)
        skipped = 0
        while position < len(self._data):
            try:
                position = self._take(position)
            except (ValueError, LookupError, struct.error, ParseError):
                boundary = self._data.find(_BOUNDARY, position)
                if boundary < 0:
                    self._salvage(position)
                    notes.append("The file is cut off or damaged; what lies before that is read.")
                    break
                skipped += boundary - position
                position = boundary + len(_BOUNDARY)
                self._adrift = set(self.streams)
        else:
            if not all(stream.is_closed for stream in self.streams):
                notes.append("The file was not closed by its recorder; what it holds is read.")
        if skipped:
            notes.append(f"The file is damaged: {skipped:,} bytes within it were left out.")

    def _take(self, start: int) -> int:
        """Files the chunk at `start` with its stream, and returns where it ends."""
        length, body = self._count(start)
        stop = body + length
        if length < 2 or stop > len(self._data):
            raise ValueError("The chunk is cut.")
        (tag,) = struct.unpack_from("<H", self._data, body)
        if tag == _FILE_HEADER:
            self.started = _date(self._xml(body + 2, stop).findtext("datetime") or "")
        if tag not in (_STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET, _FOOTER):
            return stop
        (number,) = struct.unpack_from("<I", self._data, body + 2)
        content = body + 6
        if tag == _STREAM_HEADER and number not in self._streams:
            self._streams[number] = _stream(self._xml(content, stop), self._name)
        elif tag == _STREAM_HEADER or (tag == _CLOCK_OFFSET and stop != content + 16):
            raise ValueError("The chunk is not what it claims.")
        stream = self._streams[number]
        if tag == _FOOTER:
            self._xml(content, stop)
            stream.is_closed = True
        elif tag == _SAMPLES:
            count, first = self._count(content)
            if self._whole_samples(stream, first, stop) != (count, stop):
                raise ValueError("The samples do not fill the chunk.")
            if not count or (stream in self._adrift and not self._data[first]):
                return stop
            self._adrift.discard(stream)
            stream.n_samples += count
        stream.chunks.append(slice(start, stop))
        return stop

    def _salvage(self, start: int) -> None:
        """Keeps the whole samples of a last chunk that the end of the file cuts."""
        with suppress(ValueError, LookupError, struct.error):
            length, body = self._count(start)
            tag, number = struct.unpack_from("<HI", self._data, body)
            stream = self._streams[number]
            announced, first = self._count(body + 6)
            count, stop = self._whole_samples(stream, first, len(self._data))
            is_cut = tag == _SAMPLES and body + length > len(self._data)
            if is_cut and 0 < count < announced and stream not in self._adrift:
                content = struct.pack("<HIBQ", tag, number, 8, count) + self._data[first:stop]
                stream.rest = struct.pack("<BQ", 8, len(content)) + content
                stream.n_samples += count

    def _whole_samples(self, stream: XdfStream, start: int, stop: int) -> tuple[int, int]:
        """How many lie between these bytes, and where the last of them ends."""
        count = 0
        with suppress(ValueError, IndexError):
            while start < stop and self._data[start] in (0, _STAMP_BYTES):
                end = start + 1 + self._data[start] + stream.sample_bytes
                for _ in () if stream.sample_bytes else stream.channels:
                    end = sum(self._count(end))
                if end > stop:
                    break
                start = end
                count += 1
        return count, start

    def _count(self, start: int) -> tuple[int, int]:
        """The number that is stored here behind its own size, and where it ends."""
        size = self._data[start]
        if size not in (1, 4, 8):
            raise ValueError("No number has this size.")
        stop = start + 1 + size
        return int.from_bytes(self._data[start + 1 : stop], "little"), stop

    def _xml(self, start: int, stop: int) -> Element:
        check_size(self._name, header_bytes=stop - start)
        return fromstring(self._data[start:stop].decode(errors="replace"))


def _stream(info: Element, file_name: str) -> XdfStream:
    count = int(info.findtext("channel_count") or "")
    sfreq = float(info.findtext("nominal_srate") or "")
    form = info.findtext("channel_format") or ""
    if count < 1 or not 0 <= sfreq < math.inf:
        raise ValueError("The stream's header is not valid.")
    check_size(file_name, count)
    channels = [_declared(channel) for channel in info.findall("desc/channels/channel")]
    notes = []
    if len(channels) != count:
        if channels:
            notes.append(
                f"The stream describes {len(channels)} of its {count} channels, "
                "so that was not used."
            )
        channels = [Declared()] * count
    sample_bytes = 0 if form == "string" else count * _VALUE_BYTES[form]
    name = info.findtext("name") or ""
    return XdfStream(name, info.findtext("type") or "", sfreq, sample_bytes, channels, notes)


def _declared(channel: Element) -> Declared:
    try:
        scale = float(channel.findtext("scaling_factor") or 1)
    except ValueError:
        scale = math.nan
    name = channel.findtext("label") or channel.findtext("name") or ""
    return Declared(name, channel.findtext("unit") or "", channel.findtext("type") or "", scale)


def _date(text: str) -> datetime | None:
    try:
        start = datetime.fromisoformat(text.strip())
    except ValueError:
        return None
    return start if start.tzinfo else local_time(start)
