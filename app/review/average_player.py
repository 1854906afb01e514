"""Shows an averaged beat or response in the same panels as a recording, and plays it as a movie."""

import time

import numpy as np
from PySide6.QtCore import QObject

from ...analysis.averages.values import Average
from ...analysis.sensors.stream import StreamInfo
from ...analysis.signal.display import Stretch
from ...widgets.transport import SPEEDS, Transport
from ..model.console import ConsoleModel
from ..views.display import Display

_MOVIE_SPEED = 0.05
_FAST_SIGNAL_SPEED = 0.002


class AveragePlayer(QObject):
    """Positions are the average's samples."""

    def __init__(self, model: ConsoleModel, transport: Transport, display: Display) -> None:
        super().__init__(transport)
        self._model = model
        self._transport = transport
        self._display = display
        self.average: Average | None = None
        self.position = 0
        self._page_start = 0
        self._playing: tuple[float, int] | None = None
        transport.sought.connect(self.seek)
        transport.pace_changed.connect(lambda: self._playing and self._play())
        model.view.ticked.connect(self._advance)

    def show(self, average: Average, start_at_s: float) -> None:
        """The same condition, averaged again, keeps the cursor and the gain."""
        before = self.average
        self.average = average
        self._stretch = Stretch(0, average.values)
        length = average.values.shape[1]
        if before is None or not _same_view(before, average):
            self._pause()
            info = StreamInfo(
                average.array,
                average.sfreq,
                np.ones(len(average.array)),
                "",
                start_s=average.start_s,
            )
            self._display.set_source(info, length, averaged=True)
            self._display.fit_scales(self._stretch)
            self._transport.show_file(length, float(average.times[-1]), [], 0)
            speed = _FAST_SIGNAL_SPEED if self._model.hints.is_fast else _MOVIE_SPEED
            self._transport.speed.setCurrentIndex(SPEEDS.index(speed))
            self.seek(average.index(start_at_s))
        else:
            self._model.view.set_marked(average.array.bads)
            self._move_to(self.position)

    def close(self) -> None:
        self._pause()
        self.average = None

    def toggle(self) -> None:
        if self._playing is None:
            self._play()
        else:
            self.seek(self.position)

    def seek(self, sample: int) -> None:
        if self.average is not None:
            self._pause()
            self._move_to(sample)

    def scroll(self, pages: float) -> None:
        self.seek(self.position + round(pages * self._display.span / 5))

    def _play(self) -> None:
        at_end = self.position >= self._stretch.stop - 1
        self._playing = time.monotonic(), 0 if at_end else self.position
        # One scale for the whole movie, or its quiet parts would look like waves.
        self._display.fields.scale_to(self._stretch.values)
        self._transport.show_playing(True)

    def _pause(self) -> None:
        if self._playing is not None:
            self._playing = None
            self._display.fields.scale_to(None)
            self._transport.show_playing(False)

    def _advance(self) -> None:
        if self.average is None or self._playing is None:
            return
        (since, first) = self._playing
        length = self._stretch.stop
        sample = first + int(
            (time.monotonic() - since) * self.average.sfreq * self._transport.speed.currentData()
        )
        if sample >= length and not self._transport.loop.isChecked():
            self.seek(length - 1)
        elif sample % length != self.position:
            self._move_to(sample % length)

    def _move_to(self, sample: int) -> None:
        assert self.average is not None
        span = self._display.span
        length = self._stretch.stop
        sample = min(max(sample, 0), length - 1)
        self.position = sample
        self._page_start = min(max(self._page_start, sample - span + 1), sample, length - span)
        self._display.show_page(self._stretch, self._display.page_from(self._page_start), sample)
        self._transport.show_position(sample, float(self.average.times[sample]))


def _same_view(shown: Average, new: Average) -> bool:
    """Whether the cursor, the gain and the map's geometry can stay."""
    return (
        shown.condition == new.condition
        and shown.start_s == new.start_s
        and shown.values.shape == new.values.shape
        and shown.array.names == new.array.names
        and np.array_equal(shown.array.origin, new.array.origin)
        and np.array_equal(shown.array.device_to_head, new.array.device_to_head)
    )
