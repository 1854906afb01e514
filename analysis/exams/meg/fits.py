"""Dipoles fitted to an interval: one that moves, or several that are fixed."""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats
from ...averages.noise import EQUAL_NOISE, baseline_of, noise_of_average
from ...averages.values import Average
from ...errors import InputError
from ...inverse.dipole import Dipole
from ...inverse.eeg_scale import eeg_words, with_fitted_eeg_scale
from ...inverse.fit import DipoleFitter
from ...inverse.several import FixedDipoles, Placement
from ...maps.surface import why_no_map
from ...progress import Progress, unwatched
from ...sensors.array import SensorArray
from ...sensors.covariance import Covariance
from ...sensors.flat_electrodes import without_dead_electrodes
from ...sensors.operator import Channels, SpatialOperator
from .head_model import AT_BOUND, FAINT, SPHERE, HeadModel, cautions_at
from .values import MegExam

MOST_DIPOLES = 4
# A component counts if it clears the noise's strongest, and is no mere trace of the first.
_ABOVE_NOISE = 1.3
_TRACE = 0.03
_TRACE_WITHOUT_NOISE = 0.15
# Per degree of freedom. An estimated covariance and the sphere already cost a good model some.
_MISFIT_CHI2 = 3.0
_CHANCE_CHI2 = 30
# Noise is as unlikely to explain this much more with a third component of the moment.
_CHANCE_OF_THIRD = 3


@dataclass(frozen=True, eq=False)
class Fit:
    """Dipoles fitted to an instant or a span of a field.

    `dipoles` have their moments at their strongest instants; the field's is `times[peak]`. One
    dipole moves, and `dipoles`, `limits_m`, `gof`, `chi2` and `dof` are then those of `peak`.
    Several are fixed, and these hold for the interval. `limits_m` (count, 3) are 95 % limits along,
    across and in depth; they and `chi2` are None without measured noise. `noise` says in words
    which was used. `waveforms` (count, times) are in A·m, `gofs` is (times,), and `measured` and
    `modelled` (channels, times) are before projections. `chance_chi2` is the most of mere noise
    that one dipole explains. `head` gave the fit, `eeg` says what part the electrodes had, and
    `cautions` has sentences for each dipole.
    """

    dipoles: tuple[Dipole, ...]
    limits_m: Floats | None
    gof: float
    chi2: float | None
    dof: int
    times: Floats
    peak: int
    waveforms: Floats
    gofs: Floats
    measured: Floats
    modelled: Floats
    noise: str
    chance_chi2: float = _CHANCE_CHI2
    head: HeadModel = SPHERE
    eeg: str = ""
    cautions: tuple[tuple[str, ...], ...] = ()

    @property
    def at_bound(self) -> bool:
        """Whether a dipole has ended at the edge of the space that sources may take."""
        return any(AT_BOUND in each for each in self.cautions)

    @property
    def is_doubtful(self) -> bool:
        """Whether a dipole in surfaces is at the bound, or hardly sensed by the channels."""
        is_faint = any(FAINT in each for each in self.cautions)
        return is_faint or (self.at_bound and not self.head.is_sphere)

    @property
    def residual(self) -> Floats:
        return self.measured - self.modelled

    @property
    def within_noise(self) -> bool:
        """Whether one dipole explains no more than the best of all places would of mere noise."""
        explained = self.gof * self.dof / max(1 - self.gof, 1e-12)
        return self.chi2 is not None and len(self.dipoles) == 1 and explained < self.chance_chi2

    @property
    def misfits(self) -> bool:
        """Whether so much more than noise is left that the model, and so its limits, are wrong."""
        return self.chi2 is not None and self.chi2 > _MISFIT_CHI2 * self.dof

    @property
    def valid_limits_m(self) -> Floats | None:
        """`limits_m`, or None for a fit that is within the noise, misfits or is doubtful."""
        return None if self.within_noise or self.misfits or self.is_doubtful else self.limits_m

    def dipoles_at(self, index: int) -> tuple[Dipole, ...]:
        """Fixed dipoles, with the moments that they have at `times[index]`."""
        return tuple(
            Dipole(dipole.position, dipole.moment * size / dipole.strength, float(self.gofs[index]))
            for dipole, size in zip(self.dipoles, self.waveforms[:, index], strict=True)
        )


class FieldFitter:
    """All that is precomputed for one array and its noise. Values are (channels, times)."""

    def __init__(
        self,
        array: SensorArray,
        noise: Covariance | None,
        sss_rank: int | None = None,
        head: HeadModel = SPHERE,
    ) -> None:
        if head.channels.has_meg and (reason := why_no_map(array)):
            raise InputError(reason)
        self.array = array
        self._measured = noise is not None
        self._head = head
        conductor = head.conductor(array)
        self._conductor = conductor
        self.operator = SpatialOperator(array, noise, head.channels)
        # Equal noise keeps a row for each channel, though SSS may have left fewer components.
        self._rank = self.operator.rank_after_sss(sss_rank if noise is None else None)
        # Noise that the covariance has not seen also moves a dipole, the more the fewer it saw.
        n_samples = noise.n_samples if noise is not None and noise.n_samples else np.inf
        self._widening = float(np.sqrt(1 + self.operator.rank / n_samples))
        self._single = DipoleFitter(conductor, self.operator)
        self._fixed = FixedDipoles(conductor, self.operator)
        # The parameters of a dipole at one instant: its place, and its moment's components.
        self._per_dipole = 3 + conductor.moment_basis(conductor.region.starts()[:1]).shape[1]
        self.noise_words = EQUAL_NOISE if noise is None else noise.origin
        if left_out := self.operator.left_out:
            more = f" and {len(left_out) - 3} more" if len(left_out) > 3 else ""
            self.noise_words += f"; {', '.join(left_out[:3])}{more} left out, for want of noise"

    def fit(
        self, values: Floats, times: Floats, count: int = 1, progress: Progress = unwatched
    ) -> Fit:
        data = self.operator.whiten(values)
        power = (data**2).sum(axis=0)
        if not np.isfinite(power).all() or not power.any():
            raise InputError("There is no field to fit at this time.")
        if not 1 <= count <= (most := min(MOST_DIPOLES, (len(data) - 1) // self._per_dipole)):
            raise InputError(f"These data allow 1 to {most} dipoles, not {count}.")
        peak = int(np.argmax(power))
        modelled = np.zeros(values.shape)
        operator = with_fitted_eeg_scale(self._conductor, self.operator, values, count)
        is_scaled = operator.eeg_scale != 1
        fixed = FixedDipoles(self._conductor, operator) if is_scaled else self._fixed
        if count == 1:
            single = DipoleFitter(self._conductor, operator) if is_scaled else self._single
            best, waveforms, gofs = self._moving(single, fixed, values, peak, modelled, progress)
            gof = float(gofs[peak])
        else:
            best = _ordered(fixed, data, fixed.fit(data, count, progress))
            waveforms = best.waveforms
            gof = 1 - best.misfit / float(power.sum())
            gofs = 1 - (best.residual**2).sum(axis=0) / np.where(power > 0, power, np.nan)
            patterns = fixed.readings(best.positions, best.directions)
            modelled[operator.modelled] = patterns @ waveforms
        moments = best.directions * best.waveforms.max(axis=1, keepdims=True)
        return Fit(
            tuple(Dipole(*pair, gof) for pair in zip(best.positions, moments, strict=True)),
            self._widening * fixed.limits(best) if self._measured else None,
            gof,
            best.misfit if self._measured else None,
            self._rank * best.residual.shape[1] - best.n_parameters - is_scaled,
            times,
            peak,
            waveforms,
            gofs,
            values,
            modelled,
            self.noise_words,
            _CHANCE_CHI2 + _CHANCE_OF_THIRD * (int(best.turns[0].any(axis=1).sum()) - 1),
            self._head,
            eeg_words(self.array, operator),
            tuple(
                cautions_at(self._conductor, operator, *pair)
                for pair in zip(best.positions, best.directions, strict=True)
            ),
        )

    def _moving(
        self,
        single: DipoleFitter,
        fixed: FixedDipoles,
        values: Floats,
        peak: int,
        modelled: Floats,
        progress: Progress,
    ) -> tuple[Placement, Floats, Floats]:
        """The dipole of `peak`, and each instant's strength and goodness. Fills `modelled`."""
        strengths = np.zeros(values.shape[1])
        gofs = np.full(values.shape[1], np.nan)
        for index, column in enumerate(values.T):
            progress(index / len(gofs))
            if dipole := single.fit(column):
                strengths[index] = dipole.strength
                gofs[index] = dipole.gof
                pair = dipole.position[None], dipole.moment[None]
                modelled[self.operator.modelled, index] = fixed.readings(*pair)[:, 0]
                if index == peak:
                    best = fixed.place(self.operator.whiten(column[:, None]), *pair)
        return best, strengths[None], gofs


def _ordered(fixed: FixedDipoles, data: Floats, found: Placement) -> Placement:
    """In the order of their peaks, each pointing the way that it does then."""
    peaks = np.abs(found.waveforms).argmax(axis=1)
    signs = np.sign(np.take_along_axis(found.waveforms, peaks[:, None], axis=1))
    order = np.lexsort((found.positions[:, 0], peaks))
    return fixed.place(data, found.positions[order], (signs * found.directions)[order])


class AverageFitter:
    """Fits intervals of one average, with the noise that goes with it."""

    def __init__(self, exam: MegExam, average: Average) -> None:
        array = usable_array(average.array, average.values, exam.head.channels)
        self.average = replace(average, array=array)
        noise = noise_of_average(exam, self.average)
        self.fields = FieldFitter(self.average.array, noise, exam.info.sss_rank, exam.head)

    def fit(
        self, start_s: float, stop_s: float, count: int = 1, progress: Progress = unwatched
    ) -> Fit:
        span = self._span(start_s, stop_s)
        average = self.average
        return self.fields.fit(average.values[:, span], average.times[span], count, progress)

    def suggested_count(self, start_s: float, stop_s: float) -> int:
        """How many singular values stand above the noise. Synchronous sources count as one."""
        span = self._span(start_s, stop_s)
        average = self.average
        strengths = self._singular_values(average.values[:, span])
        length = span.stop - span.start
        floor = _TRACE_WITHOUT_NOISE * strengths[0]
        noise = baseline_of(average)
        if average.odd is not None and average.even is not None:
            noise = (average.odd - average.even)[:, span] / 2
        if noise is not None:
            noise = noise[:, -length:]
            level = self._singular_values(noise)[0] * np.sqrt(length / noise.shape[1])
            floor = max(_ABOVE_NOISE * level, _TRACE * strengths[0])
        if count := int((strengths > floor).sum()):
            return count
        # The halves' difference is one draw of the noise, and can hide a field that a fit finds.
        strongest = int(
            np.argmax((self.fields.operator.whiten(average.values[:, span]) ** 2).sum(axis=0))
        )
        time_s = float(average.times[span][strongest])
        fit = self.fit(time_s, time_s)
        return int(fit.chi2 is not None and not fit.within_noise)

    def _singular_values(self, values: Floats) -> Floats:
        return np.linalg.svd(self.fields.operator.whiten(values), compute_uv=False)

    def _span(self, start_s: float, stop_s: float) -> slice:
        average = self.average
        first = average.times[0]
        last = average.times[-1]
        slack = 0.5 / average.sfreq + 5e-4
        if not first - slack <= start_s <= stop_s <= last + slack:
            raise InputError(
                f"{1e3 * start_s:z.0f} to {1e3 * stop_s:z.0f} ms is no interval of this average, "
                f"which runs from {1e3 * first:z.0f} to {1e3 * last:z.0f} ms."
            )
        return slice(average.index(start_s), average.index(stop_s) + 1)


def fit_average(exam: MegExam, average: Average, start_s: float, stop_s: float) -> Fit:
    """Fit one dipole to a span of an average."""
    return AverageFitter(exam, average).fit(start_s, stop_s)


def usable_array(array: SensorArray, values: Floats, channels: Channels) -> SensorArray:
    """As `without_gaps`. Where electrodes are used, flat ones and those with gaps are bad too."""
    array = without_gaps(array, values)
    if not channels.has_eeg:
        return array
    missing = array.electrodes[~np.isfinite(values[array.electrodes]).all(axis=1)]
    array = array.with_bads(array.bads | {array.names[row] for row in missing})
    return without_dead_electrodes(array, values)[0]


def without_gaps(array: SensorArray, values: Floats) -> SensorArray:
    """Channels that lack a number anywhere in `values` (channels, times) count as bad."""
    missing = array.placed[~np.isfinite(values[array.placed]).all(axis=1)]
    return array.with_bads(array.bads | {array.names[row] for row in missing})
