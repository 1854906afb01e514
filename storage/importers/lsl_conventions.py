"""How Lab Streaming Layer senders write units and markers, in live streams and XDF files alike."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from ...analysis.wording import printable
from .labels import Unit, known_unit, name_key

# By channel type, in MNE-Python's words. Its axial gradiometers count as `mag`.
_SI_UNITS = {
    **dict.fromkeys(("mag", "megmag", "ref_meg", "megref", "refmag"), "T"),
    **dict.fromkeys(("grad", "megplanar"), "T/m"),
    **dict.fromkeys(("eeg", "ecg", "ekg", "eog", "emg", "seeg", "ecog", "dbs", "bio", "resp"), "V"),
}
_EITHER_FIELD_UNIT = ("meg", "mcg")
_WORDS = {
    **{prefix: prefix[0] for prefix in ("femto", "pico", "nano", "milli", "centi")},
    "micro": "u",
    "teslas?": "t",
    "volts?": "v",
    "met(er|re)s?": "m",
    " per ": "/",
}
_LARGEST_POWER = 18
_MARKER_TYPES = ("marker", "event", "trigger", "stim", "annotation")
# Below this rate, a stream that is never idle sends an event in each sample.
_SLOWEST_LINE_HZ = 10.0
# So many different fractions in a row are a measurement, not codes.
_MOST_FRACTIONS = 20


def power_of_ten(written: str) -> int | None:
    """mne-lsl writes `-15` for femto. `1` is left alone: other senders mean "no unit" by it."""
    match = re.fullmatch(r"([-+]?[0-9]{1,2})(\.0*| \(FIFF_UNITM_\w+\))?", written.strip())
    if match is None or int(match[1]) == 1 or abs(int(match[1])) > _LARGEST_POWER:
        return None
    return int(match[1])


def stream_unit(written: str, channel_type: str, expected: str | None = None) -> Unit | None:
    """Reads `fT`, `femtotesla per centimetre`, or a power of ten of the type's SI unit.

    `expected` is the channel's SI unit as a profile or sensors file has it. It serves where the
    type does not settle the unit. None says that the unit is not known.
    """
    power = power_of_ten(written)
    if power is None:
        symbols = written.casefold()
        for word, symbol in _WORDS.items():
            symbols = re.sub(word, symbol, symbols)
        return known_unit(written) or known_unit(symbols.replace("-", ""))
    kind = name_key(channel_type)
    name = _SI_UNITS.get(kind) or (expected if expected in ("T", "T/m", "V") else None)
    if name is None and kind in _EITHER_FIELD_UNIT:
        name = "T"
    return None if name is None else Unit(name, float(f"1e{power}"))


def names_markers(content: str) -> bool:
    """Whether a stream's type says that it carries markers."""
    return any(word in content.casefold() for word in _MARKER_TYPES)


def is_marker_stream(content: str, is_text: bool, sfreq: float, n_channels: int) -> bool:
    """`content` is the stream's type, and `sfreq` its nominal rate: 0 if it is irregular."""
    if is_text or names_markers(content):
        return True
    # Irregular streams of several numbers are mostly measurements, such as a mouse's position.
    return not sfreq and n_channels == 1


@dataclass(frozen=True)
class StampedEvent:
    """A decoded marker. `time` is on the clock of the stamps that it was made from."""

    time: float
    text: str
    duration_s: float = 0.0

    def length(self, sfreq: float) -> int:
        """In samples. However short a span is, it stays a span."""
        return max(1, round(self.duration_s * sfreq)) if self.duration_s else 0


class MarkerDecoder:
    """Turns one marker stream's samples into events. Give it all of them, in order.

    - Irregular: each sample is an event.
    - With a nominal rate: "", 0 and NaN are idle, and a value that is held counts once.
    - Of the type `annotations`: a channel for each label, holding the duration in seconds, or -1.

    `content` is the stream's type. `labels` has a name for each channel, or is empty.
    """

    def __init__(self, content: str, sfreq: float, labels: Sequence[str] = ()) -> None:
        self._labels = [printable(label) for label in labels]
        self._is_one_hot = "annotation" in content.casefold()
        self._sfreq = sfreq if 0 < sfreq < math.inf else 0.0
        self._first_stamp = 0.0
        self._last_stamp = 0.0
        self._count = 0
        self._has_idled = False
        self._last: list[str] = []
        self._fractions: dict[int, int] = {}

    def events(self, stamps: Iterable[float], rows: Iterable[Sequence[Any]]) -> list[StampedEvent]:
        """`rows` are (times, channels) of numbers, text or UTF-8 bytes."""
        found = []
        for stamp, row in zip(stamps, rows, strict=True):
            found += self._decode(float(stamp), row)
        return found

    def _decode(self, stamp: float, row: Sequence[Any]) -> list[StampedEvent]:
        if not len(row):
            return []
        is_text = isinstance(row[0], str | bytes)
        is_labelled = len(self._labels) == len(row) and all(self._labels)
        is_one_hot = self._is_one_hot and is_labelled and not is_text
        words = [_word(value) for value in row]
        whole = ", ".join(filter(None, words))
        if not self._sfreq and not is_one_hot:
            return [StampedEvent(stamp, whole or "marker")]

        idle = ("",) if is_text else ("0", "-0", "nan")
        active = [at for at, word in enumerate(words) if word not in idle]
        self._has_idled = self._has_idled or not active
        is_line = self._continues_line(stamp) and len(self._last) == len(words)
        if is_line:
            active = [at for at in active if words[at] != self._last[at]]
        self._last = words
        if is_text:
            return [StampedEvent(stamp, whole)] if active else []
        if is_one_hot:
            return [StampedEvent(stamp, self._labels[at], _duration(row[at])) for at in active]

        events = []
        for at in active:
            name = self._labels[at] if is_labelled else f"Channel {at + 1}"
            fractions = self._fractions.get(at, 0)
            if fractions > _MOST_FRACTIONS:
                continue
            is_fraction = is_line and not float(row[at]).is_integer()
            self._fractions[at] = fractions + 1 if is_fraction else 0
            if self._fractions[at] > _MOST_FRACTIONS:
                text = f"{name} of a marker stream is a measurement: no more markers come from it"
            else:
                text = words[at] if len(row) == 1 else f"{name}: {words[at]}"
            events.append(StampedEvent(stamp, text))
        for at, word in enumerate(words):
            if word in idle and self._fractions.get(at, 0) <= _MOST_FRACTIONS:
                self._fractions.pop(at, None)
        return events

    def _continues_line(self, stamp: float) -> bool:
        """Whether the stream is really sampled. Many state a rate, yet send only their events."""
        if not self._count:
            self._first_stamp = stamp
        is_next = (stamp - self._last_stamp) * self._sfreq < 1.5
        keeps_rate = self._count >= 0.5 * (stamp - self._first_stamp) * self._sfreq
        self._last_stamp = stamp
        self._count += 1
        can_hold = self._has_idled or self._sfreq >= _SLOWEST_LINE_HZ
        return bool(self._sfreq) and can_hold and (is_next or keeps_rate)


def _word(value: Any) -> str:
    if isinstance(value, bytes):
        return printable(value.decode(errors="replace"))
    if isinstance(value, str):
        return printable(value)
    return str(value).removesuffix(".0")


def _duration(value: Any) -> float:
    return float(value) if 0 < value < math.inf else 0.0
