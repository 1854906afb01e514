"""What may be written in the log. Messages, values and file names can hold a patient's details."""

import logging
import re
import traceback
from collections.abc import Iterator
from numbers import Real

_PLACEHOLDER = re.compile(r"%[-+ #0-9.]*[sdfgr]")
_FILE_NAME = re.compile(r"[/\\]|\w\.\w")
_QUOTE = re.compile(r"[\"“‘]|(?<!\w)'")


class PrivateFormatter(logging.Formatter):
    """Keeps the fixed words of our own messages, their numbers, and places in the code."""

    def format(self, record: logging.LogRecord) -> str:
        place = f"{record.name}:{record.lineno}"
        lines = [f"{self.formatTime(record)} [{record.process}] {record.levelname} {place}"]
        if (vetted := getattr(record, "for_the_file", None)) is not None:
            lines[0] += f" {vetted}"
        # A library may have put anything into its message beforehand.
        elif record.name.startswith("isofield.") and isinstance(record.msg, str):
            values = iter(record.args or ())
            lines[0] += " " + _PLACEHOLDER.sub(lambda _: _number(next(values, None)), record.msg)
        if (error := error_of(record)) is not None:
            lines += _describe(error, set())
        return "\n".join(lines)


def error_of(record: logging.LogRecord) -> BaseException | None:
    return record.exc_info[1] if record.exc_info else None


def without_names(qt_message: str) -> str:
    """Qt quotes most names. Where it names a file without, only the speaker is kept."""
    kept = _QUOTE.split(qt_message, maxsplit=1)[0]
    if _FILE_NAME.search(kept):
        speaker = re.match(r"Q\w+(::\w+)*:", kept)
        kept = speaker[0] if speaker else ""
    return kept if kept == qt_message else f"{kept.rstrip()} …"


def without_folders(fault_report: str) -> str:
    """faulthandler names source files in full, and with them the user's home folder."""
    return re.sub(r'File ".*[/\\]', 'File "', fault_report)


def _number(value: object) -> str:
    return str(value) if isinstance(value, Real) else "…"


def _describe(error: BaseException, seen: set[int]) -> Iterator[str]:
    seen.add(id(error))
    number = getattr(error, "errno", None)
    yield f"  {type(error).__name__}" + (f" (errno {number})" if isinstance(number, int) else "")
    places = [
        f"    {frame.f_globals.get('__name__')}:{line} in {frame.f_code.co_name}"
        for frame, line in traceback.walk_tb(error.__traceback__)
    ]
    yield from dict.fromkeys(places)  # A runaway recursion repeats a few, a thousand times.
    members = error.exceptions if isinstance(error, BaseExceptionGroup) else ()
    for cause in (error.__cause__ or error.__context__, *members):
        if cause is not None and id(cause) not in seen:
            yield "  after"
            yield from _describe(cause, seen)
