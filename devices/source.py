"""What the device manager needs of anything that delivers samples."""

from abc import ABC, abstractmethod

from ..analysis.sensors.stream import Block, StreamInfo


class EndOfStream(Exception):
    """The source has delivered all that it has."""


class SourceLost(Exception):
    """The connection broke, and opening it again may help. The message is for the operator."""


class Source(ABC):
    """Called in the order `open`, `start`, `read`…, `close`, and never by two threads at once.

    After `SourceLost`, or a long silence, the manager runs that order again on the same object.
    `notes` tell the operator what `open` assumed. `is_live` is False where silence is no fault.
    """

    notes: tuple[str, ...] = ()
    is_live = True
    # True if, since the last `start`, sample indices continue those from before it. Otherwise the
    # manager estimates the gap from the computer's clock.
    resumed = False

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the device warns of at present, though it delivers. Any thread may ask."""
        return ()

    @property
    def label(self) -> str:
        """What the samples show at present. A recording has it as a marker at each change."""
        return ""

    @abstractmethod
    def open(self) -> StreamInfo:
        """Connect and describe the stream, within a few seconds, or raise `InputError`."""

    @abstractmethod
    def start(self) -> None:
        """Begin acquiring. The first block may have any index."""

    @abstractmethod
    def read(self) -> Block | None:
        """The next samples, or None if none came within about 0.1 s.

        A block that starts after the previous one's stop reports the samples between as lost.
        The array must not be reused: it is queued, not copied.
        """

    def close(self) -> None:  # noqa: B027 - Not every source holds something.
        """Release the device. Must be safe to call at any time, and twice."""
