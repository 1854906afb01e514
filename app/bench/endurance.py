"""600 channels at 8 kHz, recorded with the window live."""

import time
from pathlib import Path

from ...storage.hdf5.reader import Hdf5Recording
from ..model.step import Step
from ..qt import wait_until
from ..settings import Settings
from .child import Figures
from .counted import PROFILE, CountedSimulator, proven_samples
from .window import Paints, memory_bytes, open_console, wait_for


def measure(folder: str, seconds: float = 120) -> Figures:
    console = open_console(
        PROFILE, settings=Settings(recordings_folder=folder, protocols_s={"meg": None})
    )
    try:
        source = CountedSimulator()
        panels = console.window.panels
        maps = Paints()
        console.model.link.go_live((source, info := source.open(), None))
        console.workflow.go_to(Step.RECORD)
        wait_for(lambda: panels.all_have_data, "data in every panel")
        panels.map.canvas.painted.connect(lambda _: maps.add(0))
        console.record_switch.toggle()
        recorder = console.model.acquisition.recorder
        since = time.perf_counter()
        if recorder is None:
            return {"reason": console.window.banner.text("recording")}
        memory = []
        backlog_s = 0.0
        while recorder.seconds < seconds and not recorder.done.is_set():
            wait_until(lambda: False, 0.1)
            memory.append(memory_bytes())
            backlog_s = max(backlog_s, recorder.backlog_s)
        until = time.perf_counter()
        console.model.acquisition.finish_recording()
    finally:
        console.shut_down()
    with Hdf5Recording(Path(recorder.path)) as recording:
        proven = proven_samples(recording)
    quarter = len(memory) // 4
    return {
        "n_samples": recorder.received,
        "n_lost": recorder.received - proven,
        # The simulator would hide a computer that is too slow, by falling behind.
        "behind_real_time_s": until - since - recorder.received / info.sfreq,
        "longest_backlog_s": backlog_s,
        "map_fps": maps.per_second(since, until),
        "memory_bytes": max(memory),
        "memory_growth_bytes": max(memory[-quarter:]) - max(memory[quarter : 2 * quarter]),
    }
