"""An image on an organ's surface."""

from dataclasses import dataclass

from ..arrays import Floats


@dataclass(frozen=True, eq=False)
class SurfaceValues:
    """`values` (n,) are sizes, not below zero, one for each vertex of a `BodyModel.organ`.

    They are in the SI `unit`. `peak` is the top of the colour bar; without one, their largest is.
    """

    values: Floats
    title: str
    unit: str
    peak: float | None = None
