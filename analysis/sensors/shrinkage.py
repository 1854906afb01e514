"""Makes the eigenvalues of a measured covariance fit to divide by."""

import numpy as np

from ..arrays import Floats

_ROUNDING = 1e-12
# Against a strong pattern that is not among the few that interference dominates.
_EMPTY = 1e-6
_INTERFERENCE_PATTERNS = 8
# With about as many samples as channels, the smallest eigenvalues say nothing and are pooled.
_NEAR_SQUARE = 1.3


def usable_powers(powers: Floats, n_samples: float | None) -> Floats:
    """The variance to expect of new noise along the last of the ascending eigenvalues' axes.

    Axes that projection or movement correction has emptied are dropped. Those that are empty only
    for want of samples are kept. An exact covariance (`n_samples` None) keeps its values.
    """
    filled = powers[powers > _ROUNDING * abs(powers[-1])]
    if n_samples is None or len(filled) <= _INTERFERENCE_PATTERNS:
        return filled
    filled = filled[filled > _EMPTY * filled[-_INTERFERENCE_PATTERNS]]
    size = len(filled) if len(filled) < 0.9 * n_samples else len(powers)
    if n_samples < _NEAR_SQUARE * size:
        n_samples = min(int(n_samples), int(size / _NEAR_SQUARE), len(filled))
        filled = filled[-n_samples:]
    return _shrunk(filled, size, size / n_samples)


def _shrunk(powers: Floats, size: int, ratio: float) -> Floats:
    """Quadratic-inverse shrinkage (Ledoit and Wolf). `ratio` is dimensions per sample.

    Sampling spreads eigenvalues apart. Loading the diagonal would undo that only at the low end,
    and by an amount that the strongest interference sets.
    """
    inverse = 1 / powers
    width = (min(ratio, 1 / ratio) ** 2 / size) ** 0.35
    pull = (inverse / (inverse - inverse[:, None] - 1j * width * inverse)).mean(axis=1)
    if ratio < 1:
        return powers / np.abs(1 - ratio + ratio * pull) ** 2
    unseen = 1 / ((ratio - 1) * inverse.mean())
    return np.concatenate([np.full(size - len(powers), unseen), powers / np.abs(pull) ** 2])
