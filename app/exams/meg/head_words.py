"""What the helmet's positioning panel and the movement alarm say."""

from dataclasses import replace

import numpy as np

from ....analysis.arrays import Floats
from ....analysis.head.guidance import HeadGuidance, Nearness, PoseTarget
from ....analysis.head.values import CoilFit, HeadFix
from ....analysis.head.watch import HeadTrouble, MovementWatch
from ....analysis.wording import number
from ....widgets.banner import Level
from ....widgets.exams.meg.head_canvas import HeadView, Triple

NO_SOURCE = HeadView("No helmet is connected")
NO_COILS = HeadView(
    "The head is not tracked",
    detail="This source names no head coils. Give their frequencies in the instrument's profile.",
)
REPLAYED = HeadView("The head is not tracked", detail="Open the file to see how the head moved.")
NO_SAMPLES = HeadView("No head position", "alarm", "No samples are arriving.")
_TONES = {Nearness.THERE: "good", Nearness.CLOSE: "warning", Nearness.FAR: "alarm"}


def trouble_words(
    watch: MovementWatch, fix: HeadFix, limit_m: float
) -> tuple[Level, str, str] | None:
    """How grave it is, what has happened and what to do. None while all is well."""
    safe = "The recording goes on."
    if watch.trouble is HeadTrouble.MOVED:
        advice = f"{safe} Guide the head back, or correct for movement in Review."
        return Level.ALARM, f"The head has moved more than {1e3 * limit_m:g} mm.", advice
    if watch.trouble is not HeadTrouble.LOST:
        return None
    if watch.start is None:
        return Level.WARNING, f"The head is not tracked. {fix.problem}", safe
    return Level.ALARM, f"The head's position is lost. {fix.problem}", f"{safe} Check the coils."


def lost_view(fix: HeadFix) -> HeadView:
    return HeadView("No head position", "alarm", fix.problem, coils=_coils(fix))


def unanchored_view(fix: HeadFix) -> HeadView:
    detail = "Without digitised coils the head's movement is followed, but its place is unknown."
    return HeadView("Import the digitisation", "warning", detail, coils=_coils(fix))


def found_view(fix: HeadFix, guidance: HeadGuidance, target: PoseTarget, detail: str) -> HeadView:
    tone = _TONES[guidance.nearness]
    exact = target.pose is not None
    return HeadView(
        guidance.headline,
        "warning" if tone == "alarm" and not exact else tone,
        detail,
        _rounded(-1e3 * guidance.shift, 1e3 * target.there_m / 10),
        _rounded(-np.degrees(guidance.turn), 1.0),
        1e3 * target.there_m,
        (("From the target", f"{1e3 * guidance.distance_m:.{int(exact)}f} mm"),),
        _coils(fix),
    )


def with_gaps(view: HeadView, gaps: Floats, measured: bool) -> HeadView:
    about = "" if measured else "≈ "
    nearest, mean = (f"{about}{number(1e3 * gap, '.0f')} mm" for gap in (gaps.min(), gaps.mean()))
    figures = ("Nearest sensor", nearest), ("Mean to sensors", mean)
    return replace(view, figures=(*view.figures, *figures))


def with_movement(view: HeadView, watch: MovementWatch | None, limit_m: float) -> HeadView:
    """While a recording is watched, the view's guidance leads back to where it began."""
    if watch is None or watch.start is None:
        return view
    now = None if watch.moved_m is None else round(1e3 * watch.moved_m, 1)
    view = replace(view, movement_mm=(now, round(1e3 * watch.largest_m, 1), 1e3 * limit_m))
    if now is None:
        return view
    view = replace(view, detail="Target: the pose at which the recording began")
    if watch.trouble is HeadTrouble.MOVED:
        return replace(view, tone="alarm")
    return replace(view, headline="Head in place", tone="good")


def _rounded(values: Floats, step: float) -> Triple:
    x, y, z = (np.round(values / step) * step).tolist()
    return x, y, z


def _coils(fix: HeadFix) -> tuple[tuple[str, bool], ...]:
    return tuple((f"{c.freq_hz:g} Hz {_state(c)}", c.position is not None) for c in fix.coils)


def _state(coil: CoilFit) -> str:
    return "unseen" if coil.gof is None else f"{100 * coil.gof:.0f} %"
