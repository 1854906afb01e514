"""A current of any shape that travels unchanged along a straight, level line.

At each frequency such a current has one field pattern, whatever filters the data have passed. So
its shape is solved linearly, and only the line and the velocity are searched for.
"""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats
from ...libraries import scipy_part
from .response import Response

SLOWEST_M_PER_S = 15.0
DEPTHS_M = (0.01, 0.15)
_STEP_M = 0.008
_BEYOND_M = 0.16
_RIDGE = 1e-8
_LEAST_PAUSE_S = 0.006
# The sizes of a small change in the angle, the offset, the depth and the slowness.
_SCALES = np.array([0.1, 0.005, 0.005, 0.001])
_START_ANGLES = 8
_START_DEPTH_M = 0.045
_START_STEP_M = 0.025
_START_FREQUENCIES = 3
_START_VELOCITIES = np.geomspace(20, 400, 9)
_MOST_EVALUATIONS = 25

Complexes = NDArray[np.complex128]


@dataclass(frozen=True, eq=False)
class ConductionPath:
    """Places along it are measured from `middle`, its point nearest to the array's centre."""

    middle: Floats
    direction: Floats

    def at(self, along: Floats) -> Floats:
        return self.middle + np.outer(along, self.direction)


class WaveModel:
    """Parameters: the line's angle from x, its offset to the left, its depth, and 1 / velocity."""

    def __init__(self, response: Response, samples: np.ndarray) -> None:
        self._response = response
        self.times = response.times[samples]
        self.values = response.values[:, samples]
        low = response.sites.min(axis=0)
        high = response.sites.max(axis=0)
        self._centre = np.append((low[:2] + high[:2]) / 2, low[2])
        self._radius = float(np.linalg.norm((response.sites - self._centre)[:, :2], axis=1).max())
        count = math.ceil((self._radius + _BEYOND_M) / _STEP_M)
        self.along = _STEP_M * np.arange(-count, count + 1)
        # Longer than the interval, so that what has left at its end is not back at its start.
        period = len(samples) + max(len(samples), round(_LEAST_PAUSE_S * response.sfreq))
        self._hz = np.fft.fftfreq(period | 1, 1 / response.sfreq)
        self._cycles = self._cycles_at(self.times)
        self._overlap = self._cycles.conj() @ self._cycles.T
        self._spectra = self.values @ self._cycles.conj().T
        self._lead: tuple[tuple[float, ...], Floats] = (), np.zeros(0)

    def line(self, parameters: Floats) -> ConductionPath:
        angle, offset, depth = parameters[:3]
        direction = np.array([math.cos(angle), math.sin(angle), 0.0])
        aside = np.array([-direction[1], direction[0], 0.0])
        return ConductionPath(self._centre + offset * aside - (0, 0, depth), direction)

    def lead(self, parameters: Floats) -> Floats:
        """(rows, along): the reading per ampere in each piece of the line."""
        if (key := tuple(parameters[:3])) != self._lead[0]:
            line = self.line(parameters)
            self._lead = key, _STEP_M * self._response.lead(line.at(self.along), line.direction)
        return self._lead[1]

    def field(self, parameters: Floats, times: Floats | None = None) -> Floats:
        """(rows, times) of the shape that fits best."""
        patterns, shape = self._solve(parameters)
        cycles = self._cycles if times is None else self._cycles_at(times)
        return np.asarray(((patterns * shape) @ cycles).real)

    def fit(self) -> tuple[Floats, Floats]:
        """The parameters, and the field's derivatives by them, (rows × times, 4)."""
        aside = self._radius + _START_DEPTH_M
        slowness = 1 / SLOWEST_M_PER_S
        low = np.array([-np.inf, -aside, DEPTHS_M[0], -slowness]) / _SCALES
        high = np.array([np.inf, aside, DEPTHS_M[1], slowness]) / _SCALES
        found = scipy_part("optimize").least_squares(
            lambda scaled: (self.field(scaled * _SCALES) - self.values).ravel(),
            self._start() / _SCALES,
            bounds=(low, high),
            ftol=1e-5,
            xtol=1e-4,
            max_nfev=_MOST_EVALUATIONS,
        )
        return found.x * _SCALES, found.jac / _SCALES

    def _cycles_at(self, times: Floats) -> Complexes:
        return np.asarray(np.exp(2j * np.pi * np.outer(self._hz, times - self.times[0])))

    def _solve(self, parameters: Floats) -> tuple[Complexes, Complexes]:
        waves_per_m = self._hz * parameters[3]
        # Shorter waves than the line's pieces can hold make no field at the sensors.
        held = np.clip(5 - 10 * _STEP_M * np.abs(waves_per_m), 0, 1)
        phases = np.exp(-2j * np.pi * np.outer(self.along, waves_per_m)) * held
        patterns = self.lead(parameters) @ phases
        gram = (patterns.conj().T @ patterns) * self._overlap
        gram += _RIDGE * gram.diagonal().real.max() * np.eye(len(gram))
        return patterns, np.linalg.solve(gram, (patterns.conj() * self._spectra).sum(axis=0))

    def _start(self) -> Floats:
        """The best of a lattice, judged at the few strongest frequencies."""
        power = (np.abs(self._spectra) ** 2).sum(axis=0) * (self._hz > 0)
        strong = np.argsort(-power)[: 2 * _START_FREQUENCIES : 2]
        slownesses = np.concatenate([1 / _START_VELOCITIES, -1 / _START_VELOCITIES])
        along = self.along[::3]
        count = math.ceil(self._radius / _START_STEP_M)
        phases = np.exp(-2j * np.pi * slownesses[:, None, None] * np.outer(along, self._hz[strong]))
        best = np.zeros(4)
        most = -1.0
        for angle, offset in product(
            np.arange(_START_ANGLES) * np.pi / _START_ANGLES,
            np.linspace(-self._radius, self._radius, 2 * count + 1),
        ):
            line = self.line(np.array([angle, offset, _START_DEPTH_M]))
            patterns = self._response.lead(line.at(along), line.direction) @ phases
            matches = np.abs((patterns.conj() * self._spectra[:, strong]).sum(axis=1)) ** 2
            sizes = (np.abs(patterns) ** 2).sum(axis=1)
            explained = (matches / np.maximum(sizes, np.finfo(float).tiny)).sum(axis=1)
            if explained.max() > most:
                most = explained.max()
                best = np.array([angle, offset, _START_DEPTH_M, slownesses[np.argmax(explained)]])
        return best
