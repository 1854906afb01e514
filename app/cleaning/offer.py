"""Offers cleaning where the stream or the open file needs it."""

from collections.abc import Callable

import numpy as np

from ...analysis.arrays import Floats, Ints
from ...analysis.sensors.array import Kind, SensorArray
from ...analysis.sensors.operator import channel_noise
from ...analysis.signal.band import Band, band_pass
from ...analysis.signal.display import DisplayRate
from ...devices.feed import DisplayFeed
from ...storage.averaged_down import read_averaged
from ...storage.recording import Recording
from ...widgets.banner import Level
from ..model.messages import Messages
from ..pool import AnalysisPool

_TOPIC = "interference"
_WINDOW_S = 1.0
_SETTLING_S = 2.0
# 50 pT on a magnetometer. Over a second, a heart gives the middling channel a few pT.
_SWAMPED = 2500
_CHANNELS_JUDGED = 32
_SWAMPS = "Interference swamps the data. Cleaning can remove it"


def is_swamped(feed: DisplayFeed, array: SensorArray) -> bool:
    ring = feed.ring
    sfreq = feed.rate.sfreq
    rows = array.picks(Kind.FIELD)
    start = ring.head - round(_WINDOW_S * sfreq)
    if not rows.size or start < max(ring.first, feed.cleaning.applied.since) + _SETTLING_S * sfreq:
        return False
    return _is_large(ring.read(start).values[rows], array, rows)


def is_file_swamped(recording: Recording) -> bool:
    """Judged by its middle second, filtered much as the display does."""
    info = recording.info
    rate = DisplayRate(recording.info)
    middle = recording.stop // rate.factor // 2
    size = round(_WINDOW_S * rate.sfreq)
    if middle < 2 * size or size < 10:
        return False
    rows = info.array.picks(Kind.FIELD)
    rows = rows[:: max(len(rows) // _CHANNELS_JUDGED, 1)]
    values = read_averaged(recording, rate, middle - 2 * size, middle + size)[rows]
    values = band_pass(values, rate.sfreq, Band(1.0, 40.0, info.mains_hz))
    return _is_large(values[:, size:-size], info.array, rows)


def _is_large(fields: Floats, array: SensorArray, rows: Ints) -> bool:
    spread = fields.std(axis=1, dtype=np.float64)
    return bool(np.median(np.nan_to_num(spread) / channel_noise(array, rows)) > _SWAMPED)


class Offer:
    """Speaks once, until `begin_anew`."""

    def __init__(
        self, messages: Messages, pool: AnalysisPool, accept: Callable[[], object]
    ) -> None:
        self._messages = messages
        self._pool = pool
        self._accept = accept
        self._spent = False

    def begin_anew(self) -> None:
        self.withdraw()
        self._spent = False

    def withdraw(self) -> None:
        self._pool.cancel(_TOPIC)
        self._messages.withdraw(_TOPIC)

    def consider(self, feed: DisplayFeed, array: SensorArray, unshielded: bool) -> None:
        def reason() -> str | None:
            if unshielded:
                return "The room is unshielded. Cleaning can remove it"
            return _SWAMPS if is_swamped(feed, array) else None

        self._consider(array, reason)

    def consider_file(self, raw: Recording, unusable: bool) -> None:
        if raw.info.card is not None and raw.info.card.void:
            return

        def reason() -> str:
            if is_file_swamped(raw):
                return _SWAMPS
            return "If interference spoilt this exam, cleaning may rescue it" if unusable else ""

        self._consider(raw.info.array, reason)

    def _consider(self, array: SensorArray, reason: Callable[[], str | None]) -> None:
        """`reason` is empty if there is none, and None if there may yet be one."""

        def work() -> str | None:
            if not (words := reason()):
                return words
            from .learning import usual_plan

            return "" if usual_plan(array).is_idle else words

        def done(words: str | None) -> None:
            self._spent = words is not None
            if words:
                text = f"{words}; the recorded samples stay raw."
                self._messages.say(_TOPIC, Level.NOTE, text, ("Remove interference", self._accept))

        if not (self._spent or self._pool.busy(_TOPIC)):
            self._pool.submit(_TOPIC, work, done, lambda _: done(""))
