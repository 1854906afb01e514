"""How far a source can be trusted in each model of the head. docs/guide/meg.md has the method."""

from ..conductors.choice import ConductorChoice, OwnSurfaces, TemplateHead, Usual
from ..sensors.operator import Channels

# The median error, and the one that nine dipoles in ten stay within, in mm.
ERRORS_MM: dict[tuple[type, Channels], tuple[float, float]] = {
    (Usual, Channels.MEG): (4, 9),
    (TemplateHead, Channels.MEG): (2, 5),
    (TemplateHead, Channels.EEG): (6, 12),
    (TemplateHead, Channels.BOTH): (3, 6),
    (OwnSurfaces, Channels.MEG): (1, 2),
    (OwnSurfaces, Channels.EEG): (1, 2),
    (OwnSurfaces, Channels.BOTH): (1, 2),
}


def trust_sentence(choice: ConductorChoice, channels: Channels) -> str:
    """To show beside a source. Nothing for a choice that can place none from these channels."""
    if (errors := ERRORS_MM.get((type(choice), channels))) is None:
        return ""
    added = "alignment and conductivities" if channels.has_eeg else "alignment"
    return (
        f"In one simulated adult, this model misplaced a dipole by a median of {errors[0]:g} mm, "
        f"and one in ten by over {errors[1]:g} mm. Noise and errors of {added} add to that."
    )
