"""Judges trials, sums them by condition, and measures the averages."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError
from ..sensors.array import Kind, SensorArray
from ..sensors.operator import ElectrodeProjector, Projector, good_eeg, is_eeg_alone, main_projector
from ..sensors.stream import TrialCut
from ..signal.band import Band
from ..units import format_si
from .edits import EpochPlan
from .values import Average, Trial

MOST_CONDITIONS = 32
LONGEST_TRIAL_S = 15.0
IN_A_GAP = "in a gap"
AT_THE_EDGE = "at the recording's edge"
NO_VALUES = "no values on"
IN_A_BAD_SPAN = "in a bad span"
# An electrical stimulus leaves an artefact, and no response comes sooner. Flat arrays lie over
# nerves, which respond before the cortex does.
_EARLIEST_S = 0.01
EARLIEST_VOLLEY_S = 0.004
_NOISE_INSTANTS = 50


def band_of(plan: EpochPlan, mains_hz: float | None) -> Band:
    return Band(plan.high_pass_hz, plan.low_pass_hz, mains_hz)


def is_whole(trial: Trial) -> bool:
    """Whether it has all its samples, so that the operator can keep it."""
    return not trial.flaw.startswith((IN_A_GAP, IN_A_BAD_SPAN, AT_THE_EDGE, NO_VALUES))


@dataclass(eq=False)
class _Sums:
    halves: Floats
    used: int = 0
    rejected: int = 0


@dataclass(eq=False)
class Averager:
    """A trial is `length` samples, of which `before` precede the stimulus.

    `array` may be replaced as channels go bad. `blamed` counts the trials each channel rejected.
    Trials that a file has `cut` cannot be longer than there, and keep the baseline that they have.
    """

    array: SensorArray
    sfreq: float
    plan: EpochPlan
    cut: TrialCut | None = None
    blamed: Counter[str] = field(default_factory=Counter)
    conditions: dict[str, _Sums] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.plan.before_s + self.plan.after_s > LONGEST_TRIAL_S:
            raise InputError(f"A trial can be at most {LONGEST_TRIAL_S:g} s long.")
        self.before = max(round(self.plan.before_s * self.sfreq), 1)
        after = round(self.plan.after_s * self.sfreq)
        self._baseline = self.before
        if (cut := self.cut) is not None:
            ahead = cut.before + round(self.plan.delay_s * self.sfreq)
            self.before = min(self.before, ahead)
            after = min(after, cut.length - 1 - ahead)
            if self.before + after < 0:
                raise InputError("The window lies outside the file's trials.")
            # As MNE-Python's usual baseline, this one includes the stimulus.
            self._baseline = 0 if cut.baseline_corrected or ahead <= 0 else self.before + 1
        self.length = self.before + after + 1

    def add(
        self, values: Floats, start: int, trials: list[Trial], overruled: dict[int, bool]
    ) -> list[Trial]:
        """Trials that lie within filtered `values`, judged. `overruled` is `used` by sample."""
        plan = self.plan
        projectors = [Projector(self.array)]
        if plan.reject_v or is_eeg_alone(self.array):
            projectors.append(ElectrodeProjector(self.array))
        channels = [self.array.channels[row] for each in projectors for row in each.rows]
        by_unit = {"T": plan.reject_t, "T/m": plan.reject_t_per_m, "V": plan.reject_v}
        limits = np.array([by_unit[channel.unit] or np.inf for channel in channels])
        cleaned = np.vstack([each.clean(values)[each.rows] for each in projectors])
        judged = []
        for trial in trials:
            first = trial.sample - self.before - start
            spans = np.ptp(cleaned[:, first : first + self.length], axis=1)
            flaw = ""
            missing = ~np.isfinite(spans)
            if missing.size and missing.all():
                flaw = IN_A_GAP
            elif missing.any():
                worst = channels[np.argmax(missing)]
                flaw = f"{NO_VALUES} {worst.name}"
            elif (spans > limits).any():
                index = np.argmax(spans / limits)
                worst = channels[index]
                flaw = f"too large on {worst.name} ({format_si(spans[index], worst.unit)})"
            trial = replace(trial, flaw=flaw)
            used = is_whole(trial) and overruled.get(trial.sample, not flaw)
            if used:
                sums = self._sums(trial.condition)
                sums.halves[sums.used % 2] += values[:, first : first + self.length]
                sums.used += 1
            elif flaw and flaw != IN_A_GAP:
                self.blamed[worst.name] += 1
            judged.append(trial if used else self.reject(trial, flaw))
        return judged

    def reject(self, trial: Trial, flaw: str) -> Trial:
        self._sums(trial.condition).rejected += 1
        return replace(trial, flaw=flaw, used=False)

    def averages(self) -> tuple[Average, ...]:
        """Of the conditions that have any trial to average."""
        found = sorted(self.conditions.items(), key=lambda item: natural_order(item[0]))
        return tuple(self._average(condition, sums) for condition, sums in found if sums.used)

    def blame(self) -> str:
        """Names the channel that rejects most trials, if one does."""
        total = sum(sums.used + sums.rejected for sums in self.conditions.values())
        for name, count in self.blamed.most_common(1):
            if count > total / 2 and name not in self.array.bads:
                return f"{name} rejects {count} of {total} trials. Mark it bad or raise the limit."
        return ""

    def _sums(self, condition: str) -> _Sums:
        if condition not in self.conditions:
            self.conditions[condition] = _Sums(np.zeros((2, len(self.array), self.length)))
        return self.conditions[condition]

    def _average(self, condition: str, sums: _Sums) -> Average:
        halves = sums.halves
        if self._baseline:
            halves = halves - halves[..., : self._baseline].mean(axis=2, keepdims=True)
        count = sums.used
        return Average(
            condition,
            name_of(condition, self.plan),
            self.array,
            self.sfreq,
            -self.before / self.sfreq,
            halves.sum(axis=0) / count,
            count,
            sums.rejected,
            halves[0] / ((count + 1) // 2) if count > 1 else None,
            halves[1] / (count // 2) if count > 1 else None,
        )


def name_of(condition: str, plan: EpochPlan) -> str:
    return plan.names.get(condition) or (
        f"Trigger {condition}" if condition.isdecimal() else condition
    )


def natural_order(condition: str) -> str:
    """A sorting key that puts 2 before 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), condition)


def shown_rows(array: SensorArray) -> Ints:
    """The good channels that figures are given for: the fields' commonest unit, or else EEG."""
    rows = good_eeg(array) if is_eeg_alone(array) else array.good_picks(Kind.FIELD)
    units = np.array([array.channels[row].unit for row in rows])
    return rows[units == Counter(units).most_common(1)[0][0]] if rows.size else rows


def shown_unit(array: SensorArray) -> str:
    rows = shown_rows(array)
    return array.channels[rows[0]].unit if rows.size else "T"


def shown_values(average: Average, values: Floats) -> Floats:
    """The average's `values`, or a half's, projected and on the `shown_rows`."""
    return main_projector(average.array).clean(values)[shown_rows(average.array)]


def peak_time(average: Average) -> float:
    """When the response after the stimulus is strongest, over all good channels.

    Patterns in which the halves differ count less, so that leftover alpha is no response.
    """
    projector = main_projector(average.array)
    times = average.times

    def weighed(values: Floats) -> Floats:
        return np.nan_to_num(projector.clean(values)[projector.rows]) / projector.noise[:, None]

    late = times >= min(EARLIEST_VOLLEY_S if _is_volley(average) else _EARLIEST_S, times[-1])
    response = weighed(average.values[:, late])
    power = (response**2).sum(axis=0)
    if average.odd is not None and average.even is not None:
        noise = weighed((average.odd - average.even)[:, :: -(-len(times) // _NOISE_INSTANTS)])
        if noise.any():
            patterns, sizes, _ = np.linalg.svd(noise, full_matrices=False)
            power -= sizes**2 / (sizes**2 + np.mean(sizes**2)) @ (patterns.T @ response) ** 2
    return float(times[late][np.argmax(power)])


def latency_ms(average: Average, time_s: float) -> str:
    """To the digits that matter for its kind of response."""
    return f"{1e3 * time_s:.{1 if _is_volley(average) else 0}f}"


def _is_volley(average: Average) -> bool:
    """Flat arrays average stimuli only over nerves."""
    return average.array.is_flat


def noise_level(average: Average) -> float | None:
    """The rms noise left in the average, in `shown_unit`.

    It comes from the difference of the halves, or without them from before the stimulus.
    """
    if average.odd is not None and average.even is not None:
        count = average.n_averaged
        share = np.sqrt(count // 2 * ((count + 1) // 2)) / count
        noise = share * shown_values(average, average.odd - average.even)
    else:
        noise = shown_values(average, average.values)[:, average.times < 0]
        noise = noise - noise.mean(axis=1, keepdims=True) if noise.size else noise
    return _rms(noise)


def signal_to_noise(average: Average) -> float | None:
    """The rms over the channels at the peak, in units of the noise."""
    peak = shown_values(average, average.values)[:, average.index(peak_time(average))]
    signal = _rms(peak)
    noise = noise_level(average)
    return signal / noise if signal and noise else None


def _rms(values: Floats) -> float | None:
    known = values[np.isfinite(values)]
    return float(np.sqrt(np.mean(known**2))) if known.any() else None
