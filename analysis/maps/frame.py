"""Everything that the map and the 3D view show for one instant."""

from dataclasses import dataclass
from enum import StrEnum

from ..arrays import Floats, Raw
from ..inverse.dipole import Dipole
from ..sensors.array import Body
from .poles import Poles

CREDIBLE_GOF = 0.7


class Method(StrEnum):
    AKIMA = "akima"
    MODEL = "model"
    MEASURED = "measured"


class Component(StrEnum):
    """What is mapped. Any array gives the normal one, which all measures are read from."""

    NORMAL = "normal"
    X = "x"
    Y = "y"
    Z = "z"
    RADIAL = "radial"
    THETA = "theta"
    PHI = "phi"
    MAGNITUDE = "magnitude"
    GRADIENT = "gradient"

    @property
    def unit(self) -> str:
        return "T/m" if self is Component.GRADIENT else "T"

    @property
    def one_sided(self) -> bool:
        return self in (Component.MAGNITUDE, Component.GRADIENT)


def components_along_axes(body: Body) -> tuple[Component, Component, Component]:
    if body.facts.flat:
        return Component.X, Component.Y, Component.Z
    return Component.RADIAL, Component.THETA, Component.PHI


@dataclass(frozen=True, eq=False)
class Arrows:
    """Arrows on a coarse lattice, with lengths from 0 to 1.

    `xy` and `flat` (n, 2) are their middles and vectors on the map; `points` and `vectors` (n, 3)
    are the same on the sensor surface. An arrow of length 1 is drawn `spacing` metres long.
    """

    xy: Floats
    flat: Floats
    points: Floats
    vectors: Floats
    spacing: float


@dataclass(frozen=True, eq=False)
class MapFrame:
    """One instant's map, ready to be drawn.

    `field` (ny, nx) is the `component` on the surface's nodes; colours span ±`limit`. A one-sided
    component uses the upper half of them. Any other component than the normal one has that one's
    frame as `normal`, and takes its poles and current `arrows` from there. `methods` are those by
    which it could be mapped. `vectors` are the field along the surface. `gradiometers` says that a
    measured map shows their readings. `pixels` (height, width) are colour indices, top row first.
    `contours` pairs each level with its lines (n, 2). An overlay that is switched off, or cannot be
    had, is None.
    """

    time_s: float
    method: Method
    field: Floats
    limit: float
    pixels: Raw | None = None
    contour_step: float | None = None
    contours: tuple[tuple[float, list[Floats]], ...] = ()
    poles: Poles | None = None
    arrows: Arrows | None = None
    component: Component = Component.NORMAL
    normal: "MapFrame | None" = None
    methods: tuple[Method, ...] = ()
    gradiometers: bool = False
    vectors: Arrows | None = None
    vectors_measured: bool = False

    @property
    def in_tesla(self) -> "MapFrame":
        """For a view whose colour bar reads tesla."""
        return self if self.component.unit == "T" or self.normal is None else self.normal


@dataclass(frozen=True, eq=False)
class DipoleOverlay:
    """The newest fit, and the positions (n, 3) of those before it, oldest first.

    `model` names the conductor in a word or two. A fit `at_bound` was stopped by the edge of the
    space allowed to sources, so its place is no result. One `off_heart` is far from the model's
    ventricles.
    """

    dipole: Dipole
    trail: Floats
    model: str = ""
    at_bound: bool = False
    off_heart: bool = False

    @property
    def caption(self) -> str:
        return f"{self.model}, outside its heart" if self.off_heart else self.model

    @property
    def explains_field(self) -> bool:
        return self.dipole.gof >= CREDIBLE_GOF

    @property
    def credible(self) -> bool:
        """Whether the fit is good enough to draw."""
        return self.explains_field and not self.at_bound
