"""Dipoles of fixed place and direction over an interval, and their confidence limits."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..conductors.forward import forward_for, mix
from ..conductors.space import source_space
from ..progress import Progress, unwatched
from ..sensors.array import SensorArray
from ..sensors.operator import SpatialOperator

_PROBE_M = 1e-6
_PROBES_M = np.vstack([np.zeros(3), _PROBE_M * np.eye(3)])
# An angle counts as its arc on this radius, so that one damping suits all parameters.
_TURN_M = 0.02
_LAST_STEP_M = 2e-5
_LONGEST_STEP_M = 0.02
_MAX_STEPS = 40
_RANDOM_STARTS = 3
_NORMAL_95 = 1.96


@dataclass(frozen=True, eq=False)
class Placement:
    """Dipoles at `positions` along unit `directions`, each (count, 3), against whitened data.

    `waveforms` (count, times) are in A·m, and `residual` is (rank, times). `slopes`
    (rank, 4·count) say how each dipole's pattern changes as it moves along x, y and z and as it
    turns, less what a change of the waveforms can make up for.
    """

    positions: Floats
    directions: Floats
    waveforms: Floats
    residual: Floats
    slopes: Floats

    @property
    def misfit(self) -> float:
        return float((self.residual**2).sum())

    def curvature(self, weighted: Floats | None = None) -> Floats:
        products = self.waveforms @ (self.waveforms if weighted is None else weighted).T
        return (self.slopes.T @ self.slopes) * np.kron(products, np.ones((4, 4)))


class FixedDipoles:
    """Minimises ‖(I − GG⁺)M‖ over places and directions. Data M are whitened, (rank, times)."""

    def __init__(self, array: SensorArray, operator: SpatialOperator) -> None:
        self._operator = operator
        self._space = source_space(array)
        self._forward = forward_for(array, operator.pickup)

    def fit(self, data: Floats, count: int, progress: Progress = unwatched) -> Placement:
        """The best of several starts; then each dipole in turn may leap to a better place."""
        axes, strengths, _ = np.linalg.svd(data, full_matrices=False)
        brief = (axes * strengths)[:, : 2 * count + 2]
        rng = np.random.default_rng(0)
        lattice = self._scan[0]
        steps = 2 + _RANDOM_STARTS + count
        found = []
        start: tuple[Floats, Floats]
        # The scan of the signal subspace is RAP-MUSIC's; that of the data copes with synchrony.
        for step, target in enumerate([brief, axes[:, :count], *[brief] * _RANDOM_STARTS]):
            progress(step / steps)
            chosen = 0 if step < 2 else count - 1
            start = rng.choice(lattice, chosen), rng.normal(size=(chosen, 3))
            while len(start[0]) < count:
                start = self._with_another(target, *start)
            found.append(self._refine(brief, *start))
        best = min(found, key=lambda placement: placement.misfit)
        for index in range(count):
            progress((len(found) + index) / steps)
            others = np.delete(best.positions, index, 0), np.delete(best.directions, index, 0)
            start = self._with_another(brief, *others)
            tried = self._refine(brief, *(np.roll(part, index + 1, 0) for part in start))
            best = tried if tried.misfit < best.misfit else best
        return self._refine(data, best.positions, best.directions)

    def place(self, data: Floats, positions: Floats, directions: Floats) -> Placement:
        """The best waveforms for these dipoles. The silent part of a direction is dropped."""
        silent = self._forward.silent_directions(positions)
        across = np.cross(silent, directions)
        across /= np.linalg.norm(across, axis=1, keepdims=True)
        directions = np.cross(across, silent)
        leads = self._leads((positions[:, None] + _PROBES_M).reshape(-1, 3))
        leads = leads.reshape(len(leads), -1, 4, 3)
        probed = np.einsum("rcpk,ck->rcp", leads, directions)
        patterns = probed[..., 0]
        turned = np.einsum("rck,ck->rc", leads[:, :, 0], across)
        moved = (probed[..., 1:] - probed[..., :1]) / _PROBE_M
        slopes = np.dstack([moved, turned / _TURN_M]).reshape(len(leads), -1)
        inverse = np.linalg.pinv(patterns)
        waveforms = inverse @ data
        slopes -= patterns @ (inverse @ slopes)
        return Placement(positions, directions, waveforms, data - patterns @ waveforms, slopes)

    def limits(self, placement: Placement) -> Floats:
        """(count, 3): 95 % limits in metres along each dipole, across it and in depth.

        Neighbouring instants share their noise, by as much as their residuals correlate.
        """
        residual = placement.residual
        shapes = residual / np.maximum(np.linalg.norm(residual, axis=0), 1e-300)
        inverse = np.linalg.inv(_damped(placement.curvature(), 1e-12))
        spread = inverse @ placement.curvature(placement.waveforms @ shapes.T @ shapes) @ inverse
        count = len(placement.positions)
        along = placement.directions
        depth = self._forward.silent_directions(placement.positions)
        axes = np.stack([along, np.cross(depth, along), depth], axis=1)
        own = np.einsum("cicj->cij", spread.reshape(count, 4, count, 4))[:, :3, :3]
        return _NORMAL_95 * np.sqrt(np.abs(np.einsum("cai,cij,caj->ca", axes, own, axes)))

    def readings(self, positions: Floats, moments: Floats) -> Floats:
        """(placed, count): what the placed channels read of each dipole, before projections."""
        coils = np.einsum("rck,ck->rc", self._forward.lead_field(positions), moments)
        return self._operator.for_placed @ coils

    def _leads(self, positions: Floats) -> Floats:
        return mix(self._operator.for_leads, self._forward.lead_field(positions))

    @cached_property
    def _scan(self) -> tuple[Floats, Floats, Floats]:
        """Places (n, 3), two directions at each (n, 3, 2) and their patterns (n, 2, rank)."""
        lattice = self._space.starts()
        leads = self._leads(lattice).transpose(1, 2, 0)
        directions = np.linalg.eigh(leads @ leads.transpose(0, 2, 1))[1][..., 1:]
        return lattice, directions, directions.transpose(0, 2, 1) @ leads

    def _with_another(
        self, data: Floats, positions: Floats, directions: Floats
    ) -> tuple[Floats, Floats]:
        """These dipoles, and the one of the lattice that explains most of what they leave."""
        lattice, planes, patterns = self._scan
        gram = patterns @ patterns.transpose(0, 2, 1)
        floor = 1e-6 * gram.trace(axis1=1, axis2=2)[:, None, None] * np.eye(2)
        if len(positions):
            taken = np.linalg.qr(np.einsum("rck,ck->rc", self._leads(positions), directions))[0]
            shared = patterns @ taken
            gram = gram - shared @ shared.transpose(0, 2, 1)
            data = data - taken @ (taken.T @ data)
        scaling = np.linalg.inv(np.linalg.cholesky(gram + floor))
        seen = scaling @ (patterns @ data)
        explained, turns = np.linalg.eigh(seen @ seen.transpose(0, 2, 1))
        best = np.argmax(explained[:, -1])
        direction = planes[best] @ scaling[best].T @ turns[best, :, -1]
        direction /= np.linalg.norm(direction)
        return np.vstack([positions, lattice[best]]), np.vstack([directions, direction])

    def _refine(self, data: Floats, positions: Floats, directions: Floats) -> Placement:
        """Levenberg–Marquardt steps, with the waveforms solved linearly at each."""
        now = self.place(data, positions, directions)
        damping = 1e-3
        for _ in range(_MAX_STEPS):
            pull = (now.slopes * np.repeat(now.residual @ now.waveforms.T, 4, axis=1)).sum(axis=0)
            step = np.linalg.solve(_damped(now.curvature(), damping), pull).reshape(-1, 4)
            if (longest := np.abs(step).max()) < _LAST_STEP_M:
                break
            step *= min(1, _LONGEST_STEP_M / longest)
            across = np.cross(self._forward.silent_directions(now.positions), now.directions)
            tried = self.place(
                data,
                np.array([self._space.confine(place) for place in now.positions + step[:, :3]]),
                now.directions + across * step[:, 3:] / _TURN_M,
            )
            now, damping = (tried, damping / 5) if tried.misfit < now.misfit else (now, damping * 8)
        return now


def _damped(curvature: Floats, damping: float) -> Floats:
    diagonal = np.diag(curvature)
    return curvature + damping * np.diag(diagonal + 1e-3 * diagonal.mean() + 1e-300)
