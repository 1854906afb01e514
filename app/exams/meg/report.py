"""Puts a MEG exam into words for its report."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....analysis.averages.noise import noise_of_average
from ....analysis.averages.values import MegExam
from ....analysis.exams.cardiac.values import CardiacExam
from ....analysis.head.shape import head_sphere
from ....analysis.sensors.array import Kind
from ....analysis.signal.band import Band
from ....analysis.units import format_si
from ....analysis.wording import count, number
from ....widgets.report.document import Content
from ....widgets.report.meg import MegContent
from ....widgets.report.section import Section
from ....widgets.report.words import Facts
from ...exam_kinds import is_spine
from .words import edits_in_words, movement_words, yield_words


@dataclass(frozen=True, eq=False)
class MegReport:
    """The exam, with its comment, and what the review tools have found in it."""

    exam: MegExam
    sections: Sequence[Section] = ()


def content_of(subject: CardiacExam | MegReport) -> Content:
    if isinstance(subject, CardiacExam):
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
    # A scan's averages have the channels of all its positions.
    array = exam.averages[0].array if is_spine(exam.info) and exam.averages else exam.array
    bads = [name for name in array.names if name in array.bads]
    facts = [
        ("Trials", _trials(exam)),
        ("Channels", f"Left out: {', '.join(bads)}" if bads else "None left out"),
        ("Movement", "" if is_spine(exam.info) else movement_words(exam)),
        ("Remarks", "\n".join(exam.remarks)),
    ]
    return [(name, words) for name, words in facts if words]


def _trials(exam: MegExam) -> str:
    if exam.signals is None:
        return f"None: the file holds {yield_words(exam)}"
    if not exam.trials:
        return "None: no stimulus is marked"
    words = yield_words(exam)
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
    ]
    if not is_spine(exam.info):
        facts += [("Noise", _noise(exam)), ("Sphere", _sphere(exam))]
    return [(name, words) for name, words in facts if words]


def _filters(exam: MegExam) -> str:
    array = exam.array
    band = exam.band
    parts = ["None beyond the file's own"]
    if (signals := exam.signals) is not None:
        # Neither filter is applied beyond the frequencies that the data hold.
        edges = (band.high_hz, band.notch_hz)
        high_hz, notch_hz = (hz if hz and hz < signals.sfreq / 2 else None for hz in edges)
        for_averages = f"For the averages: {Band(band.low_hz, high_hz, notch_hz)}, zero-phase"
        parts = [for_averages if exam.averages else "As each result below states"]
    if exam.info.sss_rank is not None:
        parts.append(f"cleaned by MaxFilter or another SSS, to rank {exam.info.sss_rank}")
    if (mixing := array.compensation) is not None:
        fields = array.good_picks(Kind.FIELD)
        if mixing[np.ix_(fields, array.picks(Kind.REFERENCE))].any():
            parts.append("compensated by the instrument's references")
        if not np.allclose(mixing[np.ix_(fields, fields)], np.eye(len(fields))):
            parts.append("spatially filtered against interference")
    if array.projections is not None and len(array.projections):
        parts.append(f"{count(len(array.projections), 'noise pattern')} projected out")
    return "; ".join(parts)


def _epochs(exam: MegExam) -> str:
    plan = exam.plan
    words = f"{1e3 * plan.before_s:g} ms before to {1e3 * plan.after_s:g} ms after the stimulus"
    if plan.delay_s:
        words += f", which is {number(1e3 * plan.delay_s, 'g')} ms from the trigger"
    units = {exam.array.channels[row].unit for row in exam.array.good_picks(Kind.FIELD)}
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
    if not exam.head_is_placed:
        return f"{centre}: assumed, since the head's place in the helmet is not known"
    if (fitted := head_sphere(exam.digitisation)) is None:
        return f"{centre}: assumed, since no digitised head shape fixes it"
    return f"{centre}, radius {1e3 * fitted[1]:.0f} mm, fitted to the digitised head shape"
