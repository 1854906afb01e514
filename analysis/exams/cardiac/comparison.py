"""Two exams on common map nodes and a common time, and their difference."""

from dataclasses import astuple, replace
from functools import cached_property

import numpy as np

from ...arrays import Floats
from ...beats.values import Marks
from ...clock import date_words
from ...errors import InputError
from ...maps.arrows import ArrowField
from ...maps.mapper import Mapper
from ...maps.picture import peak_of
from ...maps.surface import MapSurface, PlaneSurface
from ...maps.tiles import MapQuantity, make_tile
from ...wording import milliseconds, number
from .sheets import (
    FIELD,
    INTEGRAL,
    Sheet,
    Span,
    current_density,
    integral_of,
    mapped,
    span_of,
    span_words,
    values_at,
)
from .values import CardiacExam

_NODES = (41, 41)
_LEAST_OVERLAP_M = 0.03
_MAPS_WORDS = (
    "Model maps of Bz from the front, where both arrays reach. "
    "A different place on the bed also shows as a difference."
)


def exam_name(exam: CardiacExam) -> str:
    label = " ".join(exam.info.card.label.split()) if exam.info.card else ""
    return f"{label or 'Exam'} · {date_words(exam.started)}"


def patient_warning(first: CardiacExam, second: CardiacExam) -> str:
    """Empty only if both exams are of one registered patient."""
    a, b = (exam.info.card.patient if exam.info.card else None for exam in (first, second))
    if a is None or b is None:
        which = "Neither exam has a" if a is b else f"Exam {'B' if a else 'A'} has no"
        return f"{which} registered patient, so these may be different people."
    if a.id == b.id:
        return ""
    names = [f"{p.name} (no. {p.number})" if p.number else p.name for p in (a, b)]
    return f"Different patients: A is {names[0]}, B is {names[1]}."


def shared_marks(first: Marks, second: Marks) -> Floats:
    """(n, 2) times of the marks that both beats have, rising in both."""
    pairs: list[tuple[float, float]] = []
    for a, b in zip(astuple(first), astuple(second), strict=True):
        if (
            a is not None
            and b is not None
            and (not pairs or min(np.subtract((a, b), pairs[-1])) > 0)
        ):
            pairs.append((a, b))
    return np.array(pairs).reshape(-1, 2)


def aligned_times(times: Floats, pairs: Floats) -> Floats:
    """The second beat's times for the first one's: linear between marks, shifted beyond them."""
    if not len(pairs):
        return times
    return times + np.interp(times, pairs[:, 0], pairs[:, 1] - pairs[:, 0])


class _Overlap(PlaneSurface):
    """The part of the chest that two arrays both cover."""

    def __init__(self, first: Mapper, second: Mapper) -> None:
        outline = _intersection(first.surface.outline, second.surface.outline)
        if len(outline) < 3 or np.ptp(outline, axis=0).min() < _LEAST_OVERLAP_M:
            raise InputError(
                "The two exams' sensors cover different parts of the chest: they must share "
                f"{1e3 * _LEAST_OVERLAP_M:g} mm each way."
            )
        self._height = float(first.surface.centre[2])
        MapSurface.__init__(self, first.array, first.surface.centre, outline, _NODES)
        # The exams' sensors may differ, so none are drawn.
        self.sensor_xy = np.zeros((0, 2))


def _intersection(outline: Floats, window: Floats) -> Floats:
    """Of two convex, anticlockwise polygons (Sutherland–Hodgman)."""
    for start, edge in zip(window, np.roll(window, -1, axis=0) - window, strict=True):
        depth = (outline - start) @ (-edge[1], edge[0])
        depth[np.abs(depth) < 1e-12] = 0
        kept = []
        for i in range(len(outline)):
            if depth[i - 1] * depth[i] < 0:
                share = depth[i - 1] / (depth[i - 1] - depth[i])
                kept.append(outline[i - 1] + share * (outline[i] - outline[i - 1]))
            if depth[i] >= 0:
                kept.append(outline[i])
        outline = np.array(kept).reshape(-1, 2)
    return outline


class _Side:
    """One exam's model maps on the common nodes."""

    def __init__(self, exam: CardiacExam, common: MapSurface) -> None:
        self.beat, self._mapper = mapped(exam)
        own = self._mapper.surface
        self._down = _resampling(own.y, common.y)
        self._across = _resampling(own.x, common.x)
        covered = [self.field(values)[common.inside] for values in self.beat.values.T]
        self.peak = max(float(np.abs(field).max()) for field in covered)
        self.strength = np.array([np.sqrt(np.mean(field**2)) for field in covered])

    def field(self, values: Floats) -> Floats:
        return self._down @ self._mapper.model.field(values) @ self._across.T


def _resampling(nodes: Floats, places: Floats) -> Floats:
    return np.column_stack([np.interp(places, nodes, unit) for unit in np.eye(len(nodes))])


class Comparison:
    """Exam A, exam B and B − A. Making one is quick; the work is done at first use."""

    def __init__(self, first: CardiacExam, second: CardiacExam) -> None:
        self._exams = first, second
        self._pairs = shared_marks(first.marks, second.marks)

    @cached_property
    def _surface(self) -> MapSurface:
        mappers = []
        for letter, exam in zip("AB", self._exams, strict=True):
            try:
                mappers.append(mapped(exam)[1])
            except InputError as error:
                raise InputError(f"Exam {letter} ({exam_name(exam)}): {error}") from error
        return _Overlap(*mappers)

    @cached_property
    def _sides(self) -> list[_Side]:
        return [_Side(exam, self._surface) for exam in self._exams]

    @cached_property
    def _arrows(self) -> ArrowField:
        return ArrowField(self._surface)

    @cached_property
    def _blank(self) -> Sheet:
        a, b = self._sides
        times = aligned_times(a.beat.times, self._pairs)
        strength = np.interp(times, b.beat.times, b.strength, left=np.nan, right=np.nan)
        warnings = [patient_warning(*self._exams)] + [
            f"Exam {letter} is not usable."
            for letter, exam in zip("AB", self._exams, strict=True)
            if not exam.quality.usable
        ]
        return Sheet(
            "Comparison",
            (),
            "Exam B's averaged beat does not reach this time.",
            strengths=np.array([a.strength, strength]),
            warning=" ".join(filter(None, warnings)),
            simulated=any(exam.info.simulated for exam in self._exams),
        )

    def at(self, time_s: float, common_scale: bool = True) -> Sheet:
        a, b = self._sides
        time_a = a.beat.times[a.beat.index(time_s)]
        time_b = float(aligned_times(np.array([time_a]), self._pairs)[0])
        if not b.beat.times[0] - 1e-9 <= time_b <= b.beat.times[-1] + 1e-9:
            return self._blank
        fields = [a.field(values_at(a.beat, time_a)), b.field(values_at(b.beat, time_b))]
        timing = (
            "B's time is stretched linearly between the wave marks to match A's, since heart rates "
            "differ."
            if len(self._pairs) > 1
            else "The beats share too few marks to match their rates; they are aligned at the QRS."
        )
        titles = [milliseconds(time_a), milliseconds(time_b)]
        peak = max(a.peak, b.peak) if common_scale else 0.0
        return self._sheet("Comparison at the cursor", titles, fields, FIELD, timing, peak)

    def integrals(self, span: Span) -> Sheet:
        fields = []
        for letter, side, exam in zip("AB", self._sides, self._exams, strict=True):
            if (values := integral_of(exam, span)) is None:
                note = f"Exam {letter} has no {span} integral, since its bounds are not marked."
                return replace(self._blank, note=note)
            fields.append(side.field(values))
        titles = [span_words(exam, span) for exam in self._exams]
        timing = "Each integral is over its own exam's marks; the curves are aligned by them."
        sheet = self._sheet(f"Comparison of {span} integrals", titles, fields, INTEGRAL, timing)
        return replace(sheet, spans=(span_of(self._exams[0], span),))

    def _sheet(
        self,
        title: str,
        titles: list[str],
        fields: list[Floats],
        quantity: MapQuantity,
        timing: str,
        peak: float = 0.0,
    ) -> Sheet:
        surface = self._surface
        likeness = _likeness(*(field[surface.inside] for field in fields))
        fields = [*fields, fields[1] - fields[0]]
        limit = quantity.limit(max(peak, *(peak_of(surface, field) for field in fields)))
        # The three maps' arrows share a scale too, or the difference would look too strong.
        densities = [peak_of(surface, current_density(surface, field)) for field in fields]
        longest = min(1.5 * max(peak_of(surface, field) for field in fields) / limit, 1)
        headings = [f"A: {titles[0]}", f"B: {titles[1]}", "Difference B − A"]
        details = [*map(exam_name, self._exams), likeness]
        tiles = []
        for heading, field, detail, density in zip(
            headings, fields, details, densities, strict=True
        ):
            tile = replace(make_tile(heading, surface, field, quantity, limit), detail=detail)
            if quantity is FIELD and density:
                arrows = self._arrows.lattice(field, longest * density / max(densities))
                tile = replace(tile, arrows=arrows)
            tiles.append(tile)
        return replace(self._blank, title=title, tiles=tuple(tiles), note=f"{timing} {_MAPS_WORDS}")


def _likeness(a: Floats, b: Floats) -> str:
    if not (a.std() > 0 and b.std() > 0):
        return ""
    correlation = number(np.corrcoef(a, b)[0, 1], ".2f")
    return f"r = {correlation} · rms {100 * np.linalg.norm(b - a) / np.linalg.norm(a):.0f} % of A"
