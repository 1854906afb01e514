"""The raw blocks that a calibration reads, from the live source or from a file."""

import queue
from collections.abc import Generator, Iterator

from ...analysis.errors import InputError
from ...analysis.progress import Progress
from ...analysis.sensors.stream import Block, Gap
from ...devices.manager import DeviceManager, State
from ...storage.recording import Recording

_POLL_S = 0.1
# Blocks that were on their way when the measurement began may be from before the coil was.
_SETTLING_S = 0.3


class _Inbox:
    def __init__(self) -> None:
        self.blocks: queue.SimpleQueue[Block] = queue.SimpleQueue()

    def deliver(self, block: Block, gap: Gap | None) -> None:
        self.blocks.put(block)


def live_blocks(
    manager: DeviceManager, seconds: float, progress: Progress
) -> Generator[Block, None, None]:
    """The next `seconds`, gaps counted. Close it, so that it leaves the manager."""
    inbox = _Inbox()
    first = None
    share = 0.0
    manager.add(inbox)
    try:
        while share < 1:
            progress(max(share, 0))
            try:
                block = inbox.blocks.get(timeout=_POLL_S)
            except queue.Empty:
                if manager.state is not State.RUNNING or manager.alarm:
                    cause = manager.alarm or manager.problem or "The source has ended."
                    raise InputError(f"The measurement was cut short. {cause}") from None
                continue
            first = block.start if first is None else first
            share = ((block.stop - first) / manager.info.sfreq - _SETTLING_S) / seconds
            if share > 0:
                yield block
    finally:
        manager.remove(inbox)


def file_blocks(recording: Recording, progress: Progress) -> Iterator[Block]:
    second = round(recording.info.sfreq)
    for start in range(0, recording.stop, second):
        progress(start / recording.stop)
        yield from recording.blocks(start, min(start + second, recording.stop))
