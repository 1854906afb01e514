"""What a MEG exam comes to: the operator's verdict, and the keys of `isofield analyze`."""

import math
from typing import Any

from ....analysis.averages.averager import noise_level, peak_time, shown_unit
from ....analysis.averages.values import Average, MegExam
from ....analysis.errors import InputError
from ....analysis.exams.meg.fits import Fit, fit_average
from ....analysis.exams.meg.spikes import Cluster, find_clusters, fit_spikes
from ....analysis.exams.spine.conduction import Conduction
from ....analysis.head.travel import movement
from ....analysis.progress import Progress, part_of, unwatched
from ...exam_kinds import is_spine
from ..spine.findings import conduction_keys, conductions, finding_words, spine_verdict
from .heart import heart_keys
from .words import edits_in_words, movement_words, yield_words

_NOISE_KEYS = {"T": "noise_t", "T/m": "noise_t_per_m"}
LIMIT_KEYS = ("limit_along_m", "limit_across_m", "limit_depth_m")


def verdict(exam: MegExam) -> tuple[str, bool]:
    """Words for the operator straight after recording, and whether the patient may go."""
    if is_spine(exam.info) and not exam.problems:
        return spine_verdict(exam, yield_words(exam))
    if not exam.problems and _never_located(exam):
        doubt = (
            f"⚠ No head was found in the helmet: {yield_words(exam)}. Unless this is an empty-room "
            "recording, keep the patient in place, check the head coils and record again."
        )
        return " ".join([doubt, *exam.remarks]), False
    good = f"✓ Usable: {yield_words(exam)}. The patient can get up."
    words = ["⚠ Repeat.", *exam.problems] if exam.problems else [good]
    return " ".join([*words, *exam.remarks]), not exam.problems


def _never_located(exam: MegExam) -> bool:
    if not exam.info.head_coils_hz or exam.track is None:
        return False
    return movement(exam.track, exam.array).largest_m is None


def summary(exam: MegExam, progress: Progress = unwatched) -> dict[str, Any]:
    """The public keys of `isofield analyze`. It holds nothing from the patient's card.

    It fits dipoles and reads the ECG, so it belongs in the pool.
    """
    if is_spine(exam.info):
        return spine_summary(exam, conductions(exam))
    heart, reasons = heart_keys(exam, part_of(progress, 0, 0.7))
    largest_m = None if exam.track is None else movement(exam.track, exam.usual_array).largest_m
    if largest_m is None:
        reasons["head_movement_m"] = f"{movement_words(exam)}."
    conditions = []
    for done, average in enumerate(exam.averages):
        progress(0.7 + 0.1 * done / len(exam.averages))
        conditions.append(_condition(exam, average))
    clusters = find_clusters(
        fit_spikes(exam, part_of(progress, 0.8, 1)), exam.edits.least_spike_gof
    )
    return {
        **_state(exam),
        **heart,
        "kind": "meg",
        "head_movement_m": largest_m,
        "n_spikes": len(exam.edits.spikes_s),
        "spike_clusters": [_cluster(cluster) for cluster in clusters],
        "conditions": conditions,
        "reasons": reasons,
    }


def spine_summary(exam: MegExam, found: list[tuple[Average, Conduction]]) -> dict[str, Any]:
    """Further conditions are among the remarks."""
    remarks = [*exam.remarks, *(finding_words(*each) for each in found[1:])]
    return {**_state(exam), "remarks": remarks, "kind": "spine", **conduction_keys(found)}


def _state(exam: MegExam) -> dict[str, Any]:
    return {
        "usable": not exam.problems,
        "problems": list(exam.problems),
        "remarks": list(exam.remarks),
        "simulated": exam.info.simulated,
        "edited": edits_in_words(exam),
    }


def _condition(exam: MegExam, average: Average) -> dict[str, Any]:
    peak_s = peak_time(average)
    unit = shown_unit(average.array)
    found: dict[str, Any] = {
        "name": average.name,
        "n_averaged": average.n_averaged,
        "n_rejected": None if exam.signals is None else average.n_rejected,
        **dict.fromkeys(_NOISE_KEYS.values()),
        "peak_latency_s": peak_s,
        "dipole": None,
    }
    if exam.stimulus_s:
        found["peak_time_s"] = peak_s + exam.stimulus_s
    reasons = dict.fromkeys(_NOISE_KEYS.values(), f"The noise is of the channels in {unit}.")
    reasons["n_rejected"] = "The file holds averages, not single trials."
    if key := _NOISE_KEYS.get(unit):
        found[key] = noise_level(average)
        reasons[key] = "The average has neither halves nor a baseline."
    try:
        found["dipole"] = _dipole(fit_average(exam, average, peak_s, peak_s))
    except InputError as error:
        reasons["dipole"] = str(error)
    return found | {"reasons": {k: why for k, why in reasons.items() if found[k] is None}}


def _dipole(fit: Fit) -> dict[str, Any]:
    (dipole,) = fit.dipoles
    limits = [None] * 3 if fit.valid_limits_m is None else fit.valid_limits_m[0].tolist()
    found = {
        "position_m": dipole.position.tolist(),
        "moment_am": dipole.moment.tolist(),
        "gof": float(fit.gof),
        "chi2": None if fit.chi2 is None else float(fit.chi2),
        "dof": int(fit.dof),
    }
    for key, limit in zip(LIMIT_KEYS, limits, strict=True):
        found[key] = limit if limit is not None and math.isfinite(limit) else None
    why = "The noise is not known." if fit.chi2 is None else "The data do not bound the place."
    why = "One dipole leaves far more than noise." if fit.misfits else why
    return found | {"reasons": {key: why for key, value in found.items() if value is None}}


def _cluster(cluster: Cluster) -> dict[str, Any]:
    return {
        "n_spikes": len(cluster.spikes),
        "centre_m": cluster.centre.tolist(),
        "spread_m": cluster.spread_m,
    }
