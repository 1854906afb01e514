"""`isofield analyze` for one MEG file."""

import math
from pathlib import Path
from typing import Any

from ...analysis.averages.values import MegExam
from ...analysis.beats.catalogue import INTERVALS
from ...analysis.exams.meg.spikes import fit_spikes
from ...analysis.maps.frame import CREDIBLE_GOF
from ...analysis.progress import Progress, part_of
from ...analysis.units import format_si
from ...storage.recording import OpenOptions
from ..exam_kinds import is_spine
from ..exams.meg.loading import load_meg_exam
from ..exams.meg.summary import LIMIT_KEYS, summary
from ..exams.meg.words import movement_words, yield_words
from ..qt import start_qt
from .analyze_spine import analyse_spine_exam


def analyse_meg(
    path: Path, options: OpenOptions, report: Path | None, overwrite: bool, progress: Progress
) -> tuple[dict[str, Any], str]:
    """The JSON keys, and the same in words."""
    measuring = progress if report is None else part_of(progress, 0, 0.7)
    exam = load_meg_exam(path, options, part_of(measuring, 0, 0.7))
    if is_spine(exam.info):
        return analyse_spine_exam(exam, path, report, overwrite)
    found = {"file": str(path), **summary(exam, part_of(measuring, 0.7, 1))}
    if report is not None:
        _write_report(exam, report, overwrite, part_of(progress, 0.7, 1))
    return found, _in_words(exam, found)


def _write_report(exam: MegExam, path: Path, overwrite: bool, progress: Progress) -> None:
    start_qt(needs_screen=False)
    from ..averages.views import average_sections
    from ..exams.meg.dipole_sections import dipole_sections, spike_sections
    from ..exams.meg.movement import track_sections
    from ..exams.meg.report import MegReport
    from ..exams.meg.spectrum_sections import spectrum_sections
    from ..files.exam_files import write_report

    sections = [
        *average_sections(exam),
        *dipole_sections(exam),
        *spike_sections(exam, fit_spikes(exam, part_of(progress, 0.1, 0.4))),
        *spectrum_sections(exam, part_of(progress, 0.4, 1)),
        *track_sections(exam),
    ]
    write_report(MegReport(exam, sections), path, overwrite)


def _in_words(exam: MegExam, found: dict[str, Any]) -> str:
    verdict = "NOT USABLE" if exam.problems else "usable"
    marking = "; SIMULATED DATA" * exam.info.simulated
    lines = [f"{found['file']}: {verdict}; MEG, {yield_words(exam)}{marking}"]
    lines += [f"  {text}" for text in (*exam.problems, *exam.remarks)]
    lines += [f"  The operator {text}." for text in found["edited"]]
    groups = [("Head", [("Movement", movement_words(exam))])]
    groups += [(condition["name"], _condition(condition)) for condition in found["conditions"]]
    if found["n_spikes"]:
        groups.append(("Spikes", _spikes(found)))
    groups.append(("ECG", _heart(found)))
    for title, rows in groups:
        if rows:
            lines += [f"  {title}", *(f"    {name:38} {words}" for name, words in rows)]
    return "\n".join(lines)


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
    weak = "; one dipole does not explain this field" * (dipole["gof"] < CREDIBLE_GOF)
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
