"""How far a chest source can be trusted in each model. docs/methods/torso.md has the method."""

from enum import StrEnum


class ChestModel(StrEnum):
    HALF_SPACE = "half_space"
    ASSUMED_TEMPLATE = "assumed_template"
    MEASURED_TEMPLATE = "measured_template"
    FITTED_CLOUD = "fitted_cloud"
    OWN_SURFACES = "own_surfaces"


# The median error, and the one that nine dipoles in ten stay within, in mm.
ERRORS_MM = {
    ChestModel.HALF_SPACE: (24, 84),
    ChestModel.ASSUMED_TEMPLATE: (11, 25),
    ChestModel.MEASURED_TEMPLATE: (8, 20),
    ChestModel.FITTED_CLOUD: (6, 13),
    ChestModel.OWN_SURFACES: (1, 4),
}
# What those figures leave out.
_PROVISOS = {
    ChestModel.ASSUMED_TEMPLATE: " (15 and 40 mm with the heart 3 cm from its assumed place)",
    ChestModel.MEASURED_TEMPLATE: " (13 and 33 mm with the heart 3 cm from its assumed place)",
    ChestModel.OWN_SURFACES: ", given exact surfaces and conductivities",
}


def trust_sentence(model: ChestModel) -> str:
    """One sentence to show beside a source that this model placed."""
    median, most = ERRORS_MM[model]
    return (
        f"In one simulated adult, this model misplaced a dipole by a median of {median} mm, "
        f"and one in ten by over {most} mm{_PROVISOS.get(model, '')}."
    )
