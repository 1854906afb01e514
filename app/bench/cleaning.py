"""The console with the whole live cleaning chain on.

The simulated room stays shielded: these helmets would saturate, and leave nothing to clean.
"""

import time

import numpy as np

from ...analysis.cleaning.cleaner import describe, options
from ...analysis.cleaning.plan import CleaningPlan, Pattern
from ...analysis.sensors.array import Kind, SensorArray
from ..qt import wait_until
from .child import Figures
from .window import Paints, open_console, wait_for

_WARM_UP_S = 4.0
_PATTERNS = 5
_LONGEST_LAG_S = 0.5


def measure(seconds: float) -> Figures:
    return {
        f"{profile}_{key}": value
        for profile in ("meg500", "meg306")
        for key, value in _measure(profile, seconds).items()
    }


def _whole_chain(array: SensorArray) -> CleaningPlan:
    """Any patterns cost the same time, so these are random."""
    possible = options(array)
    names = [array.names[row] for row in array.picks(Kind.FIELD)]
    fields = np.random.default_rng(0).normal(size=(_PATTERNS, len(names))).tolist()
    return CleaningPlan(
        gradiometer_order=possible.highest_order,
        regression="none" if possible.why_no_regression else "adaptive",
        sss=not possible.why_no_sss,
        patterns=tuple(
            Pattern(origin="empty room", values=dict(zip(names, field, strict=True)))
            for field in fields
        ),
    )


def _measure(profile: str, seconds: float) -> Figures:
    console = open_console(profile)
    try:
        panels = console.window.panels
        maps = Paints()
        wait_for(lambda: panels.map.has_data, "map")
        stream = console.model.acquisition.stream
        simulator = console.model.link.simulator
        assert stream is not None and simulator is not None
        feed = stream.feed
        plan = _whole_chain(stream.info.array)
        console.cleaning.set_plan(plan)
        wait_for(lambda: feed.cleaning.applied.plan == plan, "cleaned samples")
        if refused := feed.cleaning.applied.refused:
            raise RuntimeError(refused)
        wait_until(lambda: False, _WARM_UP_S)
        panels.map.canvas.painted.connect(lambda _: maps.add(0))
        since = time.perf_counter()
        first = feed.ring.head
        load = 0.0
        lags: list[float] = []
        while (until := time.perf_counter()) < since + seconds or not lags:
            # By the clock, since a simulator that falls behind would hide a slow computer.
            lags.append(until - simulator.pacer.started_at - feed.ring.head / feed.rate.sfreq)
            load = max(load, feed.load)
            wait_until(lambda: False, 0.1)
        shown = feed.ring.read(first, feed.ring.head)
        return {
            "cleaning": describe(plan),
            "keeps_up": bool(load < 1 and max(lags) < _LONGEST_LAG_S),
            "longest_lag_s": max(lags),
            "map_fps": maps.per_second(since, until),
            "n_lost": int(np.isnan(shown.values).all(axis=0).sum()) * feed.rate.factor,
        }
    finally:
        console.shut_down()
