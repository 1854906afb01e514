"""`isofield record`"""

import signal
import sys
import threading
from argparse import Namespace
from dataclasses import replace

from tqdm import tqdm

from ...analysis.errors import InputError
from ...devices.catalogue import make_source
from ...devices.manager import DeviceManager, State
from ...storage.files import refuse_to_overwrite
from ...storage.hdf5.reader import Hdf5Recording
from ...storage.recorder import Recorder
from .common import file_options, tell
from .info import print_description

_POLL_S = 0.02


def run(arguments: Namespace) -> int:
    refuse_to_overwrite(arguments.out, arguments.force)
    source = make_source(arguments.source, file_options(arguments))
    try:
        info = source.open()
        if (limit := round(arguments.seconds * info.sfreq)) < 1:
            raise InputError(f"--seconds {arguments.seconds:g} is shorter than one sample.")
        recorder = Recorder(arguments.out, replace(info, start_s=0.0), arguments.force, limit)
    except BaseException:
        source.close()
        raise
    manager = DeviceManager(source, info)
    manager.add(recorder)
    interrupted = threading.Event()
    signals = (signal.SIGINT, signal.SIGTERM)
    handlers = [signal.signal(number, lambda *_: interrupted.set()) for number in signals]
    try:
        manager.start()
        _watch(manager, recorder, limit, interrupted)
    finally:
        manager.stop()
        recorder.stop(manager.problem)
        recorder.wait()
        for number, handler in zip(signals, handlers, strict=True):
            signal.signal(number, handler)

    if recorder.problem:
        tell(f"The recording stopped early. {recorder.problem} What came before is in the file.")
    elif recorder.received < limit:
        cause = "on request" if interrupted.is_set() else "because the source ended"
        tell(f"The recording stopped after {recorder.seconds:g} s, {cause}.")
    with Hdf5Recording(arguments.out) as recording:
        print_description(arguments.out, recording, arguments.json)
    return 1 if recorder.problem else 0


def _watch(manager: DeviceManager, recorder: Recorder, limit: int, stop: threading.Event) -> None:
    def running() -> bool:
        return manager.state is State.RUNNING and not (stop.is_set() or recorder.done.wait(_POLL_S))

    while not recorder.received and running():
        pass
    if recorder.received:
        print("recording", file=sys.stderr, flush=True)
    seconds, style = limit / recorder.info.sfreq, "{bar} {n:.0f} of {total:.0f} s"
    with tqdm(total=seconds, bar_format=style, disable=None, leave=False) as progress:
        while running():
            progress.update(recorder.seconds - progress.n)
