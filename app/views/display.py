"""Feeds the panels, from a running stream or from a still stretch with a cursor."""

import math
import time
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from PySide6.QtCore import QObject, Qt, QTimer

from ...analysis.arrays import Floats
from ...analysis.beats.recent import WINDOW_S
from ...analysis.beats.shown_spikes import TRAIN_S
from ...analysis.eeg.montages import Montage, MontageView, montages_for
from ...analysis.sensors.array import SensorArray
from ...analysis.sensors.operator import Projector
from ...analysis.sensors.stream import Marker, StreamInfo
from ...analysis.signal.display import DisplayRate, Stretch
from ...analysis.signal.spans import bad_spans, blank
from ...devices.feed import DisplayFeed
from ...devices.feed_cleaning import Applied
from ...devices.timeline import STALL_S
from ...widgets.traces.canvas import TracePage
from ...widgets.traces.panel import TracesPanel
from ...widgets.traces.time_base import limit_time_base
from ..model.console import ConsoleModel
from ..model.messages import Level
from ..model.view import ShownInstant
from .fields import FieldViews

_FRAME_MS = 15
_BEATS_EVERY_S = 0.25
# Seconds of data after which the gain is fitted again, while the filters settle and a beat comes.
_REFITS_S = (0.3, 1.2, 2.5)
_FIT_WINDOW_S = 1.2
# After a mere revision of the operator, the last guidance stands until new beats have come.
_REVISED_S = 3.0


class Display(QObject):
    """Positions are display samples. A file is shown page by page, an instrument as a sweep."""

    def __init__(self, model: ConsoleModel, traces: TracesPanel, fields: FieldViews) -> None:
        super().__init__()
        self._model = model
        self._view = model.view
        self._traces = traces
        self.fields = fields
        self._projector = Projector(model.view.array)
        self._montage = MontageView(model.view.array, Montage.RECORDED)
        self._projections: Floats | None = None
        self._file_length: int | None = None
        self._feed: DisplayFeed | None = None
        self._period: int | None = None
        self._still: tuple[Stretch, TracePage] | None = None
        self._first = 0
        self._mapped = -1
        self._beats_due = 0.0
        self._notes: list[Marker] = []
        self._spans: tuple[Marker, ...] = ()
        self._refits: list[float] = []
        self._paced_since: int | None = None
        self._applied: Applied | None = None
        self._plan_since = 0
        self._guided_at = 0

        self._timer = QTimer(self, interval=_FRAME_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._tick)
        self._timer.start()
        traces.values_at = self._values_at
        traces.bad_toggled.connect(self._toggle_bad)
        traces.montage_box.activated.connect(self._take_montage)
        traces.filter_menu.projections.toggled.connect(self._switch_projections)
        model.view.sensor_xy.changed.connect(self._place_sensors)
        model.view.array_changed.connect(self._take_array)
        model.view.cleared.connect(self._clear)
        model.acquisition.stream_started.connect(self._follow_instrument)

    def close(self) -> None:
        self._timer.stop()

    def _clear(self, reason: str) -> None:
        self._begin(SensorArray(()), reason)
        self._view.rate = None

    def set_source(
        self, info: StreamInfo, file_length: int | None = None, averaged: bool = False
    ) -> None:
        self._begin(info.array)
        self.fields.listens = not averaged
        self._view.rate = DisplayRate(info, 1 if averaged else None)
        self._file_length = file_length
        self._refits = list(_REFITS_S) if file_length is None else []
        length_s = file_length / self._view.rate.sfreq if file_length else math.inf
        limit_time_base(self._traces.time_base, length_s)

    def follow(self, feed: DisplayFeed, period: int | None = None, first: int = 0) -> None:
        """`period` is the length of a file that plays in a loop; samples before `first` lead in."""
        self._feed = feed
        self._period = period
        self._still = None
        self._view.is_still = False
        self._mapped = -1
        self._first = first
        self._view.position = first
        self._traces.canvas.set_cursor(None)
        self._traces.canvas.invalidate()

    def freeze(self) -> None:
        """Hold the stream's last page, with the cursor on the map shown. Guidance stays live."""
        if self._feed is not None and self._view.rate is not None and self._feed.ring.head:
            frame = self.fields.frame
            stretch = self._feed.ring.read(self._plan_since)
            self._view.position = self._view.rate.sample_at(frame.time_s) if frame else stretch.stop
            self._hold_frozen(stretch, stretch.stop)

    def rezoom(self) -> None:
        """Show a frozen stream at the new time base, about the cursor."""
        if self._still is not None:
            self._hold_frozen(self._still[0], self._view.position + self.span // 2)

    def show_page(self, stretch: Stretch, page: TracePage, cursor: int) -> None:
        """Part of a file. `stretch` covers the page and, for the heartbeats, the seconds before."""
        self._feed = None
        self._view.set_faults(stretch.faults)
        self._hold(stretch, page, cursor)

    def move_cursor(self, sample: int) -> None:
        if self._still is None or self._view.rate is None or not self._still[0].values.size:
            return
        stretch, page = self._still
        sample = max(min(sample, stretch.stop - 1, page.start + page.span - 1), page.start)
        self._view.position = sample
        self._beats_due = min(self._beats_due, time.monotonic() + _BEATS_EVERY_S)
        self._traces.canvas.set_cursor(sample)
        values = stretch.values[:, sample - stretch.start].copy()
        self._show_instant(ShownInstant(values, self._view.rate.time_of(sample)), flowing=False)
        self._model.cursor.move(self._view.rate.time_of(sample))

    @property
    def span(self) -> int:
        """The samples on one page."""
        assert self._view.rate is not None
        span = round(self._traces.time_base.currentData() * self._view.rate.sfreq)
        return max(min(span, self._file_length or span), 2)

    def page_from(self, start: int) -> TracePage:
        assert self._view.rate is not None
        return TracePage(start, self.span, self._view.rate.sfreq, self._view.rate.time_of(start))

    def fit_scales(self, stretch: Stretch) -> None:
        """An artefact in a bad span does not set the gain, unless there is nothing else."""
        if stretch.values.size:
            shown = self._cleaned(stretch)
            good = self._without_bad_spans(shown).values
            values = good if np.isfinite(good).any() else shown.values
            self._traces.canvas.fit_scales(values)

    def show_spans(self, markers: Iterable[Marker]) -> None:
        """Those of a file's markers that have a length, until the source changes."""
        if (rate := self._view.rate) is not None:
            canvas = self._traces.canvas
            self._spans = tuple(rate.marker(marker) for marker in markers if marker.length)
            canvas.spans = self._spans
            canvas.invalidate()

    def show_notes(self, text: str, times_s: tuple[float, ...]) -> None:
        """Markers of the operator's that are not in the file, until the source changes."""
        if (rate := self._view.rate) is not None:
            self._notes = [Marker(rate.sample_at(time_s), text) for time_s in times_s]
            self._traces.canvas.invalidate()

    def set_compensation(self, compensation: Floats | None) -> None:
        """The same source, cleaned otherwise."""
        self._view.set_array(replace(self._view.array, compensation=compensation))
        self.fields.set_array(self._view.array)

    def adopt(self, array: SensorArray, values: Floats) -> None:
        """Follow an average on show, which may have been made again with other cleaning."""
        if array.compensation is not self._view.array.compensation:
            self.set_compensation(array.compensation)
            self.fit_scales(Stretch(0, values))
            self.move_cursor(self._view.position)

    def _begin(self, array: SensorArray, absent: str = "") -> None:
        self._feed = None
        self._still = None
        self._view.is_still = False
        self._projections = None
        self._applied = None
        self._plan_since = 0
        self._guided_at = 0
        self._notes = []
        self._spans = ()
        self._traces.canvas.spans = ()
        switch = self._traces.filter_menu.projections
        switch.setChecked(True)
        switch.setVisible(array.projections is not None)
        self._projections = array.projections
        self._traces.set_source(array, absent)
        self._view.begin(array)
        self.fields.set_source(array, absent)

    def _hold_frozen(self, stretch: Stretch, stop: int) -> None:
        start = max(min(stop, stretch.stop) - self.span, stretch.start)
        self._hold(stretch, self.page_from(start), self._view.position)

    def _hold(self, stretch: Stretch, page: TracePage, cursor: int) -> None:
        if self._still is None or self._still[0] is not stretch:
            self._traces.canvas.invalidate()
        self._still = stretch, page
        self._view.is_still = True
        self.move_cursor(cursor)

    def _place_sensors(self, xy: Floats | None) -> None:
        if xy is not None:
            self._traces.set_sensor_xy(xy)

    def _take_array(self) -> None:
        array = self._view.array
        self._projector = Projector(array)
        self._traces.offer_montages(montages_for(array))
        self._montage = MontageView(array, self._traces.montage)
        self._traces.set_array(array, self._montage.array)
        self._beats_due = 0.0

    def _take_montage(self) -> None:
        self._take_array()
        self._traces.fit_scales()

    def _toggle_bad(self, name: str) -> None:
        if name in self._view.array.names:
            self._view.toggle_bad(name)
        else:
            text = (
                f"{name} is a pair of electrodes. "
                "Mark either of them in the potential map, or in a montage that is not bipolar."
            )
            self._model.messages.say("marked", Level.NOTE, text)

    def _follow_instrument(self) -> None:
        if (stream := self._model.acquisition.stream) is not None:
            self.set_source(stream.info)
            self.follow(stream.feed)

    def _switch_projections(self, applied: bool) -> None:
        if self._projections is not None:
            self._view.set_array(
                replace(self._view.array, projections=self._projections if applied else None)
            )
            self.fields.set_array(self._view.array)
            self.move_cursor(self._view.position)

    def _tick(self) -> None:
        if self._still is not None:
            self._show_still(*self._still)
        if self._feed is not None and (head := self._feed.ring.head) > self._first:
            lap = (head - 1) // self._period * self._period if self._period else 0
            self._view.set_faults(self._feed.monitor.faults)
            if self._file_length is not None or self._follow_cleaning(self._feed, head):
                if self._still is None:
                    self._show_stream(self._feed, head, lap)
                self._guide_by_stream(self._feed, head, lap)
        self._traces.show_paused(self._view.is_still)
        self._view.ticked.emit()

    def _follow_cleaning(self, feed: DisplayFeed, head: int) -> bool:
        """False for the moment in which the operator is ahead of the samples."""
        feed.marked = self._view.marked
        applied = feed.cleaning.applied
        before = self._applied
        if applied is before or applied.since >= head:
            return applied is before
        self._applied = applied
        if applied.compensation is not self._view.array.compensation:
            self.set_compensation(applied.compensation)
        if not applied.is_like(before):
            self._plan_since = applied.since
            self._refits = list(_REFITS_S)
            self.follow(feed)
            self._view.plan_changed.emit()
        return True

    def _show_instant(self, instant: ShownInstant, flowing: bool) -> None:
        self._view.instant = instant
        self.fields.show_instant(instant.values, instant.time_s, flowing)

    def _show_still(self, stretch: Stretch, page: TracePage) -> None:
        assert self._view.rate is not None
        traces = self._traces
        stop = min(page.start + page.span, stretch.stop)
        if traces.isVisible() and traces.canvas.needs(page, stop) is not None:
            self._refits = []
            traces.canvas.draw(page, self._cleaned(stretch.cut(page.start, stop)))
        if self._feed is None and self.fields.wants_beats and time.monotonic() >= self._beats_due:
            self._beats_due = math.inf
            window = round(WINDOW_S * self._view.rate.sfreq)
            stop = max(self._view.position, stretch.start + window)
            self.fields.show_beats(
                lambda: self._without_bad_spans(stretch.cut(stop - window, stop)),
                self._view.rate,
                live=False,
            )

    def _show_stream(self, feed: DisplayFeed, head: int, lap: int) -> None:
        rate = feed.rate
        ring = feed.ring
        traces = self._traces
        self._view.position = head - 1 - lap
        if head != self._mapped:
            self._mapped = head
            newest = ring.read(head - 1, head).values[:, 0]
            self._show_instant(
                ShownInstant(newest, rate.time_of(self._view.position)), flowing=True
            )
        if (paced_since := feed.without_spikes.paced_since) != self._paced_since:
            self._paced_since = paced_since
            # The spikes that passed before pacing was recognised may have set the gain.
            since_s = ((paced_since or 0) - max(ring.first, self._plan_since)) / rate.sfreq
            if paced_since and self._file_length is None and since_s < 2 * TRAIN_S:
                self._refits = [since_s + _FIT_WINDOW_S]
        if (
            self._refits
            and head - max(ring.first, self._plan_since) >= self._refits[0] * rate.sfreq
        ):
            del self._refits[0]
            traces.fit_scales(min(round(_FIT_WINDOW_S * rate.sfreq), head - self._plan_since))
        page = TracePage(0, self.span, rate.sfreq, 0.0, rolling=True)
        if self._file_length is not None:
            page = self.page_from(self._view.position - self._view.position % self.span)
        if traces.isVisible() and (first := traces.canvas.needs(page, head - lap)) is not None:
            stretch = ring.read(max(first, 0) + lap, head).shifted(-lap)
            traces.canvas.draw(page, self._cleaned(stretch))

    def _guide_by_stream(self, feed: DisplayFeed, head: int, lap: int) -> None:
        now = time.monotonic()
        if self.fields.wants_beats and not now < self._beats_due <= now + _BEATS_EVERY_S:
            self._beats_due = now + _BEATS_EVERY_S
            if now - feed.written_at > STALL_S and self._file_length is None:
                self.fields.show_no_signal()
                return
            sfreq = feed.rate.sfreq
            since = self._applied.since if self._applied else 0
            waited = head - max(self._guided_at, self._plan_since)
            if since > self._plan_since and max(head - since, waited) < _REVISED_S * sfreq:
                return
            self._guided_at = head
            start = max(head - round(WINDOW_S * sfreq), lap, since)
            self.fields.show_beats(
                lambda: self._without_bad_spans(feed.ring.read(start, head).shifted(-lap)),
                feed.rate,
                live=True,
            )

    def _cleaned(self, stretch: Stretch) -> Stretch:
        notes = (note for note in self._notes if stretch.start <= note.sample < stretch.stop)
        values = self._montage.apply(self._projector.clean(stretch.values))
        return replace(stretch, values=values, markers=(*stretch.markers, *notes))

    def _without_bad_spans(self, stretch: Stretch) -> Stretch:
        """Safe from any thread."""
        spans = bad_spans(self._spans, stretch.stop)
        if not spans or spans[-1][1] <= stretch.start:
            return stretch
        return replace(stretch, values=blank(stretch.values.copy(), stretch.start, spans))

    def _values_at(self, sample: int) -> Floats | None:
        if self._still is not None:
            stretch = self._still[0].cut(sample, sample + 1)
        elif self._feed is not None:
            sample += self._mapped - 1 - self._view.position
            stretch = self._feed.ring.read(sample, sample + 1)
        else:
            return None
        return self._cleaned(stretch).values[:, 0] if stretch.values.size else None
