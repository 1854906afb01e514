"""Settings of the whole process that keep a long-running console quick and small."""

import ctypes
import platform
import sys

# The device thread waits this long for the interpreter when another thread is computing.
_THREAD_SWITCH_S = 0.002
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def tune_process() -> None:
    sys.setswitchinterval(_THREAD_SWITCH_S)
    if platform.libc_ver()[0] == "glibc":
        # Left alone, glibc comes to keep freed arrays of up to 32 MB, for each thread.
        libc = ctypes.CDLL(None)
        libc.mallopt(_M_MMAP_THRESHOLD, 3 << 20)
        libc.mallopt(_M_TRIM_THRESHOLD, 8 << 20)
