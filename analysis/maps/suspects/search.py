"""Looks for the few repairs of channels that make a heartbeat's patterns far more likely."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from itertools import combinations

import numpy as np

from ...arrays import Bools, Floats, Ints
from .likelihood import ChestFields, Likelihood

# The log likelihood that a repair must gain, beyond its cost, to be believed: a fixed
# part, and one for each pattern.
_LEAST_EVIDENCE = (8.0, 3.5)
# Faults hide each other, so the search also follows repairs that gain only this much at first.
_PROMISING = 2.0
# A repair must change a channel by these shares of itself, and of its neighbours.
_OF_ITSELF = 0.28
_OF_NEIGHBOURS = 0.06
_SWAP_OF_ITSELF = 0.15
_NEIGHBOURS = 5
_OUTSIZE = 2.0
_ROUNDS = 4
_FREEDOM = 2.0


class Way(Enum):
    FLIP = auto()
    SCALE = auto()
    SWAP = auto()
    REPLACE = auto()


@dataclass(frozen=True, eq=False)
class Repair:
    """`rows` get the `values` (rows, k). The two halves of a swap's `rows` are partners."""

    way: Way
    rows: Ints
    values: Floats


@dataclass(frozen=True)
class Groups:
    """Rows that fail together in a scan. Each of `sensors` has −1 at a position that it lacks."""

    sensors: Sequence[Ints] = ()
    positions: Sequence[Ints] = ()


class Search:
    """Of `patterns` (rows, k). `noise` (rows,) bounds their error, and `fixed` rows are right."""

    def __init__(
        self, fields: ChestFields, patterns: Floats, noise: Floats, fixed: Bools, groups: Groups
    ) -> None:
        self.patterns = patterns
        self.least_evidence = _LEAST_EVIDENCE[0] + _LEAST_EVIDENCE[1] * patterns.shape[1]
        self._fixed = fixed
        self._groups = groups
        apart = np.linalg.norm(fields.positions[:, None] - fields.positions, axis=2)
        nearest = apart.argsort(axis=1)[:, : _NEIGHBOURS + 1]
        around = np.median(_size(patterns)[nearest], axis=1)
        self._least = np.maximum(noise, _OF_NEIGHBOURS * around)
        self._deep = Likelihood.of_deep_sources(fields)
        self.likelihood = Likelihood(fields)
        self.likelihood.centre_on(patterns)

    def run(self) -> list[Repair]:
        """The best of the searches from each start."""
        found = [self._settled(self._extended(start, self._deep)) for start in self._starts()]
        return max(found, key=lambda each: self._score(each) - _PROMISING * len(each))

    def _starts(self) -> Iterator[list[Repair]]:
        """No repair, and then those that a search by single steps tends to miss."""
        yield []
        signs = self._deep.smoothest_signs(self.patterns)
        minority = np.flatnonzero((signs < 0) & ~self._fixed)
        flips = [Repair(Way.FLIP, row, -self.patterns[row]) for row in minority[:, None]]
        flips = list(filter(self.matters, flips))
        # A block of inverted channels agrees within itself, so no single repair finds it.
        if len(flips) > 1 and self._score(flips, self._deep) > self._score([], self._deep):
            yield flips
        # What is far too large hides the map, and with it how large it should be.
        sizes = _size(self.patterns)
        groups = [each[each >= 0] for each in self._groups.sensors] or sizes.argsort()[-1:, None]
        for rows in groups:
            others = np.sort(np.delete(sizes, rows))[::-1]
            usual = others[: max(len(rows), 1)].mean() if len(others) else np.inf
            if len(rows) and not self._fixed[rows].any() and sizes[rows].mean() > _OUTSIZE * usual:
                yield [
                    Repair(Way.SCALE, rows, self.patterns[rows] * usual / sizes[rows].mean() / 2)
                ]

    def _extended(self, repairs: list[Repair], likelihood: Likelihood) -> list[Repair]:
        repairs = list(repairs)
        while 2 * len(repairs) < len(self.patterns) and (more := self.best(repairs, likelihood)):
            repairs.append(more)
        return repairs

    def _settled(self, repairs: list[Repair]) -> list[Repair]:
        """Each was chosen while other faults still bent the map, so each is chosen again."""
        for _ in range(_ROUNDS):
            before = {(each.way, *each.rows) for each in repairs}
            if repairs:
                self.likelihood.centre_on(self.repaired(repairs))
            for old in list(repairs):
                repairs.remove(old)
                repairs += filter(None, [self.best(repairs, self.likelihood)])
            repairs = self._extended(repairs, self.likelihood)
            if before == {(each.way, *each.rows) for each in repairs}:
                break
        while repairs:
            evidence = [self.evidence(each, repairs) for each in repairs]
            if min(evidence) >= self.least_evidence:
                break
            del repairs[int(np.argmin(evidence))]
        return repairs

    def _score(self, repairs: Sequence[Repair], likelihood: Likelihood | None = None) -> float:
        score = float((likelihood or self.likelihood).of(self.repaired(repairs)).sum())
        return score - sum(self._cost(each) for each in repairs)

    def _cost(self, repair: Repair) -> float:
        """A repair with more freedom gains more by chance, and so does one that shrinks values."""
        if repair.way in (Way.FLIP, Way.SWAP):
            return _FREEDOM if repair.way is Way.SWAP else 0.0
        before = float(np.linalg.norm(self.patterns[repair.rows]))
        shrinking = min(max(before / (float(np.linalg.norm(repair.values)) + 1e-300), 1), 10)
        each = math.log(shrinking) + (_FREEDOM if repair.way is Way.REPLACE else 0)
        return _FREEDOM + each * repair.values.size

    def repaired(self, repairs: Sequence[Repair]) -> Floats:
        patterns = self.patterns.copy()
        for repair in repairs:
            patterns[repair.rows] = repair.values
        return patterns

    def evidence(self, repair: Repair, among: Sequence[Repair] = ()) -> float:
        """The log likelihood that it adds to the other repairs, less its cost."""
        others = [each for each in among if each is not repair]
        return self._score([*others, repair]) - self._score(others)

    def expected(self, rows: Ints, repairs: Sequence[Repair] = ()) -> Floats:
        """What the other channels say that `rows` should show, (rows, k)."""
        patterns = self.repaired(repairs)
        for _ in range(3):
            patterns[rows] = _Misfit(self.likelihood, patterns).expected(rows)
        return patterns[rows]

    def best(
        self, repairs: Sequence[Repair], likelihood: Likelihood, least: float = _PROMISING
    ) -> Repair | None:
        """The next repair, of rows that have none yet."""
        now = self.repaired(repairs)
        misfit = _Misfit(likelihood, now)
        free = ~self._fixed
        for repair in repairs:
            free[repair.rows] = False
        offers = [*self._of_channels(misfit, free), *self._of_swaps(misfit, free)]
        offers += [
            offer
            for offer in self._of_groups(misfit)
            if free[offer.rows].all() and self.matters(offer)
        ]
        offers = [self._polished(offer, now, likelihood) for offer in offers]
        least += likelihood.of(now).sum()
        scores = []
        for offer in offers:
            tried = now.copy()
            tried[offer.rows] = offer.values
            scores.append(likelihood.of(tried).sum() - self._cost(offer))
        return offers[int(np.argmax(scores))] if offers and max(scores) > least else None

    def _polished(self, repair: Repair, now: Floats, likelihood: Likelihood) -> Repair:
        """Values that were far too large spoilt the model that gave the repair, so it is redone."""
        rows = repair.rows
        is_outsize = np.linalg.norm(now[rows]) > _OUTSIZE * np.linalg.norm(repair.values)
        if repair.way in (Way.FLIP, Way.SWAP) or not is_outsize:
            return repair
        tried = now.copy()
        tried[rows] = repair.values
        for _ in range(2):
            misfit = _Misfit(likelihood, tried)
            is_scale = repair.way is Way.SCALE
            tried[rows] = misfit.factor(rows) * tried[rows] if is_scale else misfit.expected(rows)
        polished = Repair(repair.way, rows, tried[rows])
        return polished if self.matters(polished) else repair

    def matters(self, repair: Repair) -> bool:
        """Whether it changes more than noise and a slightly wrong calibration would."""
        before = self.patterns[repair.rows]
        change = np.linalg.norm(repair.values - before)
        size = max(np.linalg.norm(before), np.linalg.norm(repair.values))
        return bool(change > max(_OF_ITSELF * size, np.linalg.norm(self._least[repair.rows])))

    def _of_channels(self, misfit: "_Misfit", free: Bools) -> Iterator[Repair]:
        """For each way, the channel in which it helps most."""
        now = misfit.patterns
        pull = misfit.pull
        stiffness = misfit.stiffness
        factor = misfit.factors((now * pull).sum(axis=1), (now**2 * stiffness).sum(axis=1), 1)
        ways = {
            Way.FLIP: -now,
            Way.SCALE: factor[:, None] * now,
            Way.REPLACE: now - pull / stiffness,
        }
        for way, values in ways.items():
            change = values - now
            least = np.maximum(self._least, _OF_ITSELF * np.maximum(_size(now), _size(values)))
            gains = _gain(2 * change * pull + change**2 * stiffness)
            gains[~free | (_size(change) <= least)] = 0
            if gains[row := gains.argmax()] > 0:
                yield Repair(way, np.array([row]), values[[row]])

    def _of_swaps(self, misfit: "_Misfit", free: Bools) -> Iterator[Repair]:
        now = misfit.patterns
        change = now - now[:, None]
        stiffness = misfit.stiffness[:, None] + misfit.stiffness
        stiffness -= 2 * misfit.precisions.transpose(1, 2, 0)
        gains = _gain(2 * change * (misfit.pull[:, None] - misfit.pull) + change**2 * stiffness)
        least = np.where(free, np.maximum(self._least, _SWAP_OF_ITSELF * _size(now)), np.inf)
        gains[_size(change) <= np.maximum(least[:, None], least)] = 0
        if gains.max() > 0:
            rows = np.array(divmod(gains.argmax(), len(now)))
            yield Repair(Way.SWAP, rows, now[rows[::-1]])

    def _of_groups(self, misfit: "_Misfit") -> Iterator[Repair]:
        now = misfit.patterns
        for sensor in self._groups.sensors:
            if len(rows := sensor[sensor >= 0]) > 1:
                yield Repair(Way.FLIP, rows, -now[rows])
                yield Repair(Way.SCALE, rows, misfit.factor(rows) * now[rows])
        for first, second in combinations(self._groups.sensors, 2):
            if (both := (first >= 0) & (second >= 0)).sum() > 1:
                rows = np.concatenate([first[both], second[both]])
                yield Repair(Way.SWAP, rows, now[np.roll(rows, both.sum())])
        for rows in self._groups.positions:
            if 1 < len(rows) <= len(now) / 3:
                yield Repair(Way.REPLACE, rows, misfit.expected(rows))


class _Misfit:
    """Each pattern's misfit under its best covariance: a quadratic, here scaled to be 1."""

    def __init__(self, likelihood: Likelihood, patterns: Floats) -> None:
        precisions = likelihood.precisions(patterns)
        pull = np.einsum("kij,jk->ik", precisions, patterns)
        misfits = (pull * patterns).sum(axis=0)
        self.patterns = patterns
        self.precisions = precisions / misfits[:, None, None]
        self.pull = pull / misfits
        self.stiffness = np.einsum("kii->ik", self.precisions)

    def expected(self, rows: Ints) -> Floats:
        block = self.precisions[:, rows[:, None], rows]
        return self.patterns[rows] - np.linalg.solve(block, self.pull[rows].T[..., None])[..., 0].T

    def factor(self, rows: Ints) -> float:
        """The best one for these rows together."""
        values = self.patterns[rows]
        block = self.precisions[:, rows[:, None], rows]
        stiffness = np.einsum("ik,kij,jk->", values, block, values)
        return float(self.factors((values * self.pull[rows]).sum(), stiffness, len(rows)))

    def factors(self, pull: Floats, stiffness: Floats, n_rows: int) -> Floats:
        """The likeliest. Least squares alone would favour small factors, which shrink errors."""
        n_channels, n_patterns = self.patterns.shape
        stiffness = stiffness + 1e-30
        half = (1 - pull / stiffness) / 2
        left = np.maximum(n_patterns - pull**2 / stiffness, 0)
        return half + np.copysign(np.sqrt(half**2 + n_rows * left / (n_channels * stiffness)), half)


def _gain(change_of_misfit: Floats) -> Floats:
    return -np.log(np.maximum(1 + change_of_misfit, 1e-12)).sum(axis=-1)


def _size(values: Floats) -> Floats:
    return np.sqrt((values**2).sum(axis=-1))
