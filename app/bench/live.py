"""Frame rates, latency, launch time and memory of the console on the simulator."""

import time
from collections import Counter

from ...analysis.conductors.choice import TemplateTorso
from ..qt import wait_until
from .child import Figures
from .window import Paints, memory_bytes, open_console, wait_for

_LIVE_PANELS = ("traces", "map", "body", "health", "bed")
_WARM_UP_S = 4.0


def measure(profile: str, seconds: float, launched_at: float) -> Figures:
    console = open_console(profile)
    try:
        panels = console.window.panels
        docks = console.window.layouts.docks
        wait_for(lambda: panels.map.has_data, "map")
        first_map_s = time.time() - launched_at
        for name in (*_LIVE_PANELS, "head" if "head" in docks else "positioning"):
            docks[name].show()
        rate = console.model.view.rate
        simulator = console.model.link.simulator
        assert rate is not None and simulator is not None
        maps = Paints()
        traces = Paints()
        panels.map.canvas.painted.connect(lambda time_s: maps.add(rate.sample_at(time_s)))
        panels.traces.canvas.painted.connect(lambda head: traces.add(head - 1))
        wait_for(lambda: panels.all_have_data, "data in every panel")
        torso: Figures = {}
        models: Counter[str] = Counter()
        if isinstance(console.model.conductor.choice, TemplateTorso):
            since = time.perf_counter()
            wait_for(lambda: console.viewer.fields.body_fits.ready, "fit in the torso")
            torso["first_torso_fit_s"] = time.time() - launched_at
            torso["map_while_preparing_fps"] = maps.per_second(since, time.perf_counter())
            canvas = panels.map.canvas
            canvas.painted.connect(lambda: models.update([getattr(canvas.dipole, "model", "")]))

        def run(duration: float) -> tuple[float, float]:
            since = time.perf_counter()
            wait_until(lambda: False, duration)
            return since, time.perf_counter()

        run(_WARM_UP_S)
        memory = [memory_bytes()]
        frames_3d = panels.body.frames_painted
        models.clear()
        with_3d = run(seconds)
        if torso:
            # Counted from what was painted, so that the rate cannot be that of a cheaper fit.
            torso["maps_with_torso_fit"] = models["assumed torso"]
            torso["maps_without_torso_fit"] = models.total() - models["assumed torso"]
            torso["distributed_heart"] = getattr(simulator.subject, "condition", None) is not None
            torso["torso_in_3d_view"] = console.model.overlays.body_model.value is not None
        frames_3d = panels.body.frames_painted - frames_3d
        memory.append(memory_bytes())
        docks["body"].close()
        run(1.0)
        without_3d = run(seconds)
        memory.append(memory_bytes())
        clock = simulator.pacer.started_at, rate.sfreq
        return {
            "map_fps": maps.per_second(*with_3d),
            "traces_fps": traces.per_second(*with_3d),
            "view3d_fps": None if panels.body.notice else frames_3d / (with_3d[1] - with_3d[0]),
            "latency_p95_s": max(paints.latency_p95(*with_3d, *clock) for paints in (maps, traces)),
            "map_without_3d_fps": maps.per_second(*without_3d),
            "traces_without_3d_fps": traces.per_second(*without_3d),
            "first_map_s": first_map_s,
            **torso,
            "memory_bytes": max(memory),
            "memory_growth_bytes": memory[1] - memory[0],
            "window_px": [console.window.width(), console.window.height()],
            "reasons": {"view3d_fps": panels.body.notice} if panels.body.notice else {},
        }
    finally:
        console.shut_down()
