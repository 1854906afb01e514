"""A recording as it reads once its interference is removed. The file itself is never changed."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ...analysis.arrays import Bools, Floats
from ...analysis.cleaning.chain import Chain
from ...analysis.cleaning.cleaner import describe, why_not_possible
from ...analysis.cleaning.plan import CleaningPlan
from ...analysis.errors import InputError
from ...analysis.progress import Progress, part_of, unwatched
from ...analysis.sensors.processing import SSS_AGAIN
from ...analysis.sensors.stream import Block
from ...analysis.signal.display import DisplayRate
from ...analysis.signal.spans import merged
from ..averaged_down import unbroken_runs
from ..recording import Recording
from ..scan_folder import ScanRecording
from ..spans import read_good
from .mended import Jump, MendedRecording
from .survey import clipping_levels, failed_channels, follow_weights

# A channel that keeps one value for this many samples has lost its lock.
_STUCK_SAMPLES = 64


def cleaned(
    recording: Recording,
    plan: CleaningPlan,
    bads: Iterable[str] | None = None,
    progress: Progress = unwatched,
) -> Recording:
    """`bads` replace the file's own. Closing the result leaves `recording` open."""
    if plan.is_idle:
        return recording
    kind = _CleanedScan if isinstance(recording, ScanRecording) else CleanedRecording
    return kind(recording, plan, bads, progress)


class CleanedRecording(Recording):
    """Samples that are missing, clipped or stuck stay as they are, so that faults still show."""

    def __init__(
        self, raw: Recording, plan: CleaningPlan, bads: Iterable[str] | None, progress: Progress
    ) -> None:
        # Gaps, markers, the track and a scan's positions are shared, as is damage found later.
        vars(self).update({k: v for k, v in vars(raw).items() if not k.startswith("_")})
        self.raw = raw
        self.plan = plan
        array = raw.info.array
        if bads is not None:
            array = array.with_bads(set(bads) & set(array.names))
        adapts = plan.regression == "adaptive"
        mixed = plan.sss or any(pattern.used for pattern in plan.patterns)
        if reason := why_not_possible(array, plan):
            raise InputError(reason)
        jumps: list[Jump] = []
        subtracts = plan.gradiometer_order or plan.regression != "none"
        looking = part_of(progress, 0, 0.4 if adapts else 1)
        faults = failed_channels(raw, mixed, looking, jumps if subtracts else None)
        self._source = MendedRecording(raw, jumps) if jumps else raw
        failed = ", ".join(f"{n} ({fault})" for n, fault in faults.items() if n not in array.bads)
        array = array.with_bads(array.bads.union(faults))
        if failed and (reason := why_not_possible(array, plan)):
            raise InputError(f"{reason} These channels have failed: {failed}.")
        self._chain = Chain(array, plan)
        self._course = None
        if adapts:
            self._course = follow_weights(self._source, self._chain, part_of(progress, 0.4, 1))
        weights = self._chain.weights if self._course is None else self._course.typical
        self._clips = clipping_levels(raw)
        self._level = _first_level(raw)
        self._shift = np.zeros_like(self._level)
        if np.isfinite(self._clips[self._chain.fields]).any():
            # Other channels' offsets could push a sound one beyond its range, as if it clipped.
            moved = self._level.copy()
            self._chain.apply(moved, weights)
            self._shift = self._level - moved
        self.info = replace(
            raw.info,
            array=self._chain.cleaned_array(weights),
            gains=np.ones(len(array)),
            dtype=np.dtype(np.float64),
        )
        self.notes = [*raw.notes, f"Interference removed by: {describe(plan)}."]
        if plan.sss and raw.info.sss_rank is not None:
            self.notes.append(SSS_AGAIN)
        if jumps:
            names = ", ".join(sorted({array.names[jump.row] for jump in jumps}))
            self.notes.append(f"Flux jumps were taken out of these references first: {names}.")
        if failed:
            self.notes.append(f"Left out of the cleaning as failed, and marked as bad: {failed}.")

    def blocks(self, start: int, stop: int) -> Iterator[Block]:
        size = max(2**21 // len(self.info.array), _STUCK_SAMPLES)
        for first in range(max(start, 0), min(stop, self.stop), size):
            last = min(first + size, stop, self.stop)
            # With margins, what counts as stuck does not depend on where a read begins.
            origin = max(first - _STUCK_SAMPLES, 0)
            end = min(last + _STUCK_SAMPLES, self.stop)
            values = np.full((len(self.info.array), end - origin), np.nan)
            spans: list[tuple[int, int]] = []
            for block in self._source.blocks(origin, end):
                values[:, block.start - origin : block.stop - origin] = self._source.info.to_si(
                    block.samples
                )
                spans.append((block.start, block.stop))
            values = self._clean(origin, values)
            for begin, finish in ((max(a, first), min(b, last)) for a, b in merged(spans)):
                if begin < finish:
                    yield Block(begin, values[:, begin - origin : finish - origin])

    def close(self) -> None:
        """The original stays open."""

    def _clean(self, start: int, raw: Floats) -> Floats:
        chain = self._chain
        faulty = ~(np.abs(raw) < self._clips)
        values = np.where(np.isfinite(raw), raw, self._level)
        if self._course is None:
            chain.apply(values, chain.weights)
        else:
            if chain.before is not None:
                chain.before.apply(values)
            values[chain.fields] -= self._course.interference(start, values[chain.references])
            if chain.after is not None:
                chain.after.apply(values)
        values += self._shift
        faulty[chain.fields] |= _stuck(raw[chain.fields])
        np.copyto(values, raw, where=faulty)
        return values


class _CleanedScan(CleanedRecording, ScanRecording):
    """Still a scan, with its positions."""


def _first_level(recording: Recording) -> Floats:
    """(channels, 1): each channel's offset, from the first good second."""
    runs = unbroken_runs(recording, DisplayRate(recording.info, 1))
    start = runs[0][0] if runs else 0
    values = read_good(recording, start, start + max(round(recording.info.sfreq), 1))
    present = np.isfinite(values)
    return (values.sum(axis=1, where=present) / np.maximum(present.sum(axis=1), 1))[:, None]


def _stuck(values: Floats) -> Bools:
    stuck = np.zeros(values.shape, bool)
    same = values[:, 1:] == values[:, :-1]
    for row in np.flatnonzero(same.sum(axis=1) >= _STUCK_SAMPLES - 1):
        runs = np.cumsum(np.append(True, ~same[row]))
        stuck[row] = np.bincount(runs)[runs] >= _STUCK_SAMPLES
    return stuck
