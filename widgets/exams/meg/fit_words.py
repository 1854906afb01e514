"""Fitted dipoles in words and tables, for the screen and the report alike."""

from collections.abc import Sequence

from ....analysis.arrays import Floats
from ....analysis.exams.meg.fits import Fit
from ....analysis.exams.meg.spikes import Cluster, Spike
from ....analysis.inverse.dipole import Dipole
from ....analysis.wording import milliseconds, number
from ...figure_table import Table

LIMIT_WORDS = "Limits are 95 %: along the dipole, across it and in depth."
FRAME_WORDS = "x is to the right ear, y to the nasion and z up."
NOTHING = "–"
_WIDEST_LIMIT_MM = 99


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
    elif fit.misfits:
        doubt = " · try more dipoles"
    return f"g {100 * fit.gof:.1f} % · {chi2}{doubt}"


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
        f"{100 * fit.gof:.1f}",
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
