"""Aligns the head frame to an MRI: by three fiducials, then by the head's shape."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats
from ..bodies.mesh import unit
from ..errors import InputError
from ..geometry import moved, rigid_fit, rotations
from ..head.values import Digitisation
from ..progress import Progress, part_of, unwatched
from .scalp import MriScalp

# Their stored keys and their names, in the order of a digitisation's.
FIDUCIALS = {"nasion": "Nasion", "lpa": "Left ear", "rpa": "Right ear"}
# Each is the limit for a warning, then for a refusal.
_FIDUCIAL_M = (0.007, 0.015)
_SURFACE_M = (0.0025, 0.005)
_OFF_SKIN_M = (0.007, 0.015)
_LEFT_OUT = (0.2, 0.4)
_FEWEST_POINTS = 20
_ROUNDS = 40
# A fiducial is marked to about 5 mm, and a point is digitised to about 1.5 mm.
_FIDUCIAL_WEIGHT = 0.3


@dataclass(frozen=True, eq=False)
class Alignment:
    """Errors are rms, and None where there is nothing to compare. `shape` is in the MRI's frame.

    One with `problems` must not be used.
    """

    head_to_mri: Floats
    fiducial_error_m: float | None = None
    surface_error_m: float | None = None
    shape: Floats | None = None
    n_used: int = 0
    warnings: tuple[str, ...] = ()
    problems: tuple[str, ...] = ()

    @property
    def words(self) -> str:
        if self.fiducial_error_m is None:
            return "The three fiducials define the head frame, so its error cannot be measured."
        fiducials = f"Fiducial error {1e3 * self.fiducial_error_m:.1f} mm rms."
        if self.surface_error_m is None or self.shape is None:
            return f"{fiducials} No head shape refines it."
        return (
            f"{fiducials} Surface error {1e3 * self.surface_error_m:.1f} mm rms, "
            f"from {self.n_used} of {len(self.shape)} head-shape points."
        )


def align(
    scalp: MriScalp,
    marks: Mapping[str, Sequence[float]],
    digitisation: Digitisation | None,
    progress: Progress = unwatched,
) -> Alignment:
    """`marks` are the `FIDUCIALS` in the MRI's frame. Refuses those that cannot be a head's."""
    if missing := [name.lower() for key, name in FIDUCIALS.items() if key not in marks]:
        raise InputError(f"Mark the {' and the '.join(missing)}.")
    marked = np.array([marks[key] for key in FIDUCIALS], dtype=float)
    transform = _frame_of(marked)
    _check_sides(transform)
    warnings: list[str] = []
    problems: list[str] = []

    def judge(value: float, limits: tuple[float, float], words: str) -> None:
        if value > limits[0]:
            (problems if value > limits[1] else warnings).append(words)

    for name, off in zip(FIDUCIALS.values(), np.abs(scalp.heights(marked)[0]), strict=True):
        judge(off, _OFF_SKIN_M, f"The {name.lower()} is {1e3 * off:.0f} mm from the MRI's skin.")
    if digitisation is None:
        return Alignment(transform, warnings=tuple(warnings), problems=tuple(problems))

    fiducials = np.array(digitisation.fiducials_m)
    shape = np.array(digitisation.shape_m).reshape(-1, 3)
    transform = rigid_fit(fiducials, marked)
    start = transform
    surface = None
    n_used = 0
    if len(shape) >= _FEWEST_POINTS:
        transform = _refined(scalp, shape, fiducials, marked, start, part_of(progress, 0, 0.5))
        heights = scalp.heights(moved(transform, shape))[0]
        used = _inliers(heights)
        if n_used := int(used.sum()):
            surface = _rms(heights[used])
            words = f"The head shape lies {1e3 * surface:.1f} mm rms from the skin."
            judge(surface, _SURFACE_M, f"{words} Is this the patient's MRI?")
        words = f"{len(shape) - n_used} of {len(shape)} head-shape points are far from the skin."
        judge(1 - n_used / len(shape), _LEFT_OUT, words)
        if _fits_mirrored(scalp, shape, fiducials, marked, heights, part_of(progress, 0.5, 1)):
            warnings.append(
                "The head shape fits the MRI's mirror image better: "
                "left and right may be swapped in the MRI."
            )
    elif len(shape):
        warnings.append(f"The head shape is not used: it has fewer than {_FEWEST_POINTS} points.")
    error = _rms(np.linalg.norm(moved(transform, fiducials) - marked, axis=1))
    judge(error, _FIDUCIAL_M, f"The marks lie {1e3 * error:.0f} mm from the digitised fiducials.")
    placed = moved(transform, shape)
    return Alignment(transform, error, surface, placed, n_used, tuple(warnings), tuple(problems))


def _frame_of(fiducials: Floats) -> Floats:
    """From the head frame that the fiducials define to the frame in which they are given."""
    nasion, left, right = fiducials
    across = unit(right - left)
    origin = left + across * ((nasion - left) @ across)
    if min(np.linalg.norm(right - left), np.linalg.norm(nasion - origin)) < 0.04:
        raise InputError("The three marks are too close together, or in a line.")
    forward = unit(nasion - origin)
    frame = np.eye(4)
    frame[:3] = np.column_stack([across, forward, np.cross(across, forward), origin])
    return frame


def _check_sides(frame: Floats) -> None:
    """Swapped ears fit as well as the right ones do, but with the head upside down."""
    if frame[0, 0] < 0:
        raise InputError("Left and right are swapped: the left ear is marked on the MRI's right.")
    if frame[2, 2] < 0.3:
        raise InputError("The marks turn the head over. The nasion belongs in front of the ears.")


def _refined(
    scalp: MriScalp,
    shape: Floats,
    fiducials: Floats,
    marked: Floats,
    start: Floats,
    progress: Progress,
) -> Floats:
    """Iterative closest points, to the skin's planes. The fiducials stop a round head spinning."""
    transform = start
    for count in range(_ROUNDS):
        progress(count / _ROUNDS)
        points = moved(transform, shape)
        anchors = moved(transform, fiducials)
        heights, normals = scalp.heights(points)
        # At first the points far off may be the very ones that show the way.
        used = _inliers(heights, 0.02 * 0.75**count)
        places = np.vstack([points[used], np.repeat(anchors, 3, axis=0)]) - scalp.centre
        ways = np.vstack([normals[used], _FIDUCIAL_WEIGHT * np.tile(np.eye(3), (3, 1))])
        errors = np.concatenate([heights[used], _FIDUCIAL_WEIGHT * (anchors - marked).ravel()])
        step = np.linalg.lstsq(np.hstack([np.cross(places, ways), ways]), -errors, rcond=None)[0]
        # Half steps settle where whole ones would hop between neighbouring vertices.
        step *= 1 if count < _ROUNDS / 2 else 0.5
        move = np.eye(4)
        move[:3, :3] = rotations(step[:3])
        move[:3, 3] = step[3:] + scalp.centre - move[:3, :3] @ scalp.centre
        transform = move @ transform
    return transform


def _inliers(heights: Floats, least: float = 0.0) -> Bools:
    """Within three robust standard deviations, a limit that is kept between 3 and 10 mm."""
    sizes = np.nan_to_num(np.abs(heights), nan=1.0)
    return sizes <= max(np.clip(3 * 1.4826 * np.median(sizes), 0.003, 0.01), least)


def _fits_mirrored(
    scalp: MriScalp,
    shape: Floats,
    fiducials: Floats,
    marked: Floats,
    heights: Floats,
    progress: Progress,
) -> bool:
    mirror = np.array([-1, 1, 1])
    shape = shape * mirror
    fiducials = fiducials[[0, 2, 1]] * mirror
    transform = _refined(scalp, shape, fiducials, marked, rigid_fit(fiducials, marked), progress)
    mirrored = scalp.heights(moved(transform, shape))[0]
    other, own = (_rms(np.fmin(np.abs(each), 0.004)) for each in (mirrored, heights))
    return other < 0.9 * own


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))
