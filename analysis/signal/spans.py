"""Spans of samples, each a start and an exclusive stop."""

from collections.abc import Iterable, Sequence

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..sensors.stream import Marker

Span = tuple[int, int]
ALL_MARKED_BAD = "The whole recording is marked bad. Remove some of its spans in review."


def merged(spans: Iterable[Span], within: int = 0) -> list[Span]:
    """Ascending. Those that overlap, or lie at most `within` samples apart, become one."""
    result: list[Span] = []
    for start, stop in sorted(span for span in spans if span[0] < span[1]):
        if result and start <= result[-1][1] + within:
            result[-1] = (result[-1][0], max(stop, result[-1][1]))
        else:
            result.append((start, stop))
    return result


def bad_spans(markers: Iterable[Marker], length: int) -> list[Span]:
    """What the markers call bad among the samples from 0 to `length`, merged."""
    return merged((max(m.sample, 0), min(m.stop, length)) for m in markers if m.is_bad_span)


def blank(values: Floats, first: int, spans: Iterable[Span]) -> Floats:
    """Writes NaN over the spans in `values` (channels, times), which begin at sample `first`."""
    for start, stop in spans:
        if stop > first and start < first + values.shape[1]:
            values[:, max(start - first, 0) : stop - first] = np.nan
    return values


def touches(spans: Ints | Sequence[Span], starts: Ints, stops: Ints) -> Bools:
    """For each start and stop, whether it overlaps one of the `spans` (spans, 2)."""
    edges = np.array(spans, dtype=int).reshape(-1, 2)
    begun = np.searchsorted(np.sort(edges[:, 0]), stops)
    return begun > np.searchsorted(np.sort(edges[:, 1]), starts, side="right")


def spread_over(spans: Sequence[Span], count: int) -> list[int]:
    """That many samples, evenly spaced within the ascending spans. None if there is no span."""
    if not spans:
        return []
    edges = np.array(spans)
    ends = np.cumsum(edges[:, 1] - edges[:, 0])
    places = np.linspace(0, ends[-1], count, endpoint=False).astype(int)
    index = np.searchsorted(ends, places, side="right")
    return [int(sample) for sample in edges[index, 1] - ends[index] + places]
