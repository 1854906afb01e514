"""Fitted dipoles in words and tables, for the screen and the report alike."""

import math
from collections.abc import Sequence

from ....analysis.arrays import Floats
from ....analysis.exams.meg.comparison import ChannelComparison
from ....analysis.exams.meg.fits import Fit
from ....analysis.exams.meg.spikes import Cluster, Spike
from ....analysis.inverse.dipole import Dipole
from ....analysis.sensors.operator import Channels
from ....analysis.wording import milliseconds, number
from ...figure_table import Table

LIMIT_WORDS = "Limits are 95 %: along the dipole, across it and in depth."
FRAME_WORDS = "x is to the right ear, y to the nasion and z up."
NOTHING = "–"
_WIDEST_LIMIT_MM = 99
_DOUBTFUL = "a dipole that ended at the bound, or that its channels hardly sense"


def interval_words(start_s: float, stop_s: float) -> str:
    start = milliseconds(start_s)
    stop = milliseconds(stop_s)
    return f"at {stop}" if start == stop else f"from {start.removesuffix(' ms')} to {stop}"


def model_words(count: int, start_s: float, stop_s: float) -> str:
    one = "One dipole" if start_s == stop_s else "One moving dipole"
    return f"{one if count == 1 else f'{count} fixed dipoles'} {interval_words(start_s, stop_s)}"


def goodness_words(fit: Fit) -> str:
    chi2 = "no χ²" if fit.chi2 is None else f"χ² {fit.chi2:.0f} ({fit.dof} d.f.)"
    doubt = ""
    if fit.within_noise:
        doubt = " · within the noise"
    elif fit.at_bound:
        doubt = " · at the bound"
    elif fit.is_doubtful:
        doubt = " · doubtful"
    elif fit.misfits:
        doubt = " · try more dipoles"
    return f"g {100 * fit.gof:.1f} % · {chi2}{doubt}"


def source_words(fit: Fit) -> str:
    """Sentences on the model and the channels that gave the fit."""
    eeg = fit.eeg.removeprefix(f"From {fit.head.channels.caption}: ")
    return f"In {fit.head.words}. {eeg}".strip()


def caution_words(fit: Fit) -> list[str]:
    """Nothing for a fit within the noise, whose place means nothing anyway."""
    if fit.within_noise:
        return []
    if len(fit.cautions) == 1:
        return list(fit.cautions[0])
    return [f"Dipole {n}: {text}" for n, each in enumerate(fit.cautions, 1) for text in each]


def spike_model_words(spikes: Sequence[Spike]) -> str:
    fits = [spike.fit for spike in spikes if spike.fit]
    if not fits:
        return ""
    is_marked = any(fit.at_bound or fit.is_doubtful for fit in fits)
    return f"In {fits[0].head.words}." + (f" ⚠ marks {_DOUBTFUL}." if is_marked else "")


def comparison_table(comparison: ChannelComparison) -> Table:
    """Distances are from the dipole that was asked about."""
    head = ("From", "x, y, z (mm)", "Apart (mm)", "nAm", "g (%)", "Limits (± mm)", "ROC area")
    asked = comparison.fit.dipoles[comparison.index].position
    rows = []
    for row in comparison.rows:
        name = "Both" if row.channels is Channels.BOTH else row.channels.caption
        area = f"{row.resolving.roc_area:.2f}" if row.resolving else NOTHING
        if row.fit is None or row.fit.within_noise:
            rows.append((name, "within the noise" if row.fit else "no fit", *[NOTHING] * 4, area))
            continue
        dipole = row.fit.dipoles[row.index]
        rows.append(
            (
                f"{name} ⚠" if row.fit.is_doubtful else name,
                place_words(dipole.position),
                f"{1e3 * math.dist(dipole.position, asked):.1f}",
                f"{1e9 * dipole.strength:.1f}",
                f"{100 * row.fit.gof:.1f}",
                limit_words(row.fit, row.index),
                area,
            )
        )
    return head, *rows


def comparison_words(comparison: ChannelComparison) -> str:
    refusals = dict.fromkeys(row.refusal for row in comparison.rows if row.refusal)
    is_doubtful = any(row.fit and row.fit.is_doubtful for row in comparison.rows)
    return " ".join(
        [
            "The ROC area is the resolving power: how well the channels tell that the brain within "
            "about 10 mm of this dipole is silent, from 0.5 (chance) to 1.",
            *([f"⚠ marks {_DOUBTFUL}."] if is_doubtful else []),
            *refusals,
        ]
    )


def place_words(position: Floats, style: str = ".1f") -> str:
    return ", ".join(number(1e3 * value, style) for value in position)


def direction_words(direction: Floats) -> str:
    return ", ".join(number(value, ".2f") for value in direction)


def limit_words(fit: Fit, index: int = 0) -> str:
    if (limits := fit.valid_limits_m) is None:
        return NOTHING
    return ", ".join(
        f"{mm:.1f}" if mm <= _WIDEST_LIMIT_MM else f">{_WIDEST_LIMIT_MM}"
        for mm in 1e3 * limits[index]
    )


def dipole_table(fit: Fit, dipoles: Sequence[Dipole]) -> Table:
    """`dipoles` are the fit's at some instant."""
    head = ("Dipole", "x, y, z (mm)", "Direction", "Moment (nAm)", "Limits (± mm)")
    return head, *(
        (
            str(index + 1),
            place_words(dipole.position),
            direction_words(strongest.moment / strongest.strength),
            number(1e9 * float(dipole.moment @ strongest.moment) / strongest.strength, ".1f"),
            limit_words(fit, index),
        )
        for index, (dipole, strongest) in enumerate(zip(dipoles, fit.dipoles, strict=True))
    )


def spike_cells(spike: Spike, clusters: Sequence[Cluster], least_gof: float) -> tuple[str, ...]:
    """Time, g, moment, limits and cluster."""
    if (fit := spike.fit) is None:
        return f"{spike.time_s:.3f}", NOTHING, NOTHING, NOTHING, "no fit"
    numbers = (str(n) for n, cluster in enumerate(clusters, 1) if spike in cluster.spikes)
    return (
        f"{spike.time_s:.3f}",
        f"{100 * fit.gof:.1f} ⚠" if fit.at_bound or fit.is_doubtful else f"{100 * fit.gof:.1f}",
        f"{1e9 * fit.dipoles[0].strength:.0f}",
        limit_words(fit),
        next(numbers, "alone") if spike.passes(least_gof) else "low g",
    )


def cluster_table(clusters: Sequence[Cluster]) -> Table:
    head = ("Cluster", "Spikes", "Centre (mm)", "Spread (mm)", "Direction")
    return head, *(
        (
            str(index),
            str(len(cluster.spikes)),
            place_words(cluster.centre, ".0f"),
            f"{1e3 * cluster.spread_m:.1f}",
            direction_words(cluster.orientation),
        )
        for index, cluster in enumerate(clusters, 1)
    )
