"""What a chart shows, as plain values that any thread may make."""

from dataclasses import dataclass

from ...analysis.arrays import Floats, Raw


@dataclass(frozen=True, eq=False)
class Line:
    """`x` is (n,), and `y` is (n,), or (k, n) for a bundle; NaN breaks it.

    `look` picks a colour and a dash, and `colour` names another of the theme's colours.
    A `thin` line is a hairline, and a `faint` one is a pale hairline behind the others.
    """

    x: Floats
    y: Floats
    name: str = ""
    look: int = 0
    dots: bool = False
    faint: bool = False
    thin: bool = False
    colour: str = ""


@dataclass(frozen=True, eq=False)
class Raster:
    """`values` (rows, columns) in `unit`, and their `colours` (rows, columns, 4) as RGBA bytes.

    The nodes run from end to end of the chart's ranges, and the first row is the lowest.
    """

    values: Floats
    colours: Raw
    unit: str


@dataclass(frozen=True, eq=False)
class Chart:
    """Values are in the units that the titles name. A range of None fits the lines.

    `spans` are shaded intervals of x, and `levels` dotted lines at values of y. `bounds` are
    dashed and `peaks` dotted lines at values of x, and `labels` are words above values of x.
    If y is an angle in degrees, `angular` numbers it from −180 to 180. A chart with a `raster`
    has one scale for x and y. `note` is written across the middle.
    """

    x_title: str
    y_title: str
    lines: tuple[Line, ...]
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None
    log_x: bool = False
    log_y: bool = False
    spans: tuple[tuple[float, float], ...] = ()
    levels: tuple[float, ...] = ()
    bounds: tuple[float, ...] = ()
    peaks: tuple[float, ...] = ()
    labels: tuple[tuple[float, str], ...] = ()
    angular: bool = False
    raster: Raster | None = None
    note: str = ""
