"""Whether a recording is usable, and if not, what the operator should do."""

import numpy as np

from ..arrays import Bools
from ..sensors.array import Kind
from .clarity import clear_leads
from .classify import AT_THE_EDGE, IN_A_BAD_SPAN, IN_A_GAP, NOISY
from .values import AveragedBeat, Beats, Quality

FEWEST_BEATS = 6
# An average of noise alone has a ratio of about 4, and halves that do not correlate.
_LEAST_SNR = 10.0
_GOOD_SNR = 30.0
_LEAST_HALVES = 0.7
_NO_SIGNAL_HALVES = 0.35
_FEW_BEATS = 20
_NOISY = "The average is noisy, so small waves and their bounds are uncertain."


def judge(beat: AveragedBeat | None, beats: Beats, used: Bools, has_ecg: bool = True) -> Quality:
    """A verdict on the data, never on the heart."""
    total = len(beats.samples)
    if not total:
        check = "that the chest is under the sensors"
        if has_ecg:
            check = f"the ECG electrodes and {check}"
        return Quality((f"No heartbeats were found. Check {check}, then repeat.",))
    if beat is None:
        return Quality((f"None of the {total} beats could be averaged. {_advice(beats, used)}",))

    reasons = []
    remarks = _remarks(beats, used)
    if beat.n_beats < FEWEST_BEATS:
        reasons.append(
            f"Only {beat.n_beats} of {total} beats could be averaged, and {FEWEST_BEATS} are "
            f"needed. {_advice(beats, used)}"
        )
    elif beat.n_beats < _FEW_BEATS:
        remarks.append(f"Only {beat.n_beats} beats were averaged; more would lower the noise.")
    has_field = bool(beat.array.picks(Kind.FIELD).size)
    leads = clear_leads(beat, Kind.FIELD if has_field else Kind.ECG)
    if leads is None:
        reasons.append("No field channel has a signal. Check that the sensors are on, then repeat.")
        return Quality(tuple(reasons), tuple(remarks))
    if beat.n_beats < 2:
        return Quality(tuple(reasons), tuple(remarks))

    if leads.snr < _LEAST_SNR or leads.halves < _LEAST_HALVES:
        reason = _noise_reason(has_field, beats.timed_by, leads.halves)
        if has_field and beat.array.compensation is None and beat.array.picks(Kind.REFERENCE).size:
            reason += " But first try Remove interference in review: it may rescue this exam."
        reasons.append(f"{reason} {_shortfall(leads.snr, leads.halves)}")
    elif leads.snr < _GOOD_SNR:
        remarks.append(_NOISY)
    return Quality(tuple(reasons), tuple(remarks), leads.snr, leads.halves)


def judge_ready_made(beat: AveragedBeat) -> Quality:
    """For a beat averaged elsewhere, of which only the noise can be judged."""
    remark = (
        "The file was read as one beat that was averaged elsewhere. The choice of beats could not "
        "be checked, and the noise is estimated from the average itself."
    )
    leads = clear_leads(beat, Kind.FIELD if beat.array.picks(Kind.FIELD).size else Kind.ECG)
    if leads is None:
        return Quality(("No field channel has a signal.",), (remark,))
    if leads.snr < _LEAST_SNR:
        reason = "The average is too noisy. Ask for one of more beats, or for the recording."
        return Quality((f"{reason} {_shortfall(leads.snr)}",), (remark,), leads.snr)
    return Quality((), (remark, _NOISY) if leads.snr < _GOOD_SNR else (remark,), leads.snr)


def _shortfall(snr: float, halves: float = 1.0) -> str:
    """The limit that was missed. Figures are rounded down, so that none seems to reach it."""
    if snr < _LEAST_SNR:
        shown = np.floor(10 * snr) / 10
        return f"The QRS is {shown:.1f} times the noise, and {_LEAST_SNR:g} are needed."
    shown = np.floor(100 * halves) / 100
    return f"Odd and even beats correlate {shown:.2f}, and {_LEAST_HALVES:g} is needed."


def _noise_reason(has_field: bool, timed_by: str, halves: float) -> str:
    if not has_field:
        return "The averaged ECG is too noisy. Check the electrodes, then repeat."
    if halves < _NO_SIGNAL_HALVES and timed_by == "ECG":
        return (
            "The ECG shows heartbeats, but the field shows only noise. Bring the chest close under "
            "the sensors, check that they are working, remove any metal, then repeat."
        )
    return (
        "The averaged field is too noisy. Remove any metal, bring the chest closer to the sensors "
        "and record for longer."
    )


def _advice(beats: Beats, used: Bools) -> str:
    """For whatever cost the most beats."""
    flaws = [flaw for flaw, kept in zip(beats.flaws, used, strict=True) if not kept]
    flaws = [flaw for flaw in flaws if flaw != AT_THE_EDGE]
    if len(flaws) <= len(beats.flaws) / 3:
        return "Record for longer."
    commonest = max(sorted(set(flaws)), key=flaws.count)
    check = "check the ECG" if beats.timed_by == "ECG" else "bring the chest closer to the sensors"
    return {
        NOISY: "Most were noisy: ask the patient to lie still, remove any metal, then repeat.",
        IN_A_GAP: "Samples were lost: check the connection to the instrument, then repeat.",
        IN_A_BAD_SPAN: "Too much is marked bad: remove some spans, or record again.",
        "": "Use more of the beats, choose another template, or record for longer.",
    }.get(commonest, f"The beats vary in shape or timing: {check} and record for longer.")


def _remarks(beats: Beats, used: Bools) -> list[str]:
    total = len(beats.samples)
    flaws = np.array(beats.flaws)
    counts = {
        "were noisy": flaws == NOISY,
        "fell into gaps": flaws == IN_A_GAP,
        "reached into bad spans": flaws == IN_A_BAD_SPAN,
    }
    left_out = {
        why: int((mask & ~np.asarray(used, dtype=bool)).sum()) for why, mask in counts.items()
    }
    return [
        f"{count} of {total} beats {why} and were left out."
        for why, count in left_out.items()
        if count > max(0.1 * total, 1)
    ]
