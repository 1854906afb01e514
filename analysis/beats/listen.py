"""One look at the last seconds of a stream: its beats, and the guidance that follows from them."""

from dataclasses import dataclass

from ..maps.mapper import Mappers
from ..signal.display import Stretch
from .guidance import LISTENING, Guidance, guide
from .recent import RecentBeats, recent_beats
from .shown_spikes import after_spikes_left_in

# Three beats at the slowest rate that is followed.
_LISTEN_S = 4.0


@dataclass(frozen=True, eq=False)
class BeatSearch:
    """The beats of a window from sample `start`."""

    start: int
    beats: RecentBeats | None
    guidance: Guidance


def listen(
    mappers: Mappers,
    bads: frozenset[str],
    stretch: Stretch,
    sfreq: float,
    before: Guidance,
    live: bool,
) -> BeatSearch:
    if not stretch.values.size:
        return BeatSearch(stretch.start, None, before)
    stretch = after_spikes_left_in(stretch, sfreq)
    if not stretch.values.size:
        return BeatSearch(stretch.start, None, LISTENING)
    mapper = mappers.get(bads, stretch.values[:, -1])
    beats = recent_beats(mapper.array, stretch.values, sfreq)
    unbroken = stretch.stop - max([stretch.start, *(gap.stop for gap in stretch.gaps)])
    if beats is None and live and unbroken < _LISTEN_S * sfreq:
        return BeatSearch(stretch.start, None, LISTENING)
    return BeatSearch(stretch.start, beats, guide(mapper, beats, before.status))
