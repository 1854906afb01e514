"""From a choice for the head to its conductor, once the choice is found to suit the recording."""

from ...analysis.bodies.head_match import HeadMatch, match_head
from ...analysis.bodies.template_head import shape_for_template, template_head
from ...analysis.conductors.choice import ConductorChoice, OwnSurfaces, TemplateHead
from ...analysis.conductors.interface import Conductor
from ...analysis.conductors.surfaces import BodyModel
from ...analysis.errors import InputError
from ...analysis.head.values import Digitisation
from ...analysis.progress import Progress, unwatched
from ...analysis.sensors.array import SensorArray
from ...analysis.sensors.operator import Channels, why_no_electrodes
from .cache import prepared


def head_conductor(
    choice: ConductorChoice,
    channels: Channels,
    array: SensorArray,
    digitisation: Digitisation | None,
    is_placed: bool,
    progress: Progress = unwatched,
) -> tuple[Conductor | None, HeadMatch]:
    """The conductor is None for the sphere. `is_placed` says that `array` is in the head frame."""
    if reason := why_not_channels(choice, channels, array):
        raise InputError(reason)
    body: BodyModel
    if isinstance(choice, TemplateHead):
        body = template_head(shape_for_template(digitisation, array))
    elif isinstance(choice, OwnSurfaces):
        body = choice.body_model()
    else:
        return None, HeadMatch()
    match = match_head(body, array, digitisation, is_placed, channels)
    return prepared(body, progress), match


def why_not_channels(choice: ConductorChoice, channels: Channels, array: SensorArray) -> str:
    """Why these channels can place no source in that model, or nothing."""
    if channels.has_meg and not len(array.placed):
        return "This recording has no MEG sensors with known places."
    if not channels.has_eeg:
        return ""
    if reason := why_no_electrodes(array):
        return reason
    if isinstance(choice, OwnSurfaces) and len(choice.compartments) == 1:
        return (
            "EEG needs the skull and the scalp, through which its currents flow, and these "
            "surfaces are the inner skull alone. Choose three layers, or the template head."
        )
    if not isinstance(choice, TemplateHead | OwnSurfaces):
        return (
            "EEG needs the skull and the scalp, which the sphere lacks. "
            "Choose the template head or the patient's surfaces under Body model."
        )
    return ""
