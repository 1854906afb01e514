"""Looks for streams. Only `library_version` stays off the network."""

import math
import re
from dataclasses import dataclass
from typing import Any

from ...analysis.errors import InputError
from ...analysis.wording import listed, printable
from ...storage.importers.described import Declared
from ...storage.importers.lsl_conventions import names_markers
from .library import pylsl

# By liblsl's channel format. Format 3 is text.
DTYPES = {1: "float32", 2: "float64", 4: "int32", 5: "int16", 6: "int8", 7: "int64"}
_ROUND_S = 1.0


@dataclass(frozen=True)
class FoundStream:
    name: str
    content: str
    n_channels: int
    sfreq: float
    host: str


def library_version() -> str:
    """For example `1.18`."""
    major, minor = divmod(pylsl().library_version(), 100)
    return f"{major}.{minor}"


def find_streams(wait_s: float = 2 * _ROUND_S) -> list[FoundStream]:
    """The streams that can be recorded, by name."""
    found = (
        FoundStream(s.name(), s.type(), s.channel_count(), s.nominal_srate(), s.hostname())
        for s in pylsl().resolve_streams(wait_s)
        if has_samples(s)
    )
    return sorted(found, key=lambda stream: (stream.name.casefold(), stream.host))


def has_samples(stream: Any) -> bool:
    regular = 0 < stream.nominal_srate() < math.inf
    return regular and stream.channel_format() in DTYPES and stream.channel_count() > 0


def resolve(name: str, rounds: int) -> tuple[Any, list[Any]]:
    """The one stream of samples with this name, and all that were seen."""
    # Asking for all shows a second stream of the name, and needs no quoting in a query.
    for _ in range(rounds):
        seen = pylsl().resolve_streams(_ROUND_S)
        named = [stream for stream in seen if stream.name() == name]
        if usable := [stream for stream in named if has_samples(stream)]:
            # A sender may give its sampled markers the name of its samples.
            usable = [stream for stream in usable if not names_markers(stream.type())] or usable
            if len(usable) > 1:
                raise InputError(
                    f"{len(usable)} LSL streams are called {name!r}. Stop or rename all but one."
                )
            return usable[0], seen
        if named:
            numeric = named[0].channel_format() in DTYPES
            problem = "has no regular sampling rate" if numeric else "carries text, not samples"
            raise InputError(
                f"The LSL stream {name!r} {problem}. Name a stream of samples; "
                "marker streams are recorded beside it."
            )
    others = sorted({printable(stream.name()) for stream in seen if has_samples(stream)})
    hint = f"Found: {listed(others)}." if others else "Start its sender, and check the firewall."
    raise InputError(f"No LSL stream is called {name!r}. {hint}")


def declared_channels(stream: Any) -> tuple[list[Declared], list[str]]:
    """The channels in the stream's description, and notes on what cannot be used of it."""
    declared = []
    notes: list[str] = []
    node = stream.desc().child("channels").child("channel")
    while not node.empty():
        try:
            scale = float(node.child_value("scaling_factor") or 1)
        except ValueError:
            scale = math.nan
        name = node.child_value("label") or node.child_value("name")
        declared.append(Declared(name, node.child_value("unit"), node.child_value("type"), scale))
        coil_type = node.child_value("coil_type")
        # mne-lsl sends MNE-Python's coil type, whose upper half is CTF's gradient order.
        if re.fullmatch("[0-9]{1,9}", coil_type) and int(coil_type) >> 16 and not notes:
            notes.append(
                "The sender has subtracted reference channels (CTF's synthetic gradient), but "
                "gives no weights. Maps and fits treat the fields as uncompensated."
            )
        node = node.next_sibling("channel")
    count = stream.channel_count()
    if len(declared) == count:
        return declared, notes
    note = f"The stream describes {len(declared)} of its {count} channels, so that was not used."
    return [Declared()] * count, [note] if declared else []
