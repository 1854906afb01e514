"""Connects, records and stops over and over, and counts what is left behind."""

import os
from typing import TYPE_CHECKING

import psutil

from ..qt import wait_until
from ..settings import Settings
from .child import Figures
from .window import memory_bytes, open_console, wait_for

if TYPE_CHECKING:
    from ..console import Console

_WARM_UP_CYCLES = 10


def measure(folder: str, count: int = 200) -> Figures:
    console = open_console("mcg36", settings=Settings(recordings_folder=folder))
    try:
        wait_for(lambda: console.window.panels.all_have_data, "data in every panel")
        before = after_cycles(console, _WARM_UP_CYCLES)
        after = after_cycles(console, count)
    finally:
        console.shut_down()
    keys = ("n_leaked_threads", "n_leaked_handles", "memory_growth_bytes")
    return {"n_cycles": count, **{k: b - a for k, a, b in zip(keys, before, after, strict=True)}}


def after_cycles(console: "Console", count: int) -> tuple[int, int, int]:
    acquisition = console.acquisition
    for _ in range(count):
        console.link.reconnect()
        wait_for(lambda: acquisition.stream, "connection")
        console.toggle_recording()
        wait_for(lambda: acquisition.recorder and acquisition.recorder.received > 50, "recording")
        console.toggle_recording()
        wait_for(lambda: "intact" in console.window.banner.text("recording"), "verified file")
    wait_until(lambda: False, 1.0)
    process = psutil.Process()
    handles = process.num_handles() if os.name == "nt" else process.num_fds()
    return process.num_threads(), handles, memory_bytes()
