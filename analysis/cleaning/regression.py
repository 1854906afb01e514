"""Reference regression, W = C_xr C_rr⁻¹, with the covariances weighted against the patient.

They are summed over the spectra of short segments. A frequency counts less the more of it the
references leave unexplained, so the heartbeat and drift hardly disturb the weights.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, runs
from ..errors import InputError
from ..sensors.array import Body, Kind, SensorArray
from .gradiometer import gradiometer_matrix, tesla_scale
from .plan import CleaningPlan

SEGMENT_S = 4.0
FEWEST_SAMPLES = 32
NOTHING_TO_FIT = (
    f"Regression needs a stretch of {FEWEST_SAMPLES} samples or more in which the references "
    "and most sensors work, and there is none."
)
# The most that a patient's field gives the references, rms. What is stronger is interference.
_CHEST_T = 5e-12
_HEAD_T = 3e-13
# A line with this much more power at the sensors than at the references is a head coil.
_NEAR_RATIO = 25.0
_STRONGEST_COIL_T = 1e-9
_JUMP_RATIO = 8.0
_DEPENDENT = 1e-13


@dataclass(frozen=True, eq=False)
class Segment:
    """Spectra (channels, 2 × bins), real and imaginary parts in turn, that sum to the variance.

    The rows of `fields` that are not `sound` hold zeros.
    """

    fields: Floats
    references: Floats
    sound: Bools


@dataclass(frozen=True, eq=False)
class Moments:
    """Sums over `count` segments: C_xr, C_rr, and the C_rr that each faulty channel missed."""

    cross: Floats
    auto: Floats
    missed: tuple[tuple[Bools, Floats], ...]
    count: int = 1

    @classmethod
    def of(cls, segment: Segment, emphasis: Floats | float = 1.0) -> "Moments":
        weighted = (segment.references * emphasis).T
        auto = segment.references @ weighted
        missed = () if segment.sound.all() else ((~segment.sound, auto),)
        return cls(segment.fields @ weighted, auto, missed)

    @classmethod
    def total(cls, parts: Sequence["Moments"]) -> "Moments":
        return cls(
            np.sum([part.cross for part in parts], axis=0),
            np.sum([part.auto for part in parts], axis=0),
            tuple(each for part in parts for each in part.missed),
            sum(part.count for part in parts),
        )


class Regression:
    """Weights (fields, references) for all field channels, from the good references."""

    def __init__(self, array: SensorArray) -> None:
        self.fields = array.picks(Kind.FIELD)
        self.references = array.good_picks(Kind.REFERENCE)
        self._good = np.isin(self.fields, array.good_picks(Kind.FIELD))
        self._field_scale = tesla_scale(array, self.fields)[:, None]
        self._reference_scale = tesla_scale(array, self.references)[:, None]
        self._patient = (_HEAD_T if array.body is Body.HEAD else _CHEST_T) ** 2

    def segment(self, values: Floats) -> Segment | None:
        """None if `values` (channels, times) are too few, or a reference fails in them."""
        fields = values[self.fields] * self._field_scale
        references = values[self.references] * self._reference_scale
        if values.shape[1] < FEWEST_SAMPLES or not np.isfinite(references).all():
            return None
        sound = np.isfinite(fields).all(axis=1)
        fields[~sound] = 0
        # Interference hides a jump, so it is sought in what the references do not explain.
        steps = np.diff(fields)
        known = np.diff(references)
        fit = steps @ known.T @ np.linalg.pinv(known @ known.T, _DEPENDENT, hermitian=True)
        sound &= ~_jumps(steps - fit @ known)
        judges = sound & self._good
        if _jumps(known).any() or 2 * judges.sum() <= self._good.sum():
            return None
        fields[~sound] = 0
        segment = Segment(_spectra(fields), _spectra(references), sound)
        power = _power(segment.fields[judges])
        near = (power > _NEAR_RATIO * _power(segment.references)) & (power < _STRONGEST_COIL_T**2)
        # Where the references are far quieter than the sensors, mere noise would pass for a coil.
        segment.references[:, near & (power > _NEAR_RATIO * np.median(power))] = 0
        return segment

    def weighted(self, segment: Segment, plain: Moments) -> Moments:
        """The segment's moments, each frequency divided by what the `plain` fit leaves of it."""
        judges = segment.sound & self._good
        left = _power(
            segment.fields[judges] - self._solve(plain, plain)[judges] @ segment.references
        )
        floor = np.median(left) + 1e-8 * self._patient
        return Moments.of(segment, 1 / (np.minimum(left, self._patient) + floor))

    def weights(self, plain: Moments, weighted: Moments) -> Floats:
        return self._solve(plain, weighted) * self._reference_scale.T / self._field_scale

    def harmless_share(self, values: Floats) -> float:
        """1, unless weights from each half of `values` harm the other: then their best share."""
        halves = [half for part in np.array_split(values, 2, 1) if (half := self.segment(part))]
        if len(halves) < 2:
            return 1.0
        judges = self._good & halves[0].sound & halves[1].sound
        shared = 0.0
        removed = 0.0
        for learnt, unseen in (halves, halves[::-1]):
            plain = Moments.of(learnt)
            guess = self._solve(plain, self.weighted(learnt, plain))[judges] @ unseen.references
            shared += float((guess * unseen.fields[judges]).sum())
            removed += float((guess**2).sum())
        return max(shared, 0) / removed if removed > max(2 * shared, 0) else 1.0

    def _solve(self, plain: Moments, moments: Moments) -> Floats:
        powers, axes = np.linalg.eigh(plain.auto / plain.count)
        kept = powers > _DEPENDENT * max(powers[-1], 0)
        powers = powers[kept]
        axes = axes[:, kept] / np.sqrt(powers)
        explained = np.mean((plain.cross[self._good] @ axes / plain.count) ** 2, axis=0)
        # A weak combination of references that stands for far more at the sensors is the patient.
        doubt = np.minimum(np.minimum(explained / 2, self._patient) / powers, 1e3) ** 4
        auto = axes.T @ moments.auto @ axes
        cross = moments.cross @ axes

        def solved(cross: Floats, own: Floats) -> Floats:
            ridge = np.diag(doubt * np.diag(own) + 1e-12 * np.diag(auto))
            return np.linalg.solve(own + ridge, cross.T).T

        weights = solved(cross, auto)
        missed: dict[int, Floats] = {}
        for faulty, part in moments.missed:
            for row in np.flatnonzero(faulty).tolist():
                missed[row] = missed.get(row, 0) + part
        for row, part in missed.items():
            weights[row] = solved(cross[row], auto - axes.T @ part @ axes)
        return weights @ axes.T


def why_no_regression(array: SensorArray) -> str:
    if not len(array.picks(Kind.REFERENCE)):
        return "There are no reference sensors."
    if not len(array.good_picks(Kind.REFERENCE)):
        return "All reference sensors are marked as bad."
    return "" if len(array.good_picks(Kind.FIELD)) else "There are no good field channels."


def fit_weights(
    array: SensorArray, plan: CleaningPlan, pieces: Iterable[Floats], sfreq: float
) -> dict[str, dict[str, float]]:
    """For `plan.weights`, from raw pieces (channels, times), which need not be consecutive."""
    if reason := why_no_regression(array):
        raise InputError(reason)
    regression = Regression(array)
    before = first_step(array, plan)
    plain: list[Moments] = []
    weighted: list[Moments] = []
    for piece in pieces:
        values = piece if before is None else before @ np.nan_to_num(piece, posinf=0, neginf=0)
        values = np.where(np.isfinite(piece), values, np.nan)
        spans = (
            values[:, first:last]
            for start, stop in _complete_runs(values[regression.references])
            for first, last in segment_spans(start, stop, round(SEGMENT_S * sfreq))
        )
        found = [(span, segment) for span in spans if (segment := regression.segment(span))]
        if segments := [segment for _, segment in found]:
            newest = found[-1][0]
            plain = [Moments.total([*plain, *map(Moments.of, segments)])]
            weighted = [
                Moments.total([*weighted, *(regression.weighted(s, plain[0]) for s in segments)])
            ]
    if not plain:
        raise InputError(NOTHING_TO_FIT)
    share = regression.harmless_share(newest) if plain[0].count == 1 else 1.0
    references = [array.names[row] for row in regression.references]
    weights = (share * regression.weights(plain[0], weighted[0])).tolist()
    return {
        array.names[row]: dict(zip(references, values, strict=True))
        for row, values in zip(regression.fields, weights, strict=True)
    }


def first_step(array: SensorArray, plan: CleaningPlan) -> Floats | None:
    """The plan's gradiometer, of a lower order if references have failed, or None."""
    orders = range(plan.gradiometer_order, 0, -1) or [0] * plan.uncompensated
    matrices = (gradiometer_matrix(array, order) for order in orders)
    return next((matrix for matrix in matrices if matrix is not None), None)


def segment_spans(start: int, stop: int, length: int) -> list[tuple[int, int]]:
    """Segments that cover a stretch and overlap by half or more."""
    length = min(max(length, FEWEST_SAMPLES), stop - start)
    count = -(-2 * (stop - start - length) // length) + 1
    firsts = np.linspace(start, stop - length, count).round().astype(int).tolist()
    return [(first, first + length) for first in firsts]


def _complete_runs(values: Floats) -> list[list[int]]:
    """The start and stop of each stretch in which no row lacks a value."""
    return list(runs(np.asarray(np.isfinite(values).all(axis=0))).tolist())


def _spectra(values: Floats) -> Floats:
    window = np.hanning(values.shape[1] + 2)[1:-1]
    level = values @ window / window.sum()
    spectra = np.fft.rfft((values - level[:, None]) * window)[:, 1:]
    return (spectra * np.sqrt(2 / (len(window) * (window @ window)))).view(float)


def _power(spectra: Floats) -> Floats:
    """The mean over channels, for each column; both parts of a bin get their sum."""
    squares = np.einsum("ij,ij->j", spectra, spectra) / len(spectra)
    return np.repeat(squares[::2] + squares[1::2], 2)


def _jumps(steps: Floats) -> Bools:
    """Rows with a kink far sharper than any other. Decimation can split one over a few samples."""
    kinks = np.abs(np.diff(steps))
    largest = kinks.max(axis=1, keepdims=True)
    return np.asarray(((kinks > largest / _JUMP_RATIO).sum(axis=1) <= 6) & (largest[:, 0] > 0))
