"""Ends a command tidily on Ctrl+C, on SIGTERM, and when its terminal closes."""

import _thread
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from types import FrameType

# Windows has no SIGHUP, and sends SIGBREAK for Ctrl+Break.
STOP_SIGNALS: tuple[signal.Signals, ...] = tuple(
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    if hasattr(signal, name)
)
_REPEAT_S = 0.02


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    """A stop signal ends the block with `KeyboardInterrupt`, so that drafts are removed.

    Python drops an exception that is raised inside a finaliser, and h5py runs those all the time.
    So it is raised again and again until the block is left. Call this on the main thread.
    """
    received: list[int] = []
    left = threading.Event()

    def interrupt(number: int, _frame: FrameType | None) -> None:
        received.append(number)
        if not left.is_set() and not _is_tidying():
            raise KeyboardInterrupt

    def repeat() -> None:
        while not left.wait(_REPEAT_S):
            if received:
                _thread.interrupt_main(signal.Signals(received[0]))

    repeater = threading.Thread(target=repeat, name="interrupts", daemon=True)
    with ExitStack() as restore:
        for number in STOP_SIGNALS:
            # Under nohup, a closed terminal is meant to change nothing.
            if signal.getsignal(number) is not signal.SIG_IGN:
                restore.callback(signal.signal, number, signal.signal(number, interrupt))
        repeater.start()
        try:
            yield
        except Exception:
            # Libraries turn the interrupt into errors of their own, and a closed terminal fails.
            if not received:
                raise
        finally:
            left.set()
            repeater.join()
    if received:
        raise KeyboardInterrupt


def _is_tidying() -> bool:
    """Whether the running code cleans up after an interrupt, which a second one would cut short."""
    error = sys.exception()
    while error is not None:
        if isinstance(error, KeyboardInterrupt | GeneratorExit):
            return True
        error = error.__context__
    return False
