"""The header of an EDF, EDF+ or BDF file. What it says of the patient is left behind."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from ...analysis.clock import local_time
from ...analysis.errors import InputError
from ...analysis.wording import printable
from .limits import check_size

EDF_SIGNATURE = b"0       "
BDF_SIGNATURE = b"\xffBIOSEMI"
_PART = 256
_MONTHS = b"JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC".split()
_START_FORM = "%d.%m.%y%H.%M.%S"
# Each field is given for every signal before the next begins.
_SIGNAL_FIELDS = (16, 80, 8, 8, 8, 8, 8, 80, 8)


@dataclass(frozen=True)
class SignalHeader:
    """What the header says of one signal.

    `count` samples lie at `place` (bytes) in each record, and read digital · gain + offset.
    `gain` is NaN where the header's ranges give none.
    """

    label: str
    transducer: str
    unit: str
    count: int
    place: slice
    gain: float
    offset: float

    @property
    def holds_annotations(self) -> bool:
        return self.label in ("EDF Annotations", "BDF Annotations")


@dataclass(frozen=True)
class EdfHeader:
    """What the header says of the whole file.

    `size` is the header's own, and `width` that of a sample, in bytes.
    `ours` says that Isofield exported the file.
    """

    size: int
    width: int
    n_records: int
    record_s: float
    discontinuous: bool
    ours: bool
    simulated: bool
    active_shielding: bool
    sss_rank: int | None
    started: datetime | None
    signals: tuple[SignalHeader, ...]
    notes: tuple[str, ...]

    @property
    def record_size(self) -> int:
        return self.signals[-1].place.stop


def read_header(path: Path) -> EdfHeader:
    cut_off = InputError(f"{path.name} is cut off in its header. Copy it again from its source.")
    with path.open("rb") as file:
        main = file.read(_PART)
        if not main.startswith((EDF_SIGNATURE, BDF_SIGNATURE)):
            raise InputError(f"{path.name} is not an EDF or BDF file.")
        if len(main) < _PART:
            raise cut_off
        n_signals = _whole(main[252:256], path, "number of signals", 1)
        size = _whole(main[184:192], path, "size", _PART)
        check_size(path.name, n_signals, None, None, size)
        if size != _PART * (n_signals + 1):
            raise _invalid(path, f"size for {n_signals} signals")
        described = file.read(size - _PART)
    if len(described) < size - _PART:
        raise cut_off
    width = 3 if main.startswith(BDF_SIGNATURE) else 2
    signals = _signals(described, width, path)
    if all(signal.holds_annotations for signal in signals):
        raise InputError(f"{path.name} holds only annotations, and no samples.")
    record_s = _number(main[244:252])
    if not record_s > 0:
        raise _invalid(path, "duration of a record")
    notes: list[str] = []
    announced = _whole(main[236:244].strip(b" \0") or b"-1", path, "number of records", -1)
    n_records = _count_records(path, size, signals[-1].place.stop, announced, notes)
    equipment = main[88:168].split()[4:5]
    ours = equipment in ([b"Isofield"], [b"Isofield_simulated"])
    # Our exports say in the prefiltering field how the fields were shielded and cleaned.
    prefiltering = described[136 * n_signals :][:80] if ours else b""
    rank = re.search(rb"sss_rank=([1-9]\d*)", prefiltering)
    return EdfHeader(
        size,
        width,
        n_records,
        record_s,
        discontinuous=main[192:197] in (b"EDF+D", b"BDF+D"),
        ours=ours,
        simulated=equipment == [b"Isofield_simulated"],
        active_shielding=b"active_shielding" in prefiltering.split(),
        sss_rank=int(rank[1]) if rank else None,
        started=_started(main),
        signals=signals,
        notes=tuple(notes),
    )


def decode(field: bytes) -> str:
    """The standard says ASCII, but µ is written in UTF-8 and in code pages."""
    try:
        text = field.decode()
    except UnicodeDecodeError:
        text = field.decode("cp1252", errors="replace")
    return printable(text)


def _signals(described: bytes, width: int, path: Path) -> tuple[SignalHeader, ...]:
    n_signals = len(described) // _PART
    fields = []
    start = 0
    for size in _SIGNAL_FIELDS:
        fields.append([described[start + i * size :][:size] for i in range(n_signals)])
        start += size * n_signals
    signals: list[SignalHeader] = []
    start = 0
    for label, transducer, unit, *ranges, _, samples in zip(*fields, strict=True):
        count = _whole(samples, path, f"number of samples for signal {len(signals) + 1}", 1)
        low, high, digital_low, digital_high = map(_number, ranges)
        usable = low != high and digital_low != digital_high
        gain = (high - low) / (digital_high - digital_low) if usable else math.nan
        place = slice(start, start := start + count * width)
        offset = low - digital_low * gain
        texts = decode(label), decode(transducer), decode(unit)
        signals.append(SignalHeader(*texts, count, place, gain, offset))
    return tuple(signals)


def _count_records(
    path: Path, header_size: int, record_size: int, announced: int, notes: list[str]
) -> int:
    held, rest = divmod(path.stat().st_size - header_size, record_size)
    if held < announced:
        raise InputError(
            f"{path.name} is cut off: it holds {held} of the {announced} records that its header "
            "announces. Copy it again from its source."
        )
    if not held:
        raise InputError(f"{path.name} holds no samples.")
    # A recorder writes -1 or 0 at first, and the true count when it closes the file.
    if announced <= 0:
        notes.append(f"The file was not closed by its recorder; its {held} whole records are read.")
    elif held > announced or rest:
        notes.append(f"What follows the {announced} records that the header announces is left out.")
    return held if announced <= 0 else announced


def _started(main: bytes) -> datetime | None:
    if main[88:100] != b"Startdate X ":  # EDF+ says so where the date was removed.
        with suppress(ValueError, OverflowError, OSError):
            start = datetime.strptime(re.sub(r"[-:/]", ".", decode(main[168:184])), _START_FORM)
            # EDF+ repeats the date with its century, which the short field cannot hold.
            full = re.match(rb"STARTDATE (\d\d)-(\w{3})-(\d{4}) ", main[88:168].upper())
            if full and full[2] in _MONTHS:
                month = _MONTHS.index(full[2]) + 1
                return local_time(start.replace(int(full[3]), month, int(full[1])))
            return local_time(start.replace(year=1985 + (start.year - 1985) % 100))
    return None


def _number(field: bytes) -> float:
    try:
        value = float(field.strip(b"\0").replace(b",", b"."))
    except ValueError:
        return math.nan
    return value if abs(value) < 1e100 else math.nan


def _whole(field: bytes, path: Path, what: str, least: int) -> int:
    value = _number(field)
    if not (value >= least and value.is_integer()):
        raise _invalid(path, what)
    return int(value)


def _invalid(path: Path, what: str) -> InputError:
    # The field is not quoted: in a damaged header it may hold the patient's name.
    return InputError(f"{path.name} is damaged: its header gives no valid {what}.")
