"""An average as the imaging methods take it."""

import numpy as np

from ..arrays import Floats
from ..averages.values import Average
from ..errors import InputError
from .leads import Leads


def samples_of(leads: Leads, average: Average) -> Floats:
    """Whitened as a single trial is, which keeps the moments' size."""
    values = leads.operator.whiten(average.values)
    if not np.isfinite(values).all():
        raise InputError(f"The average of {average.name} lacks samples of a good channel.")
    return values


def set_up_words(leads: Leads) -> str:
    noise = leads.noise.origin if leads.noise else "not measured, taken as equal in like channels"
    return f"Grid: {1e3 * leads.grid.step:g} mm. Noise: {noise}."
