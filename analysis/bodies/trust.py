"""How far a source can be trusted, for whichever body and choice of conductor."""

from ..conductors.choice import ConductorChoice, OwnSurfaces, TemplateTorso
from ..sensors.array import Body
from ..sensors.operator import Channels
from . import head_accuracy, torso_accuracy
from .torso_accuracy import ChestModel


def chest_model(choice: ConductorChoice) -> ChestModel:
    if isinstance(choice, TemplateTorso):
        return ChestModel.ASSUMED_TEMPLATE if choice.assumed else ChestModel.MEASURED_TEMPLATE
    if isinstance(choice, OwnSurfaces):
        return ChestModel.OWN_SURFACES if choice.misfit_m is None else ChestModel.FITTED_CLOUD
    return ChestModel.HALF_SPACE


def trust_in(choice: ConductorChoice, body: Body | None, channels: Channels) -> str:
    """Sentences to show beside a source."""
    if body is Body.CHEST:
        return torso_accuracy.trust_sentence(chest_model(choice))
    if body is Body.HEAD:
        return head_accuracy.trust_sentence(choice, channels)
    return "This model's accuracy has not been measured for this part of the body."
