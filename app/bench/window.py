"""The real console, set up for measuring, and counts of what it really paints."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import psutil

from ...storage.recording import OpenOptions
from ..commands.console import start_console
from ..qt import wait_until
from ..settings import Settings

if TYPE_CHECKING:
    from ..shell.console import Console

WINDOW = (1600, 900)


def open_console(
    profile: str | None = None, file: Path | None = None, settings: Settings | None = None
) -> "Console":
    """The user's own settings are neither read nor written."""
    console = start_console(settings or Settings(), file, None, OpenOptions(profile=profile))
    console.window.resize(*WINDOW)
    return console


def wait_for(condition: Callable[[], object], what: str) -> None:
    if not wait_until(condition, 60):
        raise TimeoutError(f"no {what} within a minute")


def memory_bytes() -> int:
    return int(psutil.Process().memory_info().rss)


class Paints:
    """When each new frame was painted, and the newest sample in it."""

    def __init__(self) -> None:
        self.times: list[float] = []
        self.samples: list[int] = []

    def add(self, newest_sample: int) -> None:
        self.times.append(time.perf_counter())
        self.samples.append(newest_sample)

    def per_second(self, since: float, until: float) -> float:
        return sum(since < moment <= until for moment in self.times) / (until - since)

    def latency_p95(self, since: float, until: float, started_at: float, sfreq: float) -> float:
        """Over every sample: from when it was due to the first paint that had reached it."""
        first, last = (int((moment - started_at) * sfreq) for moment in (since, until))
        samples = np.arange(first, last)
        # A sample that was never painted has waited until now, at least.
        painted = np.append(self.times, time.perf_counter())[np.searchsorted(self.samples, samples)]
        return float(np.quantile(painted - (started_at + (samples + 1) / sfreq), 0.95))
