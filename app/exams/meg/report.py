"""The MEG report."""

from collections.abc import Sequence
from dataclasses import replace

from ....analysis.averages.noise import noise_of_average
from ....analysis.conductors.choice import OwnSurfaces
from ....analysis.exams.meg.spikes import fit_spikes
from ....analysis.exams.meg.values import MegExam
from ....analysis.head.shape import head_sphere
from ....analysis.progress import Progress, part_of
from ....analysis.sensors.array import Kind
from ....analysis.wording import number
from ....widgets.report.content import Facts, Report
from ....widgets.report.section import Section
from ...averages.report import averaging_facts, remark_facts, trial_facts
from ...averages.views import average_sections
from ...kinds.reports import bare_report
from .dipole_sections import dipole_sections, spike_sections
from .movement import track_sections
from .result import MegResult
from .spectrum_sections import spectrum_sections
from .words import movement_words

_PLACES = (
    "In the head frame: x runs to the right ear, y to the nasion and z up, from between the ears."
)
_FIELD_MAPS = "Seen from above, nose up. Field leaving the head is positive and red."
_POTENTIAL_MAPS = (
    "Seen from above, nose up. Positive potentials, and field leaving the head, are red."
)
_IN_SPHERE = "Sources are modelled in a conducting sphere, in which radial currents are silent."
_IN_SURFACES = "Sources are modelled by boundary elements, and kept within the inner skull."


def meg_report(
    result: MegResult, comment: str, sections: Sequence[Section] | None, progress: Progress
) -> Report:
    exam = result.exam
    return replace(
        bare_report(
            "MEG report" if len(exam.array.picks(Kind.FIELD)) else "EEG report", result, comment
        ),
        quality=[
            *trial_facts(exam, exam.array),
            ("Movement", movement_words(exam)),
            *remark_facts(result.remarks),
        ],
        acquisition=[*averaging_facts(exam), ("Noise", _noise(exam)), *_head_facts(exam)],
        sections=tuple(_usual_sections(exam, progress) if sections is None else sections),
        conventions=[
            ("Places", f"{_PLACES} {_IN_SPHERE if exam.head.is_sphere else _IN_SURFACES}"),
            ("Maps", _FIELD_MAPS if exam.head.channels.has_meg else _POTENTIAL_MAPS),
        ],
    )


def _head_facts(exam: MegExam) -> Facts:
    head = exam.head
    if head.refusal:
        return [("Sources", f"Not placed in {head.words}. {head.refusal}")]
    facts = [("Sources", f"In {head.words}. {head.trust}")]
    if head.is_sphere:
        return [*facts, ("Sphere", _sphere(exam))]
    scaled_to = "the head shape" if head_sphere(exam.digitisation) else "the electrodes' positions"
    origin = f"FreeSurfer's average head, scaled to {scaled_to}"
    if isinstance(head.choice, OwnSurfaces):
        origin = head.choice.source or "The patient's own"
    parts = head.body.compartments if head.body else ()
    layers = ", ".join(f"{part.conductivity_s_per_m:g}" for part in parts)
    return [*facts, ("Surfaces", f"{origin}; {layers} S/m, assumed. {head.misfit_words}".strip())]


def _usual_sections(exam: MegExam, progress: Progress) -> list[Section]:
    return [
        *average_sections(exam),
        *dipole_sections(exam),
        *spike_sections(exam, fit_spikes(exam, part_of(progress, 0.1, 0.4))),
        *spectrum_sections(exam, part_of(progress, 0.4, 1)),
        *track_sections(exam),
    ]


def _noise(exam: MegExam) -> str:
    noise = exam.noise
    if noise is None and exam.averages:
        noise = noise_of_average(exam, exam.averages[0])
    if noise is None:
        return "No covariance from a baseline or a file"
    samples = f"; {noise.n_samples:.0f} independent samples" if noise.n_samples else ""
    return f"From {noise.origin}{samples}"


def _sphere(exam: MegExam) -> str:
    origin = exam.array.origin
    centre = f"Centre at ({', '.join(number(1e3 * x, '.1f') for x in origin)}) mm"
    if not exam.head_is_placed:
        return f"{centre}: assumed, since the head's place in the helmet is not known"
    if (fitted := head_sphere(exam.digitisation)) is None:
        return f"{centre}: assumed, since no digitised head shape fixes it"
    return f"{centre}, radius {1e3 * fitted[1]:.0f} mm, fitted to the digitised head shape"
