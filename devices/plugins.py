"""Sources that other packages add. docs/instruments/streams.md states the public interface."""

import logging
import operator
import time
from importlib.metadata import entry_points
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ..analysis.arrays import Raw
from ..analysis.errors import InputError
from ..analysis.sensors.array import Kind
from ..analysis.sensors.stream import Block, StreamInfo
from ..storage.importers.described import Declared, Describer
from ..storage.recording import OpenOptions
from .source import Source, SourceLost

log = logging.getLogger(__name__)
GROUP = "isofield.sources"
_BUILT_IN = ("simulator", "replay", "nidaq", "lsl", "fieldtrip")
_IDLE_S = 0.002


class _Strict(BaseModel):
    # A misspelt `gain` must not pass for a gain of one.
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class _Channel(_Strict):
    name: str
    unit: str
    kind: Kind | None = None
    gain: float = 1.0


class _Description(_Strict):
    sfreq_hz: Annotated[float, Field(gt=0)]
    channels: Annotated[list[_Channel], Field(min_length=1)]
    dtype: Any = "float64"


def plugin_names() -> list[str]:
    """The installed kinds of source. None of their code is imported."""
    names = {entry.name for entry in entry_points(group=GROUP)}
    return sorted(name for name in names if name not in _BUILT_IN and ":" not in name)


class PluginSource(Source):
    """Each connection gets a new object from the plug-in's factory."""

    def __init__(self, name: str, address: str, options: OpenOptions) -> None:
        self._name = name
        self._address = address
        self._title = f"The plug-in {name}"
        self._describer = Describer(name, options)
        self._device: Any = None
        self._next: int | None = None

    def open(self) -> StreamInfo:
        self.close()
        factory = self._load()
        try:
            self._device = factory(self._address)
            answer = self._device.open()
        except Exception as error:
            self.close()
            raise InputError(f"{self._title} could not connect: {_error_text(error)}.") from error
        try:
            self._info, self.notes = self._describe(answer)
        except InputError:
            self.close()
            raise
        return self._info

    def start(self) -> None:
        self._next = None

    def read(self) -> Block | None:
        try:
            answer = self._device.read()
        except OSError as error:
            raise SourceLost(f"{self._title} lost its device: {_error_text(error)}.") from error
        except Exception as error:
            log.exception("%s failed", self._title)
            raise InputError(f"{self._title} failed: {_error_text(error)}.") from error
        block = None if answer is None else self._block(answer)
        if block is None or block.stop == block.start:
            time.sleep(_IDLE_S)  # A plug-in that does not wait must not take a whole core.
            return None
        if self._next is not None and block.start < self._next:
            raise SourceLost(f"{self._title} went back from sample {self._next} to {block.start}.")
        self._next = block.stop
        return block

    def close(self) -> None:
        device = self._device
        self._device = None
        if device is not None:
            try:
                device.close()
            except Exception as error:
                log.warning("%s did not close: %s", self._title, _error_text(error))

    def _load(self) -> Any:
        entries = {entry.value: entry for entry in entry_points(group=GROUP, name=self._name)}
        if len(entries) != 1:
            problem = f"is installed more than once: {', '.join(entries)}" if entries else "is gone"
            raise InputError(f"{self._title} {problem}.")
        try:
            return entries.popitem()[1].load()
        except Exception as error:
            raise InputError(f"{self._title} cannot be loaded: {_error_text(error)}.") from error

    def _describe(self, answer: object) -> tuple[StreamInfo, tuple[str, ...]]:
        wrong = f"{self._title} gave a wrong description from open()"
        if not isinstance(answer, dict):
            raise InputError(f"{wrong}: it must be a dict.")
        try:
            description = _Description.model_validate(answer)
        except ValidationError as error:
            problems = (f"{'.'.join(map(str, e['loc']))}: {e['msg']}" for e in error.errors()[:3])
            raise InputError(f"{wrong}. {'; '.join(problems)}.") from error
        try:
            dtype = np.dtype(description.dtype).newbyteorder("=")
        except (TypeError, ValueError, SyntaxError):
            dtype = np.dtype(object)
        if dtype.kind not in "iuf" or dtype.itemsize > 8:
            raise InputError(f"{wrong}. dtype: use an integer or float type such as 'int32'.")
        declared = [Declared(c.name, c.unit, c.kind or "", c.gain) for c in description.channels]
        return self._describer.describe(declared, description.sfreq_hz, dtype)

    def _block(self, answer: Any) -> Block:
        try:
            first, values = answer
            first = operator.index(first)
            values = np.asarray(values)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"{self._title} must return (first sample index, array) or None from read()."
            ) from error
        width = len(self._info.array)
        if values.ndim != 2 or len(values) != width:
            raise InputError(
                f"{self._title} returned an array of shape {values.shape}, not ({width}, times)."
            )
        if (samples := _exact_copy(values, self._info.dtype)) is None:
            raise InputError(
                f"{self._title} returned {values.dtype} values that its dtype, "
                f"{self._info.dtype}, cannot hold exactly."
            )
        return Block(first, samples)


def _exact_copy(values: Raw, dtype: np.dtype) -> Raw | None:
    if values.dtype == dtype:
        return values.copy()
    if values.dtype.kind not in "iuf":
        return None
    with np.errstate(all="ignore"):
        copy = values.astype(dtype)
        # One comparison misses a wrapped sign, the other a rounded 64-bit integer.
        forms = (copy, copy.astype(values.dtype))
    return copy if all(np.array_equal(form, values, equal_nan=True) for form in forms) else None


def _error_text(error: Exception) -> str:
    return f"{type(error).__name__}: {error}".rstrip(":. ")
