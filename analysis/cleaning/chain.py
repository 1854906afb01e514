"""A plan's steps as matrices, held in the forms that are cheapest to apply."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..sensors.array import Kind, SensorArray
from .plan import CleaningPlan
from .regression import first_step

_HIGHEST_LOW_RANK = 128


class MatrixStep:
    """A matrix (channels, channels), applied to the rows that it changes, at its own rank."""

    def __init__(self, matrix: Floats) -> None:
        self.matrix = matrix
        change = matrix - np.eye(len(matrix))
        self.rows, self.columns = (np.flatnonzero(change.any(axis=axis)) for axis in (1, 0))
        block = np.ix_(self.rows, self.columns)
        self._factors = _factors(change[block])
        self._adds = True
        # A projection changes few dimensions; SSS keeps few.
        if len(self._factors) == 1 and np.array_equal(self.rows, self.columns):
            self._factors = _factors(matrix[block])
            self._adds = False

    def apply(self, values: Floats) -> None:
        """In place. The rows `columns` must be finite."""
        product = values[self.columns]
        for factor in self._factors:
            product = factor @ product
        values[self.rows] = values[self.rows] + product if self._adds else product


class Chain:
    """The steps `before` and `after` the regression. Bad channels reach no other channel.

    `weights` (fields, references) are the plan's fixed ones, or zeros.
    """

    def __init__(self, array: SensorArray, plan: CleaningPlan) -> None:
        self.array = array
        self.fields = array.picks(Kind.FIELD)
        self.references = array.good_picks(Kind.REFERENCE)
        first = first_step(array, plan)
        self.before = None if first is None else MatrixStep(first)
        self.weights = np.zeros((len(self.fields), len(self.references)))
        self._regresses = plan.regression != "none"
        if plan.regression == "fixed":
            for index, row in enumerate(self.fields):
                own = plan.weights.get(array.names[row], {})
                self.weights[index] = [own.get(array.names[r], 0.0) for r in self.references]
        last = _spatial_matrix(array if first is None else _behind(first, array), plan)
        self.after = None if last is None else MatrixStep(last)

    def apply(self, values: Floats, weights: Floats) -> None:
        """In place, on finite `values` (channels, times)."""
        if self.before is not None:
            self.before.apply(values)
        if self._regresses:
            values[self.fields] -= weights @ values[self.references]
        if self.after is not None:
            self.after.apply(values)

    def cleaned_array(self, weights: Floats) -> SensorArray:
        done = self.array.compensation
        operator = np.eye(len(self.array)) if done is None else done.copy()
        self.apply(operator, weights)
        return replace(self.array, compensation=operator)


def _behind(matrix: Floats, array: SensorArray) -> SensorArray:
    done = array.compensation
    return replace(array, compensation=matrix if done is None else matrix @ done)


def _spatial_matrix(array: SensorArray, plan: CleaningPlan) -> Floats | None:
    matrix = None
    if plan.sss:
        from .sss import sss_matrix, why_no_sss

        matrix = None if why_no_sss(array) else sss_matrix(array)
    if any(pattern.used for pattern in plan.patterns):
        from .ssp import pattern_matrix

        projection = pattern_matrix(array, plan.patterns)
        matrix = projection if matrix is None else projection @ matrix
    if matrix is None:
        return None
    # A bad channel stays as it is, so that its fault can still be seen.
    bad = np.array([name in array.bads for name in array.names])
    return np.where(bad[:, None], np.eye(len(array)), matrix)


def _factors(block: Floats) -> list[Floats]:
    """Matrices to apply in turn: two thin ones if the block has a low rank."""
    tried = min(_HIGHEST_LOW_RANK, min(block.shape) // 2)
    if tried < 16:
        return [block]
    sketch = block @ np.random.default_rng(0).standard_normal((block.shape[1], tried))
    basis, strengths, _ = np.linalg.svd(sketch, full_matrices=False)
    basis = np.ascontiguousarray(basis[:, strengths > 1e-13 * strengths[0]])
    return [basis.T @ block, basis] if basis.shape[1] < tried else [block]
