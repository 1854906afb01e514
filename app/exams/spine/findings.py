"""What a spine exam comes to: its velocities, its verdicts, and the keys of `isofield analyze`."""

from pathlib import Path
from typing import Any

from ....analysis.averages.values import Average, MegExam
from ....analysis.exams.spine.conduction import Conduction, Volley, measure_conduction
from ..meg.loading import load_meg_exam

_FEWEST_PER_POSITION = 10
# Every kind of exam has these keys.
_CARDIAC_KEYS = ("heart_rate_bpm", "n_beats_used", "qrs_s", "qt_s")
_KEYS = (
    "conduction_velocity_m_per_s",
    "conduction_velocity_low_m_per_s",
    "conduction_velocity_high_m_per_s",
    "conduction_gof",
    "conduction_latency_s",
    "conduction_depth_m",
    "conduction_angle_deg",
)


def conduction_of(exam: MegExam, average: Average) -> Conduction:
    """Over the operator's interval, if there is one. It fits, so it belongs in the pool."""
    return measure_conduction(average, exam.edits.conduction_s.get(average.condition))


def conductions(exam: MegExam) -> list[tuple[Average, Conduction]]:
    return [(average, conduction_of(exam, average)) for average in exam.averages]


def velocity_words(volley: Volley) -> str:
    low, high = volley.limits_m_per_s
    return f"{volley.velocity_m_per_s:.1f} m/s (95 % limits {low:.1f} to {high:.1f})"


def finding_words(average: Average, found: Conduction) -> str:
    if found.volley is None:
        return f"{average.name}: no velocity. {found.reason}"
    return f"{average.name}: {velocity_words(found.volley)}."


def spine_verdict(exam: MegExam, averaged: str) -> tuple[str, bool]:
    """Of an exam without problems. `averaged` says how many trials it gave."""
    found = conductions(exam)
    usable = any(conduction.volley for _, conduction in found)
    lead = f"✓ Usable: {averaged}. The patient can get up." if usable else f"⚠ {averaged}."
    return " ".join([lead, *(finding_words(*each) for each in found), *exam.remarks]), usable


def position_problem(path: Path) -> str:
    """Why a scan's position must be repeated. A weak field is no reason: some places have one."""
    exam = load_meg_exam(path)
    used = sum(trial.used for trial in exam.trials)
    if not exam.problems and used < max(_FEWEST_PER_POSITION, len(exam.trials) / 3):
        return f"Only {used} of {len(exam.trials)} trials are clean."
    return " ".join(exam.problems)


def conduction_keys(found: list[tuple[Average, Conduction]]) -> dict[str, Any]:
    """Of the first condition."""
    average, conduction = found[0] if found else (None, Conduction(None))
    keys: dict[str, Any] = {
        "condition": average.name if average else None,
        "n_averaged": average.n_averaged if average else 0,
        **dict.fromkeys(_KEYS),
    }
    if (volley := conduction.volley) is not None:
        velocities = volley.velocity_m_per_s, *volley.limits_m_per_s
        values = *velocities, volley.gof, volley.latency_s, volley.depth_m, volley.angle_deg
        keys |= dict(zip(_KEYS, values, strict=True))
    reason = conduction.reason or "No trial was averaged."
    reasons = {key: reason for key, value in keys.items() if value is None}
    reasons |= dict.fromkeys(_CARDIAC_KEYS, "A spine exam does not measure the heart.")
    return {**keys, **dict.fromkeys(_CARDIAC_KEYS), "reasons": reasons}
