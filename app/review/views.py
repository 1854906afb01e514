"""Decides whether the review's panels show the recording or its average, and puts it there."""

from typing import TYPE_CHECKING

from PySide6.QtCore import Qt

from ...analysis.signal.display import DisplayRate, Stretch
from ...storage.recording import Recording
from ..shell.window import MainWindow
from ..views.display import Display
from .span_editor import SpanEditor

if TYPE_CHECKING:
    from .desk import Review

_FEWEST_TO_PLAY = 50


class ReviewViews:
    """`kept_cursor_s` is where the cursor returns to once a MEG average has been made again."""

    def __init__(self, review: "Review", window: MainWindow, display: Display) -> None:
        self._review = review
        self._window = window
        self._display = display
        self._wants_average = False
        self._is_chosen = False
        self._was_due = False
        self._spans = SpanEditor(window.panels.traces.span_tool, review.log, window.banner)
        self._spans.undo_wanted.connect(window.panels.beats.undo.trigger)
        self.kept_cursor_s: float | None = None

    @property
    def average_is_due(self) -> bool:
        """A MEG file of averages is being analysed. Any other file may turn out to have none."""
        review = self._review
        if review.meg is None or review.recording is None or review.recording.n_averaged is None:
            return False
        return self._wants_average and review.is_working

    def begin(self, averaged: bool) -> None:
        """For a newly opened file. With `averaged`, the average comes up once it is there."""
        self.kept_cursor_s = None
        self._is_chosen = False
        self._wants_average = averaged and self._review.is_working
        self._show_recording()

    def choose(self, averaged: bool) -> None:
        self._wants_average = averaged and self._review.recording is not None
        self._is_chosen = True
        if not averaged and self._review.shows_average:
            self._show_recording()
        elif averaged:
            self._show_average()
        self.show_choice()

    def refresh(self) -> None:
        """After an analysis has ended, with a result or without."""
        review = self._review
        exam = self._review.cardiac.exam
        if exam is not None and exam.averaged_elsewhere and not self._is_chosen:
            self._wants_average = True
        if review.recording is not None and self._wants_average:
            self._show_average()
        if review.recording is not None and not review.shows_average:
            self._display.set_marked(review.log.bads)
        self.show_choice()

    def show_choice(self) -> None:
        review = self._review
        transport = self._window.transport
        exam = review.cardiac.exam
        meg = review.meg
        found = meg.opened.average if meg else exam and exam.beat
        transport.show_views(found is not None or review.is_working, review.shows_average)
        waiting = self._wants_average and found is None and review.is_working
        self._spans.set_file(review.raw if review.playback.recording is not None else None)
        transport.waiting.setVisible(waiting)
        transport.beat_view.setText("Average" if meg else "Averaged beat")
        # What is under the mouse is about to change, and a click there can mark a channel bad.
        for panel in (self._window.panels.traces, self._window.panels.map):
            deaf = waiting and meg is not None and not review.shows_average
            panel.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents, deaf)
        if self._was_due != self.average_is_due:
            self._was_due = self.average_is_due
            review.view_changed.emit()

    def show_spikes(self) -> None:
        if self._review.meg is not None and not self._review.shows_average:
            self._display.show_notes("Spike", self._review.meg.opened.edits.spikes_s)

    def _show_recording(self) -> None:
        review = self._review
        assert review.recording is not None
        review.average_player.close()
        self._window.panels.traces.show_marks(None)
        self._window.panels.body.show_paths(None, None, None)
        review.view_changed.emit()
        self._play(review.recording)
        self._display.set_marked(review.log.bads)
        self.show_spikes()
        self.show_choice()

    def _play(self, recording: Recording) -> None:
        info = recording.info
        playback = self._review.playback
        display = self._display
        length = recording.stop // DisplayRate(info).factor
        if length < 2:
            # Averaging down for display would leave nothing, so the samples are shown as they are.
            stretch = Stretch(0, recording.read(0, recording.stop))
            playback.close()
            display.set_source(info, recording.stop, averaged=True)
            display.fit_scales(stretch)
            display.show_page(stretch, display.page_from(0), 0)
            self._window.transport.show_file(1, info.start_s, [], 0)
            self._window.transport.show_position(0, info.start_s)
            return
        chosen = self._review.options.condition or ""
        names = recording.conditions
        number = int(chosen) - 1 if chosen.isdigit() else 0
        playback.open(recording, names.index(chosen) if chosen in names else number)
        if length < _FEWEST_TO_PLAY:
            playback.seek(0)

    def _show_average(self) -> None:
        review = self._review
        exam = review.cardiac.exam
        meg = review.meg
        first = not review.shows_average
        if meg is not None and meg.opened.average is not None:
            review.playback.close()
            if self.kept_cursor_s is not None and not first:
                meg.opened.time_s = self.kept_cursor_s
            self.kept_cursor_s = None
            meg.play_on(review.average_player)
            self._window.panels.traces.show_marks({}, cardiac=False)
        elif exam is not None and exam.beat is not None:
            review.playback.close()
            review.average_player.show(exam.beat, exam.marks.qrs_peak or 0.0)
            review.cardiac.show_on_beat(exam)
        elif not review.is_working:
            # A MEG analysis that was cancelled may be started again.
            self._wants_average = meg is not None and meg.opened.exam is None
            if review.shows_average:
                self._show_recording()
        if (shown := review.average_player.average) is not None:
            self._display.adopt(shown.array, shown.values)
        self.show_choice()
        if first and review.shows_average:
            review.view_changed.emit()
