"""Any recording as the signals that patterns and components are found in."""

from functools import partial

from ...analysis.signal.display import DisplayRate
from ...analysis.signal.signals import Signals
from ...storage.averaged_down import read_averaged, unbroken_runs
from ...storage.recording import Recording


def signals_of(recording: Recording) -> Signals:
    """At the display's rate. The recording must stay open while they are read."""
    info = recording.info
    rate = DisplayRate(recording.info)
    runs = unbroken_runs(recording, rate)
    read = partial(read_averaged, recording, rate)
    return Signals(info.array, rate.sfreq, rate.start_s, runs, read, info.mains_hz)
