"""Watches source, channels, buffers and disk, and tells the operator what goes wrong."""

import math
import time
from collections import deque
from pathlib import Path

from PySide6.QtCore import QObject, QTimer
from PySide6.QtWidgets import QApplication

from ...analysis.sensors.stream import StreamInfo
from ...analysis.signal.health import Fault
from ...analysis.wording import listed
from ...devices.manager import State
from ...storage import disk
from ...storage.hdf5.tables import EventKind
from ...storage.recorder import SLOW_DISK_S, Recorder
from ...widgets.banner import Level
from ...widgets.health import Gauge
from ..pool import AnalysisPool
from ..settings import Settings
from ..shell.window import MainWindow
from ..views.display import Display
from .acquisition import Acquisition
from .stream import Stream

_EVERY_MS = 200
_DISK_EVERY_S = 5.0
_NAMED_AT_MOST = 4


class Supervisor(QObject):
    def __init__(
        self,
        window: MainWindow,
        display: Display,
        acquisition: Acquisition,
        pool: AnalysisPool,
        settings: Settings,
    ) -> None:
        super().__init__(window)
        self._window = window
        self._display = display
        self._acquisition = acquisition
        self._pool = pool
        self._settings = settings
        self._standing: set[str] = set()
        self._faults: dict[str, Fault] = {}
        self._warnings: tuple[str, ...] = ()
        self._idle_seconds_left: float | None = None
        self._disk_asked: tuple[float, Path, StreamInfo] | None = None
        self._timer = QTimer(self, interval=_EVERY_MS)
        self._timer.timeout.connect(self._look)
        self._timer.start()

    def close(self) -> None:
        self._timer.stop()

    def log(self, text: str) -> None:
        """Into the health panel, and into the recording if one runs."""
        self._window.panels.health.add_to_log(time.strftime("%H:%M:%S"), text)
        if self._acquisition.recorder is not None:
            self._acquisition.recorder.note(EventKind.LOG, text)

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
        self._window.panels.health.show_gauges(gauges)

        for topic, (level, text) in self._conditions.items():
            self._window.banner.say(topic, level, text, lasting=True)
            if topic not in self._standing and topic not in ("channels", "device"):
                self.log(text)
                if level is Level.ALARM:
                    QApplication.beep()
        for topic in self._standing - set(self._conditions):
            self._window.banner.withdraw(topic)
            if topic == "signal" and stream is not None and stream.manager.state is State.RUNNING:
                self.log("Samples are arriving again.")
        self._standing = set(self._conditions)

    def _channels(self, live: bool) -> Gauge:
        faults = self._display.faults
        before = self._faults
        self._faults = faults if live else {}
        if live and (new := {n: f for n, f in faults.items() if before.get(n) is not f}):
            self.log(f"Left out of maps and fits: {_listed(new, len(new))}.")
        if live and (recovered := [name for name in before if name not in faults]):
            self.log(f"Good again: {', '.join(recovered)}.")
        self._window.show_faults(f"⚠ Left out: {_listed(faults)}" if faults else "")
        if faults and self._acquisition.recorder is not None:
            text = f"Failed, and left out of the maps: {_listed(faults)}. They are still recorded."
            self._conditions["channels"] = Level.WARNING, text
        marked = f"{len(self._display.marked)} marked bad" if self._display.marked else ""
        text = "; ".join(filter(None, [_listed(faults), marked]))
        return Gauge(
            "Channels", text or ("All good" if len(self._display.array) else "None"), bool(faults)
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
                self._window.panels.health.add_to_log(time.strftime("%H:%M:%S"), text)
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
            self.log(text)
            if recorder is not None:
                self._window.banner.say(
                    "gap", Level.WARNING, f"{text} The recording marks the gap."
                )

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


def _listed(faults: dict[str, Fault], most: int = _NAMED_AT_MOST) -> str:
    return listed([f"{name} ({fault})" for name, fault in faults.items()], most)
