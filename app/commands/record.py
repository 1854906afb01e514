"""`isofield record`"""

import signal
import sys
import threading
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

from tqdm import tqdm

from ...analysis.cards import ExamCard
from ...analysis.errors import InputError
from ...analysis.sensors.profile import load_instrument
from ...analysis.sensors.stream import Block, Gap, StreamInfo
from ...analysis.signal.filters import Filters
from ...devices.catalogue import make_source
from ...devices.feed import DisplayFeed
from ...devices.manager import DeviceManager, State
from ...devices.source import Source
from ...storage.disk import format_time_left
from ...storage.files import refuse_to_overwrite
from ...storage.hdf5.identity import identify
from ...storage.recorder import SLOW_DISK_S, Recorder
from ...storage.split_exam import open_whole
from ..interrupts import STOP_SIGNALS
from .common import file_options, tell
from .info import print_description
from .verify import verify_with_progress

_POLL_S = 0.02
_FIRST_SAMPLE_S = 10.0
# A source that is silent at the planned end gets this long to come back with late samples.
_GRACE_S = 3.0


def run(arguments: Namespace) -> int:
    out = arguments.out
    replayed = Path(arguments.source.removeprefix("replay:"))
    if out.suffix.lower() not in (".h5", ".hdf5"):
        raise InputError(f"A recording's name must end in .h5, and {out.name} does not.")
    refuse_to_overwrite(out, arguments.force)
    if out.exists() and replayed.exists() and out.samefile(replayed):
        raise InputError(f"{out} is the file that is replayed. Choose another name.")
    if arguments.profile is not None:
        for note in load_instrument(arguments.profile).notes:
            tell(note)
    source = make_source(arguments.source, file_options(arguments))
    return record(source, arguments, arguments.profile)


def record(source: Source, arguments: Namespace, profile: str | None = None) -> int:
    with ExitStack() as until_finished:
        try:
            info = source.open()
            if (limit := round(arguments.seconds * info.sfreq)) < 1:
                raise InputError(f"--seconds {arguments.seconds:g} is shorter than one sample.")
            stored = replace(info, start_s=0.0, card=_card(info, profile))
            interrupted = until_finished.enter_context(_stop_requests())
            recorder = Recorder(arguments.out, stored, arguments.force, limit)
        except BaseException:
            source.close()
            raise
        manager = DeviceManager(source, info)
        _record_from(manager, recorder, arguments.seconds, interrupted)

    if not recorder.received:
        arguments.out.unlink()
        raise InputError(f"No sample arrived, so nothing was recorded. {manager.problem}".strip())
    if not recorder.problem and recorder.received < limit:
        cause = "on request" if interrupted.is_set() else "because the source ended"
        tell(f"The recording stopped after {recorder.seconds:g} s, {cause}.")
    # The disk that failed may have taken its file with it.
    kept = [path for path in recorder.spool.paths if identify(path) is not None]
    problems = _problems(recorder)
    problems += verify_with_progress(kept[0]).problems if kept else ["No file can be read back."]
    for problem in problems:
        tell(problem)
    if kept:
        with open_whole(kept[0]) as recording:
            print_description(kept[0], recording, arguments.json)
    return int(bool(problems))


@contextmanager
def _stop_requests() -> Iterator[threading.Event]:
    """Ctrl+C, SIGTERM and a closed terminal only set the event, so that the file is finished."""
    requested = threading.Event()
    # `nohup` asks for a recording that outlives its terminal.
    hangup = getattr(signal, "SIGHUP", None)
    heeded = [n for n in STOP_SIGNALS if n != hangup or signal.getsignal(n) != signal.SIG_IGN]
    handlers = {number: signal.signal(number, lambda *_: requested.set()) for number in heeded}
    try:
        yield requested
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


def _record_from(
    manager: DeviceManager, recorder: Recorder, seconds: float, stop: threading.Event
) -> None:
    """Returns or raises only once the file is closed."""
    tracking = None
    try:
        manager.add(recorder)
        if manager.info.head_coils_hz:
            tracking = _Tracking(manager.info, recorder)
            manager.add(tracking)
        manager.start()
        _watch(manager, recorder, seconds, stop)
    finally:
        alarm = manager.alarm
        silent_s = manager.silent_s
        manager.stop()
        if tracking is not None:
            tracking.stop()
        cause = manager.problem or (alarm and "The source was not sending samples at the end.")
        recorder.stop(cause, silent_s if alarm else 0.0)
        recorder.wait()


def _card(info: StreamInfo, profile: str | None) -> ExamCard | None:
    """Only a cleaning plan: a replayed file's, or at an unshielded site the console's usual one."""
    plan = info.card.cleaning if info.card else None
    is_raw = info.array.compensation is None
    if plan is None and is_raw and profile and load_instrument(profile).profile.unshielded:
        from ..cleaning.learning import usual_plan

        plan = usual_plan(info.array)
    return None if plan is None or plan.is_idle else ExamCard(cleaning=plan)


class _Tracking:
    """A sink that stores the head's poses. They are found on a feed's thread, as in the console."""

    def __init__(self, info: StreamInfo, recorder: Recorder) -> None:
        self._feed = DisplayFeed(info, Filters(False, None, None))
        self._recorder = recorder

    def deliver(self, block: Block, gap: Gap | None) -> None:
        self._feed.deliver(block, gap)
        self._store()

    def stop(self) -> None:
        self._feed.stop()
        self._store()

    def _store(self) -> None:
        factor = self._feed.rate.factor
        for fix in self._feed.head_fixes():
            self._recorder.note_pose(fix.sample * factor + factor // 2, fix.pose)


def _watch(
    manager: DeviceManager, recorder: Recorder, seconds: float, stop: threading.Event
) -> None:
    def running() -> bool:
        return manager.state is State.RUNNING and not (stop.is_set() or recorder.done.wait(_POLL_S))

    while not recorder.received and manager.silent_s < _FIRST_SAMPLE_S and running():
        pass
    if not recorder.received:
        return
    print("recording", file=sys.stderr, flush=True)
    for note in manager.source.notes:
        tell(note)
    if recorder.seconds_left is not None and recorder.seconds_left < seconds:
        tell(f"The disk has room for only {format_time_left(recorder.seconds_left)}.")

    standing: set[str] = set()
    style = "{bar} {n:.0f} of {total:.0f} s"
    with tqdm(total=seconds, bar_format=style, disable=None, leave=False) as progress:
        while running() and not (
            manager.alarm and recorder.seconds + manager.silent_s > seconds + _GRACE_S
        ):
            progress.update(recorder.seconds - progress.n)
            slow = recorder.backlog_s > SLOW_DISK_S
            troubles = {
                "source": manager.alarm and f"Alarm: {manager.alarm} What was recorded is safe.",
                "disk": "The disk is behind. The samples wait in memory." if slow else "",
            }
            troubles |= {text: f"Warning: {text}" for text in manager.warnings}
            for topic, text in troubles.items():
                if text and topic not in standing:
                    tell(text)
            standing = {topic for topic, text in troubles.items() if text}
            while manager.gaps:
                gap = manager.gaps.popleft()
                tell(f"Gap: {gap.length / manager.info.sfreq:.3g} s are missing. {gap.reason}")


def _problems(recorder: Recorder) -> list[str]:
    problems = []
    paths = recorder.spool.paths
    if recorder.problem:
        problems.append(
            f"The recording stopped early. {recorder.problem} What came before is saved."
        )
    if len(paths) > 1:
        problems.append(
            f"{recorder.spool.error} It continues in {' and '.join(map(str, paths[1:]))}."
        )
    if recorder.unsaved:
        problems.append(f"No folder would take the last {recorder.backlog_s:.2f} s; they are lost.")
    return problems
