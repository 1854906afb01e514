"""What the helmet's positioning panel says."""

import numpy as np

from ...analysis.arrays import Floats
from ...analysis.head.guidance import HeadGuidance, Nearness, Target
from ...analysis.head.values import CoilFit, HeadFix
from ...analysis.head.watch import MovementWatch, Trouble
from ...widgets.meg.head_canvas import HeadView, Triple

NO_SOURCE = HeadView("No helmet is connected")
NO_COILS = HeadView(
    "The head is not tracked",
    detail="This source names no head coils. Give their frequencies in the instrument's profile.",
)
NO_SAMPLES = HeadView("No head position", "alarm", "No samples are arriving.")
_TONES = {Nearness.THERE: "good", Nearness.CLOSE: "warning", Nearness.FAR: "alarm"}


def lost_view(fix: HeadFix, watch: MovementWatch | None, limit_m: float) -> HeadView:
    return HeadView(
        "No head position",
        "alarm",
        fix.problem,
        coils=tuple(map(_coil_words, fix.coils)),
        movement_mm=_movement(watch, limit_m),
    )


def found_view(
    fix: HeadFix,
    guidance: HeadGuidance,
    target: Target,
    detail: str,
    gaps: Floats,
    measured: bool,
    watch: MovementWatch | None,
    limit_m: float,
) -> HeadView:
    """While a recording is watched, `guidance` leads back to where it began."""
    headline, tone = guidance.headline, _TONES[guidance.nearness]
    if watch is not None:
        headline, tone, detail = "Head in place", "good", "Movement since the recording began"
        if watch.trouble is Trouble.MOVED:
            headline, tone = f"Head moved. {guidance.headline}", "alarm"
    elif target.pose is None and tone == "alarm":
        tone = "warning"
    about = "" if measured else "≈ "
    figures = (
        ("From the target", f"{1e3 * guidance.distance_m:.{int(target.pose is not None)}f} mm"),
        ("Nearest sensor", f"{about}{1e3 * gaps.min():z.0f} mm"),
        ("Mean to sensors", f"{about}{1e3 * gaps.mean():z.0f} mm"),
    )
    return HeadView(
        headline,
        tone,
        detail,
        _rounded(-1e3 * guidance.shift, 1e3 * target.there_m / 10),
        _rounded(-np.degrees(guidance.turn), 1.0),
        1e3 * target.there_m,
        figures,
        tuple(map(_coil_words, fix.coils)),
        _movement(watch, limit_m),
    )


def _rounded(values: Floats, step: float) -> Triple:
    x, y, z = (np.round(values / step) * step).tolist()
    return x, y, z


def _movement(
    watch: MovementWatch | None, limit_m: float
) -> tuple[float | None, float, float] | None:
    if watch is None or watch.start is None:
        return None
    now = None if watch.moved_m is None else round(1e3 * watch.moved_m, 1)
    return now, round(1e3 * watch.largest_m, 1), 1e3 * limit_m


def _coil_words(coil: CoilFit) -> tuple[str, bool]:
    good = coil.position is not None and not coil.problem
    state = f"{100 * coil.gof:.0f} %" if good and coil.gof is not None else coil.problem
    return f"{coil.freq_hz:g} Hz {state}", good
