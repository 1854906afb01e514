"""The public error, the commands' messages in Python's terms, and checks of arguments."""

import math
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from numbers import Real
from pathlib import Path

import numpy as np

from ...analysis import errors

_ARGUMENTS = {
    "--profile": "profile=",
    "--sensors": "sensors=",
    "--sfreq": "sfreq_hz=",
    "--unit": "unit=",
    "--condition": "condition=",
    "--exam": "exam=",
    "--time": "time_s=",
    "--until": "until_s=",
    "--baseline A B": "baseline_s=(a, b)",
    "--baseline": "baseline_s=",
    "--origin": "origin_m=",
    "--low-pass": "low_pass_hz=",
    "--keep-failed": "keep_failed=True",
    "--method": "method=",
    "--conductor": "conductor=",
    "--chest": "chest_m=",
    "--gap": "gap_m=",
    "--trans": "trans=",
    "--channels": "channels=",
}
# Only as a word of its own: a file may be called `a--unit.csv` or `--time.csv`.
_FLAG = re.compile(rf"(?<![^\s(])({'|'.join(_ARGUMENTS)})(?![\w-]|\.\w)( -?\d[\d.e+-]*(?= ))?")


class InputError(ValueError):
    """A file or an argument cannot be used. The message names the cause."""


def reworded(texts: Iterable[str]) -> tuple[str, ...]:
    return tuple(_FLAG.sub(_argument, text) for text in texts)


def _argument(flag: re.Match[str]) -> str:
    argument = _ARGUMENTS[flag[1]]
    value = flag[2]
    return f"`{argument}{value.strip()}`" if value else f"`{argument.removesuffix('=')}`"


@contextmanager
def public_errors() -> Iterator[None]:
    try:
        yield
    except errors.InputError as error:
        raise InputError(*reworded([str(error)])) from None
    except MemoryError:
        raise InputError(
            "That is too much for this computer's memory. Read less at once."
        ) from None


def number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"`{name}` must be a finite number, not {value!r}.")
    return float(value)


def positive(name: str, value: object) -> float:
    if (found := number(name, value)) <= 0:
        raise InputError(f"`{name}` must be above zero, not {found:g}.")
    return found


def numbers(name: str, values: object, count: int) -> tuple[float, ...]:
    plain = values.tolist() if isinstance(values, np.ndarray) else values
    listed = list(plain) if isinstance(plain, Iterable) else []
    if len(listed) != count:
        raise InputError(f"`{name}` must be {count} numbers, not {values!r}.")
    return tuple(number(f"{name}[{index}]", value) for index, value in enumerate(listed))


def one_of(name: str, value: object, choices: tuple[object, ...]) -> None:
    if not isinstance(value, str | Real | None) or value not in choices:
        raise InputError(f"`{name}` must be one of {', '.join(map(repr, choices))}, not {value!r}.")


def switch(name: str, value: object) -> bool:
    """Strict, so that a corner frequency given as `high_pass=1` does not pass for a yes."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"`{name}` must be True or False, not {value!r}.")
    return bool(value)


def text(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise InputError(f"`{name}` must be text, not {value!r}.")
    return value


def file_path(name: str, value: object) -> Path:
    if not isinstance(value, str | os.PathLike) or "\0" in str(value):
        raise InputError(f"`{name}` must be a path, not {value!r}.")
    return Path(value)
