"""Removes interference from the display's samples, without ever waiting for a matrix."""

import threading
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ..analysis.arrays import Floats
from ..analysis.cleaning.plan import CleaningPlan
from ..analysis.errors import InputError
from ..analysis.sensors.array import SensorArray
from ..analysis.signal.display import Stretch

if TYPE_CHECKING:
    from ..analysis.cleaning.cleaner import Cleaner

_LONGEST_KEPT_S = 60.0


@dataclass(frozen=True, eq=False)
class Applied:
    """From display sample `since`, the samples carry `compensation`, which `plan` gave.

    `refused` says why they are raw, though there is a plan.
    """

    plan: CleaningPlan
    compensation: Floats | None
    since: int = 0
    refused: str = ""

    def is_like(self, other: "Applied | None") -> bool:
        """Whether the two differ at most by a revision of the operator."""
        before = (other.plan, other.refused) if other else (CleaningPlan(), "")
        return (self.plan, self.refused) == before


class FeedCleaning:
    """Set `plan` and read `applied` from any thread; the feed's own thread calls `clean`."""

    def __init__(self, array: SensorArray, sfreq: float) -> None:
        self._array = array
        self._sfreq = sfreq
        self.plan = CleaningPlan()
        self.applied = Applied(self.plan, array.compensation)
        self._asked = self.plan, array.bads
        self._cleaner: Cleaner | None = None
        self._revision = 0
        self._builder = ThreadPoolExecutor(1, thread_name_prefix="cleaning")
        self._building: Future[Cleaner | None] | None = None
        self._pieces: deque[tuple[Floats, Floats]] = deque()
        self._held = 0
        self._wanted = 0
        self._lock = threading.Lock()

    def close(self) -> None:
        self._builder.shutdown()

    def restart(self) -> None:
        """The next samples do not continue the last."""
        self._forget()
        if self._cleaner is not None:
            self._cleaner.restart()

    def clean(self, stretch: Stretch, bads: frozenset[str]) -> tuple[Stretch, bool]:
        """Also says whether the channels' levels have just stepped."""
        stepped = self._follow(stretch.start, bads)
        cleaned = stretch
        if (cleaner := self._cleaner) is not None:
            cleaned = replace(stretch, values=cleaner(stretch.values.copy()))
            if cleaner.revision != self._revision:
                self._publish(self.applied.plan, stretch.start)
        if self._wanted:
            self._hold(stretch.values, cleaned.values)
        return cleaned, stepped

    def keep(self, seconds: float) -> None:
        """From now on, hold at least this much for `unfiltered`."""
        with self._lock:
            self._wanted = max(self._wanted, round(min(seconds, _LONGEST_KEPT_S) * self._sfreq))

    def unfiltered(self, seconds: float) -> tuple[Floats, Floats]:
        self.keep(seconds)
        count = round(seconds * self._sfreq)
        with self._lock:
            pieces = list(self._pieces)
        if not pieces or count < 1:
            return np.zeros((len(self._array), 0)), np.zeros((len(self._array), 0))
        before, after = (np.hstack(side)[:, -count:] for side in zip(*pieces, strict=True))
        return before, after

    def _follow(self, start: int, bads: frozenset[str]) -> bool:
        """Takes over a cleaner that is ready, or asks for the one that is wanted by now."""
        if (building := self._building) is not None:
            if not building.done():
                return False
            self._building = None
            self._cleaner = None
            refused = ""
            try:
                self._cleaner = building.result()
            except InputError as error:
                refused = str(error)
            finally:
                self._publish(self._asked[0], start, refused)
            self._forget()
            return True
        plan = self.plan
        (asked_plan, asked_bads) = self._asked
        if plan is asked_plan and (bads == asked_bads or plan.is_idle):
            return False
        self._asked = plan, bads
        # Only SSS is slow to change, and a cleaner that stays keeps what it has learnt.
        if plan is asked_plan and self._cleaner is not None and not plan.sss:
            try:
                self._cleaner.set_bads(bads)
                return self._cleaner.revision != self._revision
            except InputError:
                self._cleaner = None
        self._building = self._builder.submit(self._build, plan, bads)
        return False

    def _build(self, plan: CleaningPlan, bads: frozenset[str]) -> "Cleaner | None":
        if plan.is_idle:
            return None
        from ..analysis.cleaning.cleaner import Cleaner

        return Cleaner(self._array.with_bads(bads), self._sfreq, plan)

    def _publish(self, plan: CleaningPlan, since: int, refused: str = "") -> None:
        array = self._array
        if self._cleaner is not None:
            array = self._cleaner.array
            self._revision = self._cleaner.revision
        self.applied = Applied(plan, array.compensation, since, refused)

    def _hold(self, before: Floats, after: Floats) -> None:
        # The display filters go on to work in place.
        kept = before.astype(np.float64)
        with self._lock:
            self._pieces.append((kept, kept if after is before else after.astype(np.float64)))
            self._held += kept.shape[1]
            while self._held - self._pieces[0][0].shape[1] >= self._wanted:
                self._held -= self._pieces.popleft()[0].shape[1]

    def _forget(self) -> None:
        with self._lock:
            self._pieces.clear()
            self._held = 0
