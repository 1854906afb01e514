"""Connects, records and stops over and over, and counts what is left behind."""

import os
from typing import TYPE_CHECKING

import psutil

from ..qt import wait_until
from ..settings import Settings
from .child import Figures
from .window import memory_bytes, open_console, wait_for

if TYPE_CHECKING:
    from ..shell.console import Console

_WARM_UP_CYCLES = 10
# Qt starts threads to scale images and ends them when idle; they would blur the count.
_QT_THREADS_EXPIRE_S = 35.0


def measure(folder: str, count: int = 200) -> Figures:
    console = open_console("mcg36", settings=Settings(recordings_folder=folder))
    try:
        wait_for(lambda: console.window.panels.all_have_data, "data in every panel")
        before = after_cycles(console, _WARM_UP_CYCLES, _QT_THREADS_EXPIRE_S)
        after = after_cycles(console, count, _QT_THREADS_EXPIRE_S)
    finally:
        console.shut_down()
    keys = ("n_leaked_threads", "n_leaked_handles", "memory_growth_bytes")
    return {"n_cycles": count, **{k: b - a for k, a, b in zip(keys, before, after, strict=True)}}


def after_cycles(console: "Console", count: int, rest_s: float = 1.0) -> tuple[int, int, int]:
    acquisition = console.model.acquisition
    for _ in range(count):
        console.model.link.reconnect()
        wait_for(lambda: acquisition.stream, "connection")
        console.record_switch.toggle()
        wait_for(lambda: acquisition.recorder and acquisition.recorder.received > 50, "recording")
        console.record_switch.toggle()
        wait_for(lambda: "intact" in console.window.banner.text("recording"), "verified file")
    wait_until(lambda: False, rest_s)
    process = psutil.Process()
    handles = process.num_handles() if os.name == "nt" else process.num_fds()
    return process.num_threads(), handles, memory_bytes()
