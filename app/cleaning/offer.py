"""Offers cleaning where the stream needs it."""

from collections.abc import Callable

import numpy as np

from ...analysis.sensors.array import Kind, SensorArray
from ...analysis.sensors.operator import channel_noise
from ...devices.feed import DisplayFeed
from ...widgets.banner import Banner, Level
from ..pool import AnalysisPool

_TOPIC = "interference"
_WINDOW_S, _SETTLING_S = 1.0, 2.0
# 50 pT on a magnetometer. Over a second, a heart gives the middling channel a few pT.
_SWAMPED = 2500


def is_swamped(feed: DisplayFeed, array: SensorArray) -> bool:
    ring, sfreq, rows = feed.ring, feed.rate.sfreq, array.picks(Kind.FIELD)
    start = ring.head - round(_WINDOW_S * sfreq)
    if not rows.size or start < max(ring.first, feed.cleaning.applied.since) + _SETTLING_S * sfreq:
        return False
    spread = ring.read(start).values[rows].std(axis=1, dtype=np.float64)
    return bool(np.median(np.nan_to_num(spread) / channel_noise(array, rows)) > _SWAMPED)


class Offer:
    """Speaks once, until `begin_anew`."""

    def __init__(self, banner: Banner, pool: AnalysisPool, accept: Callable[[], object]) -> None:
        self._banner, self._pool, self._accept = banner, pool, accept
        self._spent = False

    def begin_anew(self) -> None:
        self.withdraw()
        self._spent = False

    def withdraw(self) -> None:
        self._pool.cancel(_TOPIC)
        self._banner.withdraw(_TOPIC)

    def consider(self, feed: DisplayFeed, array: SensorArray, unshielded: bool) -> None:
        def can_help() -> bool | None:
            if not (unshielded or is_swamped(feed, array)):
                return None
            from .learning import usual_plan

            return not usual_plan(array).is_idle

        def done(helps: bool | None) -> None:
            self._spent = helps is not None
            if helps:
                cause = "The room is unshielded" if unshielded else "Interference swamps the data"
                text = f"{cause}. Cleaning can remove it; the recorded samples stay raw."
                self._banner.say(_TOPIC, Level.NOTE, text, ("Remove interference", self._accept))

        if not (self._spent or self._pool.busy(_TOPIC)):
            self._pool.submit(_TOPIC, can_help, done)
