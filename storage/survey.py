"""One pass over a recording before it is cleaned: its failed channels, and its adaptive weights."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..analysis.arrays import Floats
from ..analysis.cleaning.chain import Chain
from ..analysis.cleaning.regression import (
    NOTHING_TO_FIT,
    SEGMENT_S,
    Moments,
    Regression,
    segment_spans,
)
from ..analysis.errors import InputError
from ..analysis.progress import Progress, unwatched
from ..analysis.sensors.array import Kind
from ..analysis.signal.display import DisplayRate
from ..analysis.signal.health import ChannelCheck, Fault
from .averaged_down import read_averaged, unbroken_runs
from .recording import Recording

# A longer recording is sampled evenly, which bounds the time and the memory.
_MOST_VALUES = 400_000_000
_MOST_SEGMENTS = 2000
_NEIGHBOURS = 4
_PIECE_S, _MEASURED_PIECES = 12.0, 8
_LASTING_SHARE = 0.6


@dataclass(frozen=True, eq=False)
class Course:
    """`weights` (knots, fields, references) and `offsets` (knots, fields) at ascending `samples`.

    The offsets make up for the references' own, so that changing weights cause no drift.
    """

    samples: Floats
    weights: Floats
    offsets: Floats
    typical: Floats

    def interference(self, start: int, references: Floats) -> Floats:
        """(fields, times), with the weights interpolated between the knots."""
        found = np.empty((self.weights.shape[1], references.shape[1]))
        at = np.arange(start, start + references.shape[1])
        places = np.interp(at, self.samples, np.arange(len(self.samples)))
        knots = np.minimum(places.astype(int), len(self.samples) - 2)
        for knot in np.unique(knots):
            part = slice(*np.searchsorted(knots, [knot, knot + 1]))
            share = places[part] - knot
            inputs = np.vstack([references[:, part], -np.ones_like(share)])
            pair = [np.column_stack([self.weights[k], self.offsets[k]]) for k in (knot, knot + 1)]
            found[:, part] = np.hstack(pair) @ np.vstack([inputs * (1 - share), inputs * share])
        return found


def failed_channels(recording: Recording, mixed: bool, progress: Progress) -> dict[str, Fault]:
    """Those that must not contribute to others.

    A field channel contributes only if the sensors are `mixed`, and then any fault counts.
    References are few, so one is given up only for a lasting fault.
    """
    array, rate = recording.info.array, DisplayRate(recording.info)
    check = ChannelCheck(recording.info, live=False, sfreq=rate.sfreq)
    spans, counts, faults = _spans(recording, rate)[::2], Counter[str](), {}
    references = array.picks(Kind.REFERENCE)
    for values in _read(recording, rate, spans, progress, faults_as_missing=False):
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
    rate, regression = DisplayRate(recording.info), Regression(chain.array)
    spans = _spans(recording, rate)
    used, levels, plain, weighted, waiting = [], [], [], [], []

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
    typical, starts = weights.mean(axis=0), np.array([span[2] for span in used])
    knots: list[tuple[float, int, Floats]] = []
    # The offsets may be others after a gap or a break, so no weights are interpolated across one.
    for start in np.unique(starts):
        own = np.flatnonzero(starts == start)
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
    return _read(recording, rate, _spans(recording, rate, _PIECE_S)[::2], progress)


def measured_pairs(raw: Recording, cleaned: Recording) -> Iterator[tuple[Floats, Floats]]:
    """The same few pieces of both, spread over their length."""
    spans = _spans(raw, DisplayRate(raw.info))
    spans = spans[:: -(-len(spans) // _MEASURED_PIECES) or 1]
    before, after = (_read(r, DisplayRate(r.info), spans, unwatched) for r in (raw, cleaned))
    return zip(before, after, strict=True)


def clipping_levels(recording: Recording) -> Floats:
    """(channels, 1)"""
    full_scale = recording.info.full_scale
    unknown = np.full(len(recording.info.array), np.inf)
    return 0.995 * (unknown if full_scale is None else np.fmin(full_scale, unknown))[:, None]


def _spans(
    recording: Recording, rate: DisplayRate, seconds: float = SEGMENT_S
) -> list[tuple[int, int, int, int]]:
    """The first and last display sample of each segment, and those of its unbroken run."""
    length = round(seconds * rate.sfreq)
    runs = unbroken_runs(recording, rate)
    spans = [(*span, *run) for run in runs for span in segment_spans(*run, length)]
    most = min(
        _MOST_VALUES // (length * rate.factor * len(recording.info.array) + 1), _MOST_SEGMENTS
    )
    return spans[:: -(-len(spans) // max(most, 1)) or 1]


def _read(
    recording: Recording,
    rate: DisplayRate,
    spans: list[tuple[int, int, int, int]],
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
