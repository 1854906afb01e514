"""Finds when a coil was driven, and what each channel read of it."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError
from .lock_in import Frames

# In units of the noise. Noise alone gives about 2.
_DRIVEN = 5.0
_STEADY_SHARE = 0.05
_STEADY_NOISE = 4.0
_FEWEST_FRAMES = 3
_CLOCK_ERROR = 0.03
_REGULAR = 0.8


@dataclass(frozen=True, eq=False)
class Turns:
    """`amplitudes` and their standard `errors` are (channels, turns), and NaN where unknown.

    Within a turn the signs are right, but the drive's phase is not recorded, so a whole turn may
    have the wrong one. `times` are the turns' middles, and `lengths` their numbers of frames.
    """

    amplitudes: Floats
    errors: Floats
    times: Floats
    lengths: Ints


def find_turns(frames: Frames, hz: float) -> Turns:
    sizes = np.ma.masked_invalid(np.abs(frames.values))
    # Most neighbouring frames belong to one turn, so that they differ by noise alone.
    noise = np.ma.median(np.ma.abs(sizes[:, 1:] - sizes[:, :-1]), axis=1).filled(0.0)
    noise = np.where(noise > 0, noise, np.nan)
    runs = _steady_runs(np.ma.masked_invalid(sizes.filled(np.nan) / noise[:, None]))
    if not runs:
        raise InputError(
            f"No steady signal at {hz:g} Hz stands out of the noise. "
            "Check that the driver runs, and at this frequency."
        )
    signed = []
    for run in runs:
        values = frames.values[:, run] / np.nan_to_num(noise, nan=np.inf)[:, None]
        known = np.nan_to_num(values)
        pattern = np.linalg.svd(np.hstack([known.real, known.imag]), full_matrices=False)[0][:, 0]
        # All channels together give each frame's phase, so the driver needs no common clock.
        phases = np.exp(-1j * np.angle(pattern @ known))
        signed.append(np.ma.masked_invalid((values * phases).real * noise[:, None]))
    counts = np.column_stack([turn.count(axis=1) for turn in signed])
    squares = sum((turn.anom(axis=1) ** 2).filled(0).sum(axis=1) for turn in signed)
    variance = squares / np.maximum(np.maximum(counts - 1, 0).sum(axis=1), 1)
    usable = (counts >= _FEWEST_FRAMES) & (variance > 0)[:, None]
    amplitudes = np.column_stack([turn.mean(axis=1).filled(np.nan) for turn in signed])
    return Turns(
        np.where(usable, amplitudes, np.nan),
        np.sqrt(variance[:, None] / np.where(usable, counts, np.nan)),
        np.array([frames.times[run].mean() for run in runs]),
        np.array([len(run) for run in runs]),
    )


def turn_numbers(turns: Turns, turn_s: float) -> Ints:
    """Each turn's place in the driver's rhythm, so that a silent coil shifts no other."""
    rates = np.linspace(1 - _CLOCK_ERROR, 1 + _CLOCK_ERROR, 601) / turn_s
    beats = np.exp(2j * np.pi * rates[:, None] * turns.times) @ turns.lengths
    best = np.abs(beats).argmax()
    if abs(beats[best]) < _REGULAR * turns.lengths.sum():
        raise InputError(f"The coils do not follow each other every {turn_s:g} s.")
    return np.rint(rates[best] * turns.times - np.angle(beats[best]) / (2 * np.pi)).astype(int)


def _steady_runs(sizes: np.ma.MaskedArray) -> list[Ints]:
    """The frames of each stretch with one strong pattern, less its first and last."""
    strength = np.sqrt((sizes**2).mean(axis=0).filled(0))
    change = np.sqrt(((sizes[:, 1:] - sizes[:, :-1]) ** 2).mean(axis=0).filled(np.inf))
    weaker = np.minimum(strength[1:], strength[:-1])
    linked = (weaker > _DRIVEN) & (change < _STEADY_SHARE * weaker + _STEADY_NOISE)
    runs = np.split(np.arange(len(strength)), np.flatnonzero(~linked) + 1)
    return [run[1:-1] for run in runs if len(run) >= _FEWEST_FRAMES + 2]
