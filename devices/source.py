"""What the device manager needs of anything that delivers samples."""

from abc import ABC, abstractmethod

from ..analysis.sensors.stream import Block, StreamInfo


class EndOfStream(Exception):
    """The source has delivered all that it has."""


class Source(ABC):
    """Called in the order `open`, `start`, `read`…, `close`, and never by two threads at once."""

    @abstractmethod
    def open(self) -> StreamInfo:
        """Connect and describe the stream. Raises `InputError` with the cause if that fails."""

    @abstractmethod
    def start(self) -> None:
        """Begin acquiring."""

    @abstractmethod
    def read(self) -> Block | None:
        """The next samples, or None if none came within about 0.1 s.

        A block that starts after the previous one's stop reports the samples between as lost.
        The array must not be reused: it is queued, not copied.
        """

    def close(self) -> None:  # noqa: B027 - Not every source holds something.
        """Release the device. Must be safe to call at any time, and twice."""
