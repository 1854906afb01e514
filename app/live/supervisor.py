"""Watches source, channels, buffers and disk, and tells the operator what goes wrong."""

import math
import time
from collections import deque
from collections.abc import Mapping
from pathlib import Path

from PySide6.QtCore import QObject, QTimer
from PySide6.QtWidgets import QApplication, QLabel

from ...analysis.sensors.stream import StreamInfo
from ...analysis.signal.health import Fault
from ...analysis.wording import listed
from ...devices.manager import State
from ...storage import disk
from ...storage.recorder import SLOW_DISK_S, Recorder
from ...widgets.banner import Level
from ...widgets.health import Gauge, HealthPanel
from ..model.console import ConsoleModel
from ..model.stream import Stream

_EVERY_MS = 200
_DISK_EVERY_S = 5.0
_NAMED_AT_MOST = 4


class Supervisor(QObject):
    def __init__(self, model: ConsoleModel, panel: HealthPanel, faults: QLabel) -> None:
        super().__init__(panel)
        self._model = model
        self._panel = panel
        self._fault_label = faults
        self._view = model.view
        self._acquisition = model.acquisition
        self._messages = model.messages
        self._pool = model.pool
        self._settings = model.settings
        self._standing: set[str] = set()
        self._faults: dict[str, Fault] = {}
        self._warnings: tuple[str, ...] = ()
        self._idle_seconds_left: float | None = None
        self._disk_asked: tuple[float, Path, StreamInfo] | None = None
        self._timer = QTimer(self, interval=_EVERY_MS)
        self._timer.timeout.connect(self._look)
        self._timer.start()
        model.messages.logged.connect(
            lambda text: panel.add_to_log(time.strftime("%H:%M:%S"), text)
        )
        model.view.array_changed.connect(
            lambda: panel.show_channels(model.view.array, model.view.faults, model.view.suspects)
        )
        model.view.sensor_xy.changed.connect(panel.set_sensor_xy)
        model.file.opened.connect(self._show_file_log)
        model.file.closed.connect(panel.log.clear)
        model.exam_begun.connect(panel.log.clear)

    def close(self) -> None:
        self._timer.stop()

    def _show_file_log(self) -> None:
        raw = self._model.file.raw
        assert raw is not None
        self._panel.log.clear()
        for entry in raw.log:
            self._panel.add_to_log(f"At {raw.info.time_of(entry.sample):.1f} s", entry.text)

    def _look(self) -> None:
        stream = self._acquisition.stream
        recorder = self._acquisition.recorder
        self._conditions: dict[str, tuple[Level, str]] = {}
        gauges = [self._channels(live=stream is not None)]
        if stream is not None:
            gauges += [self._source(stream, recorder), self._buffers(stream, recorder)]
            gauges += self._device_warnings(stream)
            gauges += [self._disk(stream.info, recorder), *self._readings(stream)]
        else:
            self._warnings = ()
        self._panel.show_gauges(gauges)

        for topic, (level, text) in self._conditions.items():
            self._messages.say(topic, level, text, lasting=True)
            if topic not in self._standing and topic not in ("channels", "device"):
                self._messages.log(text)
                if level is Level.ALARM:
                    QApplication.beep()
        for topic in self._standing - set(self._conditions):
            self._messages.withdraw(topic)
            if topic == "signal" and stream is not None and stream.manager.state is State.RUNNING:
                self._messages.log("Samples are arriving again.")
        self._standing = set(self._conditions)

    def _channels(self, live: bool) -> Gauge:
        faults = self._view.faults
        before = self._faults
        self._faults = faults if live else {}
        if live and (new := {n: f for n, f in faults.items() if before.get(n) is not f}):
            self._messages.log(f"Left out of maps and fits: {_listed(new, len(new))}.")
        if live and (recovered := [name for name in before if name not in faults]):
            self._messages.log(f"Good again: {', '.join(recovered)}.")
        left_out = {**self._view.suspects, **faults}
        self._fault_label.setText(f"⚠ Left out: {_listed(left_out)}" if left_out else "")
        if faults and self._acquisition.recorder is not None:
            text = f"Failed, and left out of the maps: {_listed(faults)}. They are still recorded."
            self._conditions["channels"] = Level.WARNING, text
        n_marked = len(self._view.marked - set(self._view.suspects))
        marked = f"{n_marked} marked bad" if n_marked else ""
        hopeless = "Too many disagree" if self._view.suspicion.is_hopeless else ""
        text = "; ".join(filter(None, [hopeless, _listed(left_out), marked]))
        return Gauge(
            "Channels",
            text or ("All good" if len(self._view.array) else "None"),
            bool(left_out or hopeless),
        )

    def _source(self, stream: Stream, recorder: Recorder | None) -> Gauge:
        manager = stream.manager
        self._tell_gaps(manager.gaps, stream.info.sfreq, recorder)
        if alarm := manager.alarm:
            safe = "What was recorded is safe, and recording goes on when samples return. "
            advice = "Check the instrument and its cables."
            self._conditions["signal"] = Level.ALARM, f"{alarm} {safe if recorder else ''}{advice}"
        running = manager.state is State.RUNNING
        text = "No samples" if alarm else "Delivering samples" if running else "Stopped"
        return Gauge("Source", text, bool(alarm) or not running)

    def _device_warnings(self, stream: Stream) -> list[Gauge]:
        warnings = stream.manager.warnings
        for text in warnings:
            if text not in self._warnings:
                # The manager has put it into the recording, at its sample.
                self._panel.add_to_log(time.strftime("%H:%M:%S"), text)
        self._warnings = warnings
        if not warnings:
            return []
        self._conditions["device"] = Level.WARNING, " ".join(warnings)
        causes = " ".join(text.partition(". ")[0].rstrip(".") + "." for text in warnings)
        return [Gauge("Driver", causes, worrying=True)]

    def _tell_gaps(self, gaps: deque, sfreq: float, recorder: Recorder | None) -> None:
        new = [gaps.popleft() for _ in range(len(gaps))]
        if new:
            seconds = sum(gap.length for gap in new) / sfreq
            text = f"{seconds:.3g} s of samples are missing. {new[-1].reason}"
            self._messages.log(text)
            if recorder is not None:
                self._messages.say("gap", Level.WARNING, f"{text} The recording marks the gap.")

    def _buffers(self, stream: Stream, recorder: Recorder | None) -> Gauge:
        feed = stream.feed
        text = f"Display {100 * feed.load:.0f} % full"
        worrying = feed.load > 0.5
        if feed.problem:
            self._conditions["feed"] = Level.WARNING, feed.problem
        if recorder is not None:
            text += f", recorder {recorder.backlog_s:.1f} s"
            if recorder.backlog_s > SLOW_DISK_S:
                worrying = True
                self._conditions["slow"] = (
                    Level.WARNING,
                    (
                        f"The disk is {recorder.backlog_s:.0f} s behind. "
                        "The samples wait in memory; "
                        "do not switch off, and stop other programs that use the disk."
                    ),
                )
            if recorder.spool.error and len(recorder.spool.paths) > 1:
                where = f"Nothing is lost: recording goes on in {recorder.spool.paths[-1]}."
                self._conditions["rescue"] = Level.ALARM, f"{recorder.spool.error} {where}"
        return Gauge("Buffers", text, worrying)

    def _disk(self, info: StreamInfo, recorder: Recorder | None) -> Gauge:
        left = self._idle_disk(info) if recorder is None else recorder.seconds_left
        if left is None:
            return Gauge("Disk", "Free space unknown")
        text = f"Room for {disk.format_time_left(left)}"
        if left < disk.WARN_BELOW_S:
            then = "Recording will stop safely by itself." if recorder else "Free some space."
            self._conditions["disk"] = Level.WARNING, f"The disk has {text.lower()} only. {then}"
        return Gauge("Disk", text, left < disk.WARN_BELOW_S)

    def _idle_disk(self, info: StreamInfo) -> float | None:
        """Asked through the pool, since a network folder can take long to answer."""
        folder = self._settings.recordings
        asked = self._disk_asked
        if not asked or time.monotonic() > asked[0] + _DISK_EVERY_S or asked[1:] != (folder, info):
            self._disk_asked = time.monotonic(), folder, info
            self._pool.submit("disk", lambda: disk.seconds_left(folder, info), self._keep_disk)
        return self._idle_seconds_left

    def _keep_disk(self, seconds_left: float | None) -> None:
        self._idle_seconds_left = seconds_left

    def _readings(self, stream: Stream) -> list[Gauge]:
        """Only those with limits: other auxiliary channels are signals, and are in the traces."""
        info = stream.info
        gauges = []
        for name, value in stream.feed.monitor.readings.items():
            if name in info.limits:
                low, high = info.limits[name]
                unit = info.array.channels[info.array.names.index(name)].unit
                bounds = [
                    f"{w} {b:g}"
                    for w, b in (("at least", low), ("at most", high))
                    if math.isfinite(b)
                ]
                reading = f"{value:.3g} {unit}"
                limits = f"{' and '.join(bounds)} {unit}"
                outside = not low <= value <= high
                gauges.append(Gauge(f"{name} ", f"{reading} ({limits})", outside))
                if outside:
                    self._conditions[f"reading {name}"] = (
                        Level.WARNING,
                        f"{name} is at {reading}; it should be {limits}.",
                    )
        return gauges


def _listed(faults: Mapping[str, str], most: int = _NAMED_AT_MOST) -> str:
    return listed([f"{name} ({fault})" for name, fault in faults.items()], most)
