"""A MEG exam's keys as the plain lines of `isofield analyze`."""

import math
from typing import Any

from ....analysis.beats.catalogue import INTERVALS
from ....analysis.exams.meg.values import MegExam
from ....analysis.maps.frame import CREDIBLE_GOF
from ....analysis.units import format_si
from .keys import LIMIT_KEYS
from .words import movement_words


def detail_lines(exam: MegExam, found: dict[str, Any]) -> list[str]:
    groups = [("Head", [("Movement", movement_words(exam))])]
    groups += [(condition["name"], _condition(condition)) for condition in found["conditions"]]
    if found["n_spikes"]:
        groups.append(("Spikes", _spikes(found)))
    groups.append(("ECG", _heart(found)))
    lines = []
    for title, rows in groups:
        if rows:
            lines += [title, *(f"  {name:38} {words}" for name, words in rows)]
    return lines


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
    if (dipole := found["dipole"]) is None:
        return [*rows, ("Dipole", found["reasons"]["dipole"])]
    strength = math.hypot(*dipole["moment_am"])
    rows.append(("Dipole", f"{_place(dipole['position_m'])}, {1e9 * strength:.1f} nAm"))
    weak = "; one dipole does not explain this field" if dipole["gof"] < CREDIBLE_GOF else ""
    rows.append(("Goodness of fit", f"{100 * dipole['gof']:.1f} %{weak}"))
    if dipole["chi2"] is not None:
        limits = (dipole[key] for key in LIMIT_KEYS)
        words = ", ".join("–" if limit is None else f"{1e3 * limit:.1f}" for limit in limits)
        rows += [
            ("Chi-square", f"{dipole['chi2']:.0f} with {dipole['dof']} degrees of freedom"),
            ("95 % limits along, across, in depth", f"{words} mm"),
        ]
    return rows


def _spikes(found: dict[str, Any]) -> list[tuple[str, str]]:
    rows = [("Marked", str(found["n_spikes"]))]
    for cluster in found["spike_clusters"]:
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
