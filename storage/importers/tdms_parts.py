"""Which channels of a TDMS file share a clock, and the stretch that all of them cover."""

import math
from typing import Any

import numpy as np

from ...analysis.wording import listed
from .labels import known_unit

_LABVIEW_EPOCH = np.datetime64("1904-01-01")
# A waveform with only relative time starts in 1904, where LabVIEW's clock does.
_FIRST_REAL_DATE = np.datetime64("1905-01-01")
_NOTICEABLE_SAMPLES = 0.1


def split_by_clock(channels: list[Any], is_cut: bool) -> list[list[Any]]:
    """Of one group's channels of one rate, those that were recorded together, in their order.

    A logger that dies leaves some channels one write shorter than the others.
    """
    shifts = dict(zip(channels, _shifts(channels), strict=True))
    parts = []
    rest = channels
    while rest:
        longest = max(rest, key=len)
        slack = _write_size(longest, is_cut) if min(map(len, rest)) < len(longest) else 0
        part = [
            channel
            for channel in rest
            if len(longest) - len(channel) <= slack
            and abs(shifts[channel] - shifts[longest]) < len(channel) / 2
        ]
        parts.append(part)
        rest = [channel for channel in rest if channel not in part]
    return sorted(parts, key=lambda part: channels.index(part[0]))


def shared_stretch(
    channels: list[Any], has_stamps: bool, notes: list[str]
) -> tuple[list[int], int, Any]:
    """Each channel's first shared sample, how many they share, and the channel that starts last.

    With `has_stamps`, a time channel gives every row's time, whatever the starts say.
    """
    shifts = np.zeros(len(channels)) if has_stamps else _shifts(channels)
    exact = shifts.max() - shifts
    firsts = [round(first) for first in exact]
    length = max(min(len(c) - first for c, first in zip(channels, firsts, strict=True)), 0)
    latest = channels[int(shifts.argmax())]
    if exact.max() > _NOTICEABLE_SAMPLES:
        step_ms = 1e3 * _axis_s(latest, "wf_increment")
        notes.append(
            f"The channels start up to {exact.max() * step_ms:.4g} ms apart. They were aligned "
            f"to the nearest sample of {step_ms:.4g} ms, and begin with the latest."
        )
    extra = {c.name: len(c) - first - length for c, first in zip(channels, firsts, strict=True)}
    if longer := [name for name, count in extra.items() if count]:
        notes.append(
            f"The channels end at different times. Up to {max(extra.values()):,} samples "
            f"at the end of {listed(longer)} were left out."
        )
    return firsts, length, latest


def offset_s(channel: Any) -> float:
    return _axis_s(channel, "wf_start_offset")


def rate(channel: Any) -> float | None:
    step = _axis_s(channel, "wf_increment")
    return float(f"{1 / step:.12g}") if step > 0 else None


def _write_size(channel: Any, is_cut: bool) -> int:
    """0 in a finished file of one write, whose lengths differ on purpose."""
    sizes = [len(chunk) for chunk in channel.data_chunks()]
    return max(sizes) if is_cut or len(sizes) > 1 else 0


def _shifts(channels: list[Any]) -> np.ndarray:
    """How many samples after the first channel each one starts."""
    starts_s = np.array([offset_s(channel) for channel in channels])
    dates = [channel.properties.get("wf_start_time") for channel in channels]
    dates = [date if isinstance(date, np.datetime64) else _LABVIEW_EPOCH for date in dates]
    if len({bool(date < _FIRST_REAL_DATE) for date in dates}) == 1:
        starts_s += [(date - dates[0]) / np.timedelta64(1, "s") for date in dates]
    return (starts_s - starts_s[0]) * (rate(channels[0]) or 0.0)


def _axis_s(channel: Any, key: str) -> float:
    unit = known_unit(str(channel.properties.get("wf_xunit_string") or "s"))
    value = float(channel.properties.get(key) or 0)
    return value * unit.size if unit and math.isfinite(value) else 0.0
