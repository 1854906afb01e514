"""Releases computed or stored samples at the pace of a real instrument."""

import time

_BLOCK_S = 0.008
_LONGEST_WAIT_S = 0.1


class Pacer:
    """Sample `first + n` is due `(n + 1) / rate` seconds after `started_at`."""

    def __init__(self, rate: float, first: int = 0) -> None:
        self.started_at = time.perf_counter()
        self._rate = rate
        self._first = first

    def wait(self, position: int) -> int:
        """Sleep until a block after `position` is due; returns the index after the last due."""
        wanted = position - self._first + max(1, round(_BLOCK_S * self._rate))
        delay = self.started_at + wanted / self._rate - time.perf_counter()
        if delay > 0:
            time.sleep(min(delay, _LONGEST_WAIT_S))
        return self._first + int((time.perf_counter() - self.started_at) * self._rate)
