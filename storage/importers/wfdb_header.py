"""The header of a WFDB record.

The wfdb package skips what it does not expect, so that it takes `µV` for volts and `2.5e2` for
2.5. Here each field is either understood or refused.
"""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from ...analysis.clock import local_time
from ...analysis.decoding import decode_text
from ...analysis.errors import InputError
from .limits import check_size
from .text import parse_number

_FORMAT = re.compile(r"(\d{1,3})(?:x(\d{1,9}))?(?::(\d{1,9}))?(?:\+(\d{1,15}))?", re.IGNORECASE)
_GAIN = re.compile(r"([^(/]+)(?:\(([^()]+)\))?(?:/(.*))?")
# Resolution, zero, first value, checksum and block size, of which the last may be left out.
_INTEGERS = re.compile(r"(?:[-+]?\d{1,18}(?:\s+|$)){0,5}")
_DEFAULT_RATE_HZ = 250.0
_DEFAULT_GAIN = 200.0


@dataclass(frozen=True)
class WfdbSignal:
    """A sample reads (count - baseline) / gain in `unit`. `offset` is in bytes."""

    file_name: str
    format: str
    per_frame: int
    skew: int
    offset: int
    gain: float
    is_calibrated: bool
    baseline: int
    unit: str
    first_value: int
    name: str


@dataclass(frozen=True)
class WfdbHeader:
    """A header of `signals`, or of `segments` as names and frames. `n_frames` is 0 if not given."""

    path: Path
    frame_rate: float
    n_frames: int
    started: datetime | None
    signals: tuple[WfdbSignal, ...]
    segments: tuple[tuple[str, int], ...]


def read_header(path: Path, notes: list[str]) -> WfdbHeader:
    first, *lines = _lines(path, notes)
    fields = first.split()
    if len(fields) < 2:
        raise _invalid(path, "number of signals")
    n_signals = _whole(fields[1], path, "number of signals")
    if not n_signals:
        raise InputError(f"{path.name} describes no samples.")
    rate = parse_number(re.split(r"[/(]", fields[2])[0]) if fields[2:] else _DEFAULT_RATE_HZ
    if rate is None or not rate > 0 or _may_be_thousands(fields[2:3]):
        raise InputError(f"{path.name} gives no valid sampling rate.")
    if not fields[2:]:
        notes.append(f"The header gives no rate; WFDB's default of {rate:g} Hz is used.")
    check_size(path.name, n_signals, rate)
    n_frames = _whole(fields[3], path, "number of samples") if fields[3:] else 0
    started = _started(" ".join(fields[4:]), notes)
    _, is_segmented, n_segments = fields[0].partition("/")
    count = _whole(n_segments, path, "number of segments") if is_segmented else n_signals
    what = "segments" if is_segmented else "signals"
    if len(lines) < count or not count:
        raise InputError(f"{path.name} is cut short: it does not describe all its {what}.")
    if len(lines) > count:
        raise InputError(f"{path.name} announces {count} {what}, but describes {len(lines)}.")
    if is_segmented:
        segments = tuple(_segment(line, path) for line in lines)
        return WfdbHeader(path, rate, n_frames, started, (), segments)
    signals = tuple(_signal(line, number, path) for number, line in enumerate(lines, 1))
    return WfdbHeader(path, rate, n_frames, started, signals, ())


def _lines(path: Path, notes: list[str]) -> list[str]:
    """Without the comments, which describe the patient and may be in any encoding."""
    check_size(path.name, header_bytes=path.stat().st_size)
    data = path.read_bytes()
    if b"\0" not in data[:100]:
        data = re.sub(rb"(?m)^[ \t]*#[^\r\n]*", b"", data)
    try:
        text = decode_text(data, path.name, notes)
    except InputError as error:
        raise _invalid(path, "text") from error
    lines = [line.strip() for line in text.split("\n")]
    lines = [line for line in lines if line and not line.startswith("#")]
    if not lines:
        raise _invalid(path, "record line")
    return lines


def _signal(line: str, number: int, path: Path) -> WfdbSignal:
    file_name, layout, scale, rest = (*line.split(None, 3), "", "", "")[:4]
    stored = _FORMAT.fullmatch(layout)
    if stored is None:
        raise _invalid(path, f"format for signal {number}")
    scaled = _GAIN.fullmatch(scale or "0")
    gain = parse_number(scaled[1]) if scaled else None
    if scaled is None or gain is None or not abs(gain) < 1e300 or _may_be_thousands([scaled[1]]):
        raise _invalid(path, f"gain for signal {number}")
    integers = _INTEGERS.match(rest)
    assert integers is not None  # The pattern may be empty.
    name = rest[integers.end() :]
    _, zero, first_value = (*map(int, integers[0].split()), 0, 0, 0)[:3]
    # Otherwise the signal's name would begin with what was meant as its zero.
    if len(integers[0].split()) < 2 and re.match(r"[-+−]?[\d.,]+(\s|$)|/", name):
        raise _invalid(path, f"resolution or zero for signal {number}")
    baseline = parse_number(scaled[2]) if scaled[2] else zero
    if baseline is None or not float(baseline).is_integer():
        raise _invalid(path, f"baseline for signal {number}")
    return WfdbSignal(
        _beside(file_name, path),
        stored[1],
        per_frame=max(int(stored[2] or 1), 1),
        skew=int(stored[3] or 0),
        offset=int(stored[4] or 0),
        gain=gain or _DEFAULT_GAIN,
        is_calibrated=bool(gain),
        baseline=int(baseline),
        unit=scaled[3] or "mV",
        first_value=first_value,
        name=" ".join(name.split()),
    )


def _segment(line: str, path: Path) -> tuple[str, int]:
    name, length = (*line.split(), "")[:2]
    return _beside(name, path), _whole(length, path, "length of a segment")


def _beside(name: str, path: Path) -> str:
    if re.search(r"[/\\:]", name) or not name.strip("."):
        raise InputError(f"{path.name} names a file that is not in its own folder.")
    return name


def _started(text: str, notes: list[str]) -> datetime | None:
    """WFDB prescribes `HH:MM:SS DD/MM/YYYY`, in local time. A time alone gives no date."""
    if re.fullmatch(r"[\d:.]*", text):
        return None
    clock = re.search(r"\d\d?:\d\d:\d\d", text)
    usual = re.search(r"(?<!\d)(\d\d?)/(\d\d?)/(\d{4})", text)
    other = re.search(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)", text)
    with suppress(ValueError, OverflowError):
        if clock and (usual or other):
            day = usual.groups()[::-1] if usual else other.groups() if other else ()
            after = re.match(r"(\.\d+)?(Z|[-+]\d\d:?\d\d)?", text[clock.end() :])
            date = "-".join(part.zfill(2) for part in day)
            start = datetime.fromisoformat(f"{date}T{clock[0].zfill(8)}{after[0] if after else ''}")
            if not usual:
                notes.append("The header's date is not in WFDB's form, and was read year first.")
            return start if start.tzinfo else local_time(start)
    notes.append("The header's start is not a valid time and date, and was left out.")
    return None


def _may_be_thousands(fields: list[str]) -> bool:
    """`1,000` is one or a thousand."""
    return any(re.match(r"-?[1-9]\d{0,2},\d{3}(?!\d)", field) for field in fields)


def _whole(field: str, path: Path, what: str) -> int:
    value = parse_number(field)
    if value is None or value < 0 or not value.is_integer() or re.search(r"[.,]\d{3}$", field):
        raise _invalid(path, what)
    return int(value)


def _invalid(path: Path, what: str) -> InputError:
    # The field is not quoted: in a damaged header it may hold the patient's name.
    return InputError(f"{path.name} is not a valid WFDB record: it gives no valid {what}.")
