"""One instant's map, and its measures."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...analysis.arrays import Floats
from ...analysis.errors import InputError
from ...analysis.inverse.dipole import Dipole
from ...analysis.maps.frame import CREDIBLE_GOF, Component, Method
from ...analysis.maps.mapper import Mapper, Mappers
from ...analysis.maps.poles import axis_angle_deg, find_poles
from .samples import PreparedSamples

_KEYS = ("angle_deg", "pole_distance_m", "pole_ratio", "max_current_angle_deg", "offset_m")


@dataclass(frozen=True, eq=False)
class MappedInstant:
    """The map of one sample, with its measures.

    `field` [y, x] is the map of `values` (channels,), with NaN outside the array.
    """

    time_s: float
    values: Floats
    mapper: Mapper
    method: Method
    field: Floats
    dipole: Dipole | None
    measures: dict[str, Any]
    reasons: dict[str, str]


def map_first(samples: PreparedSamples, component: Component, asked: str | None) -> MappedInstant:
    """Adds to the samples' notes."""
    array = samples.array
    sample = samples.first
    values = samples.read(sample, sample + 1)[:, 0]
    mapper = Mappers(array).get(array.bads, values)
    if left_out := sorted(mapper.array.bads - array.bads):
        samples.notes.append(f"Left out, having no value at this time: {', '.join(left_out)}.")
    method, field = _map(mapper, values, component, asked)
    dipole = mapper.fitter.fit(values)
    samples.note_offsets(dipole.gof if dipole else 1)
    time_s = samples.info.time_of(sample)
    covered = np.where(mapper.surface.inside, field, np.nan)
    measures, reasons = _measure(mapper, values, dipole)
    return MappedInstant(time_s, values, mapper, method, covered, dipole, measures, reasons)


def _map(
    mapper: Mapper, values: Floats, component: Component, asked: str | None
) -> tuple[Method, Floats]:
    if component is Component.NORMAL:
        method = Method(asked or mapper.methods[0])
        return method, mapper.field(values, method)
    if asked == Method.AKIMA:
        raise InputError("Akima interpolation maps only the normal component. Leave --method out.")
    default = mapper.components.methods(component)[0]
    method = Method(asked or default)
    return method, mapper.components.field(values, component, method)


def _measure(
    mapper: Mapper, values: Floats, dipole: Dipole | None
) -> tuple[dict[str, Any], dict[str, str]]:
    """Read from the model map and the fit, whatever is drawn, with the reason for each None."""
    measures: dict[str, Any] = dict.fromkeys(_KEYS)
    field = mapper.model.field(values)
    poles = find_poles(mapper.surface, field)
    if (found := poles.measures) is not None:
        measures.update(
            angle_deg=found.angle_deg, pole_distance_m=found.distance_m, pole_ratio=found.ratio
        )
    if field.any():
        measures["max_current_angle_deg"] = axis_angle_deg(mapper.arrows.strongest(field))
    reasons = dict.fromkeys(_KEYS, poles.withheld)
    if dipole is not None and dipole.gof >= CREDIBLE_GOF:
        measures["offset_m"] = (dipole.position - mapper.surface.centre)[:2].tolist()
    elif dipole is not None:
        reasons["offset_m"] = f"A single dipole explains only {100 * dipole.gof:.0f} % of the map."
    return measures, {key: reason for key, reason in reasons.items() if measures[key] is None}
