"""Makes a source from its name on the command line or in the window."""

import re
from pathlib import Path

from ..analysis.errors import InputError
from ..analysis.sensors.profile import load_instrument
from ..storage.opening import open_for_replay
from ..storage.recording import OpenOptions
from .replay import ReplaySource
from .simulator.chest.condition import WORDS, Condition
from .simulator.source import Simulator
from .source import Source

DEFAULT_PROFILE = "mcg36"
_FORMS = {
    "simulator": "simulator",
    "replay": "replay:FILE",
    "nidaq": "nidaq",
    "lsl": "lsl:NAME",
    "fieldtrip": "fieldtrip:HOST:PORT",
}


class _FileReplay(ReplaySource):
    """A replay that opened its own file, and so closes it."""

    def close(self) -> None:
        self.recording.close()


def make_source(name: str, options: OpenOptions, loop: bool = False) -> Source:
    """`loop` makes a replayed file start again at its end."""
    kind, _, address = name.partition(":")
    if kind == "simulator":
        return _simulator(name, options)
    if kind == "replay" and address:
        recording = open_for_replay(Path(address), options)
        return _FileReplay(recording, period=recording.stop if loop else None)
    if name == "nidaq":
        from .nidaq.source import NidaqSource

        return NidaqSource(load_instrument(options.profile or DEFAULT_PROFILE))
    if kind == "lsl" and address:
        from .lsl.source import LslSource

        return LslSource(address, options)
    if kind == "fieldtrip":
        from .fieldtrip.source import FieldTripSource

        return FieldTripSource(*host_and_port(address), options)
    if kind in _FORMS:
        raise InputError(f"There is no source {name!r}. Write it as {_FORMS[kind]}.")
    from .plugins import PluginSource, plugin_names

    if kind in plugin_names():
        return PluginSource(kind, address, options)
    *forms, last = *_FORMS.values(), *plugin_names()
    raise InputError(f"There is no source {name!r}. Use {', '.join(forms)} or {last}.")


def _simulator(name: str, options: OpenOptions) -> Simulator:
    words = name.partition(":")[2].split(",") if ":" in name else []
    if not set(words) <= {"unshielded", "empty", *WORDS}:
        raise InputError(
            f"There is no source {name!r}. Write it as simulator, simulator:unshielded, "
            "simulator:empty or simulator:unshielded,empty. For the heart, add any of these with "
            f"commas between: {', '.join(WORDS)}."
        )
    simulator = Simulator(load_instrument(options.profile or DEFAULT_PROFILE))
    simulator.unshielded |= "unshielded" in words
    simulator.empty = "empty" in words
    if of_heart := [word for word in words if word in WORDS]:
        if simulator.subject is None or simulator.subject.condition is None:
            raise InputError(
                f"{of_heart[0]} is a condition of the simulated heart, and this profile is not "
                "for the heart. Choose one that is, such as mcg36."
            )
        simulator.subject.condition = Condition.from_words(of_heart)
    return simulator


def host_and_port(address: str) -> tuple[str, int]:
    """Splits `HOST:PORT`. An IPv6 host may be in brackets."""
    host, _, port = address.rpartition(":")
    host = host.strip().removeprefix("[").removesuffix("]")
    if not (host and re.fullmatch("[0-9]{1,5}", port) and 0 < int(port) < 65536):
        raise InputError(
            f"{address!r} is not a buffer's address. Write the source as fieldtrip:HOST:PORT, "
            "with a port from 1 to 65535 (usually 1972)."
        )
    return host, int(port)
