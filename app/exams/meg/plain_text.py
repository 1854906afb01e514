"""A MEG exam's keys as the plain lines of `isofield analyze`."""

import math
from typing import Any

from ....analysis.beats.catalogue import INTERVALS
from ....analysis.exams.meg.head_model import SPHERE, HeadModel
from ....analysis.exams.meg.values import MegExam
from ....analysis.maps.frame import CREDIBLE_GOF
from ....analysis.units import format_si
from .keys import LIMIT_KEYS
from .words import movement_words


def detail_lines(exam: MegExam, found: dict[str, Any]) -> list[str]:
    groups = [("Head", [("Movement", movement_words(exam))])]
    groups += [(condition["name"], _condition(condition)) for condition in found["conditions"]]
    if found["n_spikes"]:
        groups.append(("Spikes", _spikes(found, "spike_clusters")))
    if "conductor_trust" in found:
        groups += _in_chosen_head(exam.head, found)
    elif not exam.head.is_sphere:
        groups[0][1].append(("Dipoles below", f"In {SPHERE.words}; --conductor gives others"))
    groups.append(("ECG", _heart(found)))
    lines = []
    for title, rows in groups:
        if rows:
            lines += [title, *(f"  {name:38} {words}" for name, words in rows)]
    return lines


def _in_chosen_head(
    head: HeadModel, found: dict[str, Any]
) -> list[tuple[str, list[tuple[str, str]]]]:
    model = [("Dipoles above", f"In {SPHERE.words}"), ("Dipoles below", f"In {head.words}")]
    model += [("Trust", text) for text in (head.trust, head.misfit_words) if text]
    groups = [("Head model", model)]
    for condition in found["conditions"]:
        groups.append((condition["name"], _dipole(condition, "conductor_dipole")))
    if found["n_spikes"]:
        groups.append(("Spikes", _spikes(found, "conductor_spike_clusters")))
    return groups


def _condition(found: dict[str, Any]) -> list[tuple[str, str]]:
    rejected = "" if found["n_rejected"] is None else f", {found['n_rejected']} left out"
    rows = [("Trials", f"{found['n_averaged']} averaged{rejected}")]
    for key, unit in (("noise_t", "T"), ("noise_t_per_m", "T/m")):
        if found[key] is not None:
            rows.append(("Noise (rms)", format_si(found[key], unit)))
    latency = f"{1e3 * found['peak_latency_s']:.0f} ms"
    if "peak_time_s" in found:
        latency += f" after the stimulus, which is --time {found['peak_time_s']:g} in fit and map"
    rows.append(("Peak latency", latency))
    return rows + _dipole(found, "dipole")


def _dipole(found: dict[str, Any], key: str) -> list[tuple[str, str]]:
    if (dipole := found[key]) is None:
        return [("Dipole", found["reasons"][key])]
    strength = math.hypot(*dipole["moment_am"])
    rows = [("Dipole", f"{_place(dipole['position_m'])}, {1e9 * strength:.1f} nAm")]
    rows += [("Caution", text) for text in dipole.get("cautions", ())]
    weak = "; one dipole does not explain this field" if dipole["gof"] < CREDIBLE_GOF else ""
    rows.append(("Goodness of fit", f"{100 * dipole['gof']:.1f} %{weak}"))
    if dipole["chi2"] is not None:
        limits = (dipole[name] for name in LIMIT_KEYS)
        words = ", ".join("–" if limit is None else f"{1e3 * limit:.1f}" for limit in limits)
        rows += [
            ("Chi-square", f"{dipole['chi2']:.0f} with {dipole['dof']} degrees of freedom"),
            ("95 % limits along, across, in depth", f"{words} mm"),
        ]
    return rows


def _spikes(found: dict[str, Any], key: str) -> list[tuple[str, str]]:
    rows = [("Marked", str(found["n_spikes"]))]
    for cluster in found[key]:
        words = f"{_place(cluster['centre_m'])}, spread {1e3 * cluster['spread_m']:.1f} mm rms"
        rows.append((f"Cluster of {cluster['n_spikes']}", words))
    return rows


def _heart(found: dict[str, Any]) -> list[tuple[str, str]]:
    return [
        (title, f"{found[key] / size:.{digits}f} {unit}")
        for key, title, unit, size, digits in INTERVALS
        if found[key] is not None
    ]


def _place(position_m: list[float]) -> str:
    return f"({', '.join(f'{1e3 * x:z.1f}' for x in position_m)}) mm"
