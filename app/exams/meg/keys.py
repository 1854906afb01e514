"""A MEG exam's own keys of `isofield analyze`."""

import math
from dataclasses import replace
from typing import Any

from ....analysis.averages.averager import noise_level, peak_time, shown_unit
from ....analysis.averages.values import Average
from ....analysis.errors import InputError
from ....analysis.exams.meg.fits import Fit, fit_average
from ....analysis.exams.meg.head_model import SPHERE
from ....analysis.exams.meg.spikes import Cluster, find_clusters, fit_spikes
from ....analysis.exams.meg.values import MegExam
from ....analysis.head.travel import movement
from ....analysis.progress import Progress, part_of, unwatched
from .heart import heart_keys
from .words import movement_words

_NOISE_KEYS = {"T": "noise_t", "T/m": "noise_t_per_m"}
LIMIT_KEYS = ("limit_along_m", "limit_across_m", "limit_depth_m")


def meg_keys(
    exam: MegExam, progress: Progress = unwatched, with_conductor: bool = False
) -> dict[str, Any]:
    """It fits dipoles and reads the ECG, so it belongs in the pool.

    The usual keys are of the sphere and MEG, whichever head was chosen, so that exams compare.
    """
    usual = replace(exam, head=SPHERE)
    if not with_conductor:
        return _usual_keys(usual, progress)
    found = _usual_keys(usual, part_of(progress, 0, 0.7))
    for average, condition in zip(exam.averages, found["conditions"], strict=True):
        try:
            fit = fit_average(exam, average, peak_time(average), peak_time(average))
            more = {"at_bound": fit.at_bound, "cautions": list(fit.cautions[0])}
            condition["conductor_dipole"] = _dipole(fit) | more
        except InputError as error:
            condition["conductor_dipole"] = None
            condition["reasons"]["conductor_dipole"] = str(error)
    spikes = fit_spikes(exam, part_of(progress, 0.8, 1))
    clusters = find_clusters(spikes, exam.edits.least_spike_gof)
    head = exam.head
    if head.match.misfit_m is None:
        found["reasons"]["conductor_misfit_m"] = "It takes a scalp and a digitised head shape."
    return found | {
        "channels": head.channels.value,
        "conductor_spike_clusters": [_cluster(cluster) for cluster in clusters],
        "conductor_trust": head.trust,
        "conductor_misfit_m": head.match.misfit_m,
        "conductor_warnings": list(head.match.warnings),
    }


def _usual_keys(exam: MegExam, progress: Progress) -> dict[str, Any]:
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
        **heart,
        "kind": "meg",
        "head_movement_m": largest_m,
        "n_spikes": len(exam.edits.spikes_s),
        "spike_clusters": [_cluster(cluster) for cluster in clusters],
        "conditions": conditions,
        "reasons": reasons,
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
    why = "The place is doubtful: see the cautions." if fit.is_doubtful else why
    why = "One dipole leaves far more than noise." if fit.misfits else why
    return found | {"reasons": {key: why for key, value in found.items() if value is None}}


def _cluster(cluster: Cluster) -> dict[str, Any]:
    return {
        "n_spikes": len(cluster.spikes),
        "centre_m": cluster.centre.tolist(),
        "spread_m": cluster.spread_m,
    }
