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
# Instants of the QRS count as far as they rise above this share of its peak.
_WEAK = 0.2
# A dipole counts from not at all to fully between these fits.
_COUNTED_GOF = (0.65, 0.9)
# Of the QRS's weight. All the muscle recovers at once, but its field is weak and noisy.
_T_WEIGHT = 0.5
# The rms distance of the dipoles from their mean, beyond which the operator is told.
_SCATTERED_M = 0.02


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
    """From the mean place of dipoles over the beat, which holds with one pole off the array.

    A single instant would show only where the excitation then is, up to 4 cm from the centre.
    """
    if beats is None:
        detail = "Check that the chest is under the sensors and that the ECG is attached."
        return Guidance(Status.NO_HEARTBEAT, "No heartbeat", detail)
    rate = beats.heart_rate_bpm
    if not beats.in_field:
        detail = "Beats are found, but the field shows only noise. Bring the chest closer."
        return Guidance(
            Status.NO_HEARTBEAT, "No heartbeat in the field", detail, heart_rate_bpm=rate
        )
    places, weights = _sources(mapper, beats)
    if not weights.size:
        detail = "No direction can be given. Look for metal on the patient and for bad channels."
        return Guidance(
            Status.NOT_DIPOLAR, "The pattern is not dipolar", detail, heart_rate_bpm=rate
        )

    source = weights @ places
    scatter = np.sqrt(weights @ ((places - source)[:, :2] ** 2).sum(axis=1))
    x, y, z = source - mapper.surface.centre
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
    elif scatter > _SCATTERED_M:
        detail = "This beat's sources lie far apart. The heart's centre may be 2 cm from the dot."
    return Guidance(status, headline, detail, offset, source, depth, rate)


def _sources(mapper: Mapper, beats: RecentBeats) -> tuple[Floats, Floats]:
    """Dipoles' places (n, 3) and weights (n,) that sum to 1. Empty if the QRS is not dipolar."""
    sizes = np.linalg.norm(mapper.operator.whiten(beats.qrs), axis=0)
    shares = np.maximum(sizes - _WEAK * sizes.max(), 0)
    instants = [(beats.qrs[:, i], shares[i] / shares.sum()) for i in np.flatnonzero(shares)]
    places = []
    weights = []
    is_dipolar = False
    for values, share in (*instants, (beats.mean_t, _T_WEIGHT)):
        if dipole := mapper.fitter.fit(values, refine_above=_COUNTED_GOF[0] / 2):
            places.append(dipole.position)
            weights.append(share * np.interp(dipole.gof, _COUNTED_GOF, (0, 1)))
            is_dipolar |= dipole.gof >= DIPOLAR_GOF and values is not beats.mean_t
    if not is_dipolar:
        return np.zeros((0, 3)), np.zeros(0)
    return np.array(places), np.array(weights) / sum(weights)


def movement_words(move: Floats) -> str:
    """Say a move (x, y) of the patient to the nearest half centimetre, the longer part first."""
    directions = ("to their left", "to their right"), ("towards the head", "towards the feet")
    parts = []
    for axis in np.argsort(-np.abs(move)):
        if centimetres := round(abs(float(move[axis])) * 200) / 2:
            parts.append(f"{centimetres:g} cm {directions[axis][int(move[axis] < 0)]}")
    return f"Move the patient {' and '.join(parts)}"
