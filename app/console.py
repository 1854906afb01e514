"""The console: connects the window to an instrument or a file, step by step."""

from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QMessageBox

from ..analysis.errors import InputError
from ..analysis.sensors.array import Body, Kind
from ..analysis.sensors.stream import StreamInfo
from ..analysis.signal.filters import Filters
from ..analysis.units import format_clock
from ..devices.catalogue import make_source
from ..devices.simulator.source import Simulator
from ..devices.source import Source
from ..storage.recorder import Recorder
from ..storage.recording import OpenOptions, Recording
from ..widgets.banner import Level
from .acquisition import Acquisition
from .display import Display
from .file_opener import FileOpener
from .layouts import Step
from .menus import Menus
from .playback import Playback
from .pool import AnalysisPool
from .recordings import Recordings
from .settings import Settings
from .supervisor import Supervisor
from .window import MainWindow


class Console(QObject):
    """Position and Record show the live source; Review shows a file."""

    def __init__(self, settings: Settings, source: str, options: OpenOptions) -> None:
        super().__init__()
        self.settings = settings
        self.source_name, self.source_options = source, options
        self.simulator: Simulator | None = None
        self.last_file: tuple[Path, OpenOptions] | None = None
        self._live_bads: frozenset[str] | None = None
        self._shown_seconds: int | None = None
        self._closed = False

        window = self.window = MainWindow(settings)
        traces = window.panels.traces
        filters = self._filters = Filters(
            settings.high_pass, settings.low_pass_hz, settings.notch_hz
        )
        traces.filter_menu.show_filters(filters)
        traces.show_filters()
        self.pool = AnalysisPool()
        self.display = Display(window.panels, self.pool)
        self.acquisition = Acquisition(self.display, filters)
        self.playback = Playback(window.transport, self.display, self.pool, filters)
        self.opener = FileOpener(window, self.pool, settings)
        self.recordings = Recordings(window, self.pool)
        self.supervisor = Supervisor(window, self.display, self.acquisition, self.pool, settings)
        self.menus = Menus(self)

        window.may_close = self._may_close
        window.header.step_chosen.connect(lambda step: self.go_to(Step(step)))
        window.header.record_toggled.connect(self.toggle_recording)
        window.transport.play_toggled.connect(self.toggle_pause)
        window.transport.condition_chosen.connect(self._choose_condition)
        window.panels.bed.moved.connect(
            lambda shift: self.simulator and self.simulator.move_bed(shift)
        )
        traces.pause_toggled.connect(self.toggle_pause)
        traces.cursor_moved.connect(self.move_cursor)
        traces.filter_menu.changed.connect(self._set_filters)
        traces.time_base.currentIndexChanged.connect(self._turn_page)
        self.opener.opened.connect(self.review)
        self.acquisition.saved.connect(self._saved)
        self.acquisition.failed.connect(self._source_failed)
        self.playback.failed.connect(lambda text: self.warn("file", text))
        self.pool.crashed.connect(self._job_crashed)
        self.display.ticked.connect(self._show_state)
        traces.scrolled.connect(self.playback.scroll)
        self.recordings.review_wanted.connect(lambda path: self.opener.open(path, OpenOptions()))
        self.recordings.told.connect(self.supervisor.log)
        self.recordings.offer_interrupted()

    def go_to(self, step: Step) -> None:
        if step is not Step.REVIEW:
            self.window.show_step(step)
            if self.acquisition.stream is None:
                self.connect_source(self.source_name, self.source_options)
        elif self.playback.recording is None:
            # The step changes only once a file is open.
            self.window.show_step(self.window.layouts.step or Step.POSITION)
            if self.last_file is None:
                self.opener.choose()
            else:
                self.opener.open(*self.last_file)

    def connect_source(self, name: str, options: OpenOptions) -> None:
        """Leave whatever is shown, and connect in the background."""
        same = (name, options) == (self.source_name, self.source_options)
        self._leave("Connecting…")
        self.source_name, self.source_options = name, options
        simulator = self.simulator if same else None
        if not same:
            self._live_bads = None
        if self.window.layouts.step is Step.REVIEW:
            self.window.show_step(Step.POSITION)

        def work() -> tuple[Source, StreamInfo]:
            if simulator is not None:
                simulator.failures.active = frozenset()
            source = simulator or make_source(name, options, loop=True)
            return source, source.open()

        self.pool.submit("connect", work, lambda made: self.go_live(*made), self._not_connected)

    def go_live(self, source: Source, info: StreamInfo) -> None:
        window = self.window
        if self._live_bads is not None:
            info = replace(
                info, array=info.array.with_bads(self._live_bads & set(info.array.names))
            )
        self.simulator = source if isinstance(source, Simulator) else None
        if self.simulator is not None and info.array.body is not None:
            window.panels.bed.show_bed(
                info.array.body, self.simulator.bed_limits, self.simulator.bed
            )
        window.layouts.suit(self.simulator is not None, info.array.body is Body.HEAD)
        self._introduce(info, " · ".join(filter(None, [info.profile, info.source])))
        self.acquisition.connect_to(source, info)
        self.menus.show_source(info)
        self.supervisor.log(f"Connected: {info.source}, {len(info.array)} channels.")
        if source.notes:
            window.banner.say("source", Level.NOTE, " ".join(source.notes))
        if source.is_live:
            options, settings = self.source_options, self.settings
            own_file = options.profile and Path(options.profile).is_file()
            settings.profile = (
                str(Path(str(options.profile)).absolute()) if own_file else options.profile
            )
            settings.source, settings.unit = self.source_name, options.unit

    def review(self, recording: Recording, path: Path, options: OpenOptions) -> None:
        if self.acquisition.recorder is not None:
            recording.close()
            text = f"{path.name} was not opened, because a recording is running."
            self.window.banner.say("file", Level.NOTE, text)
            return
        self._leave("")
        self.last_file = path, options
        self.window.show_step(Step.REVIEW)
        self.window.layouts.suit(False, recording.info.array.body is Body.HEAD)
        self._introduce(recording.info, path.name)
        for entry in recording.log:
            self.window.panels.health.add_to_log(
                f"At {recording.info.time_of(entry.sample):.1f} s", entry.text
            )
        self.opener.tell_notes(recording, path, options)
        chosen = options.condition or ""
        names = recording.conditions
        condition = (
            names.index(chosen) if chosen in names else int(chosen) - 1 if chosen.isdigit() else 0
        )
        self.playback.open(recording, condition)

    def toggle_recording(self) -> None:
        if self.acquisition.recorder is not None:
            self.acquisition.stop_recording()
            return
        try:
            self.acquisition.start_recording(self.settings.recordings)
        except InputError as error:
            choice = ("Choose another folder…", self.menus.choose_folder)
            self.window.banner.say("recording", Level.ALARM, f"Not recording. {error}", choice)
        else:
            for topic in ("recording", "gap"):
                self.window.banner.withdraw(topic)
            self.supervisor.log("Recording started.")
            self.window.show_step(Step.RECORD)
            self._show_state()

    def toggle_pause(self) -> None:
        if self.playback.recording is not None:
            self.playback.toggle()
        else:
            self.acquisition.toggle_pause()

    def move_cursor(self, sample: int) -> None:
        if self.playback.recording is not None:
            self.playback.seek(sample)
        else:
            self.display.move_cursor(sample)

    def step_cursor(self, samples: int) -> None:
        position = self.playback.position if self.playback.recording else self.display.position
        self.move_cursor(position + samples)

    def warn(self, topic: str, text: str) -> None:
        self.window.banner.say(topic, Level.WARNING, text)

    def _leave(self, reason: str) -> None:
        if self.acquisition.stream is not None:
            self._live_bads = self.display.marked
        self.pool.cancel("connect")
        self.acquisition.disconnect_source()
        self.playback.close()
        self.display.clear(reason or "Opening…")
        self.menus.faults.offer({}, ())
        self.window.header.show_source("", simulated=False)
        for topic in ("source", "file", "recording", "gap"):
            self.window.banner.withdraw(topic)

    def _introduce(self, info: StreamInfo, name: str) -> None:
        n_field = len(info.array.picks(Kind.FIELD))
        channels = f"{n_field} field channel{'s' * (n_field != 1)}"
        self.window.header.show_source(f"{name} · {channels} · {info.sfreq:.6g} Hz", info.simulated)
        # The data's own mains frequency goes before the usual one, without replacing it.
        traces, usual = self.window.panels.traces, self.settings.notch_hz
        notch_hz = info.mains_hz if usual and info.mains_hz in (50, 60) else usual
        traces.filter_menu.show_filters(replace(traces.filter_menu.filters, notch_hz=notch_hz))
        traces.filter_menu.sfreq = info.sfreq
        traces.show_filters()
        self._apply_filters(traces.filter_menu.filters)

    def _apply_filters(self, filters: Filters) -> None:
        self._filters = filters
        self.acquisition.set_filters(filters)
        self.playback.set_filters(filters)

    def _set_filters(self, filters: Filters) -> None:
        settings = self.settings
        settings.high_pass, settings.low_pass_hz = filters.high_pass, filters.low_pass_hz
        if filters.notch_hz != self._filters.notch_hz:
            settings.notch_hz = filters.notch_hz
        self._apply_filters(filters)

    def _turn_page(self) -> None:
        if self.playback.recording is None:
            self.display.rezoom()
        elif self.playback.stream is None:
            self.playback.seek(self.playback.position)

    def _choose_condition(self, index: int) -> None:
        if self.last_file is not None:
            path, options = self.last_file
            self.opener.open(path, replace(options, condition=str(index + 1)))

    def _show_state(self) -> None:
        recorder, window = self.acquisition.recorder, self.window
        seconds = None if recorder is None else int(recorder.seconds)
        if seconds != self._shown_seconds:
            self._shown_seconds = seconds
            window.header.show_recording(seconds)
            window.header.steps[Step.REVIEW].setEnabled(recorder is None)
            self.menus.lock_source(recorder is not None)
        window.header.record.setEnabled(self.acquisition.stream is not None)
        window.panels.traces.show_paused(self.display.is_still)
        window.panels.map.show_paused(self.display.is_still)

    def _saved(self, recorder: Recorder) -> None:
        self.last_file = recorder.path, OpenOptions()
        self.supervisor.log(
            f"Recording ended after {format_clock(recorder.seconds)}. {recorder.problem}"
        )
        self.recordings.ended(recorder)

    def _not_connected(self, error: InputError) -> None:
        self.display.clear("No source is connected.")
        self._source_failed(str(error))

    def _source_failed(self, problem: str) -> None:
        again = (
            "Connect again",
            lambda: self.connect_source(self.source_name, self.source_options),
        )
        self.window.banner.say("source", Level.ALARM, problem, again)

    def _job_crashed(self, kind: str) -> None:
        if not self.window.banner.text("analysis"):
            text = f"An analysis step ({kind}) failed unexpectedly. Recording is not affected."
            self.warn("analysis", text)

    def _may_close(self) -> bool:
        question = ""
        if self.acquisition.recorder is not None:
            question = "A recording is running. Stop it, save it and close Isofield?"
        elif self.recordings.unsaved:
            question = "Part of a recording is only in memory. Close Isofield and lose it?"
        buttons = QMessageBox.StandardButton
        if (
            question
            and QMessageBox.question(self.window, "Isofield", question, defaultButton=buttons.No)
            != buttons.Yes
        ):
            return False
        if self.acquisition.recorder is not None:
            self.acquisition.finish_recording()
            if self.recordings.unsaved:
                return False
        self.shut_down()
        return True

    def shut_down(self) -> None:
        """Ends every thread. A running recording is finished first."""
        if self._closed:
            return
        self._closed = True
        self.window.remember()
        self.display.close()
        self.supervisor.close()
        self.acquisition.disconnect_source()
        self.recordings.close()
        self.playback.close()
        self.pool.close()
        self.window.panels.body.release()
