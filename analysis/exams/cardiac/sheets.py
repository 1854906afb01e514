"""Sheets of maps of an averaged beat: at fixed steps, integrated, and as current density."""

import math
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property

import numpy as np

from ...arrays import Floats
from ...beats.values import AveragedBeat
from ...errors import InputError
from ...maps.frame import Method
from ...maps.mapper import Mapper
from ...maps.picture import peak_of
from ...maps.poles import axis_angle_deg
from ...maps.surface import MapSurface
from ...maps.tiles import MapQuantity, Tile, make_tile
from ...sensors.array import Body
from ...wording import milliseconds, number
from .values import CardiacExam

VIEW_WORDS = "Seen from the front, head up."
POLARITY_WORDS = "Red with solid lines leaves the chest; blue with dashed lines enters it."
_AROUND_S = 0.02


class Span(StrEnum):
    QRS = "QRS"
    ST_T = "ST-T"
    BEAT = "Whole beat"


FIELD = MapQuantity("pT", 1e-12)
INTEGRAL = MapQuantity("pT·ms", 1e-15)
DENSITY = MapQuantity("pT/cm", 1e-10, signed=False)


@dataclass(frozen=True, eq=False)
class Sheet:
    """Maps that are shown together, or none, and then `note` says why.

    A `series` has many small maps and one colour bar. `spans` are the stretches of the beat that
    were mapped. `strengths` (2, times) are two exams' field strengths on the first one's times.
    `finding` says how two exams were registered, and `differences` are then ‖B − A‖ / ‖A‖ at the
    same place and as recorded.
    """

    title: str
    tiles: tuple[Tile, ...]
    note: str
    series: bool = False
    spans: tuple[tuple[float, float], ...] = ()
    strengths: Floats | None = None
    warning: str = ""
    simulated: bool = False
    finding: str = ""
    differences: tuple[float, float] | None = None


def mapped(exam: CardiacExam) -> tuple[AveragedBeat, Mapper]:
    """An exam's beat and mapper, or an InputError that says why it has no maps."""
    if exam.beat is None:
        raise InputError("There is no averaged beat to map.")
    if exam.mapper is None:
        raise InputError(exam.no_map or "These data make no map.")
    if exam.mapper.array.body is not Body.CHEST:
        raise InputError("Cardiac maps need sensors over the chest.")
    return exam.beat, exam.mapper


def method_words(mapper: Mapper) -> str:
    return "Akima interpolation" if mapper.methods[0] is Method.AKIMA else "model map"


def gradiometer_words(mapper: Mapper) -> str:
    """Without them, the measures would seem to contradict the colour bars."""
    if mapper.methods[0] is Method.MODEL or (mapper.array.placed_coils[0].weights > 0).all():
        return ""
    return "Peak maps show gradiometer readings; integrals and measures use Bz, which is larger."


def span_of(exam: CardiacExam, span: Span) -> tuple[float, float]:
    """The whole beat runs from just before its first mark to just after its last."""
    marks = exam.marks
    times = mapped(exam)[0].times
    if span is Span.BEAT:
        first = times[0] if marks.p_onset is None else marks.p_onset - _AROUND_S
        last = times[-1] if marks.t_end is None else marks.t_end + _AROUND_S
        return float(max(first, times[0])), float(min(last, times[-1]))
    start, stop = (
        (marks.qrs_onset, marks.qrs_end) if span is Span.QRS else (marks.qrs_end, marks.t_end)
    )
    if start is None or stop is None or stop <= start:
        raise InputError(f"The bounds of {span} are not marked on this beat.")
    return start, stop


def step_times(start_s: float, stop_s: float, step_s: float) -> Floats:
    """The multiples of the step within a span, so that sheets of different exams line up."""
    first = math.ceil(start_s / step_s - 1e-6)
    last = math.floor(stop_s / step_s + 1e-6)
    return np.arange(first, last + 1) * step_s


def values_at(beat: AveragedBeat, time_s: float) -> Floats:
    """(channels,) between two samples, so that steps are even at any sampling rate."""
    last = beat.values.shape[1] - 1
    place = min(max((time_s - beat.start_s) * beat.sfreq, 0), last)
    before = int(place)
    share = place - before
    return (1 - share) * beat.values[:, before] + share * beat.values[:, min(before + 1, last)]


def step_sheet(exam: CardiacExam, span: Span, step_s: float, common_scale: bool) -> Sheet:
    beat, mapper = mapped(exam)
    bounds = span_of(exam, span)
    surface = mapper.surface
    times = step_times(*bounds, step_s).tolist()
    if not times:
        raise InputError(
            f"{span} is shorter than one step of {1e3 * step_s:g} ms. Choose a smaller step."
        )
    fields = [mapper.field(values_at(beat, time_s), mapper.methods[0]) for time_s in times]
    limit = FIELD.limit(max(peak_of(surface, f) for f in fields)) if common_scale else None
    levels = 10 if common_scale else 6
    tiles = tuple(
        replace(
            make_tile(milliseconds(time_s), surface, field, FIELD, limit, levels=levels),
            time_s=time_s,
        )
        for time_s, field in zip(times, fields, strict=True)
    )
    extent = f"{1e3 * np.ptp(surface.x):.0f} × {1e3 * np.ptp(surface.y):.0f} mm"
    note = f"{VIEW_WORDS} Each map is {extent} ({method_words(mapper)}). {POLARITY_WORDS}"
    title = f"{span} every {milliseconds(step_s)}"
    return Sheet(title, tiles, note, True, (bounds,), simulated=exam.info.simulated)


def peak_tiles(exam: CardiacExam) -> tuple[Tile, ...]:
    """The maps at those of the QRS and T peaks that are marked, with arrows."""
    beat, mapper = mapped(exam)
    tiles = []
    for title, time_s in (("QRS peak", exam.marks.qrs_peak), ("T peak", exam.marks.t_peak)):
        if time_s is not None:
            field = mapper.field(beat.values[:, beat.index(time_s)], mapper.methods[0])
            tile = make_tile(title, mapper.surface, field, FIELD, arrows=mapper.arrows)
            tiles.append(replace(tile, detail=f"at {milliseconds(time_s)}", time_s=time_s))
    return tuple(tiles)


def integral_of(exam: CardiacExam, span: Span) -> Floats | None:
    return exam.measures.qrs_integral if span is Span.QRS else exam.measures.st_t_integral


def span_words(exam: CardiacExam, span: Span) -> str:
    start, stop = span_of(exam, span)
    return f"{milliseconds(start).removesuffix(' ms')} to {milliseconds(stop)}"


def integral_sheet(exam: CardiacExam) -> Sheet:
    mapper = mapped(exam)[1]
    tiles = []
    spans = []
    note = f"{VIEW_WORDS} {POLARITY_WORDS} Model maps, as for the measures."
    for span in (Span.QRS, Span.ST_T):
        if (values := integral_of(exam, span)) is None:
            note = f"There is no {span} integral, since its bounds are not marked. {note}"
            continue
        field = mapper.model.field(values)
        tile = make_tile(f"{span} integral", mapper.surface, field, INTEGRAL)
        tiles.append(replace(tile, detail=span_words(exam, span)))
        spans.append(span_of(exam, span))
    if not tiles:
        raise InputError("There are no integral maps, since the waves' bounds are not marked.")
    simulated = exam.info.simulated
    return Sheet("Integral maps", tuple(tiles), note, spans=tuple(spans), simulated=simulated)


def current_density(surface: MapSurface, field: Floats) -> Floats:
    """The length of the Hosaka–Cohen arrow at each node of a plane, in T/m."""
    along_y, along_x = np.gradient(field, surface.y, surface.x, edge_order=2)
    return np.hypot(along_x, along_y)


class DensityMaps:
    """An exam's current-density maps. Their common scale is found once, at first use."""

    def __init__(self, exam: CardiacExam) -> None:
        self._exam = exam

    @cached_property
    def _limit(self) -> float:
        beat, mapper = mapped(self._exam)
        columns = beat.values.T[:: max(round(0.002 * beat.sfreq), 1)]
        maps = (current_density(mapper.surface, mapper.model.field(c)) for c in columns)
        return DENSITY.limit(max(peak_of(mapper.surface, density) for density in maps))

    def at(self, time_s: float, common_scale: bool) -> Sheet:
        beat, mapper = mapped(self._exam)
        index = beat.index(time_s)
        surface = mapper.surface
        field = mapper.model.field(beat.values[:, index])
        density = current_density(surface, field)
        title = f"At {milliseconds(beat.times[index])}"
        peak = peak_of(surface, density)
        tile = make_tile(title, surface, density, DENSITY, self._limit if common_scale else None)
        angle = f"{number(axis_angle_deg(mapper.arrows.strongest(field)), '.0f', '+')}°"
        tile = replace(
            tile,
            arrows=mapper.arrows.lattice(field, min(1.5 * peak / tile.limit, 1)),
            detail=f"Maximum {peak / DENSITY.size:.3g} {DENSITY.unit} towards {angle}",
        )
        note = (
            "The length of the Hosaka–Cohen arrows (∂Bz/∂y, −∂Bz/∂x) of the model map: a gradient "
            f"of the field that is largest above a current, not the current itself. {VIEW_WORDS}"
        )
        return Sheet("Pseudo current density", (tile,), note, simulated=self._exam.info.simulated)
