"""Whether a head's surfaces belong to the head that was recorded."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..conductors.surfaces import BodyModel
from ..errors import InputError
from ..head.shape import cranium
from ..head.values import Digitisation
from ..sensors.array import Kind, SensorArray
from ..sensors.operator import Channels
from ..wording import count
from .head_layers import Heights, layers_of

_FEWEST_POINTS = 10
# The limits for a warning and for a refusal. A digitiser, hair and a coarse mesh make about 3 mm.
_OFF_SCALP_M = (0.005, 0.008)
# Of the points' heights above the inner skull about their median: scalp and skull vary that much.
_UNEVEN_COVER_M = (0.0055, 0.008)
_COVER_M = (0.004, 0.025)
_THICK_COVER_M = 0.019
_OFF_ASSUMED_M = 0.02
_STRAY_ELECTRODE_M = 0.015
# A sensor on the scalp may seem to lie this far under it.
_SUNKEN_M = 0.003
_FARTHEST_HELMET_M = 0.06
_CHECK = "Check that the surfaces and the transform are this patient's, and of this session."


@dataclass(frozen=True)
class HeadMatch:
    """`misfit_m` is the rms distance of the digitised points from the scalp, if there are both."""

    misfit_m: float | None = None
    warnings: tuple[str, ...] = ()


def match_head(
    body: BodyModel,
    array: SensorArray,
    digitisation: Digitisation | None,
    is_placed: bool = True,
    channels: Channels = Channels.MEG,
) -> HeadMatch:
    """Refuses surfaces that cannot be this head's. All three are in the head frame.

    Without `is_placed`, the sensors are in the device's frame. Only `channels` are looked at.
    """
    if channels.has_meg and not is_placed:
        raise InputError(
            "The head's position among the sensors is not known, so no surfaces can be placed "
            "there. It takes head coils, or a device-to-head transform in the file."
        )
    layers = layers_of(body)
    heights = Heights(layers[-1])
    has_scalp = len(layers) > 1
    points = cranium(digitisation)
    warnings = []
    misfit = None
    if len(points) < _FEWEST_POINTS:
        warnings.append("There is no digitised head shape to check the surfaces against.")
    elif has_scalp:
        misfit = _rms_of_most(heights(points))
        words = f"The digitised points lie {1e3 * misfit:.1f} mm rms from the scalp"
        warnings += _judged(misfit, _OFF_SCALP_M, words)
    else:
        warnings += _above_the_skull(heights(points))
    if channels.has_meg:
        warnings += _sensors_outside(array, heights, layers[-1].name)
    if channels.has_eeg and has_scalp:
        warnings += _electrodes_on_scalp(array, heights)
    return HeadMatch(misfit, tuple(warnings))


def _above_the_skull(heights: Floats) -> list[str]:
    cover = float(np.median(heights))
    if not _COVER_M[0] <= cover <= _COVER_M[1]:
        raise InputError(
            f"The digitised points lie {1e3 * cover:.0f} mm above the inner skull; scalp and skull "
            f"take {1e3 * _COVER_M[0]:g} to {1e3 * _COVER_M[1]:g} mm. {_CHECK}"
        )
    uneven = _rms_of_most(heights - cover)
    words = (
        f"The digitised points' height above the inner skull varies by {1e3 * uneven:.1f} mm rms"
    )
    warnings = _judged(uneven, _UNEVEN_COVER_M, words)
    if not warnings and cover > _THICK_COVER_M:
        return [f"The digitised points lie {1e3 * cover:.0f} mm above the inner skull. {_CHECK}"]
    return warnings


def _electrodes_on_scalp(array: SensorArray, heights: Heights) -> list[str]:
    is_good = np.isin(array.electrodes, array.good_picks(Kind.EEG))
    if not is_good.any():
        return []
    gaps = np.abs(heights(array.electrode_positions[is_good]))
    off = _rms_of_most(gaps)
    # A standard layout is of no particular head.
    limits = (_OFF_SCALP_M[0], _OFF_ASSUMED_M) if array.assumed_layout else _OFF_SCALP_M
    warnings = _judged(off, limits, f"The electrodes lie {1e3 * off:.1f} mm rms from the scalp")
    if not warnings and gaps.max() > _STRAY_ELECTRODE_M:
        name = array.names[array.electrodes[is_good][gaps.argmax()]]
        return [f"{name} lies {1e3 * gaps.max():.0f} mm from the scalp. Check its position."]
    return warnings


def _sensors_outside(array: SensorArray, heights: Heights, surface: str) -> list[str]:
    if not len(array.placed):
        return []
    gaps = heights(array.positions)
    if (sunken := int((gaps < -_SUNKEN_M).sum())) > 0:
        raise InputError(
            f"The {surface} encloses {count(sunken, 'sensor')}, by up to "
            f"{-1e3 * gaps.min():.0f} mm; the limit is {1e3 * _SUNKEN_M:g} mm. {_CHECK}"
        )
    if gaps.min() > _FARTHEST_HELMET_M:
        return [f"The nearest sensor is {1e3 * gaps.min():.0f} mm from the {surface}. {_CHECK}"]
    return []


def _judged(value: float, limits: tuple[float, float], words: str) -> list[str]:
    if value > limits[1]:
        raise InputError(f"{words}; the limit is {1e3 * limits[1]:g} mm. {_CHECK}")
    return [f"{words}, and sources may be off by as much. {_CHECK}"] if value > limits[0] else []


def _rms_of_most(values: Floats) -> float:
    """Without the worst twentieth, since a stylus is sometimes pressed in the air."""
    sizes = np.sort(np.abs(values))[: len(values) - len(values) // 20]
    return float(np.sqrt(np.mean(sizes**2)))
