"""An average as the conduction fit sees it: whitened, with its noise, and when the volley comes."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ...averages.averager import EARLIEST_VOLLEY_S
from ...averages.values import Average
from ...conductors.interface import Conductor, LeadField, mix
from ...errors import InputError
from ...sensors.operator import SpatialOperator
from ...signal.band import Band, band_pass

FEWEST_SAMPLES = 6
LONGEST_INTERVAL_S = 0.02
_FITTED_RATE_HZ = 8000
_HIGHEST_HZ = 3000.0
_SMOOTHING_S = 0.001
_MARGIN_S = 0.0007
_EDGE_SHARE = 0.08


@dataclass(frozen=True, eq=False)
class Response:
    """`values` and `noise` (rows, times) are in units of each channel's rms noise."""

    times: Floats
    sfreq: float
    values: Floats
    noise: Floats
    sites: Floats
    lead_field: LeadField
    for_leads: Floats

    def lead(self, places: Floats, direction: Floats) -> Floats:
        """(rows, places): the reading per A·m along `direction`."""
        return mix(self.for_leads, self.lead_field(places)) @ direction

    def within(self, start_s: float, stop_s: float) -> np.ndarray:
        return np.flatnonzero(np.abs(self.times - (start_s + stop_s) / 2) <= (stop_s - start_s) / 2)


def response_of(average: Average, conductor: Conductor) -> Response:
    if not len(average.array.placed):
        raise InputError("The sensors' places are unknown. Open these data with their profile.")
    operator = SpatialOperator(average.array)
    step = max(int(average.sfreq / _FITTED_RATE_HZ), 1)

    def prepared(values: Floats) -> Floats:
        band = Band(high_hz=_HIGHEST_HZ if step > 1 else None)
        return band_pass(operator.whiten(values), average.sfreq, band)[:, ::step]

    times = average.times[::step]
    values = prepared(average.values)
    noise: Floats
    if average.odd is not None and average.even is not None:
        noise = prepared(average.odd - average.even) / 2
    else:
        noise = values[:, times < -EARLIEST_VOLLEY_S / 2]
    if not (np.isfinite(values).all() and np.isfinite(noise).all()):
        raise InputError("A good channel has no values in this average. Mark it bad.")
    if noise.shape[1] < FEWEST_SAMPLES or not noise.any():
        raise InputError("The noise is unknown: the average has neither halves nor a baseline.")
    levels = np.sqrt((noise**2).mean(axis=1, keepdims=True))
    # A channel that has gone quiet must not outweigh the others.
    levels = np.maximum(levels, np.median(levels[levels > 0]) / 2)
    return Response(
        times,
        average.sfreq / step,
        values / levels,
        noise / levels,
        average.array.positions,
        conductor.lead_field(operator.pickup),
        operator.for_leads / levels,
    )


def passage(response: Response) -> tuple[float, float]:
    """The interval about the strongest field after the artefact, until it has faded."""
    late = response.times >= EARLIEST_VOLLEY_S
    times = response.times[late]
    width = max(round(_SMOOTHING_S * response.sfreq), 2)
    if len(times) < max(FEWEST_SAMPLES, width):
        raise InputError("The average ends too soon after the stimulus. Lengthen its window.")
    power = np.convolve((response.values[:, late] ** 2).mean(axis=0), np.ones(width), "same")
    peak = int(np.argmax(power))
    power = power - np.median(power)
    faded = np.flatnonzero(power < _EDGE_SHARE * power[peak])
    first = max(faded[faded < peak], default=0)
    last = min(faded[faded > peak], default=len(times) - 1)
    shortfall = (FEWEST_SAMPLES - (last - first)) / 2
    margin = max(_MARGIN_S, shortfall / response.sfreq)
    start = max(times[first] - margin, times[peak] - LONGEST_INTERVAL_S / 2, times[0])
    stop = min(times[last] + margin, times[peak] + LONGEST_INTERVAL_S / 2, times[-1])
    return round(float(start), 4), round(float(stop), 4)
