"""Times head-position updates at 306 channels, while the simulated head moves."""

import time

import numpy as np

from ...analysis.head.lines import UPDATES_PER_S
from ...analysis.head.tracker import HeadTracker
from ...analysis.sensors.profile import load_instrument
from ...analysis.signal.display import Stretch
from ...devices.simulator.source import Simulator
from .child import Figures

_UPDATES = 150
# 25 mm apart; the bed turns back before the head has come to rest.
_BEDS_M = ((-0.01, 0, -0.015), (0.01, 0, 0))
_UPDATES_PER_MOVE = 10


def measure() -> Figures:
    simulator = Simulator(load_instrument("meg306"), seed=0)
    info = simulator.open()
    tracker = HeadTracker(info, info.sfreq)
    count = round(info.sfreq / UPDATES_PER_S)
    seconds = []
    found = []
    for update in range(_UPDATES):
        simulator.move_bed(_BEDS_M[update // _UPDATES_PER_MOVE % 2])
        block = simulator.generate(count)
        stretch = Stretch(block.start, info.to_si(block.samples))
        began = time.perf_counter()
        if fixes := tracker.add(stretch):
            seconds.append((time.perf_counter() - began) / len(fixes))
            found += [fix.pose is not None for fix in fixes]
    return {
        "update_s": float(np.median(seconds)),
        "update_p95_s": float(np.quantile(seconds, 0.95)),
        "updates": len(found),
        "updates_without_pose": found.count(False),
    }
