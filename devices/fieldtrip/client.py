"""The requests of the buffer protocol, over TCP. Every wait and every size is bounded."""

import socket
import struct
import time

from ...analysis.arrays import Raw
from ...analysis.sensors.stream import Marker
from ..source import SourceLost
from .messages import DATA, BufferHeader, Nonsense, parse_events, parse_header, parse_samples

# Short, because connecting again loses nothing while the buffer's ring holds the samples.
PATIENCE_S = 1.5
_CONNECT_S = 3.0
_WHOLE_REPLY_S = 5.0
# Vendors put whole header files into chunks.
_LARGEST_BODY = 64 << 20
_PREFIX = struct.Struct("<HHI")
_PAIR = struct.Struct("<II")
_GET_HDR = 0x201
_GET_DAT = 0x202
_GET_EVT = 0x203
_WAIT_DAT = 0x402
_OK = 0x04
_REFUSED = 0x05


class Client:
    """Every failure is a `SourceLost`. A request that the buffer refuses gives None."""

    def __init__(self, host: str, port: int) -> None:
        try:
            self._socket = socket.create_connection((host, port), _CONNECT_S)
        except (OSError, ValueError) as error:
            raise SourceLost(
                f"No FieldTrip buffer answers at that address ({_cause(error)}). "
                "Check the host and port, and that the buffer is running."
            ) from error
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket.settimeout(PATIENCE_S)

    def close(self) -> None:
        self._socket.close()

    def header(self) -> BufferHeader | None:
        body = self._ask(_GET_HDR, b"", _LARGEST_BODY)
        return None if body is None else parse_header(body)

    def wait(self, samples: int, events: int, seconds: float) -> tuple[int, int] | None:
        """How many samples and events there have been, once either is more than given."""
        request = struct.pack("<III", samples, events, round(seconds * 1000))
        if (body := self._ask(_WAIT_DAT, request, _PAIR.size)) is None:
            return None
        if len(body) != _PAIR.size:
            raise Nonsense("its counts are cut short")
        return _PAIR.unpack(body)

    def samples(self, header: BufferHeader, start: int, stop: int) -> Raw | None:
        """(times, channels)"""
        largest = DATA.size + (stop - start) * header.sample_bytes
        body = self._ask(_GET_DAT, _PAIR.pack(start, stop - 1), largest)
        return None if body is None else parse_samples(body, header, stop - start)

    def events(self, start: int, stop: int) -> list[Marker] | None:
        body = self._ask(_GET_EVT, _PAIR.pack(start, stop - 1), _LARGEST_BODY)
        return None if body is None else parse_events(body)

    def _ask(self, command: int, request: bytes, largest: int) -> bytes | None:
        deadline = time.monotonic() + _WHOLE_REPLY_S
        try:
            self._socket.sendall(_PREFIX.pack(1, command, len(request)) + request)
            version, answer, size = _PREFIX.unpack(self._receive(_PREFIX.size, deadline))
            family, outcome = divmod(answer, 256)
            if version != 1 or family != command >> 8 or outcome not in (_OK, _REFUSED):
                raise Nonsense(f"its reply has version {version} and code {answer:#x}")
            if size > largest:
                raise Nonsense(f"it announces {size} bytes where at most {largest} fit")
            body = self._receive(size, deadline)
        except TimeoutError as error:
            raise SourceLost(
                f"The FieldTrip buffer does not answer within {PATIENCE_S:g} s."
            ) from error
        except OSError as error:
            raise SourceLost(f"The FieldTrip connection broke ({_cause(error)}).") from error
        return body if outcome == _OK else None

    def _receive(self, size: int, deadline: float) -> bytes:
        parts = []
        while size:
            if time.monotonic() > deadline:
                raise SourceLost(
                    "The FieldTrip buffer does not answer in full within the limit of "
                    f"{_WHOLE_REPLY_S:g} s."
                )
            if not (part := self._socket.recv(min(size, 1 << 20))):
                raise SourceLost("The FieldTrip buffer closed the connection.")
            parts.append(part)
            size -= len(part)
        return b"".join(parts)


def _cause(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error)
