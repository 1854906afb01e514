"""The head coils' spectral lines, and their amplitudes in a short window of samples."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from ..sensors.stream import StreamInfo

UPDATES_PER_S = 15
LOWEST_HZ = 30.0
# Lines closer than this would need a window in which a head moves too far.
CLOSEST_HZ = 2.0
_USUAL_MAINS_HZ = (50.0, 60.0)
_HIGHEST_HARMONIC_HZ = 1000.0
_AFFORDABLE_NOISE_GAIN = 1.3


def coil_lines(info: StreamInfo, sfreq: float) -> dict[float, float]:
    """Where each measurable coil frequency appears at `sfreq`: decimation folds high ones down."""
    folded = {
        hz: abs(hz - sfreq * round(hz / sfreq)) for hz in info.head_coils_hz if hz < info.sfreq / 2
    }
    return {hz: seen for hz, seen in folded.items() if LOWEST_HZ <= seen <= sfreq / 2 - CLOSEST_HZ}


def frequency_problem(freqs: Sequence[float], sfreq: float) -> str:
    """Why coils at these frequencies cannot be measured, if they cannot."""
    highest = sfreq / 2 - CLOSEST_HZ
    if not LOWEST_HZ <= min(freqs) <= max(freqs) <= highest:
        return f"head coils must lie between {LOWEST_HZ:g} and {highest:g} Hz at this sampling rate"
    if (np.diff(np.sort(freqs)) < CLOSEST_HZ).any():
        return f"head coils must lie at least {CLOSEST_HZ:g} Hz apart"
    return ""


def waves(lines: Sequence[float], times: Floats) -> Floats:
    """(times, 2 × lines): each line's cosine, then its sine."""
    phases = 2 * np.pi * np.outer(times, lines)
    return np.stack([np.cos(phases), np.sin(phases)], axis=-1).reshape(len(times), -1)


class LineFit:
    """Least squares for the `lines` beside mains harmonics, a level and a slope.

    The window has `length` samples: one update's worth, or as many as it takes to tell the closest
    two lines apart. `solver` (length, 2 × lines) gives the amplitudes of `waves` at its centre.
    """

    def __init__(self, lines: Sequence[float], sfreq: float, mains_hz: float | None) -> None:
        own = np.array(lines)
        top = min(sfreq / 2 - CLOSEST_HZ, _HIGHEST_HARMONIC_HZ)
        harmonics = np.arange(mains_hz, top, mains_hz) if mains_hz else _USUAL_MAINS_HZ
        hum = [hz for hz in harmonics if hz < top and np.abs(own - hz).min() >= CLOSEST_HZ]
        # A line near the Nyquist frequency must also be told from its mirror image.
        apart = np.abs(own[:, None] - np.concatenate([own, hum, sfreq - own]))
        closest = np.clip(apart[apart > 0].min(), CLOSEST_HZ, UPDATES_PER_S)
        self.length = round(sfreq / closest) | 1
        times = (np.arange(self.length) - self.length // 2) / sfreq
        coils = waves(lines, times)
        ramp = times[:, None] / times[-1]
        design = np.hstack([coils, waves(hum, times), ramp**0, ramp])
        # A moving coil's amplitude changes within the window, and would leak into the others'.
        moving = np.hstack([design, coils * ramp])
        gains = [np.linalg.norm(np.linalg.pinv(d)[: coils.shape[1]]) for d in (design, moving)]
        if gains[1] < _AFFORDABLE_NOISE_GAIN * gains[0] and moving.shape[1] < self.length / 1.5:
            design = moving
        self._design = design
        self._inverse = np.linalg.pinv(design)
        self.solver: Floats = self._inverse[: coils.shape[1]].T
        self._noise_gain = (self.solver**2).sum(axis=0).reshape(-1, 2).mean(axis=1)

    def patterns(self, window: Floats) -> tuple[Floats, Floats]:
        """Each line's signed amplitudes (lines, channels), and its power over that of noise."""
        weights = window @ self._inverse.T
        pairs = weights[:, : self.solver.shape[1]].T.reshape(-1, 2, len(window))
        # One current drives a coil, so all channels share its phase.
        powers, phases = np.linalg.eigh(pairs @ pairs.transpose(0, 2, 1))
        patterns = np.einsum("lp,lpc->lc", phases[:, :, 1], pairs)
        # Differences leave out the brain and the drift, which lie far below the lines.
        steps = np.diff(window - weights @ self._design.T)
        noise = (steps**2).sum() / (2 * max(self.length - self._design.shape[1], 1))
        return patterns, powers[:, 1] / np.maximum(noise * self._noise_gain, 1e-12)
