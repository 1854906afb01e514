"""The velocity of the volley in an average, with its limits, or why there is none."""

import math
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ...averages.values import Average
from ...conductors.usual import conductor_for
from ...errors import InputError
from .response import FEWEST_SAMPLES, LONGEST_INTERVAL_S, Response, passage, response_of
from .wave import DEPTHS_M, SLOWEST_M_PER_S, ConductionPath, WaveModel

# Student's t for the twenty or more degrees of freedom that the measured noise has.
_T_95 = 2.1
_WIDEST_LIMIT = 0.25
# In standard deviations of the noise's power in the interval.
_LEAST_EXCESS = 8.0
_LEAST_EXPLAINED = 0.8
_PLACES = 5
_FINE_TIMES = 400
_CLEAR_SHARE = 0.2
_LEAST_DAMPING = 1e-2
_TOO_NOISY = "Average more trials, or move the sensors closer."


@dataclass(frozen=True, eq=False)
class Volley:
    """It passes `path.middle`, `depth_m` under the lowest sensors, at `latency_s`.

    `limits_m_per_s` are the velocity's 95 % limits. `positions_m` (times,) say where along the
    path it is at `times`, NaN where it is faint. `currents_a` (places, times) flow at `places_m`.
    """

    velocity_m_per_s: float
    limits_m_per_s: tuple[float, float]
    gof: float
    path: ConductionPath
    depth_m: float
    latency_s: float
    times: Floats
    positions_m: Floats
    places_m: Floats
    currents_a: Floats

    @property
    def angle_deg(self) -> float:
        """Of its travel, as the ECG's axis: 0° is along x, and −90° towards the head."""
        return -math.degrees(math.atan2(self.path.direction[1], self.path.direction[0]))


@dataclass(frozen=True, eq=False)
class Conduction:
    """`reason` says why there is no `volley`. Without an interval, nothing could be fitted."""

    interval_s: tuple[float, float] | None
    volley: Volley | None = None
    reason: str = ""


def measure_conduction(
    average: Average, interval_s: tuple[float, float] | None = None
) -> Conduction:
    """Over the volley's passage, unless an interval is given."""
    try:
        response = response_of(average, conductor_for(average.array))
        interval_s = interval_s or passage(response)
        return Conduction(interval_s, _volley(response, *interval_s))
    except InputError as error:
        return Conduction(interval_s, reason=str(error))


def _volley(response: Response, start_s: float, stop_s: float) -> Volley:
    samples = response.within(start_s, stop_s)
    if len(samples) < FEWEST_SAMPLES:
        shortest_ms = 1e3 * FEWEST_SAMPLES / response.sfreq
        raise InputError(f"The interval must hold {shortest_ms:.2g} ms or more of the average.")
    if round(stop_s - start_s, 6) > LONGEST_INTERVAL_S:
        raise InputError(f"The interval can be at most {1e3 * LONGEST_INTERVAL_S:g} ms long.")
    model = WaveModel(response, samples)
    noises = _windows(response.noise, len(samples))
    total = float((model.values**2).sum())
    powers = (noises**2).sum(axis=1)
    noise = float(powers.mean())
    scatter = max(float(powers.std()), noise * math.sqrt(2 / noises.shape[1]))
    if total - noise < _LEAST_EXCESS * scatter:
        raise InputError(f"No response stands out from the noise. {_TOO_NOISY}")

    parameters, derivatives = model.fit()
    left = float(((model.values - model.field(parameters)) ** 2).sum())
    if left >= total - np.linalg.norm(model.values, 2) ** 2:
        raise InputError("Nothing travels: a source that stays in place fits this field as well.")
    if total - left < _LEAST_EXPLAINED * (total - noise - 2 * scatter):
        share = 100 * (1 - left / total)
        raise InputError(f"One travelling source explains only {share:.0f} % of this field.")
    # The measured noise goes through the fit, so its colour and its correlations count.
    errors = noises @ np.linalg.pinv(derivatives)[3]
    limit = _T_95 * math.sqrt(np.mean(errors**2) * max(left / noise, 1))
    if parameters[3] < 0:
        parameters = parameters * (1, -1, 1, -1) + (math.pi, 0, 0, 0)
    depth_m, slowness = parameters[2:].tolist()
    if slowness <= limit:
        raise InputError("Nothing travels measurably: the field appears everywhere at once.")
    if limit > _WIDEST_LIMIT * slowness:
        share = 100 * limit / slowness
        raise InputError(f"The velocity is uncertain by {share:.0f} %. {_TOO_NOISY}")
    if not 1.01 * DEPTHS_M[0] < depth_m < 0.99 * DEPTHS_M[1] or slowness > 0.99 / SLOWEST_M_PER_S:
        raise InputError("The fit ends at a depth or a velocity that no nerve in reach has.")

    path = model.line(parameters)
    covered = (response.sites - path.middle) @ path.direction
    places = np.linspace(covered.min(), covered.max(), 2 * _PLACES + 1)[1::2]
    lead = model.lead(parameters)
    noisiness = noise / (total - noise)
    to_currents = _to_currents(lead, model.along, np.append(places, 0), noisiness)
    fine = np.linspace(model.times[0], model.times[-1], _FINE_TIMES)
    fields = model.field(parameters, fine)
    latency_s = float(np.average(fine, weights=(to_currents[-1] @ fields) ** 2))
    return Volley(
        1 / slowness,
        (1 / (slowness + limit), 1 / (slowness - limit)),
        1 - left / total,
        path,
        depth_m,
        latency_s,
        model.times,
        (_matching_times(model.values, fields, fine) - latency_s) / slowness,
        places,
        to_currents[:-1] @ model.values,
    )


def _windows(noise: Floats, length: int) -> Floats:
    """(starts, rows × length): stretches as long as the interval, wrapping round."""
    starts = np.arange(0, noise.shape[1], math.ceil(noise.shape[1] / 200))
    picks = (starts[:, None] + np.arange(length)) % noise.shape[1]
    return noise[:, picks].transpose(1, 0, 2).reshape(len(starts), -1)


def _matching_times(values: Floats, fields: Floats, times: Floats) -> Floats:
    """For each sample alone, when the fitted wave's field is most like it. That places it."""
    likeness = 2 * values.T @ fields - (fields**2).sum(axis=0)
    clear = likeness.max(axis=1) > _CLEAR_SHARE * likeness.max()
    return np.where(clear, times[np.argmax(likeness, axis=1)], np.nan)


def _to_currents(lead: Floats, along: Floats, places: Floats, noisiness: float) -> Floats:
    """(places, rows): the minimum-norm current from one sample, which assumes no travel."""
    gram = lead.T @ lead
    gram += max(noisiness, _LEAST_DAMPING) * np.trace(gram) / len(lead) * np.eye(len(gram))
    inverse = np.linalg.solve(gram, lead.T)
    return np.array([np.interp(places, along, row) for row in inverse.T]).T
