"""Continuous head localisation: from unfiltered samples to a pose, 15 times a second."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..geometry import moved
from ..progress import Progress, unwatched
from ..sensors.stream import StreamInfo
from ..signal.display import Stretch
from .coil_fit import CoilFitter
from .lines import UPDATES_PER_S, LineFit, coil_lines
from .rigid import FEWEST_COILS, CoilSet
from .values import CoilFit, Digitisation, HeadFix, PoseTrack

# A distant coil is weak, so the misfit that noise explains is forgiven, up to a limit.
_GOOD_FIT = 0.98
_NOISE_ALLOWANCE = 0.05
_OFF = "The coil is off, or too weak to be seen."
_ON_ABOVE_NOISE = 10.0
_PIECE_S = 2.0


class HeadTracker:
    """Follows the coils of `info` in samples at `sfreq`, which may be a decimated rate.

    Set `bads` at any time. Channels that are constant or lack a value are left out as well.
    """

    def __init__(self, info: StreamInfo, sfreq: float) -> None:
        self.bads = info.array.bads
        self._array = info.array
        self._freqs = info.head_coils_hz
        lines = coil_lines(info, sfreq)
        self._measurable = [self._freqs.index(hz) for hz in lines]
        self._lines = LineFit(list(lines.values()), sfreq, info.mains_hz) if lines else None
        self._step = sfreq / UPDATES_PER_S
        self.window = self._lines.length if self._lines else max(round(self._step), 1)
        self._to_device = np.linalg.inv(info.array.device_to_head)
        self._fitter: tuple[frozenset[str], CoilFitter] | None = None
        self._last: dict[int, Floats] = {}
        self._expected: dict[int, Floats] = {}
        self._parts: list[Floats] = []
        self._stop = 0
        self._next = 0.0
        self.set_digitisation(info.digitisation)

    def set_digitisation(self, digitisation: Digitisation | None) -> None:
        """Without digitised coils, the next good fix defines the array's own pose."""
        self._set = CoilSet(digitisation, self._array.device_to_head)

    def restart(self) -> None:
        """The next samples do not continue those before."""
        self._parts = []

    def add(self, stretch: Stretch) -> list[HeadFix]:
        """The updates that these samples of all channels complete."""
        if not self._parts or stretch.start != self._stop:
            self._parts = []
            self._next = float(stretch.start)
        self._parts.append(stretch.values.copy())
        self._stop = stretch.stop
        if round(self._next) + self.window > self._stop:
            return []
        values = np.concatenate(self._parts, axis=1)
        origin = self._stop - values.shape[1]
        fixes = []
        while (first := round(self._next)) + self.window <= self._stop:
            window = values[:, first - origin : first - origin + self.window]
            fixes.append(self.locate(window, first + self.window // 2))
            self._next += self._step
        self._parts = [values[:, first - origin :]]
        return fixes

    def locate(self, window: Floats, sample: int) -> HeadFix:
        """One update from (channels, `window`) samples centred on `sample`."""
        try:
            coils = self._fit_coils(window)
        except InputError as error:
            coils = tuple(CoilFit(hz, None, None, str(error)) for hz in self._freqs)
            return HeadFix(sample, coils, None, problem=str(error))
        found = {i: coil.position for i, coil in enumerate(coils) if coil.position is not None}
        if len(found) < FEWEST_COILS:
            return HeadFix(sample, coils, None, problem=_too_few(coils, len(found)))
        if (fit := self._set.pose(found)) is not None:
            return HeadFix(sample, coils, fit[0])
        problem = (
            "The head coils do not lie as they were digitised. One may have come loose."
            if self._set.digitised
            else "The head coils have shifted against each other, or lie in a line."
        )
        return HeadFix(sample, coils, None, problem=problem)

    def _fit_coils(self, window: Floats) -> tuple[CoilFit, ...]:
        unseen = "The coil's frequency cannot be measured at this sampling rate."
        coils = [CoilFit(hz, None, None, unseen) for hz in self._freqs]
        if self._lines is None:
            return tuple(coils)
        fitter = self._fitter_for(window)
        operator = fitter.operator
        scaled = window[operator.rows] / operator.noise[:, None]
        amplitudes, strengths = self._lines.patterns(scaled)
        on = strengths > _ON_ABOVE_NOISE
        for index in self._measurable:
            coils[index] = CoilFit(self._freqs[index], None, None, _OFF)
        last = self._last
        expected = self._expected
        self._last = {}
        self._expected = {}
        if not on.any():
            return tuple(coils)
        indices = np.array(self._measurable)[on].tolist()
        patterns = (amplitudes[on] * operator.noise) @ operator.for_samples.T
        starts = [
            expected[index] if index in expected else fitter.start_for(pattern)
            for index, pattern in zip(indices, patterns, strict=True)
        ]
        places, gofs = fitter.fit(patterns, np.array(starts))
        limits = _GOOD_FIT - np.minimum(1 / strengths[on], _NOISE_ALLOWANCE)
        for index, place, gof, limit in zip(indices, places, gofs, limits, strict=True):
            hz = self._freqs[index]
            if gof >= limit:
                self._last[index] = place
                self._expected[index] = 2 * place - last.get(index, place)
                coils[index] = CoilFit(hz, moved(self._to_device, place), float(gof))
            else:
                problem = "The coil's field does not fit a dipole. Look for failed channels."
                coils[index] = CoilFit(hz, None, float(np.nan_to_num(gof)), problem)
        return tuple(coils)

    def _fitter_for(self, window: Floats) -> CoilFitter:
        placed = self._array.placed
        if not placed.size:
            raise InputError("The sensors' positions are not known.")
        values = window[placed]
        working = np.isfinite(values).all(axis=1) & (values != values[:, :1]).any(axis=1)
        if not working.any():
            raise InputError("The sensors give no signal.")
        bads = self.bads | {self._array.names[row] for row in placed[~working]}
        if self._fitter is None or self._fitter[0] != bads:
            self._fitter = bads, CoilFitter(self._array.with_bads(bads))
        return self._fitter[1]


def _too_few(coils: Sequence[CoilFit], good: int) -> str:
    if not coils:
        return "No head coils are known for this instrument."
    if all(coil.problem == _OFF for coil in coils):
        return "The head coils are off."
    causes = [
        f"{coil.freq_hz:g} Hz {'gives no signal' if coil.gof is None else 'fits badly'}"
        for coil in coils
        if coil.position is None
    ]
    counted = f"{good} of {len(coils)} head coils can be located, and {FEWEST_COILS} are needed"
    return f"{counted}: {', '.join(causes)}." if causes else f"{counted}."


def track_head(
    info: StreamInfo,
    sfreq: float,
    read: Callable[[int, int], Floats],
    runs: Iterable[tuple[int, int]],
    progress: Progress = unwatched,
) -> PoseTrack:
    """Over the unbroken (start, stop) `runs`. `read` gives all channels, with the coil signals."""
    tracker = HeadTracker(info, sfreq)
    size = round(_PIECE_S * sfreq)
    runs = list(runs)
    samples = []
    poses = []
    lost = np.full((4, 4), np.nan)
    for start, stop in runs:
        tracker.restart()
        for first in range(start, stop, size):
            progress(first / runs[-1][1])
            for fix in tracker.add(Stretch(first, read(first, min(first + size, stop)))):
                samples.append(fix.sample)
                poses.append(lost if fix.pose is None else fix.pose)
    return PoseTrack(np.array(samples, dtype=np.int64), np.array(poses).reshape(-1, 4, 4))
