"""How far a source can be trusted in each model of the head. docs/guide/meg.md has the method."""

from ..conductors.choice import ConductorChoice, OwnSurfaces, TemplateHead, Usual
from ..sensors.operator import Channels

# The median error, and the one that nine dipoles in ten stay within, in mm.
ERRORS_MM: dict[tuple[type, Channels], tuple[float, float]] = {
    (Usual, Channels.MEG): (4, 11),
    (TemplateHead, Channels.MEG): (4, 9),
    (TemplateHead, Channels.EEG): (10, 21),
    (TemplateHead, Channels.BOTH): (5, 10),
    (OwnSurfaces, Channels.MEG): (0.3, 1.3),
    (OwnSurfaces, Channels.EEG): (0.2, 0.5),
    (OwnSurfaces, Channels.BOTH): (0.1, 0.4),
}
# Those are of dipoles in the cortex, and these of dipoles over 35 mm under the inner skull.
DEEP_ERRORS_MM: dict[tuple[type, Channels], tuple[float, float]] = {
    (Usual, Channels.MEG): (7, 23),
    (TemplateHead, Channels.MEG): (6, 16),
    (TemplateHead, Channels.EEG): (11, 16),
    (TemplateHead, Channels.BOTH): (8, 11),
}
# In the cortex, with the sphere at its default centre.
UNFITTED_SPHERE_ERRORS_MM = (7, 16)


def trust_sentence(choice: ConductorChoice, channels: Channels) -> str:
    """To show beside a source. Nothing for a choice that can place none from these channels."""
    if (errors := ERRORS_MM.get((type(choice), channels))) is None:
        return ""
    added = "the conductivities and the alignment" if channels.has_eeg else "the alignment"
    if isinstance(choice, OwnSurfaces):
        # The simulated fields came from the same surfaces, so this is the computation's error.
        tried = "In the three surfaces that the fields were simulated with, a dipole was misplaced"
        added = f"the surfaces{',' if channels.has_eeg else ' and'} {added}"
    else:
        tried = "In one simulated adult, this model misplaced a dipole"
    worse = []
    if deep := DEEP_ERRORS_MM.get((type(choice), channels)):
        worse.append(f"{deep[0]:g} and {deep[1]:g} mm for deep dipoles")
    if isinstance(choice, Usual):
        median, most = UNFITTED_SPHERE_ERRORS_MM
        worse.append(f"{median:g} and {most:g} mm if the sphere is not fitted to the head shape")
    aside = f" ({'; '.join(worse)})" if worse else ""
    return (
        f"{tried} by a median of {errors[0]:g} mm, and one in ten by over {errors[1]:g} mm{aside}. "
        f"Noise and errors of {added} add to that."
    )
