"""Settings of the whole process that keep a long-running console quick and small."""

import ctypes
import gc
import platform
import sys
from collections.abc import Iterator
from contextlib import contextmanager

# The device thread waits this long for the interpreter when another thread is computing.
_THREAD_SWITCH_S = 0.002
_M_TRIM_THRESHOLD = -1
_M_MMAP_THRESHOLD = -3
_M_ARENA_MAX = -8


def tune_process() -> None:
    sys.setswitchinterval(_THREAD_SWITCH_S)
    if platform.libc_ver()[0] == "glibc":
        # Left alone, glibc comes to keep freed arrays of up to 32 MB, for each thread.
        libc = ctypes.CDLL(None)
        libc.mallopt(_M_MMAP_THRESHOLD, 3 << 20)
        libc.mallopt(_M_TRIM_THRESHOLD, 8 << 20)
        libc.mallopt(_M_ARENA_MAX, 2)


@contextmanager
def loading() -> Iterator[None]:
    """Nothing made while the program loads is garbage, so the collector need not search it."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
