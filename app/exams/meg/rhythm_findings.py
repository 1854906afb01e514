"""Runs a rhythm analysis, and puts its result into words, a chart and a map."""

from dataclasses import replace

import numpy as np

from ....analysis.errors import InputError
from ....analysis.progress import Progress, part_of
from ....analysis.rhythms.channels import strongest
from ....analysis.rhythms.coherence import coherence, seed_coherence
from ....analysis.rhythms.latency import FEWEST_RATES
from ....analysis.rhythms.locking import locking
from ....analysis.rhythms.reading import row_of
from ....analysis.rhythms.request import RhythmAnalysis, RhythmRequest
from ....analysis.rhythms.spectrum import in_band
from ....analysis.rhythms.steady import BORDER_HZ, BURST_BAND, Branch, steady_state
from ....analysis.rhythms.study import RhythmStudy, condition_names, why_not
from ....analysis.rhythms.synchrony import SynchronyIndex, synchrony
from ....analysis.wording import number
from ....widgets.exams.meg.rhythm_finding import RhythmResult
from ....widgets.plots.chart import Chart, Line
from .spectrum_sections import spectrum_finding

_AFTER_STIMULUS = "Time from the stimulus (ms)"


def find(study: RhythmStudy, request: RhythmRequest, progress: Progress) -> RhythmResult:
    if reason := why_not(study.exam, request):
        raise InputError(reason)
    work = {
        RhythmAnalysis.SPECTRUM: spectrum_finding,
        RhythmAnalysis.ERD: _erd,
        RhythmAnalysis.COHERENCE: _coherence,
        RhythmAnalysis.SYNCHRONY: _synchrony,
        RhythmAnalysis.STEADY: _steady,
    }[request.analysis]
    return work(study, replace(request, band=study.held(request.band)), progress)


def _erd(study: RhythmStudy, request: RhythmRequest, progress: Progress) -> RhythmResult:
    array = study.array
    band = request.band
    condition = request.condition or ""
    change = study.power_change(condition, band, progress)
    row = row_of(array, request.channel) if request.channel else None
    row = strongest(array, change.rows, change.amplitude) if row is None else row
    name = array.names[row]
    times = change.times
    curve = change.percent[np.searchsorted(change.rows, row)]
    if not np.isfinite(curve).all():
        raise InputError(f"{name} is flat in the baseline. Choose another channel.")
    after = np.flatnonzero(times >= 0)
    lowest = after[np.argmin(curve[after])]
    highest = after[np.argmax(curve[after])]
    lines = [
        f"{name}: {kind} {number(curve[at], '.0f', '+')} % at {1e3 * times[at]:.0f} ms."
        for kind, at, sign in (("deepest ERD", lowest, -1), ("highest ERS", highest, 1))
        if sign * curve[at] >= 1
    ] or [f"{name}: the power changes by less than 1 %."]
    spans = [change.baseline_s]
    level_map = None
    if isinstance(field := study.field, str):
        lines.append(field)
    else:
        # As a ratio, a fall to a half is as large as a doubling.
        largest = lowest if (100 + curve[lowest]) * (100 + curve[highest]) < 100**2 else highest
        time_s = times[largest] if request.time_s is None else request.time_s
        levels, interval = change.mapped(field, time_s)
        level_map = field.level_map(levels, f"Power change, {_span(interval)}", "%", signed=True)
        spans.append(interval)
    curves = (
        Line(1e3 * times, curve, name),
        Line(1e3 * times, np.nanmedian(change.percent, axis=0), "Median", look=1),
    )
    shaded = tuple((1e3 * first, 1e3 * last) for first, last in spans)
    return RhythmResult(
        f"ERD/ERS, {band}, {condition_names(study.exam)[condition]}",
        tuple(lines),
        f"Band power over {change.n_trials} trials without their average, against the baseline "
        f"from {_span(change.baseline_s)}.",
        Chart(_AFTER_STIMULUS, "Power change (%)", curves, spans=shaded),
        level_map,
        (name,),
    )


def _coherence(study: RhythmStudy, request: RhythmRequest, progress: Progress) -> RhythmResult:
    band = request.band
    signals = study.signals
    row, seed = study.pair(request, part_of(progress, 0, 0.4))
    names = study.array.names[row], study.array.names[seed]
    found = coherence(signals, seed, row, part_of(progress, 0.4, 0.7))
    inside = np.flatnonzero(in_band(found.hz, band))
    if not np.isfinite(found.values[inside]).all():
        raise InputError(f"{names[0]} or {names[1]} is flat. Choose another channel.")
    peak = inside[np.argmax(found.values[inside])]
    hz = found.hz[peak]
    value = found.values[peak]
    level = found.level(len(inside))
    lines = [
        f"{names[0]} with {names[1]}: {value:.2f} at {hz:.3g} Hz, the band's highest.",
        f"That is {'above' if value > level else 'within'} chance, whose 95 % level is "
        f"{level:.2g} for the band's highest and {found.level():.2g} for one frequency (dotted).",
    ]
    level_map = None
    if isinstance(field := study.field, str):
        lines.append(field)
    else:
        levels = seed_coherence(signals, field, seed, hz, part_of(progress, 0.7, 1))
        level_map = field.level_map(levels, f"Coherence with {names[1]} at {hz:.3g} Hz", "0–1")
    low = band.low_hz or 0
    high = band.high_hz or 0
    shown = (found.hz > 0) & (found.hz <= max(60, 1.25 * high))
    chart = Chart(
        "Frequency (Hz)",
        "Coherence (0 to 1)",
        (Line(found.hz[shown], found.values[shown], " with ".join(names)),),
        spans=((low, high),),
        levels=(found.level(),),
    )
    method = (
        f"Magnitude-squared, from {found.count} segments of {1 / found.hz[1]:.2g} s. "
        "Sensors that see one source are coherent for that reason alone."
    )
    return RhythmResult(f"Coherence, {band}", tuple(lines), method, chart, level_map, names)


def _synchrony(study: RhythmStudy, request: RhythmRequest, progress: Progress) -> RhythmResult:
    rows = study.pair(request, part_of(progress, 0, 0.4))
    condition = request.condition
    stimuli = None if condition is None else locking(study.signals, study.exam.trials, condition)
    found = synchrony(study.signals, rows, request.band, stimuli, part_of(progress, 0.4, 1))
    indices = {"Within 50 ms": found.within} | (
        {"Across trials": found.across} if found.across else {}
    )
    times = found.times if stimuli is None else 1e3 * found.times
    chart = Chart(
        "Time (s)" if stimuli is None else _AFTER_STIMULUS,
        "Index (0 to 1)",
        tuple(Line(times, i.values, name, look) for look, (name, i) in enumerate(indices.items())),
        y_range=(0.0, 1.03),
        levels=tuple(index.level for index in indices.values()),
    )
    over = "the whole recording" if condition is None else condition_names(study.exam)[condition]
    pair = " with ".join(study.array.names[row] for row in rows)
    return RhythmResult(
        f"Synchronisation index, {request.band}, {over}",
        (
            f"{pair}, over {found.n_trials} trials." if stimuli else f"{pair}.",
            *(_index_words(name, index) for name, index in indices.items()),
        ),
        "Hilbert phases. Chance is measured with the seed shifted in time, and its 95 % level "
        "is dotted. A narrow band is near 1 within 50 ms even by chance.",
        chart,
    )


def _index_words(name: str, index: SynchronyIndex) -> str:
    known = index.values[np.isfinite(index.values)]
    return (
        f"{name}: mean {known.mean():.4f}, by chance {index.chance:.4f}. Above the 95 % level of "
        f"{index.level:.4f} for {100 * (known > index.level).mean():.0f} % of the time."
    )


def _steady(study: RhythmStudy, request: RhythmRequest, progress: Progress) -> RhythmResult:
    row = row_of(study.array, request.channel) if request.channel else None
    branches = steady_state(study.signals, study.exam.trials, row, progress)
    sides = f"Below {BORDER_HZ:g} Hz", f"From {BORDER_HZ:g} Hz up"
    words = []
    lines = []
    for look, (side, branch) in enumerate(zip(sides, branches, strict=True)):
        words.append(_branch_words(study, side, branch))
        if branch and (fit := branch.latency):
            name = f"{side}: {number(1e3 * fit.latency_s, '.0f')} ms"
            lines.append(Line(fit.rates_hz, 360 * fit.line, name, look))
            lines.append(Line(fit.rates_hz, 360 * fit.lags, look=look, dots=True))
    if not lines:
        raise InputError("\n".join(words))
    rates = (0.0, 1 + max(float(line.x.max()) for line in lines))
    return RhythmResult(
        "Steady-state latency",
        tuple(words),
        "The latency is the slope of the unwrapped phase lag against the stimulus rate. Rates "
        "come from the events' intervals, and count where the response stands out at p < 0.05.",
        Chart("Stimulus rate (Hz)", "Phase lag (°)", tuple(lines), x_range=rates),
    )


def _branch_words(study: RhythmStudy, side: str, branch: Branch | None) -> str:
    if branch is None:
        return f"{side}: no stimuli."
    words = f"{side}, {study.array.names[branch.row]}: "
    if (fit := branch.latency) is None:
        return words + (
            f"a response at {branch.respond.sum()} of {len(branch.respond)} rates, "
            f"and a latency needs {FEWEST_RATES}."
        )
    ms, low, high = (number(1e3 * (fit.latency_s + k * fit.limit_s), ".1f") for k in (0, -1, 1))
    p = "p < 0.001" if fit.p < 0.001 else f"p = {fit.p:.3f}"
    words += (
        f"{ms} ms, 95 % limits {low} to {high} ms, from {len(fit.lags)} rates; "
        f"{'differs' if fit.p < 0.05 else 'does not differ'} from zero ({p})."
    )
    if branch.from_envelope:
        words += f" Read from the {BURST_BAND} envelope, as the rates themselves are absent."
    if len(silent := branch.rates_hz[~branch.respond]):
        words += f" No clear response at {', '.join(f'{hz:.3g}' for hz in silent)} Hz."
    if fit.aliases_s:
        words += f" These rates fit {' or '.join(f'{1e3 * s:.0f}' for s in fit.aliases_s)} ms too."
    return words


def _span(interval: tuple[float, float]) -> str:
    return " to ".join(number(1e3 * s, ".0f") for s in interval) + " ms"
