"""Dipoles of fixed place and direction over an interval, and their confidence limits."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..conductors.interface import Conductor
from ..geometry import perpendiculars
from ..progress import Progress, unwatched
from ..sensors.operator import SpatialOperator
from .directions import SourceModel, gram, without_faint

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

    `waveforms` (count, times) are in A·m, and `residual` is (rank, times). `turns` (count, k − 1,
    3) are the unit vectors towards which each can turn, or zero for one that is nearly silent.
    `slopes` (rank, count·(k + 2)) say how each dipole's pattern changes as it moves along x, y and
    z and as it turns, less what a change of the waveforms can make up for.
    """

    positions: Floats
    directions: Floats
    waveforms: Floats
    residual: Floats
    turns: Floats
    slopes: Floats

    @property
    def width(self) -> int:
        """How many of the `slopes` each dipole has."""
        return 3 + int(self.turns.shape[1])

    @property
    def n_parameters(self) -> int:
        """All that was fitted: places, directions and waveforms."""
        return self.positions.size + int(self.turns.any(axis=2).sum()) + self.waveforms.size

    @property
    def misfit(self) -> float:
        return float((self.residual**2).sum())

    def curvature(self, weighted: Floats | None = None) -> Floats:
        products = self.waveforms @ (self.waveforms if weighted is None else weighted).T
        return (self.slopes.T @ self.slopes) * np.kron(products, np.ones((self.width, self.width)))


class FixedDipoles:
    """Minimises ‖(I − GG⁺)M‖ over places and directions. Data M are whitened, (rank, times)."""

    def __init__(self, conductor: Conductor, operator: SpatialOperator) -> None:
        self._operator = operator
        self._conductor = conductor
        self._region = conductor.region
        self._model = SourceModel(conductor, operator.pickup, operator.for_leads)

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
        leads = self._model.along_axes((positions[:, None] + _PROBES_M).reshape(-1, 3))
        leads = leads.reshape(len(positions), len(_PROBES_M), 3, -1)
        basis = self._conductor.moment_basis(positions)
        basis = without_faint(self._conductor, basis, basis @ leads[:, 0])[0]
        onto_seen = basis.mT @ basis
        directions = np.einsum("cij,cj->ci", onto_seen, directions)
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        # What is seen at right angles to the direction has the eigenvalue 1, and all else 0.
        is_free, axes = np.linalg.eigh(onto_seen - directions[:, :, None] * directions[:, None])
        turns = (axes * is_free.round()[:, None]).mT[:, 1 - basis.shape[1] :]
        probed = np.einsum("cpkr,ck->rcp", leads, directions)
        patterns = probed[..., 0]
        turned = np.einsum("ckr,ctk->rct", leads[:, 0], turns)
        moved = (probed[..., 1:] - probed[..., :1]) / _PROBE_M
        slopes = np.dstack([moved, turned / _TURN_M]).reshape(len(patterns), -1)
        inverse = np.linalg.pinv(patterns)
        waveforms = inverse @ data
        slopes -= patterns @ (inverse @ slopes)
        residual = data - patterns @ waveforms
        return Placement(positions, directions, waveforms, residual, turns, slopes)

    def limits(self, placement: Placement) -> Floats:
        """(count, 3): 95 % limits in metres along each dipole, across it and in depth.

        The axes are at right angles, so along means along the part that does not point in depth.
        Neighbouring instants share their noise, by as much as their residuals correlate.
        """
        residual = placement.residual
        shapes = residual / np.maximum(np.linalg.norm(residual, axis=0), 1e-300)
        inverse = np.linalg.inv(_damped(placement.curvature(), 1e-12))
        spread = inverse @ placement.curvature(placement.waveforms @ shapes.T @ shapes) @ inverse
        count = len(placement.positions)
        width = placement.width
        depth = self._region.outward(placement.positions)
        level = perpendiculars(depth)
        first, second = np.einsum("cij,cj->ic", level, placement.directions)
        angle = np.arctan2(second, first)[:, None]
        along = np.cos(angle) * level[:, 0] + np.sin(angle) * level[:, 1]
        axes = np.stack([along, np.cross(depth, along), depth], axis=1)
        own = np.einsum("cicj->cij", spread.reshape(count, width, count, width))[:, :3, :3]
        return _NORMAL_95 * np.sqrt(np.abs(np.einsum("cai,cij,caj->ca", axes, own, axes)))

    def readings(self, positions: Floats, moments: Floats) -> Floats:
        """(n, count): what the operator's `modelled` channels read of each, before projections."""
        coils = np.einsum("rck,ck->rc", self._model.lead_field(positions), moments)
        return self._operator.for_placed @ coils

    @cached_property
    def _scan(self) -> tuple[Floats, Floats, Floats]:
        """Places (n, 3), the directions at each (n, k, 3) and their patterns (n, k, rank)."""
        lattice = self._region.starts()
        return lattice, *self._model.seen(lattice)

    def _with_another(
        self, data: Floats, positions: Floats, directions: Floats
    ) -> tuple[Floats, Floats]:
        """These dipoles, and the one of the lattice that explains most of what they leave."""
        lattice, bases, patterns = self._scan
        left = gram(patterns)
        floor = 1e-6 * left.trace(axis1=1, axis2=2)[:, None, None] * np.eye(bases.shape[1])
        if len(positions):
            fields = np.einsum("ckr,ck->rc", self._model.along_axes(positions), directions)
            taken = np.linalg.qr(fields)[0]
            left = left - gram(patterns @ taken)
            data = data - taken @ (taken.T @ data)
        scaling = np.linalg.inv(np.linalg.cholesky(left + floor))
        seen = scaling @ (patterns @ data)
        explained, turns = np.linalg.eigh(gram(seen))
        best = np.argmax(explained[:, -1])
        direction = bases[best].T @ scaling[best].T @ turns[best, :, -1]
        direction /= np.linalg.norm(direction)
        return np.vstack([positions, lattice[best]]), np.vstack([directions, direction])

    def _refine(self, data: Floats, positions: Floats, directions: Floats) -> Placement:
        """Levenberg–Marquardt steps, with the waveforms solved linearly at each."""
        now = self.place(data, positions, directions)
        damping = 1e-3
        for _ in range(_MAX_STEPS):
            matches = np.repeat(now.residual @ now.waveforms.T, now.width, axis=1)
            pull = (now.slopes * matches).sum(axis=0)
            step = np.linalg.solve(_damped(now.curvature(), damping), pull).reshape(-1, now.width)
            if (longest := np.abs(step).max()) < _LAST_STEP_M:
                break
            step *= min(1, _LONGEST_STEP_M / longest)
            tried = self.place(
                data,
                self._region.confine(now.positions + step[:, :3]),
                now.directions + np.einsum("ct,ctk->ck", step[:, 3:], now.turns) / _TURN_M,
            )
            now, damping = (tried, damping / 5) if tried.misfit < now.misfit else (now, damping * 8)
        return now


def _damped(curvature: Floats, damping: float) -> Floats:
    diagonal = np.diag(curvature)
    return curvature + damping * np.diag(diagonal + 1e-3 * diagonal.mean() + 1e-300)
