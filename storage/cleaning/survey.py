"""One pass over a recording before it is cleaned: its failed channels, and its adaptive weights."""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby

import numpy as np

from ...analysis.arrays import Floats
from ...analysis.cleaning.chain import Chain
from ...analysis.cleaning.course import Course
from ...analysis.cleaning.jumps import MARGIN, find_jump
from ...analysis.cleaning.regression import (
    NOTHING_TO_FIT,
    SEGMENT_S,
    Moments,
    Regression,
    Segment,
    segment_spans,
)
from ...analysis.errors import InputError
from ...analysis.progress import Progress, unwatched
from ...analysis.sensors.array import Kind
from ...analysis.signal.display import DisplayRate
from ...analysis.signal.health import ChannelCheck, Fault
from ..averaged_down import read_averaged, unbroken_runs
from ..recording import Recording
from .mended import Jump, jump_near

# The first and last display sample of a segment, and those of its unbroken run.
Span = tuple[int, int, int, int]
# A longer recording is sampled evenly, which bounds the time and the memory.
_MOST_VALUES = 400_000_000
_MOST_SEGMENTS = 2000
_NEIGHBOURS = 4
_PIECE_S = 12.0
_MEASURED_PIECES = 8
_LASTING_SHARE = 0.6


def failed_channels(
    recording: Recording, mixed: bool, progress: Progress, jumps: list[Jump] | None = None
) -> dict[str, Fault]:
    """Those that must not contribute to others. The references' flux jumps are added to `jumps`.

    A field channel contributes only if the sensors are `mixed`, and then any fault counts.
    References are few, so one is given up only for a lasting fault.
    """
    array = recording.info.array
    rate = DisplayRate(recording.info)
    check = ChannelCheck(recording.info, live=False, sfreq=rate.sfreq)
    spans = _every_other(_spans(recording, rate))
    counts = Counter[str]()
    faults: dict[str, Fault] = {}
    references = array.picks(Kind.REFERENCE)
    spans = [(max(first - MARGIN, start), last, start, stop) for first, last, start, stop in spans]
    pieces = _read(recording, rate, spans, progress, faults_as_missing=False)
    for span, values in zip(spans, pieces, strict=True):
        if jumps is not None:
            _add_jumps(recording, values, span[0], rate, jumps)
        found = check.faults(values)
        # One dead reference of three is a third of them, which the check would excuse.
        flat = references[np.ptp(values[references], axis=1) == 0]
        found |= {array.names[row]: Fault.FLAT for row in flat if values.shape[1] > 1}
        counts.update(found.keys())
        faults |= found
    limits = {array.names[row]: _LASTING_SHARE * len(spans) for row in references}
    limits = {name: max(limit, len(spans) > 1) for name, limit in limits.items()}
    limits |= {array.names[row]: 0 for row in array.picks(Kind.FIELD) if mixed}
    return {
        name: fault for name, fault in faults.items() if counts[name] > limits.get(name, np.inf)
    }


def follow_weights(recording: Recording, chain: Chain, progress: Progress) -> Course:
    """Each segment's weights come from it and its neighbours on both sides."""
    rate = DisplayRate(recording.info)
    regression = Regression(chain.array)
    spans = _spans(recording, rate)
    used = []
    levels = []
    plain: list[Moments] = []
    weighted: list[Moments] = []
    waiting: list[Segment] = []

    def around(moments: list[Moments], index: int) -> Moments:
        return Moments.total(moments[max(index - _NEIGHBOURS, 0) : index + _NEIGHBOURS + 1])

    def weigh_oldest() -> None:
        weighted.append(regression.weighted(waiting.pop(0), around(plain, len(weighted))))

    for span, values in zip(spans, _read(recording, rate, spans, progress), strict=True):
        if chain.before is not None:
            chain.before.apply(values)
        if (segment := regression.segment(values)) is not None:
            used.append(span)
            levels.append(values[chain.references].mean(axis=1))
            plain.append(Moments.of(segment))
            waiting.append(segment)
        if len(waiting) > _NEIGHBOURS:
            weigh_oldest()
    while waiting:
        weigh_oldest()
    if not used:
        raise InputError(NOTHING_TO_FIT)

    indices = range(len(used))
    weights = np.array([regression.weights(around(plain, i), around(weighted, i)) for i in indices])
    typical = weights.mean(axis=0)
    starts = np.array([span[2] for span in used])
    knots: list[tuple[float, int, Floats]] = []
    # The offsets may be others after a gap or a break, so no weights are interpolated across one.
    for start in np.unique(starts):
        own = np.flatnonzero(starts == start).tolist()
        level = np.mean([levels[i] for i in own], axis=0)
        knots.append((start * rate.factor, own[0], level))
        knots += [((used[i][0] + used[i][1]) / 2 * rate.factor, i, level) for i in own]
        knots.append((used[own[0]][3] * rate.factor - 1, own[-1], level))
    return Course(
        np.array([sample for sample, _, _ in knots]),
        weights[[index for _, index, _ in knots]],
        np.array([(weights[index] - typical) @ level for _, index, level in knots]),
        typical,
    )


def pieces_of(recording: Recording, progress: Progress) -> Iterator[Floats]:
    """Unbroken pieces at the display rate for `fit_weights`, with NaN where a channel fails."""
    rate = DisplayRate(recording.info)
    return _read(recording, rate, _every_other(_spans(recording, rate, _PIECE_S)), progress)


def measured_pairs(raw: Recording, cleaned: Recording) -> Iterator[tuple[Floats, Floats]]:
    """The same few pieces (channels, times) before and after cleaning, evenly spread."""
    spans = _spans(raw, DisplayRate(raw.info))
    spans = spans[:: -(-len(spans) // _MEASURED_PIECES) or 1]
    before, after = (_read(r, DisplayRate(r.info), spans, unwatched) for r in (raw, cleaned))
    return zip(before, after, strict=True)


def clipping_levels(recording: Recording) -> Floats:
    """(channels, 1)"""
    full_scale = recording.info.full_scale
    unknown = np.full(len(recording.info.array), np.inf)
    return 0.995 * (unknown if full_scale is None else np.fmin(full_scale, unknown))[:, None]


def _spans(recording: Recording, rate: DisplayRate, seconds: float = SEGMENT_S) -> list[Span]:
    length = round(seconds * rate.sfreq)
    runs = unbroken_runs(recording, rate)
    spans = [(*span, *run) for run in runs for span in segment_spans(*run, length)]
    most = min(
        _MOST_VALUES // (length * rate.factor * len(recording.info.array) + 1), _MOST_SEGMENTS
    )
    return spans[:: -(-len(spans) // max(most, 1)) or 1]


def _every_other(spans: list[Span]) -> list[Span]:
    """They still cover each run, with little overlap."""
    runs = (list(run) for _, run in groupby(spans, lambda span: span[2]))
    return [span for run in runs for span in [*run[:-1:2], run[-1]]]


def _add_jumps(
    recording: Recording, values: Floats, first: int, rate: DisplayRate, jumps: list[Jump]
) -> None:
    for row in recording.info.array.picks(Kind.REFERENCE).tolist():
        found = find_jump(values[row])
        jump = found and jump_near(recording, row, (first + found[0]) * rate.factor)
        if jump and not any(j.row == row and abs(j.sample - jump.sample) < MARGIN for j in jumps):
            jumps.append(jump)


def _read(
    recording: Recording,
    rate: DisplayRate,
    spans: list[Span],
    progress: Progress,
    faults_as_missing: bool = True,
) -> Iterator[Floats]:
    clips = clipping_levels(recording)
    for index, (first, last, *_) in enumerate(spans):
        progress(index / len(spans))
        values = read_averaged(recording, rate, first, last)
        if faults_as_missing:
            values[np.abs(values) >= clips] = np.nan
            values[np.ptp(values, axis=1) == 0] = np.nan
        yield values
