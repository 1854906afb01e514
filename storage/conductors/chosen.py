"""From the operator's choice to a conductor that is ready for fits."""

from dataclasses import replace

import numpy as np

from ...analysis.arrays import Floats
from ...analysis.conductors.choice import (
    ConductorChoice,
    OwnSurfaces,
    TemplateHead,
    TemplateTorso,
    Usual,
    choice_in_words,
)
from ...analysis.conductors.interface import Conductor
from ...analysis.conductors.surfaces import BodyModel
from ...analysis.conductors.usual import conductor_for
from ...analysis.errors import InputError
from ...analysis.progress import Progress, unwatched
from ...analysis.sensors.array import SensorArray
from ...analysis.sensors.pickup import Pickup
from ...analysis.sensors.stream import StreamInfo

_FARTHEST_M = 0.2


def conductor_of(
    choice: ConductorChoice, info: StreamInfo, progress: Progress = unwatched
) -> Conductor:
    """For the sensors of `info`. It may take seconds, unless the cache has it.

    A scan's body lies still in the frame of its merged array. For one position's recording on its
    own, whose sensors are not shifted, the body is shifted the other way.
    """
    if isinstance(choice, Usual):
        if not len(info.array.placed) and len(info.array.electrodes):
            raise InputError("EEG needs a head's surfaces: the template's, or the patient's own.")
        return conductor_for(info.array)
    from .cache import prepared

    body, move = _body_and_move(choice, info)
    conductor = prepared(body, progress).moved(move)
    if info.array.is_flat:
        # This refuses sensors inside the body: better now than at the first fit.
        conductor.lead_field(Pickup.of_coils(info.array.placed_coils))
    return conductor


def body_of(choice: ConductorChoice, info: StreamInfo) -> BodyModel:
    """The surfaces of `conductor_of`, neither checked nor solved. `Usual` has none."""
    if isinstance(choice, Usual):
        raise ValueError("A half-space and a sphere have no surfaces.")
    body, move = _body_and_move(choice, info)
    return body.moved(move)


def with_conductor(
    array: SensorArray, choice: ConductorChoice, info: StreamInfo, progress: Progress = unwatched
) -> SensorArray:
    """An array made from `info`'s, as by cleaning or merging, with its sources in that choice."""
    if isinstance(choice, Usual):
        return replace(array, conductor=None)
    return replace(array, conductor=conductor_of(choice, info, progress))


def _body_and_move(
    choice: TemplateTorso | TemplateHead | OwnSurfaces, info: StreamInfo
) -> tuple[BodyModel, Floats]:
    """The move (4, 4) is kept apart, so that one solution serves wherever the body lies."""
    array = info.array
    words = choice_in_words(choice, array.is_flat)
    if array.body is None:
        raise InputError(f"The sensors' places are not known, so {words} cannot be placed.")
    if choice.bodies is not None and array.body not in choice.bodies:
        raise InputError(f"These sensors look at the {array.body}, and cannot use {words}.")
    move: Floats = np.eye(4)
    if isinstance(choice, TemplateTorso):
        from ...analysis.bodies.template_torso import template_torso, under_array

        body = template_torso(choice.width_m, choice.depth_m)
        move = under_array(body, array, choice.gap_m)
        move[:2, 3] += choice.heart_xy_m
    elif isinstance(choice, TemplateHead):
        from .head_files import template_head

        body = template_head(info.digitisation)
    else:
        body = choice.body_model()
    move[:2, 3] -= _own_offset_m(info)
    _require_near(body.moved(move), array)
    return body, move


def _require_near(body: BodyModel, array: SensorArray) -> None:
    """Surfaces from a scanner's frame would otherwise give a dipole, far from the right one."""
    if not (array.is_flat and len(array.placed)):
        return
    vertices = np.vstack([part.surface.vertices for part in body.compartments])
    nearest_m = min(np.linalg.norm(vertices - place, axis=1).min() for place in array.positions)
    if nearest_m > _FARTHEST_M:
        raise InputError(
            f"The nearest sensor is {1e3 * nearest_m:,.0f} mm from {body.name}; the limit is "
            f"{1e3 * _FARTHEST_M:g} mm. Surfaces must be in the sensors' frame."
        )


def _own_offset_m(info: StreamInfo) -> tuple[float, float]:
    place = info.card.scan if info.card else None
    if place is None or info.provenance.positions:
        return (0.0, 0.0)
    return place.offsets_m[place.index]
