"""What head tracking hands on. A pose is the 4×4 transform from the device to the head frame."""

from dataclasses import dataclass

from pydantic import BaseModel, ConfigDict

from ..arrays import Floats, Ints

Point = tuple[float, float, float]


class Digitisation(BaseModel):
    """Points on the head, in the head frame, in metres. Stored, so fields may only be added.

    `fiducials_m` are the nasion, then the left and the right ear. `coils_m` are in any order.
    """

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    fiducials_m: tuple[Point, Point, Point]
    coils_m: tuple[Point, ...] = ()
    shape_m: tuple[Point, ...] = ()


@dataclass(frozen=True, eq=False)
class CoilFit:
    """`position` (3,) is in the device frame, and None with a `problem` such as being off."""

    freq_hz: float
    position: Floats | None
    gof: float | None
    problem: str = ""


@dataclass(frozen=True, eq=False)
class HeadFix:
    """One update, for the window centred on `sample`. Without a `pose`, `problem` says why."""

    sample: int
    coils: tuple[CoilFit, ...]
    pose: Floats | None
    problem: str = ""


@dataclass(frozen=True, eq=False)
class PoseTrack:
    """`poses` (n, 4, 4) at ascending `samples` (n,), all NaN where the head was not found."""

    samples: Ints
    poses: Floats
