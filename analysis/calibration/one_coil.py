"""Gains from one coil whose field is known. The sensors are taken to be where the profile says."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..sensors.array import Channel, SensorArray
from .rigs import KNOWN_FIELD_T, OneCoil, largest_field, two_digits, usual_place
from .sensor_fit import MovableCoils
from .turns import Turns
from .values import FAILED, ODD_GAIN, TOO_WEAK, Calibration, Correction, is_plausible

# A gain cannot be told from a misplacement, so its error allows for 1 mm and 1° along each axis.
_MISPLACEMENT = np.array([1e-3] * 3 + [np.radians(1)] * 3)
# Unequal loops let a gradiometer read this share of what one of them does.
_IMBALANCE = 0.002
LARGEST_ERROR = 0.05
_LOWERED_M = (0.0, 0.03, 0.06, 0.1, 0.15, 0.2, 0.3)
_NEAREST_M = 0.1


def usual_coil(array: SensorArray) -> OneCoil:
    """Upright, where it serves most channels, and so strong that the most exposed reads 100 pT."""
    coils = MovableCoils(array.placed_coils)
    up = np.array([0.0, 0.0, 1.0])

    def served(coil: OneCoil) -> int:
        expected, doubt = _expected(coils, coil)
        return int((doubt < LARGEST_ERROR * np.abs(expected)).sum())

    top = usual_place(array, _NEAREST_M)
    best = max((OneCoil(up, 1.0, top - lowered * up) for lowered in _LOWERED_M), key=served)
    return replace(best, strength=two_digits(KNOWN_FIELD_T / largest_field(best, array)))


def calibrate_gains(channels: Sequence[Channel], coil: OneCoil, turns: Turns) -> Calibration:
    if len(turns.times) > 1 and turns.lengths.max() < turns.lengths.sum() / 4:
        raise InputError("The signal keeps changing. Drive one coil steadily, and hold it still.")
    longest = turns.lengths.argmax()
    measured = turns.amplitudes[:, longest]
    noise = turns.errors[:, longest]
    expected, doubt = _expected(MovableCoils([c.coil for c in channels if c.coil]), coil)
    doubt = np.hypot(doubt, noise)
    with np.errstate(divide="ignore", invalid="ignore"):
        errors = doubt / np.abs(expected)
        sensitivities = measured / expected
    seen = errors <= LARGEST_ERROR
    if not seen.any():
        raise InputError(
            "No channel sees enough of this coil. A gradiometer reads nothing of a uniform field, "
            "and no sensor reads a field across its axis: use a small coil, or move or turn it."
        )
    # The drive's phase is not recorded, so most channels are taken to have the right polarity.
    sensitivities *= -1 if np.sign(sensitivities[seen]).sum() < 0 else 1
    corrections = []
    for row, channel in enumerate(channels):
        if np.isnan(measured[row]) or not seen[row]:
            why = FAILED if np.isnan(measured[row]) else TOO_WEAK
            corrections.append(Correction(channel, channel, why_unchanged=why))
            continue
        found = Correction(
            channel,
            channel,
            1 / sensitivities[row],
            errors=(np.nan, np.nan, errors[row]),
            before=abs(1 - 1 / sensitivities[row]),
            # One number is fitted to one reading, so only the noise remains.
            after=abs(noise[row] / measured[row]),
        )
        corrections.append(found.withheld("" if is_plausible(sensitivities[row]) else ODD_GAIN))
    return Calibration("one coil", tuple(corrections))


def _expected(coils: MovableCoils, coil: OneCoil) -> tuple[Floats, Floats]:
    """What each channel should read, and by how much that may be off whatever its gain."""
    expected, slopes = (part[:, 0] for part in coils.slopes(coil, coils.unmoved))
    pickup = coils.pickup(coils.unmoved)
    loops = coil.readings(pickup.of_points(pickup.points, pickup.normals))[:, 0]
    cancelled = abs(pickup.summing) @ np.abs(loops) - np.abs(expected)
    return expected, np.linalg.norm([*(slopes * _MISPLACEMENT).T, _IMBALANCE * cancelled], axis=0)
