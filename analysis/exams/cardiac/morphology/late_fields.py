"""Late fields, after Simson's late potentials."""

from functools import lru_cache

import numpy as np

from ....arrays import Floats, Ints
from ....beats.catalogue import LATE_FIELDS, Readings, withheld
from ....beats.values import AveragedBeat
from ....libraries import scipy_part
from .mains import LATE_REACH_S
from .values import FilteredQrs

HIGH_PASS_HZ = 40.0
LOW_PASS_HZ = 250.0
LAST_S = 0.04
# Shares of the filtered QRS's peak.
LOW_SHARE = 0.2
LEAST_SHARE = 0.01
_MOST_NOISE = 0.02
_WINDOW_S = 0.005
_EARLY_REACH_S = 0.02
_REST_S = 0.06
_STEADY_S = 0.008
RINGING = (
    "The filtered QRS rings on or does not come to rest, as after a mains notch in the "
    "instrument or an earlier program."
)


def simson_filtered(waves: Floats, sfreq: float, middle: int) -> Floats:
    """(rows, times), filtered from both ends up to sample `middle`: it rings only inwards."""
    sosfilt = scipy_part("signal").sosfilt
    sections = _sections(sfreq)
    early = waves[:, :middle]
    late = waves[:, : middle - 1 : -1]
    forwards, backwards = (sosfilt(sections, part - part[:, :1]) for part in (early, late))
    return np.hstack([forwards, backwards[:, ::-1]])


def late_fields(
    beat: AveragedBeat, rows: Ints, qrs: tuple[float, float]
) -> tuple[Readings, FilteredQrs | None]:
    """`beat` is unfiltered and free of mains, and has room around the `qrs` marks."""
    sfreq = beat.sfreq
    middle = beat.index(min(sum(qrs) / 2, qrs[0] + 0.045))
    power, noise_power = (
        (simson_filtered(waves[rows], sfreq, middle) ** 2).mean(axis=0)
        for waves in (beat.values, beat.noise)
    )
    first = beat.index(qrs[0] - _EARLY_REACH_S)
    last = beat.index(qrs[1] + LATE_REACH_S)
    rest = slice(last, last + round(_REST_S * sfreq))
    after = slice(beat.index(qrs[1]), rest.stop)
    peak = float(np.sqrt(power[first:last].max()))
    noise = float(np.sqrt(noise_power[after].mean()))
    at_rest = float(np.sqrt(power[rest].mean()))
    unit = beat.array.channels[rows[0]].unit
    shown = slice(beat.index(qrs[0] - 0.05), rest.stop)

    def picture(bounds: tuple[float, float] | None) -> FilteredQrs:
        return FilteredQrs(beat.times[shown], np.sqrt(power[shown]), unit, LOW_SHARE * peak, bounds)

    if not noise < _MOST_NOISE * peak:
        reason = (
            f"Noise could hide late fields: it is {100 * noise / (peak or 1):.1f} % of the "
            f"filtered QRS, and must be under {100 * _MOST_NOISE:g} %. Record for longer."
        )
        return withheld(LATE_FIELDS, reason), picture(None)
    if at_rest > max(2 * noise, 0.5 * LEAST_SHARE * peak):
        return withheld(LATE_FIELDS, RINGING), picture(None)

    level = _windowed(power, sfreq)
    unrest = _windowed(noise_power, sfreq)[after]
    limit = max(unrest.mean() + 4 * unrest.std(), 2 * max(noise, at_rest), LEAST_SHARE * peak)
    onset, end = first + np.flatnonzero(level[first:last] > limit)[[0, -1]]
    if end >= last - 1:
        return withheld(LATE_FIELDS, RINGING), picture(None)
    # What is read must stay as it is when the noise is a little larger or smaller.
    clear_end = first + np.flatnonzero(level[first:last] > limit + noise)[-1]
    fading = level[end + round(_STEADY_S * sfreq) : last]
    hidden = np.sqrt(np.mean(fading[: round(0.02 * sfreq)] ** 2)) if fading.size else 0.0
    if end - clear_end > _STEADY_S * sfreq or hidden > max(1.5 * noise, LEAST_SHARE * peak):
        reason = "The filtered QRS fades into the noise, which would decide where it ends."
        return withheld(LATE_FIELDS, reason), picture(None)

    ending = power[end + 1 - round(LAST_S * sfreq) : end + 1].mean()
    rms = float(np.sqrt(max(ending - noise**2, 0)))
    sooner, tall, later = (
        np.flatnonzero(power[: end + 1] >= (LOW_SHARE * peak + shift) ** 2)[-1]
        for shift in (noise, 0, -noise)
    )
    undecided = "The tail lies so near the level of low amplitude that noise would decide it."
    readings: Readings = {
        "filtered_qrs_s": (end - onset) / sfreq,
        "late_rms_t": rms if unit == "T" else "No good field channel is calibrated in tesla.",
        "late_tail_s": undecided if later - sooner > _STEADY_S * sfreq else (end - tall) / sfreq,
    }
    return readings, picture((float(beat.times[onset]), float(beat.times[end])))


def _windowed(power: Floats, sfreq: float) -> Floats:
    length = 2 * round((_WINDOW_S * sfreq - 1) / 2) + 1
    return np.sqrt(np.convolve(power, np.full(length, 1 / length), "same"))


@lru_cache(maxsize=4)
def _sections(sfreq: float) -> Floats:
    butter = scipy_part("signal").butter
    sections = [butter(4, HIGH_PASS_HZ, "highpass", fs=sfreq, output="sos")]
    if sfreq > 2.2 * LOW_PASS_HZ:
        sections.append(butter(2, LOW_PASS_HZ, fs=sfreq, output="sos"))
    return np.vstack(sections)
