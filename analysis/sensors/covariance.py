"""The covariance of the channels' noise."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats


@dataclass(frozen=True, eq=False)
class Covariance:
    """`matrix` (names, names) in SI units. `origin` says in words where it comes from.

    `n_samples` is how many independent samples it rests on, or None where it is exact.
    `rank` counts the components that SSS has left; whatever else the matrix holds is rounding.
    """

    names: tuple[str, ...]
    matrix: Floats
    n_samples: float | None
    origin: str
    rank: int | None = None

    def joined(self, other: "Covariance", names: Collection[str]) -> "Covariance":
        """With those of the `other`'s channels that have these `names`, as independent of ours."""
        picks = [
            i for i, name in enumerate(other.names) if name in names and name not in self.names
        ]
        own = len(self.names)
        matrix = np.zeros((own + len(picks),) * 2)
        matrix[:own, :own] = self.matrix
        matrix[own:, own:] = other.matrix[np.ix_(picks, picks)]
        return replace(self, names=(*self.names, *(other.names[i] for i in picks)), matrix=matrix)

    def of_average(self, n_trials: int) -> "Covariance":
        return replace(self, matrix=self.matrix / max(n_trials, 1))
