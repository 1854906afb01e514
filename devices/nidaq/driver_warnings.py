"""Catches the driver's warnings, which nidaqmx issues as Python warnings."""

import math
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from time import monotonic
from typing import Any

# A warning from a read stands this long after its last repeat.
STANDS_S = 5.0
_CAUSES = {
    (200004,): "An input's termination is overloaded. Remove the signal",
    (200005,): "A converter is overloaded, so samples may be wrong. Choose a larger range",
    (200007,): "A card's clock has lost its lock, so timing may be wrong. Check the clock's cable",
    (200011, 200038, 200039): (
        "The inputs have too little time to settle, so channels may leak into each other. "
        "Lower the rate, or use fewer inputs"
    ),
}
_this_thread = threading.local()


class DriverWarnings:
    """One thread collects, and any may read `standing`."""

    def __init__(self) -> None:
        # By code: the words, and until when they stand. Replaced, never changed.
        self._found: dict[int, tuple[str, float]] = {}

    @property
    def standing(self) -> tuple[str, ...]:
        now = monotonic()
        return tuple(text for text, until in self._found.values() if now < until)

    @contextmanager
    def collecting(self, lasting: bool) -> Iterator[None]:
        """Takes this thread's warnings. `lasting` ones are about the settings, and do not pass."""
        _install()
        _this_thread.take = partial(self._take, lasting)
        try:
            yield
        finally:
            _this_thread.take = None

    def _take(self, lasting: bool, warning: Any) -> None:
        code = warning.error_code
        text, until = self._found.get(code) or (_explain(warning), 0.0)
        until = math.inf if lasting else max(until, monotonic() + STANDS_S)
        self._found = self._found | {code: (text, until)}


def _install() -> None:
    """`warnings.catch_warnings` would take every thread's warnings, and undo their filters.

    Other code resets both the filter and the hook, so they are checked each time.
    """
    from nidaqmx.errors import DaqWarning

    if not warnings.filters or warnings.filters[0] != ("always", None, DaqWarning, None, 0):
        warnings.simplefilter("always", DaqWarning)
    if getattr(warnings.showwarning, "func", None) is not _route:
        warnings.showwarning = partial(_route, DaqWarning, warnings.showwarning)


def _route(ours: type, show: Callable[..., None], message: Any, *rest: Any, **named: Any) -> None:
    take = getattr(_this_thread, "take", None)
    if take is not None and isinstance(message, ours):
        take(message)
    else:
        show(message, *rest, **named)


def _explain(warning: Any) -> str:
    code = warning.error_code
    said = " ".join(str(warning).replace(f"Warning {code} occurred.", "").split()).rstrip(".")
    cause = next((cause for codes, cause in _CAUSES.items() if code in codes), said)
    return f"{cause or 'The driver gives no cause'} (NI-DAQmx warning {code})."
