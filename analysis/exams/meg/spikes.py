"""A dipole for each marked spike, and the clusters that they form."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats
from ...averages.noise import CovarianceSum, independent_share
from ...errors import InputError
from ...inverse.dipole import Dipole
from ...libraries import scipy_part
from ...maps.frame import CREDIBLE_GOF
from ...progress import Progress, unwatched
from ...sensors.array import Kind, SensorArray
from ...sensors.covariance import Covariance
from ...sensors.operator import Projector
from ...signal.band import Band
from ...signal.signals import Signals
from .fits import FieldFitter, Fit, usable_array
from .head_model import SPHERE, HeadModel
from .values import MegExam

LEAST_GOF = CREDIBLE_GOF
LINK_M = 0.015
SNAP_S = 0.05
_AROUND_S = 4.0
_PIECE_S = 0.5
# The spike and the slow wave after it are no part of the noise, and nor are other spikes.
_OWN_S = (-0.1, 0.4)
_OUTLYING = 1.6


@dataclass(frozen=True, eq=False)
class Spike:
    """A mark, and its `fit` or else the `refusal` that says why it has none."""

    time_s: float
    fit: Fit | None
    refusal: str = ""

    def passes(self, least_gof: float) -> bool:
        return self.fit is not None and self.fit.gof >= least_gof


@dataclass(frozen=True, eq=False)
class Cluster:
    """`spread_m` is the rms distance from `centre`. `orientation` is a unit vector."""

    spikes: tuple[Spike, ...]
    centre: Floats
    spread_m: float
    orientation: Floats


def spike_band(signals: Signals) -> Band:
    return Band(3.0, 70.0, signals.mains_hz)


def snapped(signals: Signals, time_s: float) -> float:
    """The time of the strongest field within `SNAP_S`."""
    middle = signals.sample_at(time_s)
    reach = round(SNAP_S * signals.sfreq)
    values = signals.filtered(middle - reach, middle + reach + 1, spike_band(signals))
    power = _field_power(signals.array, values)
    return signals.time_of(middle - reach + int(np.argmax(power)) if power.any() else middle)


def fit_spike(signals: Signals, time_s: float, head: HeadModel = SPHERE) -> Spike:
    """It does not depend on the other marks, so adding one changes no earlier result."""
    middle = signals.sample_at(time_s)
    reach = round(_AROUND_S * signals.sfreq)
    try:
        if not any(start <= middle < stop for start, stop in signals.runs):
            raise InputError("There are no samples at this time, or they are marked bad.")
        values = signals.filtered(middle - reach, middle + reach, spike_band(signals))
        instant = values[:, [reach]]
        array = usable_array(signals.array, instant, head.channels)
        if (noise := _noise_around(signals, array, values, reach)) is not None:
            noise = replace(noise, rank=signals.sss_rank)
        fitter = FieldFitter(array, noise, signals.sss_rank, head)
        return Spike(time_s, fitter.fit(instant, np.array([time_s])))
    except InputError as error:
        return Spike(time_s, None, str(error))


def fit_spikes(exam: MegExam, progress: Progress = unwatched) -> tuple[Spike, ...]:
    """Those marked in the exam's edits, in order of time."""
    if exam.signals is None:
        return ()
    spikes = []
    for index, time_s in enumerate(times := sorted(exam.edits.spikes_s)):
        progress(index / len(times))
        spikes.append(fit_spike(exam.signals, time_s, exam.head))
    return tuple(spikes)


def passing_dipoles(spikes: Sequence[Spike], least_gof: float) -> list[Dipole]:
    return [spike.fit.dipoles[0] for spike in spikes if spike.fit and spike.passes(least_gof)]


def find_clusters(spikes: Sequence[Spike], least_gof: float = LEAST_GOF) -> tuple[Cluster, ...]:
    """Two or more dipoles, each within `LINK_M` of another. The largest comes first."""
    passing = [spike for spike in spikes if spike.passes(least_gof)]
    if len(dipoles := passing_dipoles(passing, least_gof)) < 2:
        return ()
    places = np.array([dipole.position for dipole in dipoles])
    directions = np.array([dipole.moment / dipole.strength for dipole in dipoles])
    linked = np.linalg.norm(places - places[:, None], axis=2) <= LINK_M
    count, labels = scipy_part("sparse.csgraph").connected_components(linked)
    clusters = []
    for members in (np.flatnonzero(labels == label) for label in range(count)):
        if len(members) > 1:
            # The main axis, since a mark on a spike's other phase reverses its dipole.
            axis = np.linalg.svd(directions[members], full_matrices=False)[2][0]
            clusters.append(
                Cluster(
                    tuple(passing[member] for member in members),
                    places[members].mean(axis=0),
                    float(np.sqrt(places[members].var(axis=0).sum())),
                    axis if (directions[members] @ axis).sum() >= 0 else -axis,
                )
            )
    return tuple(sorted(clusters, key=lambda cluster: -len(cluster.spikes)))


def _noise_around(
    signals: Signals, array: SensorArray, values: Floats, middle: int
) -> Covariance | None:
    power = _field_power(array, values)
    size = max(round(_PIECE_S * signals.sfreq), 2)
    before, after = (middle + round(edge * signals.sfreq) for edge in _OWN_S)
    starts = [*range(before - size, -1, -size), *range(after, len(power) - size + 1, size)]
    peaks = {start: peak for start in starts if (peak := power[start : start + size].max()) > 0}
    total = CovarianceSum(array)
    for start, peak in peaks.items():
        if peak <= _OUTLYING**2 * np.median(list(peaks.values())):
            total.add(values[:, start : start + size])
    share = independent_share(spike_band(signals), signals.sfreq)
    return total.result(f"the {_AROUND_S:g} s on either side of each spike", share)


def _field_power(array: SensorArray, values: Floats) -> Floats:
    if not len(array.good_picks(Kind.FIELD)):
        potentials = values[array.good_picks(Kind.EEG)]
        return np.nansum((potentials - potentials.mean(axis=0)) ** 2, axis=0)
    projector = Projector(array)
    weighed = projector.clean(values)[projector.rows] / projector.noise[:, None]
    return np.nansum(weighed**2, axis=0)
