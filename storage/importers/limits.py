"""Refuses what is too large, before anything is allocated for it."""

import psutil

from ...analysis.errors import InputError
from ...analysis.sensors.bounds import (
    HIGHEST_RATE_HZ,
    LOWEST_RATE_HZ,
    MOST_CHANNELS,
    MOST_HEADER_BYTES,
)

LONGEST_LINE = 250_000
# Gaps cost a file nothing, but whoever reads across them gets a NaN for each missing value.
MOST_MISSING_VALUES = 250_000_000
# The values as read, and again in SI units.
_BYTES_PER_VALUE = 16


def check_size(
    name: str,
    n_channels: int | None = None,
    sfreq: float | None = None,
    n_samples: int | None = None,
    header_bytes: int | None = None,
) -> None:
    """`name` is the file's. Give `n_samples`, per channel, where all will be held in memory."""
    if header_bytes is not None and not 0 <= header_bytes <= MOST_HEADER_BYTES:
        raise InputError(
            f"{name} has a header of {header_bytes:,} bytes; "
            f"the limit is {MOST_HEADER_BYTES / 1e6:g} MB."
        )
    if n_channels is not None and not 0 <= n_channels <= MOST_CHANNELS:
        raise InputError(f"{name} has {n_channels:,} channels; the limit is {MOST_CHANNELS:,}.")
    if sfreq is not None and not LOWEST_RATE_HZ <= sfreq <= HIGHEST_RATE_HZ:
        raise InputError(
            f"{name} would have a sampling rate of {sfreq:g} Hz; "
            f"the limits are {LOWEST_RATE_HZ:g} Hz and {HIGHEST_RATE_HZ / 1e6:g} MHz."
        )
    if n_samples is not None:
        if n_samples < 0:
            raise InputError(f"{name} is damaged: it claims {n_samples:,} samples.")
        check_memory(name, int(n_samples) * int(n_channels or 1) * _BYTES_PER_VALUE)


def check_memory(name: str, needed_bytes: int) -> None:
    free = psutil.virtual_memory().available
    if needed_bytes > free:
        raise InputError(
            f"{name} is too large for this computer's memory: it needs about "
            f"{needed_bytes / 1e9:,.1f} GB, and {free / 1e9:,.1f} GB are free."
        )


def check_missing(place: str, n_missing: int, n_channels: int) -> None:
    """`place` names the file, and the line where there is one. `n_missing` is per channel."""
    if n_missing * n_channels > MOST_MISSING_VALUES:
        raise InputError(
            f"{place}: time jumps too far to be a gap. {n_missing:,} samples would be missing "
            f"in each channel; the limit is {MOST_MISSING_VALUES:,} over all channels."
        )
