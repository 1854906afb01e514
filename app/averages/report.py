"""What a report says of trials and their averaging."""

from collections import Counter

import numpy as np

from ...analysis.averages.values import Evoked
from ...analysis.sensors.array import Kind, SensorArray
from ...analysis.signal.band import Band
from ...analysis.units import format_si
from ...analysis.wording import count, number
from ...widgets.report.content import Facts
from .result import yield_words


def trial_facts(exam: Evoked, array: SensorArray) -> Facts:
    """What was averaged, and which channels of `array` were left out."""
    bads = [name for name in array.names if name in array.bads]
    channels = f"Left out: {', '.join(bads)}" if bads else "None left out"
    return [("Trials", _trials(exam)), ("Channels", channels)]


def remark_facts(remarks: tuple[str, ...]) -> Facts:
    return [("Remarks", "\n".join(remarks))] if remarks else []


def averaging_facts(exam: Evoked) -> Facts:
    facts = [("Filters", _filters(exam))]
    if exam.trials:
        facts.append(("Epochs", _epochs(exam)))
    return facts


def _trials(exam: Evoked) -> str:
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


def _filters(exam: Evoked) -> str:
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


def _epochs(exam: Evoked) -> str:
    plan = exam.plan
    words = f"{1e3 * plan.before_s:g} ms before to {1e3 * plan.after_s:g} ms after the stimulus"
    if plan.delay_s:
        words += f", which is {number(1e3 * plan.delay_s, 'g')} ms from the trigger"
    units = {exam.array.channels[row].unit for row in exam.array.good_picks(Kind.FIELD, Kind.EEG)}
    limits = [
        format_si(limit, unit)
        for limit, unit in (
            (plan.reject_t, "T"),
            (plan.reject_t_per_m, "T/m"),
            (plan.reject_v, "V"),
        )
        if limit and unit in units
    ]
    rejection = f"rejected above {' or '.join(limits)} peak to peak" if limits else "no size limit"
    return f"{words}; {rejection}"
