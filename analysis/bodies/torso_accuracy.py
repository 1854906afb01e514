"""How far a chest source can be trusted in each model. docs/methods/torso.md has the method."""

from enum import StrEnum


class ChestModel(StrEnum):
    HALF_SPACE = "half_space"
    ASSUMED_TEMPLATE = "assumed_template"
    MEASURED_TEMPLATE = "measured_template"
    FITTED_CLOUD = "fitted_cloud"
    OWN_SURFACES = "own_surfaces"


# The median error, and the one that nine dipoles in ten stay within, in mm. Provisional.
ERRORS_MM = {
    ChestModel.HALF_SPACE: (26, 60),
    ChestModel.ASSUMED_TEMPLATE: (15, 30),
    ChestModel.MEASURED_TEMPLATE: (12, 25),
    ChestModel.FITTED_CLOUD: (10, 25),
    ChestModel.OWN_SURFACES: (3, 8),
}


def trust_sentence(model: ChestModel) -> str:
    """One sentence to show beside a source that this model placed."""
    median, most = ERRORS_MM[model]
    return (
        f"In one simulated adult, this model misplaced a dipole by a median of {median} mm, "
        f"and one in ten by over {most} mm."
    )
