"""Opens and scrolls a 2 GB recording of 600 channels at 8 kHz."""

import os
import random
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ...analysis.sensors.stream import Block
from ...storage.hdf5.writer import Hdf5Writer
from ...storage.recording import OpenOptions
from ..qt import wait_until
from .child import Figures
from .counted import CountedSimulator
from .window import Paints, memory_bytes, open_console, wait_for

_SIZE_BYTES = 2e9
_SCROLL_SPEED = 3.0
_SCROLL_S = 12.0
_JUMPS = 8


def measure(folder: str) -> Figures:
    path = _write(Path(folder, "large.h5"))
    console = open_console("mcg36")
    try:
        panels = console.window.panels
        playback = console.viewer.review.playback
        traces = Paints()
        wait_for(lambda: panels.all_have_data, "data in every panel")
        panels.traces.canvas.painted.connect(traces.add)
        memory = [memory_bytes()]
        console.model.view.ticked.connect(lambda: memory.append(memory_bytes()))

        def seconds_until(act: Callable[[], object], shown: Callable[[], object]) -> float:
            started = time.perf_counter()
            act()
            wait_for(shown, "picture")
            return time.perf_counter() - started

        def jump(sample: int) -> float:
            def shown() -> bool:
                return console.model.view.position == sample < traces.samples[-1] <= sample + span

            return seconds_until(
                lambda: playback.seek(sample), lambda: console.model.view.is_still and shown()
            )

        open_s = seconds_until(
            lambda: console.opener.open(path, OpenOptions()),
            lambda: playback.recording and panels.traces.has_data,
        )
        wait_for(lambda: panels.all_have_data, "data in every panel")
        assert console.model.view.rate is not None
        span = console.viewer.display.span
        sfreq = console.model.view.rate.sfreq
        jump(span - 1)
        wait_until(lambda: False, 2.0)

        # The slider moves by the clock, as under a hand; a page that is not ready is a lost frame.
        since = time.perf_counter()
        while (until := time.perf_counter()) < since + _SCROLL_S:
            console.window.transport.slider.setValue(
                span + round((until - since) * _SCROLL_SPEED * sfreq)
            )
            wait_until(lambda: False, 0.005)
        length = console.window.transport.slider.maximum()
        jumps = [
            jump(sample) for sample in random.Random(0).sample(range(0, length, 2 * span), _JUMPS)
        ]
    finally:
        console.shut_down()
    return {
        "size_bytes": path.stat().st_size,
        "open_s": open_s,
        "scroll_fps": traces.per_second(since, until),
        "jump_s": float(np.median(jumps)),
        "memory_bytes": max(memory),
    }


def _write(path: Path) -> Path:
    source = CountedSimulator()
    writer = Hdf5Writer(path, source.open())
    samples = np.concatenate([source.generate(400).samples.T for _ in range(28)]).T
    while path.stat().st_size < _SIZE_BYTES:
        writer.append(Block(writer.stop, samples))
    writer.finish()
    if sys.platform == "linux":
        with path.open("rb") as file:
            # So that it is read from the disk, not from the memory that writing left it in.
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    return path
