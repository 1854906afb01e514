"""Which conductor serves an array. No fit or image chooses one by itself."""

from ..sensors.array import SensorArray
from .half_space import HalfSpace
from .interface import Conductor
from .regions import USUAL_HEAD_M
from .sphere import Sphere


def conductor_for(array: SensorArray, scalp_radius: float = USUAL_HEAD_M) -> Conductor:
    """The chosen `array.conductor`, or else a sphere in a helmet and a half-space under a plane.

    `scalp_radius`, in metres, bounds the images of that sphere.
    """
    if array.conductor is not None:
        return array.conductor
    return HalfSpace(array) if array.is_flat else Sphere(array, scalp_radius)
