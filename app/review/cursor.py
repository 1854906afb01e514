"""Keeps the review's panels at one time, and takes the operator to the times they point at."""

from typing import TYPE_CHECKING

from PySide6.QtCore import QObject

from ...analysis.signal.display import DisplayRate
from ..shell.panels import Panels
from ..views.display import Display

if TYPE_CHECKING:
    from .desk import Review


class ReviewCursor(QObject):
    def __init__(self, review: "Review", panels: Panels, display: Display) -> None:
        super().__init__(review)
        self._review = review
        display.cursor_moved.connect(self._share)
        panels.traces.mark_moved.connect(self._move_mark)
        panels.beats.beat_opened.connect(self._open_beat)
        for panel in (panels.measures, panels.sheets):
            panel.cursor_moved.connect(self.seek_time)

    def seek_time(self, time_s: float) -> None:
        """In the average, if one is shown."""
        player = self._review.average_player
        if player.average is not None:
            player.seek(player.average.index(time_s))

    def open_time(self, time_s: float) -> None:
        """In the recording."""
        if (recording := self._review.recording) is not None:
            self._open_sample(DisplayRate(recording.info).sample_at(time_s))

    def _open_beat(self, beat: int) -> None:
        if (exam := self._review.cardiac.exam) is not None:
            self._open_sample(int(exam.beats.samples[beat]))

    def _open_sample(self, sample: int) -> None:
        self._review.choose_view(False)
        self._review.playback.centre_on(sample)

    def _share(self, time_s: float) -> None:
        review = self._review
        if review.meg is not None:
            review.meg.set_cursor(time_s, review.shows_average)
        elif review.shows_average:
            review.cardiac.set_cursor(time_s)

    def _move_mark(self, name: str, sample: int) -> None:
        if (average := self._review.average_player.average) is not None:
            self._review.cardiac.editor.move_mark(name, float(average.times[sample]))
