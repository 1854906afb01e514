"""The limit on how much a file may leave out."""

from ...analysis.errors import InputError
from .limits import MOST_MISSING_VALUES


def check_missing(place: str, n_missing: int, n_channels: int) -> None:
    """`place` names the file, and the line where there is one. `n_missing` is per channel."""
    if n_missing * n_channels > MOST_MISSING_VALUES:
        raise InputError(
            f"{place}: time jumps too far to be a gap. {n_missing:,} samples would be missing "
            f"in each channel; the limit is {MOST_MISSING_VALUES:,} over all channels."
        )
