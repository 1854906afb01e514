"""Tells when the heart lay far from the array's centre, and what that spoils."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ...beats.guidance import movement_words
from ...beats.values import Marks
from ...maps.surface import MapSurface
from .values import Measures

FAR_M = 0.045
# An abnormal activation moves the source within a centred heart, so more is allowed for it.
_FAR_IF_UNSURE_M = 0.06
_FAR_BY_WIDE_QRS_M = 0.09
_WIDE_QRS_S = 0.12
_FEWEST_FITS = 5
_PAST_THE_EDGE_M = 0.005
# Parts of keys. These sum over the map, or need all of it.
_NEED_CENTRING = ("total_current", "magnetic")
_NEED_COVER = ("max_current", "map_angle", "pole_", "integral", "qrs_t_angle")
AMPLITUDES = ("amplitude_t", "peak_to_peak_t")


@dataclass(frozen=True, eq=False)
class OffCentre:
    """`offset` (2,) is the heart's from the array's centre, in metres."""

    offset: Floats
    is_outside: bool

    @property
    def spoilt(self) -> tuple[str, ...]:
        """Parts of the keys of the measures that cannot be trusted."""
        return _NEED_CENTRING + (_NEED_COVER + AMPLITUDES if self.is_outside else ())

    @property
    def reason(self) -> str:
        return f"The heart lay {100 * np.hypot(*self.offset):.0f} cm off centre."

    @property
    def words(self) -> str:
        sides = ("the patient's left", "the patient's right"), ("the head", "the feet")
        sizes = np.abs(self.offset)
        axes = [axis for axis in np.argsort(-sizes) if sizes[axis] > 0.4 * sizes.max()]
        towards = " and ".join(sides[axis][int(self.offset[axis] < 0)] for axis in axes)
        found = f"{self.reason[:-1]}, towards {towards}"
        move = movement_words(-self.offset.round(2))
        if self.is_outside:
            return f"{found}: outside the array, so the map cannot be measured. {move}."
        return f"{found}, so some map measures are withheld. For those: m{move[1:]}, and repeat."


def off_centre(measures: Measures, marks: Marks, surface: MapSurface) -> OffCentre | None:
    """From the dipole's median place in the QRS and in the T wave. Both must lie far off."""
    qrs = _offset(measures.qrs_path, surface)
    t = _offset(measures.t_path, surface)
    offsets = [each for each in (qrs, t) if each is not None]
    if not offsets:
        return None
    onset = marks.qrs_onset
    is_wide = onset is None or marks.qrs_end is None or marks.qrs_end - onset > _WIDE_QRS_S
    limit = _FAR_IF_UNSURE_M if is_wide or len(offsets) == 1 else FAR_M
    if is_wide and t is None:
        limit = _FAR_BY_WIDE_QRS_M
    nearer = min(offsets, key=lambda each: float(np.hypot(*each)))
    mean = np.mean(offsets, axis=0)
    if min(np.hypot(*nearer), np.hypot(*mean)) <= limit:
        return None
    offset = nearer if is_wide else mean
    covered = surface.points[surface.inside][:, :2] - surface.centre[:2]
    return OffCentre(offset, np.linalg.norm(covered - offset, axis=1).min() > _PAST_THE_EDGE_M)


def _offset(path: Floats | None, surface: MapSurface) -> Floats | None:
    if path is None or len(path) < _FEWEST_FITS:
        return None
    return np.median(path, axis=0)[:2] - surface.centre[:2]
