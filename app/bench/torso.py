"""Times the template torso from nothing to its first fit: with an empty cache, and again."""

import os
import tempfile
import time

import numpy as np

from ...analysis.bodies.template_torso import ADULT, DEFAULT_GAP_M
from ...analysis.conductors.choice import TemplateTorso
from ...analysis.inverse.fit import DipoleFitter
from ...analysis.sensors.operator import SpatialOperator
from ...analysis.sensors.profile import load_instrument
from ...devices.simulator.source import Simulator
from ...storage.conductors.chosen import conductor_of
from .child import Figures, measure_apart


def measure(cache: str | None = None) -> Figures:
    """Each preparation has a new process, so that only the cache on disk can help the second."""
    if cache is not None:
        return _prepare(cache)
    with tempfile.TemporaryDirectory(prefix="isofield-bench-") as folder:
        first = measure_apart("torso", cache=folder)
        second = measure_apart("torso", cache=folder)
    for figures in (first, second):
        if "reason" in figures:
            return figures
    return {
        "first_preparation_s": first["seconds"],
        "second_preparation_s": second["seconds"],
        "vertices": first["vertices"],
    }


def _prepare(cache: str) -> Figures:
    os.environ["ISOFIELD_CACHE"] = cache
    info = Simulator(load_instrument("mcg36"), seed=0).open()
    choice = TemplateTorso(width_m=ADULT.width_m, depth_m=ADULT.depth_m, gap_m=DEFAULT_GAP_M)
    began = time.perf_counter()
    conductor = conductor_of(choice, info)
    DipoleFitter(conductor, SpatialOperator(info.array)).fit(np.ones(len(info.array)))
    seconds = time.perf_counter() - began
    parts = vars(conductor)["model"].compartments
    return {"seconds": seconds, "vertices": sum(len(part.surface.vertices) for part in parts)}
