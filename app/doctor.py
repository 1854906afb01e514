"""Checks what Isofield needs of this computer. No check touches the network."""

import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from importlib.metadata import version

from ..analysis.errors import InputError
from ..analysis.sensors.profile import load_instrument
from ..devices.catalogue import DEFAULT_PROFILE
from ..devices.lsl.discovery import library_version
from ..devices.nidaq.cards import driver_version, list_cards
from ..devices.plugins import plugin_names
from ..devices.simulator.source import Simulator
from ..storage import disk, unfinished
from ..storage.files import describe_os_error
from .logs import log_folder
from .qt import require_screen
from .settings import Settings

_PROBE_BYTES = 16 << 20
_SPEED_MARGIN = 2


class Grade(StrEnum):
    """A warning concerns something that Isofield can do without."""

    OK = "ok"
    WARNING = "warning"
    FAILED = "failed"


@dataclass(frozen=True)
class CheckResult:
    name: str
    status: Grade
    detail: str


def examine(
    settings: Settings, settings_problem: str, profile: str | None = None
) -> list[CheckResult]:
    profile = profile or settings.profile or DEFAULT_PROFILE
    checks: dict[str, tuple[Callable[[], str], Grade]] = {
        "software": (_software, Grade.FAILED),
        "settings": (lambda: _settings(settings_problem), Grade.FAILED),
        "profile": (lambda: _profile(profile), Grade.FAILED),
        "disk": (lambda: _disk(settings, profile), Grade.FAILED),
        "recordings": (_interrupted, Grade.WARNING),
        "opengl": (_opengl, Grade.WARNING),
        "nidaq": (_nidaq, Grade.WARNING),
        "lsl": (lambda: f"liblsl {library_version()}", Grade.WARNING),
        "plugins": (lambda: ", ".join(plugin_names()) or "None installed", Grade.WARNING),
        "log": (_log, Grade.WARNING),
    }
    findings = []
    for name, (check, severity) in checks.items():
        try:
            findings.append(CheckResult(name, Grade.OK, check()))
        except InputError as error:
            findings.append(CheckResult(name, severity, str(error)))
    return findings


def _software() -> str:
    packages = ", ".join(
        f"{name} {version(name)}" for name in ("PySide6-Essentials", "h5py", "mne")
    )
    return f"Isofield {version('isofield')}, Python {platform.python_version()}, {packages}"


def _settings(problem: str) -> str:
    if problem:
        raise InputError(problem)
    return "Readable"


def _profile(name: str) -> str:
    instrument = load_instrument(name)
    profile = instrument.profile
    return f"{profile.name}: {len(instrument.array)} channels at {profile.sfreq_hz:g} Hz"


def _disk(settings: Settings, profile: str) -> str:
    folder = settings.recordings
    try:
        info = Simulator(load_instrument(profile)).open()
    except InputError:
        info = Simulator(load_instrument(DEFAULT_PROFILE)).open()
    left = disk.seconds_left(folder, info)
    if left is not None and left < disk.WARN_BELOW_S:
        raise InputError(
            f"{folder} has room for only {disk.format_time_left(left)} of {info.profile}."
        )
    try:
        with tempfile.TemporaryFile(dir=disk.nearest_existing(folder)) as probe:
            noise = os.urandom(_PROBE_BYTES)
            started = time.perf_counter()
            probe.write(noise)
            probe.flush()
            os.fsync(probe.fileno())
            speed = _PROBE_BYTES / (time.perf_counter() - started)
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {describe_os_error(error)}.") from error
    needed = disk.bytes_per_second(info)
    rates = f"{speed / 1e6:.0f} MB/s, and {info.profile} needs {needed / 1e6:.2g} MB/s"
    if speed < _SPEED_MARGIN * needed:
        raise InputError(
            f"{folder} is too slow: it writes {rates}. "
            f"To be safe it must write {_SPEED_MARGIN:g} times that."
        )
    room = "an unknown time" if left is None else disk.format_time_left(left)
    return f"{folder} has room for {room}; it writes {rates}"


def _log() -> str:
    folder = log_folder()
    try:
        tempfile.TemporaryFile(dir=disk.nearest_existing(folder)).close()
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {describe_os_error(error)}.") from error
    return str(folder)


def _interrupted() -> str:
    if entries := unfinished.interrupted():
        raise InputError(f"Interrupted: {', '.join(str(entry.recording) for entry in entries)}")
    return "None was interrupted"


def _opengl() -> str:
    """In a process of its own, because a broken driver or display ends the one that tries it."""
    require_screen()
    command = [sys.executable, "-P", "-m", f"{__package__}.opengl_probe"]
    try:
        probe = subprocess.run(
            command, capture_output=True, text=True, errors="replace", timeout=30, check=False
        )
    except subprocess.TimeoutExpired as error:
        raise InputError("The graphics driver does not answer.") from error
    if probe.returncode:
        cause = (probe.stderr.strip().splitlines() or ["no reason given"])[-1]
        raise InputError(f"No 3D view; everything else works if the window opens. ({cause})")
    return probe.stdout.strip()


def _nidaq() -> str:
    return (
        f"NI-DAQmx {driver_version()}; cards: {', '.join(c.name for c in list_cards()) or 'none'}"
    )
