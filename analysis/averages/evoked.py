"""From a recording to its trials, averages and noise."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime

from ..errors import InputError
from ..progress import Progress, part_of, unwatched
from ..sensors.array import Kind, SensorArray
from ..sensors.covariance import Covariance
from ..sensors.operator import MIN_GOOD_CHANNELS, is_eeg_alone
from ..sensors.stream import Marker, StreamInfo
from ..signal.band import Band
from ..signal.signals import Signals
from .averager import (
    AT_THE_EDGE,
    IN_A_BAD_SPAN,
    IN_A_GAP,
    MOST_CONDITIONS,
    Averager,
    band_of,
    name_of,
)
from .cut_trials import NO_BASELINE, events_of, plan_of
from .edits import EpochPlan, TrialEdits
from .events import find_events
from .noise import CovarianceSum, independent_share
from .values import Average, Evoked, Trial

_PIECE_S = 10.0
_EEG_LIMIT_V = 2e-4


def analyse(
    info: StreamInfo,
    signals: Signals,
    markers: Sequence[Marker],
    edits: TrialEdits,
    started: datetime | None,
    progress: Progress = unwatched,
) -> Evoked:
    """A plan that does not suit the recording is a problem of the exam, so it can be mended."""
    plan = _plan(info, edits)
    cut = info.trial_cut
    exam = Evoked(
        info,
        signals.array,
        started,
        signals.length / signals.sfreq,
        edits,
        plan,
        band_of(plan, None if cut else signals.mains_hz or info.mains_hz),
        signals,
        tuple(markers),
        problems=_channel_problems(signals.array),
    )
    try:
        averager = Averager(signals.array, signals.sfreq, plan, cut)
        # A band that is empty at this rate is refused before the long work.
        signals.filtered(signals.length - min(signals.length, 2), signals.length, exam.band)
        if cut is None:
            events = find_events(signals, markers, plan, part_of(progress, 0, 0.25))
        else:
            events = events_of(cut, round(plan.delay_s * signals.sfreq))
    except InputError as error:
        return replace(exam, problems=(*exam.problems, str(error)))
    if not events:
        where = f"on {plan.trigger}" if plan.trigger else "among the markers"
        return exam if plan.trigger is None else replace(exam, remarks=(f"No events are {where}.",))
    events, too_many = _commonest(events)
    trials, noise = _judge(exam, signals, events, averager, part_of(progress, 0.25, 1))
    averages = averager.averages()
    problems = exam.problems
    blame = averager.blame()
    remarks = [too_many]
    if cut is not None and not cut.baseline_corrected and averager.before > 0:
        remarks.append(NO_BASELINE)
    if averages:
        empty = [name_of(c, plan) for c, sums in averager.conditions.items() if not sums.used]
        remarks += [blame, f"No trial of {', '.join(empty)} could be averaged." if empty else ""]
    else:
        cause = blame or f"The first: {trials[0].flaw or 'dropped'}."
        problems += (f"None of the {len(trials)} trials could be averaged. {cause}",)
    return replace(
        exam,
        trials=trials,
        averages=averages,
        noise=noise,
        problems=problems,
        remarks=tuple(filter(None, remarks)),
    )


def from_averages(
    info: StreamInfo, averages: Sequence[Average], edits: TrialEdits, started: datetime | None
) -> Evoked:
    """The averages stay as the file has them, but for the operator's names."""
    plan = _plan(info, edits)
    array = averages[0].array if averages else info.array
    return Evoked(
        info,
        array,
        started,
        max((average.values.shape[1] / average.sfreq for average in averages), default=0.0),
        edits,
        plan,
        Band(),
        None,
        averages=tuple(replace(a, name=plan.names.get(a.condition) or a.name) for a in averages),
        problems=_channel_problems(array),
    )


def trigger_time(exam: Evoked, trial: Trial) -> float:
    """What names a trial in the edits. Unlike the stimulus, it stays when the delay is changed."""
    assert exam.signals is not None
    return exam.signals.time_of(trial.sample - round(exam.plan.delay_s * exam.signals.sfreq))


def _plan(info: StreamInfo, edits: TrialEdits) -> EpochPlan:
    if info.trial_cut is not None:
        return edits.plan or plan_of(info.trial_cut, info.sfreq)
    # Beside MEG, the EEG rejects nothing unasked: a loose electrode must not cost the trials.
    usual = EpochPlan(reject_v=_EEG_LIMIT_V if is_eeg_alone(info.array) else None)
    return edits.plan or (info.card.epochs if info.card else None) or usual


def _channel_problems(array: SensorArray) -> tuple[str, ...]:
    kind, sensors = (Kind.EEG, "EEG") if is_eeg_alone(array) else (Kind.FIELD, "field")
    good = len(array.good_picks(kind))
    if good >= MIN_GOOD_CHANNELS:
        return ()
    return (f"Only {good} {sensors} channels are good. An exam needs {MIN_GOOD_CHANNELS} or more.",)


def _commonest(events: list[Trial]) -> tuple[list[Trial], str]:
    counts = Counter(event.condition for event in events)
    if len(counts) <= MOST_CONDITIONS:
        return events, ""
    chosen = dict(counts.most_common(MOST_CONDITIONS))
    kept = [event for event in events if event.condition in chosen]
    return kept, (
        f"There are {len(counts)} kinds of event. The {MOST_CONDITIONS} commonest are averaged, "
        f"and {len(events) - len(kept)} events are left out. Check the trigger source."
    )


def _judge(
    exam: Evoked, signals: Signals, events: list[Trial], averager: Averager, progress: Progress
) -> tuple[tuple[Trial, ...], Covariance | None]:
    delay = round(exam.plan.delay_s * signals.sfreq)
    before = averager.before
    overruled = {
        signals.sample_at(time_s) + delay: used
        for times, used in ((exam.edits.kept_s, True), (exam.edits.dropped_s, False))
        for time_s in times
    }
    trials = []
    whole = []
    bad_spans = [marker for marker in exam.markers if marker.is_bad_span]
    for event in events:
        first = event.sample - before
        last = event.sample - before + averager.length
        if any(start <= first and last <= stop for start, stop in signals.runs):
            whole.append(event)
        elif any(span.sample < last and span.stop > first for span in bad_spans):
            trials.append(averager.reject(event, IN_A_BAD_SPAN))
        else:
            outside = first < 0 or last > signals.length
            trials.append(averager.reject(event, AT_THE_EDGE if outside else IN_A_GAP))
    noise = CovarianceSum(signals.array)
    taken = 0
    size = round(max(_PIECE_S, 4 * exam.band.settling_s) * signals.sfreq)
    for batch in _batches(whole, size):
        start = batch[0].sample - before
        progress(start / signals.length)
        values = signals.filtered(start, batch[-1].sample - before + averager.length, exam.band)
        for trial in averager.add(values, start, batch, overruled):
            trials.append(trial)
            # Where trials overlap, no sample counts twice.
            if trial.used and before > 0 and (first := trial.sample - before) >= taken:
                taken = first + min(before, averager.length)
                noise.add(values[:, first - start : taken - start], trial.condition)
    share = independent_share(exam.band, signals.sfreq)
    trials.sort(key=lambda trial: trial.sample)
    return tuple(trials), noise.result("the baseline before the stimuli", share)


def _batches(trials: list[Trial], size: int) -> Iterator[list[Trial]]:
    """Neighbours are filtered together, once."""
    first = 0
    for index in range(1, len(trials) + 1):
        if index == len(trials) or trials[index].sample - trials[first].sample >= size:
            yield trials[first:index]
            first = index
