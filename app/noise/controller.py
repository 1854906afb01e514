"""Keeps the noise panel's spectra fresh while they are in view."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
from PySide6.QtCore import QObject

from ...analysis.arrays import Floats
from ...analysis.errors import InputError
from ...analysis.noise.spectra import NoiseSpectra, noise_spectra, selections
from ...analysis.rhythms.spectrum import SEGMENT_S
from ...analysis.sensors.operator import Projector
from ...analysis.sensors.stream import StreamInfo
from ...analysis.signal.display import DisplayRate
from ...devices.timeline import STALL_S
from ...storage.averaged_down import read_averaged
from ...storage.recording import Recording
from ...widgets.noise.panel import NoisePanel
from ..model.console import ConsoleModel
from ..model.stream import Stream
from .daily_check import DailyCheck

_JOB = "noise spectra"
_EVERY_S = 1.0
_WINDOW_S = 8.0
_MEASURING = "Measuring…"
# The samples before and after cleaning, if there is any, and which they are.
_Samples = tuple[Floats, Floats | None, str]


class NoiseController(QObject):
    """The caller puts `panel` into its dock."""

    def __init__(self, model: ConsoleModel) -> None:
        super().__init__(model)
        self._view = model.view
        self._acquisition = model.acquisition
        self._file = model.file
        self._cursor = model.cursor
        self._pool = model.pool
        self._settings = model.settings
        self.panel = NoisePanel(model.theme)
        self.check = DailyCheck(self.panel, model.pool)
        self._page = self.panel.spectra
        self._source: Stream | Recording | None = None
        self._asked: object = None
        self._due = 0.0
        self._page.channels.currentIndexChanged.connect(lambda _: self._forget())
        self._set_source(None)
        self._ticking = model.view.ticked.connect(self._tick)

    def close(self) -> None:
        QObject.disconnect(self._ticking)
        self._pool.cancel(_JOB)
        self.check.close()

    def _set_source(self, source: Stream | Recording | None) -> None:
        self._source = source
        self._page.offer(selections(source.info.array) if source else [])
        self._forget()
        if isinstance(source, Stream):
            self.check.set_stream(source, self._mains_hz(source.info))
        else:
            self.check.set_stream(None)

    def _mains_hz(self, info: StreamInfo) -> float:
        return info.mains_hz or self._settings.notch_hz or 50.0

    def _forget(self) -> None:
        self._pool.cancel(_JOB)
        self._asked = None
        self._due = 0.0
        if self._source is None:
            self._page.show_message("Connect an instrument or open a recording to see its noise.")
        elif not self._page.channels.count():
            self._page.show_message("No channel here is known to be in tesla.")
        else:
            self._page.show_message(_MEASURING)

    def _tick(self) -> None:
        source = self._file.recording or self._acquisition.stream
        if source is not self._source:
            self._set_source(source)
        self.check.tick()
        if source is None or not self._page.channels.count():
            return
        if not self._page.isVisible():
            if self._due:
                self._forget()
        elif time.monotonic() >= self._due and not self._pool.busy(_JOB):
            self._measure(source)

    def _measure(self, source: Stream | Recording) -> None:
        self._due = time.monotonic() + _EVERY_S
        array = self._view.array
        rate = DisplayRate(source.info)
        chosen = self._page.channels.currentData()
        mains_hz = self._mains_hz(source.info)
        if array.names != source.info.array.names:
            return
        rows = [row for row in chosen if len(chosen) == 1 or array.names[row] not in array.bads]
        read: Callable[[], _Samples]
        if isinstance(source, Stream):
            read = partial(_newest, source)
        else:
            raw: Recording = getattr(source, "raw", source)
            cursor = rate.sample_at(self._cursor.recording_time_s)
            if (asked := (cursor, array.bads, array.projections is None)) == self._asked:
                return
            self._asked = asked
            read = partial(_around, raw, source, cursor)

        def work() -> tuple[NoiseSpectra, str]:
            if not rows:
                raise InputError("All these channels are bad. Choose one of them to see it.")
            before, after, when = read()
            if array.projections is not None:
                after = Projector(array).clean(before if after is None else after)
            after = None if after is None else after[rows]
            unit = array.channels[rows[0]].unit
            spectra = noise_spectra(before[rows], after, unit, rate.sfreq, mains_hz)
            return spectra, f"{when}, simulated" if source.info.simulated else when

        self._pool.submit(
            _JOB,
            work,
            lambda result: self._page.show_spectra(*result),
            lambda error: self._page.show_message(str(error)),
        )


def _newest(stream: Stream) -> _Samples:
    feed = stream.feed
    before, after = feed.unfiltered(_WINDOW_S)
    seconds = before.shape[1] / feed.rate.sfreq
    if time.monotonic() - feed.written_at > STALL_S:
        raise InputError("No samples are arriving.")
    if seconds < SEGMENT_S:
        raise InputError(_MEASURING)
    unchanged = np.array_equal(before, after, equal_nan=True)
    return before, None if unchanged else after, f"last {seconds:.0f} s"


def _around(raw: Recording, cleaned: Recording, cursor: int) -> _Samples:
    """About a display sample, and within its trial."""
    rate = DisplayRate(raw.info)
    at = cursor * rate.factor
    first = -(-max((edge for edge in raw.breaks if edge <= at), default=0) // rate.factor)
    last = min((edge for edge in raw.breaks if edge > at), default=raw.stop) // rate.factor
    length = round(_WINDOW_S * rate.sfreq)
    start = max(min(cursor - length // 2, last - length), first)
    stop = max(min(start + length, last), start)
    after = None if cleaned is raw else read_averaged(cleaned, rate, start, stop)
    when = f"{rate.time_of(start):.1f}–{rate.time_of(stop):.1f} s"
    return read_averaged(raw, rate, start, stop), after, when
