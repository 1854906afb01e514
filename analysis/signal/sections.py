"""Second-order filter sections for a stream, in SciPy's layout and tested against it.

Importing `scipy.signal` takes a second, a third of the time allowed until the first live map.
And for the few samples of one block, a matrix product is quicker than `sosfilt`.
"""

import math

import numpy as np

from ..arrays import Floats

_LONGEST_STEP = 32


def low_pass_sections(corner_hz: float, sfreq: float, order: int = 4) -> Floats:
    """A Butterworth low-pass of even order."""
    k = math.tan(math.pi * corner_hz / sfreq)
    damping = 2 * np.sin(np.pi * (2 * np.arange(order // 2) + 1) / (2 * order))
    sections = np.array(
        [
            (k * k, 2 * k * k, k * k, 1 + d * k + k * k, 2 * k * k - 2, 1 - d * k + k * k)
            for d in damping
        ]
    )
    return sections / sections[:, 3:4]


def notch_section(hz: float, width_hz: float, sfreq: float) -> Floats:
    gain = 1 / (1 + math.tan(math.pi * width_hz / sfreq))
    middle = -2 * gain * math.cos(2 * math.pi * hz / sfreq)
    return np.array([[gain, middle, gain, 1, middle, 2 * gain - 1]])


class Cascade:
    """Runs sections over chunk after chunk of (channels, times), carrying `state` along."""

    def __init__(self, sections: Floats, n_channels: int) -> None:
        self.state: Floats = np.zeros((n_channels, 2 * len(sections)))
        self._sections = sections
        self._steps: dict[int, Floats] = {}

    def __call__(self, values: Floats) -> Floats:
        filtered = np.empty(values.shape)
        n_states = self.state.shape[1]
        for start in range(0, values.shape[1], _LONGEST_STEP):
            part = values[:, start : start + _LONGEST_STEP]
            result = np.hstack([self.state, part]) @ self._step(part.shape[1])
            self.state, filtered[:, start : start + _LONGEST_STEP] = np.hsplit(result, [n_states])
        return filtered

    def _step(self, length: int) -> Floats:
        """The matrix from [state, input] to [state, output]: the filter run on unit vectors."""
        if length not in self._steps:
            n_states = self.state.shape[1]
            work = np.eye(n_states + length)
            for time in range(n_states, n_states + length):
                for i, (b0, b1, b2, _, a1, a2) in enumerate(self._sections):
                    output = b0 * work[time] + work[2 * i]
                    work[2 * i] = b1 * work[time] - a1 * output + work[2 * i + 1]
                    work[2 * i + 1] = b2 * work[time] - a2 * output
                    work[time] = output
            self._steps[length] = work.T.copy()
        return self._steps[length]
