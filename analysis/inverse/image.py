"""A value at each node of a regular grid."""

from dataclasses import dataclass

from ..arrays import Floats


@dataclass(frozen=True, eq=False)
class SourceImage:
    """An estimate of source strength throughout a volume.

    `values` (n,) in `unit` at `points` (n, 3), which lie `step` metres apart along the axes.
    `peaks` (k, 3) are the sources found, strongest first. A `signed` image has both signs.
    """

    title: str
    unit: str
    points: Floats
    values: Floats
    step: float
    peaks: Floats
    signed: bool = False
