"""The report's sections on dipoles and on spikes, for the window and for `analyze` alike."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter

from ....analysis.averages.averager import peak_time
from ....analysis.errors import InputError
from ....analysis.exams.meg.comparison import ChannelComparison
from ....analysis.exams.meg.edits import KeptFit
from ....analysis.exams.meg.fit_maps import AverageMaps, FitMaps
from ....analysis.exams.meg.fits import Fit
from ....analysis.exams.meg.spikes import LINK_M, Spike, find_clusters, fit_spikes, spike_band
from ....analysis.exams.meg.values import MegExam
from ....analysis.maps.frame import CREDIBLE_GOF
from ....analysis.wording import milliseconds
from ....widgets.exams.meg import fit_words as words
from ....widgets.exams.meg.fit_figures import fit_charts, paint_maps
from ....widgets.report.section import Section
from ....widgets.theme import Theme
from ...kinds.reports import paint_side_by_side

_MAPS_HEIGHT = 0.27
_CHARTS_HEIGHT = 0.2
_PAPER_LINE = 0.6
_MAP_WORDS = (
    "seen from above; red with solid lines leaves the head, blue with dashed lines enters it"
)
_POTENTIAL_WORDS = "seen from above, against the average reference; red is positive"


def dipole_sections(exam: MegExam) -> list[Section]:
    """The kept fits, and one dipole at the peak of each condition that has none."""
    peaks = [(average.condition, peak_time(average)) for average in exam.averages]
    chosen = {kept.condition for kept in exam.edits.fits}
    usual = [KeptFit(condition=c, start_s=t, stop_s=t) for c, t in peaks if c not in chosen]
    return [_dipole_section(exam, kept) for kept in (*exam.edits.fits, *usual)]


def kept_title(exam: MegExam | None, kept: KeptFit) -> str:
    names = {average.condition: average.name for average in exam.averages} if exam else {}
    model = words.model_words(kept.count, kept.start_s, kept.stop_s)
    return f"{names.get(kept.condition, kept.condition)}: {model[0].lower()}{model[1:]}"


def _dipole_section(exam: MegExam, kept: KeptFit) -> Section:
    title = kept_title(exam, kept)
    average = next((a for a in exam.averages if a.condition == kept.condition), None)
    if average is None:
        return Section(title, "Not fitted: this condition has no average now.")
    try:
        source = AverageMaps(exam, average)
        fit = source.fitter.fit(kept.start_s, kept.stop_s, kept.count)
        maps = source.at_peak(fit)
    except InputError as error:
        return Section(title, f"Not fitted. {error}")
    instant = milliseconds(maps.time_s)
    scope = f"At {instant}" if kept.count == 1 else "Over the interval, with peak moments"
    limited = fit.valid_limits_m is not None
    limits = words.LIMIT_WORDS if limited else _why_no_limits(fit)
    if limited and fit.gof < CREDIBLE_GOF:
        limits += " Much of the field is unexplained, so they may be too tight."
    seen = _MAP_WORDS if fit.head.channels.has_meg else _POTENTIAL_WORDS
    cautions = "".join(f"{text} " for text in words.caution_words(fit))
    return Section(
        title,
        f"{scope}: {words.goodness_words(fit)}. {limits} {words.source_words(fit)} "
        f"{cautions}Noise: {fit.noise}. "
        f"{words.FRAME_WORDS} The maps are at {instant}, {seen}.",
        words.dipole_table(fit, maps.dipoles),
        partial(_paint, maps),
        _MAPS_HEIGHT + _CHARTS_HEIGHT * (len(fit.times) > 1),
    )


def comparison_section(condition: str, comparison: ChannelComparison) -> Section:
    fit = comparison.fit
    which = "the dipole" if len(fit.dipoles) == 1 else f"dipole {comparison.index + 1}"
    when = words.interval_words(fit.times[0], fit.times[-1])
    return Section(
        f"{condition}: {which} {when}, from MEG, EEG and both",
        f"Distances are from the dipole in {fit.head.words}. {words.comparison_words(comparison)}",
        words.comparison_table(comparison),
    )


def _why_no_limits(fit: Fit) -> str:
    if fit.within_noise:
        return "This fit's limits are withheld, since it is within the noise."
    if fit.misfits:
        return "This fit's limits are withheld, since it leaves far more than noise."
    return "This fit gives no limits."


def _paint(maps: FitMaps, painter: QPainter, area: QRectF, theme: Theme) -> None:
    upper = QRectF(area.left(), area.top(), area.width(), _MAPS_HEIGHT * area.width())
    paint_maps(painter, upper, maps, theme, _PAPER_LINE)
    if len(maps.fit.times) > 1:
        lower = area.adjusted(0, upper.height(), 0, 0)
        paint_side_by_side(fit_charts(maps.fit), painter, lower, theme)


def spike_sections(
    exam: MegExam, spikes: Sequence[Spike] | None = None, least_gof: float | None = None
) -> list[Section]:
    """None without marks. `spikes` are fitted here unless they are given."""
    spikes = fit_spikes(exam) if spikes is None else spikes
    if not spikes or exam.signals is None:
        return []
    least_gof = exam.edits.least_spike_gof if least_gof is None else least_gof
    clusters = find_clusters(spikes, least_gof)
    rule = (
        f"A cluster is two or more dipoles with g of {100 * least_gof:.0f} % or more, each within "
        f"{1e3 * LINK_M:.0f} mm of another. Spread is their rms distance from its centre."
    )
    noises = dict.fromkeys(spike.fit.noise for spike in spikes if spike.fit)
    refusals = (f" At {s.time_s:.3f} s: {s.refusal}" for s in spikes if s.refusal)
    text = (
        f"Marked by the operator, and each fitted with one dipole ({spike_band(exam.signals)}). "
        + (f"Noise: {'; or '.join(noises)}. " if noises else "")
        + f"{words.spike_model_words(spikes)} ".lstrip()
        + f"{words.LIMIT_WORDS} {words.FRAME_WORDS}{''.join(refusals)}"
    )
    head = ("Time (s)", "g (%)", "Moment (nAm)", "Limits (± mm)", "Cluster", "x, y, z (mm)")
    rows = (
        (
            *words.spike_cells(spike, clusters, least_gof),
            words.place_words(spike.fit.dipoles[0].position) if spike.fit else words.NOTHING,
        )
        for spike in spikes
    )
    return [
        Section("Spikes", text, (head, *rows)),
        Section("Spike clusters", rule, words.cluster_table(clusters))
        if clusters
        else Section("Spike clusters", f"None. {rule}"),
    ]
