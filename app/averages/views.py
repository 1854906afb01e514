"""Averages as rows, charts and report sections. None of it needs a widget."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...analysis.averages.averager import (
    latency_ms,
    name_of,
    natural_order,
    noise_level,
    peak_time,
    shown_rows,
    shown_unit,
    shown_values,
    signal_to_noise,
)
from ...analysis.averages.edits import EpochPlan
from ...analysis.averages.values import Average, Evoked
from ...analysis.sensors.array import Kind
from ...analysis.units import format_si, screen_unit
from ...widgets.averages.conditions import ConditionRow
from ...widgets.plots.chart import Chart, Line, paint_chart
from ...widgets.report.section import Section

# A whole helmet's lines take too long to paint between two frames.
_CHANNELS_ON_SCREEN = 16


def condition_rows(
    averages: Sequence[Average], rejected: Mapping[str, int], plan: EpochPlan
) -> list[ConditionRow]:
    """The averages, then the conditions of which every trial was `rejected`."""
    empty = sorted(set(rejected) - {average.condition for average in averages}, key=natural_order)
    return [
        *(_row(average) for average in averages),
        *(ConditionRow(c, name_of(c, plan), 0, rejected[c]) for c in empty),
    ]


def exam_rows(exam: Evoked) -> list[ConditionRow]:
    rejected = Counter(trial.condition for trial in exam.trials if not trial.used)
    return condition_rows(exam.averages, rejected, exam.plan)


def _row(average: Average) -> ConditionRow:
    noise = noise_level(average)
    snr = signal_to_noise(average)
    return ConditionRow(
        average.condition,
        average.name,
        average.n_averaged,
        average.n_rejected,
        format_si(noise, shown_unit(average.array)) if noise else "",
        f"{snr:.1f}" if snr else "",
    )


def average_chart(average: Average) -> Chart:
    """The channels that are clearest at the peak, the first's halves, and the noise."""
    values = shown_values(average, average.values)
    ms = 1e3 * average.times
    if not values.size:
        return Chart("Time (ms)", "No good channel", ())
    sizes = np.nan_to_num(np.abs(values))
    # A channel that is large all the time shows a rhythm, not the response.
    usual = sizes.mean(axis=1)
    clarity = sizes[:, average.index(peak_time(average))] / (usual + (usual.mean() or 1))
    order = np.argsort(-clarity)[:_CHANNELS_ON_SCREEN]
    size, unit = screen_unit(float(sizes[order].max()), shown_unit(average.array))
    lines = [Line(ms, values[order] / size, faint=True)]
    if average.odd is None or average.even is None:
        lines.append(Line(ms, values[order[0]] / size))
    else:
        for look, (name, half) in enumerate((("Odd", average.odd), ("Even", average.even))):
            lines.append(Line(ms, shown_values(average, half)[order[0]] / size, name, look))
    noise = noise_level(average)
    strongest = shown_rows(average.array)[order[0]]
    return Chart(
        "Time from the stimulus (ms)",
        f"{unit} · {average.array.names[strongest]}",
        tuple(lines),
        levels=(-noise / size, noise / size) if noise else (),
    )


def describe_plan(exam: Evoked) -> str:
    if exam.signals is None:
        return "The averages are the file's own."
    plan = exam.plan
    band = exam.band
    if band.high_hz and band.high_hz >= exam.signals.sfreq / 2:
        band = replace(band, high_hz=None)
    limits = ((plan.reject_t, "T"), (plan.reject_t_per_m, "T/m"), (plan.reject_v, "V"))
    units = {exam.array.channels[row].unit for row in exam.array.picks(Kind.FIELD, Kind.EEG)}
    above = " or ".join(format_si(size, unit) for size, unit in limits if size and unit in units)
    delay = f", {1e3 * plan.delay_s:g} ms after the trigger" if plan.delay_s else ""
    rejection = f"Rejected above {above} peak to peak" if above else "No limit on the size"
    return (
        f"−{1e3 * plan.before_s:g} to {1e3 * plan.after_s:g} ms from the stimulus{delay}; "
        f"{band}, zero-phase. {rejection}."
    )


def average_sections(exam: Evoked) -> list[Section]:
    """A table of the conditions, then each average. A resting exam has none."""
    if not (rows := exam_rows(exam)):
        return []
    peaks = {a.condition: latency_ms(a, peak_time(a)) for a in exam.averages}
    table: list[tuple[str, ...]] = [
        ("Condition", "Averaged", "Left out", "Peak (ms)", "Noise (rms)", "S/N at the peak")
    ]
    for row in rows:
        figures = (peaks.get(row.condition), row.noise, row.snr)
        rejected = "–" if exam.signals is None else str(row.rejected)
        table.append((row.name, str(row.averaged), rejected, *(f or "–" for f in figures)))
    text = describe_plan(exam)
    if exam.edits.dropped_s or exam.edits.kept_s:
        text += " The operator dropped or kept some trials by hand."
    if exam.averages:
        text += " Each chart picks out its clearest channel; dotted lines mark the noise."
    # Lower for a flat array, whose report then fits one page.
    charts = (_chart_section(a, 0.2 if exam.info.array.is_flat else 0.24) for a in exam.averages)
    return [Section("Conditions", text, tuple(table)), *charts]


def _chart_section(average: Average, height: float) -> Section:
    return Section(
        f"{average.name}: {average.n_averaged} averaged",
        paint=lambda painter, area, theme: paint_chart(
            painter, area, average_chart(average), theme
        ),
        height=height,
    )
