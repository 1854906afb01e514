"""The header of an EDF+ file, whose numbers have eight characters each."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

import numpy as np

from ...analysis.clock import local_time
from ...analysis.errors import InputError
from ...analysis.sensors.stream import StreamInfo

LOWEST = -32768
HIGHEST = 32767
ANNOTATIONS = "EDF Annotations"
LABEL_LENGTH = 16
_WIDTH = 8
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_MOST_FILLING = 0.5
_MANY_RECORDS = 10_000
_SHORTEST_RECORD_S = 0.05
_LONGEST_RECORD_S = 10.0
_MOST_PER_RECORD = 20_000
# The standard's limit, which some readers enforce.
RECORD_BYTES = 61_440
_MOST_SIGNALS = 9_999


@dataclass(frozen=True)
class OutputSignal:
    """A signal's header. `low` and `high` are the values of the extreme 16-bit numbers."""

    label: str
    about: str
    unit: str
    low: str
    high: str

    @property
    def step(self) -> float:
        return (float(self.high) - float(self.low)) / (HIGHEST - LOWEST)


@dataclass(frozen=True)
class Records:
    """The file's division into `count` records of `size` samples, which last `seconds` each."""

    count: int
    size: int
    seconds: str

    @property
    def sfreq(self) -> float:
        return self.size / float(self.seconds)


def plan_records(sfreq: float, length: int, most: int = _MOST_PER_RECORD) -> Records:
    """The truest rate; then, if possible, no part record at the end; then nearest to a second.

    A record has at most `most` samples.
    """
    sizes = np.arange(1, min(max(round(_LONGEST_RECORD_S * sfreq), 1), most, _MOST_PER_RECORD) + 1)
    scale = 10 ** (_WIDTH - 2 - np.floor(np.log10(np.maximum(sizes / sfreq, 1))))
    seconds = np.maximum(np.rint(sizes / sfreq * scale), 1) / scale
    tiny = (seconds < _SHORTEST_RECORD_S) & (length / sizes > _MANY_RECORDS)
    error = np.abs(sizes / seconds / sfreq - 1)
    # A rate that is off by a hundredth of a sample over the whole file beats a file of filling.
    wasteful = -length % sizes > _MOST_FILLING * length
    ranks = (
        np.abs(np.log(seconds)),
        length % sizes > 0,
        error,
        wasteful,
        error * length > 0.01,
        tiny,
    )
    best = np.lexsort(ranks)[0]
    size = int(sizes[best])
    return Records(-(-length // size), size, np.format_float_positional(seconds[best], trim="-"))


def limit_text(value: float, upwards: bool) -> str:
    """The nearest number on that side that fits the header."""
    for digits in range(_WIDTH, 0, -1):
        context = Context(digits, ROUND_CEILING if upwards else ROUND_FLOOR)
        number = context.create_decimal_from_float(float(value)).normalize()
        power = int(number.as_tuple().exponent)
        for text in (f"{number:f}", f"{number.scaleb(-power):f}E{power}"):
            if len(text) <= _WIDTH:
                return text
    raise InputError(f"EDF has {_WIDTH} characters for a signal's range, too few for {value:g}.")


def as_ascii(text: str) -> str:
    plain = unicodedata.normalize("NFKD", text).replace("μ", "u").replace("°", "deg")
    return "".join(c if " " <= c <= "~" else "_" for c in plain if not unicodedata.combining(c))


def header(
    signals: Sequence[OutputSignal],
    records: Records,
    annotation_bytes: int,
    started: datetime | None,
    info: StreamInfo,
) -> bytes:
    """X is EDF+'s word for what is not given: the patient, the exam's code and the operator."""
    if started is not None and started.tzinfo:
        started = local_time(started)
    if started is None or started.year < 1000:
        day = "X"
        clock = "01.01.8500.00.00"
    else:
        day = f"{started.day:02}-{_MONTHS[started.month - 1]}-{started.year}"
        # Two digits stand for 1985 to 2084. Of other dates, only `day` is true.
        short = f"{started:%d.%m.%y}" if 1985 <= started.year <= 2084 else "01.01.85"
        clock = f"{short}{started:%H.%M.%S}"
    equipment = "Isofield_simulated" if info.simulated else "Isofield"
    prefiltering = ["active_shielding"] if info.active_shielding else []
    if info.sss_rank is not None:
        prefiltering.append(f"sss_rank={info.sss_rank}")
    every = [*signals, OutputSignal(ANNOTATIONS, "", "", str(LOWEST), str(HIGHEST))]
    columns: list[tuple[int, Sequence[object]]] = [
        (8, [0]),
        (80, ["X X X X"]),
        (80, [f"Startdate {day} X X {equipment}"]),
        (16, [clock]),
        (8, [256 * (len(every) + 1)]),
        (44, ["EDF+C"]),
        (8, [records.count, records.seconds]),
        (4, [len(every)]),
        (LABEL_LENGTH, [signal.label for signal in every]),
        (80, [signal.about[:80] for signal in every]),
        (8, [signal.unit[:8] for signal in every]),
        (8, [signal.low for signal in every]),
        (8, [signal.high for signal in every]),
        (8, [LOWEST] * len(every) + [HIGHEST] * len(every)),
        (80, [" ".join(prefiltering)] * len(signals) + [""]),
        (8, [records.size] * len(signals) + [annotation_bytes // 2]),
        (32, [""] * len(every)),
    ]
    if any(len(str(cell)) > width for width, cells in columns for cell in cells):
        raise InputError(
            f"EDF holds at most {_MOST_SIGNALS:,} signals and {10**_WIDTH - 1:,} records. "
            f"This recording needs {len(every):,} and {records.count:,}."
        )
    return "".join(str(cell).ljust(width) for width, cells in columns for cell in cells).encode()
