"""One look at the last seconds of a stream: its beats, and the guidance that follows from them."""

from dataclasses import dataclass, replace

from ..maps.mapper import Mapper, Mappers
from ..signal.display import Stretch
from .guidance import LISTENING, Guidance, guide
from .recent import RecentBeats, recent_beats
from .shown_spikes import after_spikes_left_in

# Three beats at the slowest rate that is followed.
_LISTEN_S = 4.0
_SAME_WAVE_S = 0.02


@dataclass(frozen=True, eq=False)
class BeatSearch:
    """The beats of a window from sample `start`."""

    start: int
    beats: RecentBeats | None
    guidance: Guidance
    mapper: Mapper | None = None


def listen(
    mappers: Mappers,
    bads: frozenset[str],
    stretch: Stretch,
    sfreq: float,
    before: Guidance,
    live: bool,
    last: BeatSearch | None = None,
) -> BeatSearch:
    """The `last` search's guidance stands until another wave has come, which saves its fits."""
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
    search = BeatSearch(stretch.start, beats, before, mapper)
    if last is not None and last.mapper is mapper and _same_waves(search, last, sfreq):
        return replace(search, guidance=last.guidance)
    return replace(search, guidance=guide(mapper, beats, before.status))


def _same_waves(first: BeatSearch, second: BeatSearch, sfreq: float) -> bool:
    if first.beats is None or second.beats is None:
        return False
    pairs = (first.beats.r_peak, second.beats.r_peak), (first.beats.t_peak, second.beats.t_peak)
    shift = first.start - second.start
    return all(abs(shift + a.sample - b.sample) < _SAME_WAVE_S * sfreq for a, b in pairs)
