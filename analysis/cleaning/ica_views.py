"""Independent components as the operator sees them."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..maps.surface import why_no_map
from ..rhythms.maps import LevelMap, NormalField
from ..sensors.array import Kind, SensorArray
from ..sensors.operator import channel_noise
from ..units import screen_unit
from .ica import Decomposition, IcaComponent
from .ica_hints import Hint

_SHOWN_S = 10.0


@dataclass(frozen=True, eq=False)
class ComponentView:
    """`wave` is the component's part of `channel`, where it is strongest, in `unit`."""

    component: IcaComponent
    level_map: LevelMap | None
    times_s: Floats
    wave: Floats
    channel: str
    unit: str


def component_views(array: SensorArray, found: Decomposition) -> tuple[ComponentView, ...]:
    """Each shows the first piece; blinks, being rare, show the piece with their tallest."""
    rows = array.good_picks(Kind.FIELD)
    normal = None if why_no_map(array) else NormalField(array)
    starts = np.cumsum([0, *(length for _, length in found.pieces)])
    views = []
    for component in found.components:
        at = np.abs(component.wave).argmax() if component.hint is Hint.BLINKS else 0
        piece = int(np.searchsorted(starts, at, "right")) - 1
        start_s, length = found.pieces[piece]
        shown = np.arange(min(length, round(_SHOWN_S * found.sfreq)))
        row = rows[np.argmax(np.abs(component.field[rows]) / channel_noise(array, rows))]
        wave = component.field[row] * component.wave[starts[piece] + shown]
        size, unit = screen_unit(float(np.abs(wave).max()), array.channels[row].unit)
        level_map = None if normal is None else _map(normal, component.field[rows])
        times_s = start_s + shown / found.sfreq
        views.append(
            ComponentView(component, level_map, times_s, wave / size, array.names[row], unit)
        )
    return tuple(views)


def _map(normal: NormalField, values: Floats) -> LevelMap:
    field = normal.matrix @ values
    size, unit = screen_unit(np.abs(field[normal.surface.inside.ravel()]).max() or 1e-15, "T")
    return normal.level_map(field / size, "", unit, signed=True)
