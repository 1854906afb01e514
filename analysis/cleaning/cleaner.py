"""Cleans a stream as a plan says, and tells what an array allows."""

from collections import Counter, deque
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..sensors.array import SensorArray
from ..wording import count
from .chain import Chain
from .gradiometer import highest_order, tesla_scale, vendor_grade
from .plan import CleaningPlan
from .regression import FEWEST_SAMPLES, Moments, Regression, why_no_regression

_UPDATE_S = 1.0
_UPDATES_PER_SEGMENT = 2
_SEGMENTS_REMEMBERED = 12
# Where the references see a tenth of a source, this changes its lead field by 0.5 %.
_WEIGHT_THAT_MATTERS = 0.05
# Each revision rebuilds the maps, so once the weights have settled, revisions are spaced out.
_SETTLING_UPDATES = 3
_UPDATES_PER_REVISION = 5
_ORDINALS = {1: "first", 2: "second", 3: "third"}


@dataclass(frozen=True)
class Options:
    """Reasons are empty where a method is possible.

    `vendor_grade` is the compensation of the samples, where the vendor's weights can switch it.
    """

    highest_order: int
    why_no_gradiometer: str
    why_no_regression: str
    why_no_sss: str
    vendor_grade: int | None = None


def options(array: SensorArray) -> Options:
    from .sss import why_no_sss

    order, why_not = highest_order(array)
    return Options(order, why_not, why_no_regression(array), why_no_sss(array), vendor_grade(array))


def why_not_possible(array: SensorArray, plan: CleaningPlan) -> str:
    """Empty if the array can take every step of the plan."""
    if plan.gradiometer_order:
        highest, reason = highest_order(array)
        if plan.gradiometer_order > highest:
            reason = reason or f"The references allow order {highest} at most."
            return f"No synthetic gradiometer can be formed. {reason}"
    elif plan.uncompensated and vendor_grade(array) is None:
        return "The compensation cannot be taken out: the vendor's weights are not known."
    if plan.regression != "none" and (reason := why_no_regression(array)):
        return f"Reference regression is not possible. {reason}"
    if plan.regression == "fixed" and not plan.weights.keys() & set(array.names):
        return "The fixed regression has no weights for these sensors. Fit them first."
    if plan.sss:
        from .sss import why_no_sss

        return why_no_sss(array)
    return ""


def describe(plan: CleaningPlan) -> str:
    """Such as `second-order synthetic gradiometer, SSS`."""
    steps = []
    if plan.gradiometer_order:
        steps.append(f"{_ORDINALS[plan.gradiometer_order]}-order synthetic gradiometer")
    elif plan.uncompensated:
        steps.append("vendor's compensation taken out")
    if plan.regression != "none":
        steps.append(f"{plan.regression} reference regression")
    if plan.sss:
        steps.append("SSS")
    for origin, used in Counter(p.origin for p in plan.patterns if p.used).items():
        ica = origin == "ICA"
        steps.append(
            count(used, "ICA component") if ica else f"SSP ({origin}, {count(used, 'pattern')})"
        )
    return ", ".join(steps) or "none"


class Cleaner:
    """Call it with consecutive pieces (channels, times) of all channels, unfiltered.

    The result is the operator times the samples, plus a constant for each channel that keeps the
    offsets from making a step when the operator changes. A step of the plan for which too many
    channels have failed is weakened or left out; `why_not_possible` tells.
    """

    def __init__(self, array: SensorArray, sfreq: float, plan: CleaningPlan) -> None:
        if reason := why_not_possible(array.with_bads(()), plan):
            raise InputError(reason)
        self.plan = plan
        self.revision = 0
        self._unpublished = 0
        self._hop = max(round(_UPDATE_S * sfreq), FEWEST_SAMPLES)
        self._recent = np.empty((len(array), _UPDATES_PER_SEGMENT * self._hop))
        self._moments: deque[tuple[Moments, Moments]] = deque(maxlen=_SEGMENTS_REMEMBERED)
        self._chain = Chain(array, plan)
        self._regression = self._regression_of(array)
        self._weights: Floats = self._chain.weights
        self._published: tuple[Chain, Floats] = self._chain, self._weights
        self._known: tuple[tuple[Chain, Floats], SensorArray] | None = None
        self.restart()

    @property
    def array(self) -> SensorArray:
        """With the operator of this `revision`. Safe to read from another thread."""
        published = self._published
        known = self._known
        if known is None or known[0] is not published:
            known = published, published[0].cleaned_array(published[1])
            self._known = known
        return known[1]

    def restart(self) -> None:
        """The next samples do not continue the last. What was learnt of the room is kept."""
        self._filled = 0
        self._last: Floats | None = None
        self._offset = np.zeros((len(self._recent), 1))

    def set_bads(self, names: Iterable[str]) -> None:
        old = self._chain
        weights = self._weights
        if (bads := frozenset(names)) == old.array.bads:
            return
        self._chain = Chain(old.array.with_bads(bads), self.plan)
        self._weights = self._chain.weights
        self._regression = self._regression_of(self._chain.array)
        if not np.array_equal(old.references, self._chain.references):
            self._moments.clear()
            if self._filled:
                self._learn()
        elif self._regression is not None:
            self._weights = weights
        if self._last is not None:
            self._keep_level(self._last, old, weights)
        self._publish()

    def __call__(self, values: Floats) -> Floats:
        if not values.size:
            return values.copy()
        cleaned = np.empty(values.shape)
        start = 0
        while start < values.shape[1]:
            stop = values.shape[1]
            if self._regression is not None:
                stop = min(stop, start + self._hop - self._filled % self._hop)
            cleaned[:, start:stop] = self._clean(values[:, start:stop])
            if self._regression is not None:
                self._remember(values[:, start:stop])
            start = stop
        return cleaned

    def _regression_of(self, array: SensorArray) -> Regression | None:
        adapts = self.plan.regression == "adaptive" and not why_no_regression(array)
        return Regression(array) if adapts else None

    def _publish(self) -> None:
        self._published = self._chain, self._weights
        self.revision = self.revision + 1
        self._unpublished = 0

    def _clean(self, values: Floats) -> Floats:
        present = np.isfinite(values)
        whole = present.all()
        cleaned = values.astype(float) if whole else held(values, present, self._last)
        self._last = cleaned[:, -1:].copy()
        self._chain.apply(cleaned, self._weights)
        cleaned += self._offset
        return cleaned if whole else np.where(present, cleaned, values)

    def _remember(self, values: Floats) -> None:
        if self._filled == self._recent.shape[1]:
            self._filled -= self._hop
            self._recent[:, : self._filled] = self._recent[:, self._hop :]
        self._recent[:, self._filled : self._filled + values.shape[1]] = values
        self._filled += values.shape[1]
        if self._filled % self._hop:
            return
        weights = self._weights
        self._learn()
        level = self._recent[:, self._filled - self._hop : self._filled].mean(axis=1, keepdims=True)
        self._keep_level(held(level, np.isfinite(level), self._last), self._chain, weights)
        array = self._chain.array
        chain = self._chain
        change = (self._weights - self._published[1]) / tesla_scale(array, chain.references)
        change = np.linalg.norm(change, axis=1) * tesla_scale(array, chain.fields)
        first = not self._published[1].any() and self._weights.any()
        self._unpublished += 1
        due = len(self._moments) <= _SETTLING_UPDATES or self._unpublished >= _UPDATES_PER_REVISION
        if first or (due and np.sqrt(np.mean(change**2)) > _WEIGHT_THAT_MATTERS):
            self._publish()

    def _learn(self) -> None:
        if (regression := self._regression) is None:
            return
        values = self._recent[:, : self._filled]
        if (before := self._chain.before) is not None:
            before.apply(values := values.copy())
        if (segment := regression.segment(values)) is None:
            return
        own = Moments.of(segment)
        plain = Moments.total([own, *(pair[0] for pair in self._moments)])
        self._moments.append((own, regression.weighted(segment, plain)))
        weighted = Moments.total([pair[1] for pair in self._moments])
        self._weights = regression.weights(plain, weighted)

    def _keep_level(self, level: Floats, chain: Chain, weights: Floats) -> None:
        """Makes the new operator give for `level` what the old `chain` and `weights` gave."""
        old = level.copy()
        new = level.copy()
        chain.apply(old, weights)
        self._chain.apply(new, self._weights)
        self._offset += old - new


def held(values: Floats, present: np.ndarray, before: Floats | None) -> Floats:
    """Each missing value replaced by the channel's last one, for use in the other channels."""
    newest = np.maximum.accumulate(np.where(present, np.arange(values.shape[1]), -1), axis=1)
    if before is None:
        first = np.take_along_axis(values, present.argmax(axis=1)[:, None], axis=1)
        before = np.where(np.isfinite(first), first, 0.0)
    return np.where(newest < 0, before, np.take_along_axis(values, newest, axis=1))
