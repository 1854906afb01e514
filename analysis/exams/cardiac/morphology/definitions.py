"""What each group of these measures means, as it is printed beside them."""

from ....beats.catalogue import DISPERSION_GROUP, FRAGMENTATION_GROUP, LATE_GROUP, ST_GROUP
from . import dispersion, fragmentation, late_fields
from .read import STRONGEST
from .values import Morphology


def _percent(share: float) -> str:
    return f"{100 * share:g}\N{NO-BREAK SPACE}%"


DEFINITIONS = {
    ST_GROUP: (
        "The largest channel's |B| from the PQ level, and the model map of Bz. J is the QRS end."
    ),
    LATE_GROUP: (
        f"After Simson, the rms of the {STRONGEST} strongest channels, filtered only "
        f"{late_fields.HIGH_PASS_HZ:g}–{late_fields.LOW_PASS_HZ:g} Hz from both ends towards the "
        f"QRS. It lasts while above the noise and {_percent(late_fields.LEAST_SHARE)} of its peak. "
        f"The tail is its end below {_percent(late_fields.LOW_SHARE)} (dotted)."
    ),
    FRAGMENTATION_GROUP: (
        f"Extrema of the QRS at {fragmentation.BAND_HZ[0]:g}–{fragmentation.BAND_HZ[1]:g} Hz that "
        f"stand out by {_percent(fragmentation.LEAST_SWING)} of its range. The score is their "
        f"number times the sum of their swings over that range. Means of the {STRONGEST} strongest "
        "channels."
    ),
    DISPERSION_GROUP: (
        "From the common QRS onset to where each channel's steepest T tangent meets the baseline, "
        f"in channels with at least {_percent(dispersion.LEAST_SHARE)} of the largest T wave."
    ),
}


def group_note(group: str, found: Morphology) -> str:
    """A group's definition, and what qualifies its values in this exam."""
    words = DEFINITIONS.get(group, "")
    if group == LATE_GROUP:
        return f"{found.caution} {words}".strip()
    if group == DISPERSION_GROUP and found.channel_qt is not None:
        return f"{words} Noise alone gives about {1e3 * found.channel_qt.noise_s:.0f} ms."
    return words
