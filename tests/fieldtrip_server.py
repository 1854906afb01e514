"""A FieldTrip buffer on loopback, written from the protocol and sharing no code with the client."""

import socket
import threading
import time
from contextlib import suppress

import numpy as np

TYPES = {
    "uint8": 1,
    "uint16": 2,
    "uint32": 3,
    "uint64": 4,
    "int8": 5,
    "int16": 6,
    "int32": 7,
    "int64": 8,
    "float32": 9,
    "float64": 10,
}


def words(*values):
    return b"".join((value % 2**32).to_bytes(4, "little") for value in values)


def message(command, body=b"", size=None):
    return b"\x01\x00" + command.to_bytes(2, "little") + words(size or len(body)) + body


def names_chunk(names):
    return 1, b"".join(name.encode() + b"\0" for name in names)


def pattern(start, stop, width=3, dtype="int32"):
    """(times, channels) that say their own index and channel, as far as the type can."""
    return (np.arange(start, stop)[:, None] * width + np.arange(width)).astype(dtype)


class Buffer:
    """`answer` may be replaced to misbehave; None from it is silence."""

    def __init__(self, ring=100_000, event_ring=100):
        self.ring, self.event_ring = ring, event_ring
        self.piece = None
        self.header = None
        self.waited = threading.Event()
        self._changed = threading.Condition()
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.settimeout(0.02)
        self.port = self._listener.getsockname()[1]
        self.source = f"fieldtrip:127.0.0.1:{self.port}"
        self._connections, self._threads = [], []
        self._closing = threading.Event()
        self._spawn(self._accept)

    def put_header(self, width=3, rate=1000.0, dtype="int32", chunks=()):
        with self._changed:
            self.header = width, rate, dtype, chunks
            self.rows, self.events = np.empty((0, width), dtype), []

    def put(self, count, offset=0):
        with self._changed:
            width, _, dtype, _ = self.header
            first = len(self.rows) + offset
            self.rows = np.concatenate([self.rows, pattern(first, first + count, width, dtype)])
            self._changed.notify_all()

    def put_event(self, sample, kind, value, duration=0):
        sizes, body = [], b""
        for part in (kind, value):
            is_text = isinstance(part, str)
            data = part.encode() if is_text else part.tobytes()
            sizes += [0, len(data)] if is_text else [TYPES[part.dtype.name], part.size]
            body += data
        with self._changed:
            self.events.append(words(*sizes, sample, 0, duration, len(body)) + body)
            self._changed.notify_all()

    def feed(self, count=20):
        """Put samples in real time, from the moment that a client waits for them."""

        def run():
            while not self._closing.wait(count / self.header[1]):
                if self.waited.is_set():
                    self.put(count)

        self._spawn(run)

    def hang_up(self):
        for connection in list(self._connections):
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def close(self):
        self._closing.set()
        self._threads[0].join()
        self.hang_up()
        for thread in self._threads:
            thread.join()
        self._listener.close()

    def answer(self, command, body):
        asked = [int.from_bytes(body[at : at + 4], "little") for at in range(0, len(body), 4)]
        with self._changed:
            if self.header is None:
                return message(0x405 if command == 0x402 else 0x205)
            if command == 0x402:
                self._changed.wait_for(
                    lambda: len(self.rows) > asked[0] or len(self.events) > asked[1], asked[2] / 1e3
                )
                self.waited.set()
                return message(0x404, words(len(self.rows), len(self.events)))
            width, rate, dtype, chunks = self.header
            code = TYPES.get(dtype, 0)
            if command == 0x201:
                extra = b"".join(words(kind, len(data)) + data for kind, data in chunks)
                fixed = words(width, len(self.rows), len(self.events)) + np.float32(rate).tobytes()
                return message(0x204, fixed + words(code, len(extra)) + extra)
            is_data = command == 0x202
            held, ring = (self.rows, self.ring) if is_data else (self.events, self.event_ring)
            first, last = asked
            if not len(held) - ring <= first <= last < len(held):
                return message(0x205)
            if not is_data:
                return message(0x204, b"".join(held[first : last + 1]))
            data = held[first : last + 1].tobytes()
            return message(0x204, words(width, last + 1 - first, code, len(data)) + data)

    def _spawn(self, target, *arguments):
        self._threads.append(threading.Thread(target=target, args=arguments))
        self._threads[-1].start()

    def _accept(self):
        while not self._closing.is_set():
            with suppress(TimeoutError):
                connection, _ = self._listener.accept()
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._connections.append(connection)
                self._spawn(self._serve, connection)

    def _serve(self, connection):
        with connection, connection.makefile("rb") as requests, suppress(OSError):
            while len(prefix := requests.read(8)) == 8:
                assert prefix[:2] == b"\x01\x00"
                body = requests.read(int.from_bytes(prefix[4:], "little"))
                reply = self.answer(int.from_bytes(prefix[2:4], "little"), body) or b""
                piece = self.piece or len(reply) + 1
                for at in range(0, len(reply), piece):
                    connection.sendall(reply[at : at + piece])
                    time.sleep(0.0005 if self.piece else 0)
