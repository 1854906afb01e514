"""What each group of these measures means, as it is printed beside them."""

from ....beats.catalogue import DISPERSION_GROUP, FRAGMENTATION_GROUP, LATE_GROUP, ST_GROUP
from . import dispersion, fragmentation, late_fields
from .read import STRONGEST
from .values import Morphology

DEFINITIONS = {
    ST_GROUP: (
        "The largest |B| among the channels, from the PQ level, and the model map: at the J point "
        "(the QRS end), and 60 and 80 ms later."
    ),
    LATE_GROUP: (
        f"After Simson: the rms of the {STRONGEST} strongest channels of an unfiltered average, "
        f"filtered {late_fields.HIGH_PASS_HZ:g}–{late_fields.LOW_PASS_HZ:g} Hz from both ends "
        "towards the QRS. It lasts while above the noise and "
        f"{100 * late_fields.LEAST_SHARE:g} % of its peak; the tail is its end below "
        f"{100 * late_fields.LOW_SHARE:g} %."
    ),
    FRAGMENTATION_GROUP: (
        "Extrema of the QRS at {:g}–{:g} Hz ".format(*fragmentation.BAND_HZ)
        + f"that stand out by {100 * fragmentation.LEAST_SWING:g} % of its range. The score is "
        "their number times the sum of their swings over that range. Means of the "
        f"{STRONGEST} strongest channels."
    ),
    DISPERSION_GROUP: (
        "From the common QRS onset to where each channel's steepest T tangent meets the baseline, "
        f"in channels with at least {100 * dispersion.LEAST_SHARE:g} % of the largest T wave."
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
