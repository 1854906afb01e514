"""Tells the operator how to move the patient so that the heart lies under the array's centre."""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from ..arrays import Floats
from ..maps.mapper import Mapper
from .recent import RecentBeats

TOLERANCE_M = 0.010
# "In position" ends only past this, so that breathing does not make it flicker.
RELEASE_M = 0.014
DIPOLAR_GOF = 0.8
_DEEP_M = 0.11


class Status(Enum):
    UNKNOWN = auto()
    NO_HEARTBEAT = auto()
    NOT_DIPOLAR = auto()
    MOVE = auto()
    IN_POSITION = auto()


@dataclass(frozen=True, eq=False)
class Guidance:
    """`offset` (2,) is the source's from the array's centre; `source` (3,) its place."""

    status: Status
    headline: str
    detail: str = ""
    offset: Floats | None = None
    source: Floats | None = None
    depth_m: float | None = None
    heart_rate_bpm: float | None = None


LISTENING = Guidance(Status.UNKNOWN, "Listening for the heartbeat…")


def guide(mapper: Mapper, beats: RecentBeats | None, before: Status) -> Guidance:
    """From a dipole fit at the R peak, which still holds when one pole is off the array."""
    if beats is None:
        detail = "Check that the chest is under the sensors and that the ECG is attached."
        return Guidance(Status.NO_HEARTBEAT, "No heartbeat", detail)
    rate = beats.heart_rate_bpm
    if not beats.in_field:
        detail = "Beats are found, but the field shows only noise. Bring the chest closer."
        return Guidance(
            Status.NO_HEARTBEAT, "No heartbeat in the field", detail, heart_rate_bpm=rate
        )
    dipole = mapper.fitter.fit(beats.mean_r)
    if dipole is None or dipole.gof < DIPOLAR_GOF:
        detail = "No direction can be given. Look for metal on the patient and for bad channels."
        return Guidance(
            Status.NOT_DIPOLAR, "The pattern is not dipolar", detail, heart_rate_bpm=rate
        )

    x, y, z = dipole.position - mapper.surface.centre
    offset = np.array([x, y])
    depth = -float(z)
    tolerance = RELEASE_M if before is Status.IN_POSITION else TOLERANCE_M
    status = Status.IN_POSITION
    headline = "In position"
    if np.hypot(x, y) > tolerance:
        status = Status.MOVE
        headline = movement_words(-offset)
    detail = ""
    if depth > _DEEP_M:
        detail = "The heart is far from the sensors. Raise the bed if there is room."
    return Guidance(status, headline, detail, offset, dipole.position, depth, rate)


def movement_words(move: Floats) -> str:
    """Say a move (x, y) of the patient to the nearest half centimetre, the longer part first."""
    directions = ("to their left", "to their right"), ("towards the head", "towards the feet")
    parts = []
    for axis in np.argsort(-np.abs(move)):
        if centimetres := round(abs(float(move[axis])) * 200) / 2:
            parts.append(f"{centimetres:g} cm {directions[axis][int(move[axis] < 0)]}")
    return f"Move the patient {' and '.join(parts)}"
