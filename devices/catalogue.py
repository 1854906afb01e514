"""Makes a source from its name on the command line or in the window."""

from pathlib import Path

from ..analysis.errors import InputError
from ..analysis.sensors.profile import load_instrument
from ..storage.opening import open_for_replay
from ..storage.recording import OpenOptions
from .replay import ReplaySource
from .simulator.source import Simulator
from .source import Source

DEFAULT_PROFILE = "mcg36"


class _FileReplay(ReplaySource):
    """A replay that opened its own file, and so closes it."""

    def close(self) -> None:
        self.recording.close()


def make_source(name: str, options: OpenOptions, loop: bool = False) -> Source:
    """`loop` makes a replayed file start again at its end."""
    kind, _, address = name.partition(":")
    if name == "simulator":
        return Simulator(load_instrument(options.profile or DEFAULT_PROFILE))
    if kind == "replay" and address:
        recording = open_for_replay(Path(address), options)
        return _FileReplay(recording, period=recording.stop if loop else None)
    raise InputError(f"There is no source {name!r}. Use simulator or replay:FILE.")
