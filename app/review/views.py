"""Decides whether the traces and the map show the open recording or an average of it."""

from dataclasses import replace

from PySide6.QtCore import QObject, Qt

from ...analysis.averages.values import Average
from ...analysis.signal.display import DisplayRate, Stretch
from ...storage.recording import Recording
from ...widgets.fieldmap.panel import MapPanel
from ...widgets.traces.panel import TracesPanel
from ...widgets.transport import Transport
from ..kinds.result import Result
from ..model.console import ConsoleModel
from ..model.step import Step
from ..views.display import Display
from .average_player import AveragePlayer
from .playback import Playback
from .span_editor import SpanEditor

_FEWEST_TO_PLAY = 50


class ReviewViews(QObject):
    def __init__(
        self,
        model: ConsoleModel,
        display: Display,
        traces: TracesPanel,
        field_map: MapPanel,
        transport: Transport,
    ) -> None:
        super().__init__(model)
        self._model = model
        self._file = model.file
        self._exam = model.exam
        self._cursor = model.cursor
        self._display = display
        self._traces = traces
        self._map = field_map
        self._transport = transport
        self.playback = Playback(model, transport, display)
        self.average_player = AveragePlayer(model, transport, display)
        self._spans = SpanEditor(traces.span_tool, model.file.log, model.messages)
        self._wants_average = False
        self._is_chosen = False
        self._is_showing = False
        model.exam.started.connect(self._begin)
        model.exam.result_changed.connect(self._refresh)
        model.exam.edits_changed.connect(self._show_marked)
        model.file.recording_changed.connect(self._exchange)
        model.file.closing.connect(self._stop)
        model.cursor.average_wanted.connect(self._go_to_average)
        model.cursor.recording_wanted.connect(self._go_to_recording)
        model.overlays.notes.changed.connect(self._show_notes)
        model.step.changed.connect(self._suit_step)
        transport.view_chosen.connect(self.choose)
        transport.condition_chosen.connect(self._choose_condition)
        traces.mark_moved.connect(self._move_mark)

    @property
    def player(self) -> Playback | AveragePlayer:
        return self.average_player if self._cursor.shows_average else self.playback

    def choose(self, averaged: bool) -> None:
        if not self._is_showing:
            return
        self._wants_average = averaged
        self._is_chosen = True
        if averaged:
            self._exam.request()
            self._show_average()
        elif self._cursor.shows_average:
            self._show_recording()
        self._show_choice()

    def _begin(self) -> None:
        """The average comes up once it is there, if the file was opened for it or is one."""
        assert self._file.raw is not None
        averaged = self._file.wants_average or self._file.raw.n_averaged is not None
        self._wants_average = averaged and self._exam.is_working
        self._is_chosen = False
        self._is_showing = True
        self._show_recording()

    def _stop(self) -> None:
        self._is_showing = False
        self.playback.close()
        self.average_player.close()
        self._traces.show_marks(None)
        self._cursor.shows_average = False
        self._cursor.expects_average = False
        self._show_choice()

    def _exchange(self) -> None:
        assert self._file.recording is not None
        self.playback.exchange(self._file.recording)

    def _refresh(self) -> None:
        if not self._is_showing:
            return
        result = self._exam.result
        if result is not None and result.averaged_elsewhere and not self._is_chosen:
            self._wants_average = True
        if self._wants_average:
            self._show_average()
        self._show_choice()

    def _show_recording(self) -> None:
        assert self._file.recording is not None
        self.average_player.close()
        self._traces.show_marks(None)
        self._cursor.shows_average = False
        self._cursor.expects_average = self._is_average_due
        self._cursor.view_changed.emit()
        self._play(self._file.recording)
        self._show_marked()
        self._show_notes()
        self._show_choice()

    def _play(self, recording: Recording) -> None:
        info = recording.info
        display = self._display
        length = recording.stop // DisplayRate(info).factor
        if length < 2:
            # Averaging down for display would leave nothing, so the samples are shown as they are.
            stretch = Stretch(0, recording.read(0, recording.stop))
            self.playback.close()
            display.set_source(info, recording.stop, averaged=True)
            display.fit_scales(stretch)
            display.show_page(stretch, display.page_from(0), 0)
            self._transport.show_file(1, info.start_s, [], 0)
            self._transport.show_position(0, info.start_s)
            return
        chosen = self._file.options.condition or ""
        names = recording.conditions
        number = int(chosen) - 1 if chosen.isdigit() else 0
        self.playback.open(recording, names.index(chosen) if chosen in names else number)
        if length < _FEWEST_TO_PLAY:
            self.playback.seek(0)

    def _show_average(self) -> None:
        """While the next one is worked out, the last stays in view."""
        result = self._exam.result
        average = self._cursor.average
        if result is not None and average is not None:
            self._put_up(result, average)
        elif not self._exam.is_working:
            # An analysis that was cancelled may be started again.
            self._wants_average = result is None
            if self._cursor.shows_average:
                self._show_recording()

    def _put_up(self, result: Result, average: Average) -> None:
        was_shown = self._cursor.shows_average
        self._cursor.shows_average = True
        if average is not self.average_player.average:
            self.playback.close()
            self.average_player.show(average, self._cursor.time_s)
            self._display.adopt(average.array, average.values)
        names = [each.name for each in result.viewable]
        self._transport.show_conditions(names, result.viewable.index(average))
        marks_s, movable = result.marks_of(average)
        marks = {name: average.index(t) for name, t in marks_s.items() if t is not None}
        self._traces.show_marks(marks, movable=movable)
        if not was_shown:
            self._cursor.view_changed.emit()

    @property
    def _is_average_due(self) -> bool:
        """A file of averages is being analysed. Any other file may turn out to have none."""
        raw = self._file.raw
        holds_averages = raw is not None and raw.n_averaged is not None
        return holds_averages and self._wants_average and self._exam.is_working

    def _show_choice(self) -> None:
        cursor = self._cursor
        is_working = self._exam.is_working
        waiting = self._wants_average and cursor.average is None and is_working
        self._transport.show_views(cursor.average is not None or is_working, cursor.shows_average)
        self._transport.waiting.setVisible(waiting)
        self._transport.beat_view.setText(self._model.hints.average_title)
        self._spans.set_file(self._file.raw if self.playback.recording is not None else None)
        # What is under the mouse is about to change, and a click there can mark a channel bad.
        deaf = waiting and not cursor.shows_average
        for panel in (self._traces, self._map):
            panel.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents, deaf)
        if cursor.expects_average != self._is_average_due:
            cursor.expects_average = self._is_average_due
            cursor.view_changed.emit()

    def _show_marked(self) -> None:
        """Bad channels can be marked, and taken back, also where there is no analysis."""
        if self._is_showing and not self._cursor.shows_average:
            self._model.view.set_marked(self._file.log.bads)

    def _show_notes(self) -> None:
        if self._is_showing and not self._cursor.shows_average:
            self._display.show_notes(*self._model.overlays.notes.value)

    def _suit_step(self, step: Step) -> None:
        self._traces.pause.setVisible(step is not Step.REVIEW)

    def _go_to_average(self, time_s: float | None) -> None:
        self.choose(True)
        average = self.average_player.average
        if average is not None and time_s is not None:
            self.average_player.seek(average.index(time_s))

    def _go_to_recording(self, time_s: float) -> None:
        if (recording := self._file.recording) is not None:
            self.choose(False)
            self.playback.centre_on(DisplayRate(recording.info).sample_at(time_s))

    def _choose_condition(self, index: int) -> None:
        result = self._exam.result
        if result is not None and result.viewable:
            self._cursor.show_average(result.viewable[index].condition)
        else:
            options = replace(self._file.options, condition=str(index + 1))
            self._model.file_wanted.emit(self._file.path, options)

    def _move_mark(self, name: str, sample: int) -> None:
        if (average := self.average_player.average) is not None:
            self._cursor.mark_moved.emit(name, float(average.times[sample]))
