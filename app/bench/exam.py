"""The cardiac analysis, beat detection beside wfdb's XQRS, and scrubbing an averaged beat."""

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ...analysis.beats.detect import detect_beats
from ...analysis.sensors.array import Kind, SensorArray
from ...analysis.sensors.profile import load_instrument
from ...devices.simulator.source import Simulator
from ...storage.hdf5.writer import Hdf5Writer
from ...storage.opening import open_recording
from ..kinds.analysing import analyse_file
from ..qt import wait_until
from .child import Figures
from .window import Paints, open_console, wait_for

# Where the tests, run from a checkout, also look for it.
_MIT_BIH_100 = Path("../shared/data/ecg/100.hea")
_SCRUB_S = 6.0


def measure(folder: str) -> Figures:
    """Each time is the median of three runs, after one that loads the libraries."""
    short, long = (_simulate(Path(folder, f"{seconds}.h5"), seconds) for seconds in (90, 900))
    _analyse(short)
    short_s = _median_s(lambda: _analyse(short))
    long_s = _median_s(lambda: _analyse(long))
    return {
        "analyse_90_seconds_s": short_s,
        "analyse_900_seconds_s": long_s,
        **_beside_xqrs(_MIT_BIH_100 if _MIT_BIH_100.exists() else long),
        **_scrub(short),
    }


def _analyse(path: Path) -> None:
    with analyse_file(path) as analysed:
        analysed.result.keys()


def _median_s(work: Callable[[], object]) -> float:
    times = []
    for _ in range(3):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return float(np.median(times))


def _simulate(path: Path, seconds: int) -> Path:
    simulator = Simulator(load_instrument("mcg36"), seed=0)
    writer = Hdf5Writer(path, simulator.open())
    for _ in range(seconds):
        writer.append(simulator.generate(1000))
    writer.finish()
    return path


def _beside_xqrs(path: Path) -> Figures:
    """On the first ECG lead, since XQRS takes only one."""
    from wfdb.processing import xqrs_detect

    with open_recording(path) as recording:
        array = recording.info.array
        sfreq = recording.info.sfreq
        row = array.picks(Kind.ECG)[0]
        lead = recording.read(0, recording.stop)[[row]]
    alone = SensorArray((array.channels[row],))
    our_s = _median_s(lambda: detect_beats(alone, lead, sfreq))
    their_s = _median_s(lambda: xqrs_detect(1e3 * lead[0], sfreq, verbose=False))
    return {
        "detected_in": path.name,
        "detect_s": our_s,
        "xqrs_s": their_s,
        "detect_speedup": their_s / our_s,
    }


def _scrub(path: Path) -> Figures:
    console = open_console(file=path)
    try:
        panels = console.window.panels
        slider = console.window.transport.slider
        maps = Paints()
        console.viewer.review.choose(True)
        wait_for(
            lambda: console.model.cursor.shows_average and panels.all_have_data, "averaged beat"
        )
        wait_until(lambda: False, 2.0)
        panels.map.canvas.painted.connect(lambda _: maps.add(0))
        since = time.perf_counter()
        console.model.view.ticked.connect(
            lambda: slider.setValue(
                round((time.perf_counter() - since) / _SCRUB_S * slider.maximum())
            )
        )
        wait_until(lambda: False, _SCRUB_S)
        return {"scrub_fps": maps.per_second(since, time.perf_counter())}
    finally:
        console.shut_down()
