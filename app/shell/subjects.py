"""Tells apart the sources for which the window has other panels."""

from ...analysis.sensors.array import Body
from ...analysis.sensors.stream import StreamInfo


def is_spine(info: StreamInfo) -> bool:
    return info.exam == "spine" or info.array.body is Body.BACK


def is_helmet(info: StreamInfo) -> bool:
    return info.array.body is Body.HEAD


def is_meg(info: StreamInfo) -> bool:
    """Whether stimuli are averaged, and not heartbeats. A spine exam is a MEG exam in this."""
    return is_helmet(info) or is_spine(info)
