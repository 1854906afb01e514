"""MNE-Python `Raw` objects that read a recording on demand. Importing this imports MNE-Python."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from mne.io import BaseRaw

from ...analysis.arrays import Floats
from .fif_precision import write_factors


class LazyRaw(BaseRaw):
    """A `Raw` whose channels all come from `read(start, stop)`, a function that copies share."""

    def __init__(
        self, info: Any, length: int, read: Callable[[int, int], Floats], buffer_s: float
    ) -> None:
        super().__init__(
            info,
            last_samps=[length - 1],
            raw_extras=[{"read": read}],
            orig_format="double",
            buffer_size_sec=buffer_s,
            verbose="error",
        )

    def _read_segment_file(
        self, data: Floats, idx: Any, fi: int, start: int, stop: int, cals: Any, mult: Any
    ) -> None:
        read = self._raw_extras[fi]["read"]
        step = 2**22 // self._raw_extras[fi]["orig_nchan"]
        for first in range(start, stop, step):
            last = min(first + step, stop)
            values = read(first, last)[idx]
            data[:, first - start : last - start] = values * cals if mult is None else mult @ values


class SavingRaw(LazyRaw):
    """Only for writing to a file. With `factors`, it reads the numbers that they multiply."""

    factors: Floats | None = None

    @property
    def times(self) -> "_Times":
        return _Times(int(self.n_times), self.info["sfreq"])

    def save(self, *arguments: Any, **options: Any) -> Any:
        """FIF text is Latin-1. MNE-Python reads other letters back only from six-digit codes."""
        annotations = self.annotations
        texts = annotations.description
        annotations.description = np.array(
            [re.sub(r"[^\0-\xff]", lambda letter: f"&#{ord(letter[0]):06};", t) for t in texts], str
        )
        options["fmt"] = "double" if self.factors is None else "single"
        try:
            parts = super().save(*arguments, **options)
        finally:
            annotations.description = texts
        if self.factors is not None:
            for part in parts:
                write_factors(Path(part), self.factors)
        return parts


class _Times:
    """Saving asks for the length and the ends of an axis that would grow with the recording."""

    def __init__(self, length: int, sfreq: float) -> None:
        self._samples = range(length)
        self._sfreq = sfreq

    def __len__(self) -> int:
        return len(self._samples)

    def __getitem__(self, index: int) -> float:
        return self._samples[index] / self._sfreq
