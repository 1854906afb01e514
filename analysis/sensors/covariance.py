"""The covariance of the channels' noise."""

from dataclasses import dataclass, replace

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

    def of_average(self, n_trials: int) -> "Covariance":
        return replace(self, matrix=self.matrix / max(n_trials, 1))
