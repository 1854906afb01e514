"""The labels and the checklist that the Patient step offers for the connected instrument."""

from ...analysis.sensors.array import Body
from ...analysis.sensors.stream import StreamInfo

USUAL = ("Rest", "Stress", "Follow-up"), ("Metal removed", "ECG attached")
_OF_THE_HEAD = ("Rest", "Evoked", "Follow-up"), ("Metal removed", "Coils attached")


def preparation_for(info: StreamInfo) -> tuple[tuple[str, ...], tuple[str, ...]]:
    return _OF_THE_HEAD if info.array.body is Body.HEAD else USUAL
