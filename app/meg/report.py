"""Puts a MEG exam into words for its report."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from ...analysis.cardiac.values import Exam
from ...analysis.head.shape import head_sphere
from ...analysis.meg.noise import noise_of_average
from ...analysis.meg.values import MegExam
from ...analysis.sensors.array import DEFAULT_HEAD_ORIGIN
from ...analysis.units import format_si
from ...analysis.wording import count
from ...widgets.drawing import number
from ...widgets.report.document import Content
from ...widgets.report.meg import MegContent
from ...widgets.report.section import Section
from ...widgets.report.words import Facts
from .summary import edits_in_words, movement_words


@dataclass(frozen=True, eq=False)
class MegReport:
    """The exam, with its comment, and what the review tools have found in it."""

    exam: MegExam
    sections: Sequence[Section] = ()


def content_of(subject: Exam | MegReport) -> Content:
    if isinstance(subject, Exam):
        return subject
    exam = subject.exam
    return MegContent(
        exam.info,
        exam.started,
        exam.duration_s,
        exam.problems,
        _quality(exam),
        _acquisition(exam),
        tuple(subject.sections),
        tuple(edits_in_words(exam)),
        exam.comment,
    )


def _quality(exam: MegExam) -> Facts:
    bads = [name for name in exam.array.names if name in exam.array.bads]
    facts = [
        ("Trials", _trials(exam)),
        ("Channels", f"Left out: {', '.join(bads)}" if bads else "None left out"),
        ("Movement", movement_words(exam)),
        ("Remarks", "\n".join(exam.remarks)),
    ]
    return [(name, words) for name, words in facts if words]


def _trials(exam: MegExam) -> str:
    conditions = count(len(exam.averages), "condition")
    if exam.signals is None:
        return f"The file holds averages, not single trials: {conditions}"
    if not exam.trials:
        return "None: no stimulus is marked"
    averaged = sum(average.n_averaged for average in exam.averages)
    words = f"{len(exam.trials)} found, {averaged} averaged in {conditions}"
    flaws = Counter(
        trial.flaw.split(" (")[0] or "dropped" for trial in exam.trials if not trial.used
    )
    listed = [f"{flaw} ({n})" for flaw, n in flaws.most_common(4)]
    if others := sum(n for _, n in flaws.most_common()[4:]):
        listed.append(f"other reasons ({others})")
    return f"{words}. Left out: {'; '.join(listed)}" if listed else words


def _acquisition(exam: MegExam) -> Facts:
    facts = [
        ("Filters", _filters(exam)),
        ("Epochs", _epochs(exam) if exam.trials else ""),
        ("Noise", _noise(exam)),
        ("Sphere", _sphere(exam)),
    ]
    return [(name, words) for name, words in facts if words]


def _filters(exam: MegExam) -> str:
    array, band = exam.array, exam.band
    filtered = band.low_hz or band.high_hz or band.notch_hz
    parts = [f"Zero-phase, {band}" if filtered else "None beyond the file's own"]
    if array.compensation is not None:
        parts.append("compensated by the instrument's references")
    if array.projections is not None and len(array.projections):
        parts.append(f"{count(len(array.projections), 'noise pattern')} projected out")
    return "; ".join(parts)


def _epochs(exam: MegExam) -> str:
    plan = exam.plan
    words = f"{1e3 * plan.before_s:g} ms before to {1e3 * plan.after_s:g} ms after the stimulus"
    if plan.delay_s:
        words += f", which is {number(1e3 * plan.delay_s, 'g')} ms from the trigger"
    units = {channel.unit for channel in exam.array.channels}
    limits = [
        format_si(limit, unit)
        for limit, unit in ((plan.reject_t, "T"), (plan.reject_t_per_m, "T/m"))
        if limit and unit in units
    ]
    rejection = f"rejected above {' or '.join(limits)} peak to peak" if limits else "no size limit"
    return f"{words}; {rejection}"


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
    if tuple(origin) == DEFAULT_HEAD_ORIGIN:
        return f"{centre}: the default, not fitted to this head"
    if (fitted := head_sphere(exam.digitisation)) is None:
        return f"{centre}, as the file or the instrument gives it"
    return f"{centre}, radius {1e3 * fitted[1]:.0f} mm, fitted to the digitised head shape"
