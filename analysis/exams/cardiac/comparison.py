"""Two exams at the same places of the chest and at a common time, and their difference."""

from collections.abc import Callable
from dataclasses import astuple, replace
from functools import cached_property

import numpy as np

from ...arrays import Floats
from ...beats.values import Marks
from ...clock import date_words
from ...errors import InputError
from ...maps.arrows import ArrowField
from ...maps.picture import peak_of
from ...maps.tiles import MapQuantity, Tile, make_tile
from ...wording import milliseconds, number
from .common_map import MappedExam, Overlap, as_recorded, carried
from .registration import Shift, find_shift, layer_of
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

_MAPS_WORDS = "Model maps of Bz from the front, where both arrays reach."
_PLACE_WORDS = "A different place on the bed also shows as a difference."


def exam_name(exam: CardiacExam) -> str:
    label = " ".join(exam.info.card.label.split()) if exam.info.card else ""
    return f"{exam.stage or label or 'Exam'} · {date_words(exam.started)}"


def patient_warning(first: CardiacExam, second: CardiacExam) -> str:
    """Empty only if both exams are of one registered patient, or are stages of one recording."""
    if first.stage and first.info is second.info:
        return ""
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


class _Pair:
    """Both exams on common nodes and times: as recorded, or with B moved back by a `shift`."""

    def __init__(self, exams: tuple[CardiacExam, CardiacExam], shift: Shift | None) -> None:
        self.exams = exams
        mappers = []
        for letter, exam in zip("AB", exams, strict=True):
            try:
                mappers.append(mapped(exam)[1])
            except InputError as error:
                raise InputError(f"Exam {letter} ({exam_name(exam)}): {error}") from error
        surface = Overlap(mappers[0], mappers[1], shift or Shift())
        if shift is None:
            fields = [as_recorded(mapper, surface) for mapper in mappers]
        else:
            a, b = map(layer_of, exams)
            in_a, in_b = shift.points(surface.nodes.reshape(-1, 2), a, b)
            fields = [carried(a, in_a), carried(b, in_b)]
        self.surface = surface
        self.sides = [MappedExam(e, surface, field) for e, field in zip(exams, fields, strict=True)]
        self.marks = shared_marks(exams[0].marks, _matched_marks(*exams, shift))

    @cached_property
    def arrows(self) -> ArrowField:
        return ArrowField(self.surface)

    def times_at(self, time_s: float) -> tuple[float, float] | None:
        """A's nearest sample and B's time for it; None if B's beat does not reach that."""
        a, b = self.sides
        time_a = float(a.beat.times[a.beat.index(time_s)])
        time_b = float(aligned_times(np.array([time_a]), self.marks)[0])
        is_reached = b.beat.times[0] - 1e-9 <= time_b <= b.beat.times[-1] + 1e-9
        return (time_a, time_b) if is_reached else None

    def fields_at(self, times: tuple[float, float]) -> list[Floats]:
        return [s.field(values_at(s.beat, t)) for s, t in zip(self.sides, times, strict=True)]

    def integrals(self, span: Span) -> list[Floats]:
        """Of those exams that have one."""
        integrals = (integral_of(exam, span) for exam in self.exams)
        return [s.field(v) for s, v in zip(self.sides, integrals, strict=True) if v is not None]

    def difference(self, fields: list[Floats]) -> float:
        """‖B − A‖ / ‖A‖"""
        a, b = (field[self.surface.inside] for field in fields)
        return float(np.linalg.norm(b - a) / max(float(np.linalg.norm(a)), 1e-300))


def _matched_marks(first: CardiacExam, second: CardiacExam, shift: Shift | None) -> Marks:
    """B's marks. Those of a QRS that matches A's come from the match.

    A mark moves with the sensors' place, and the peak can even jump from R to S.
    """
    if shift is None or shift.wave != "QRS":
        return second.marks
    times = {name: getattr(first.marks, name) for name in ("qrs_onset", "qrs_peak", "qrs_end")}
    return replace(second.marks, **{n: t + shift.lag_s for n, t in times.items() if t is not None})


class Comparison:
    """Exam A, exam B and B − A. Making one is quick; the work is done at first use.

    Maps are `registered` where the heart's shift can be found, and else as recorded.
    """

    def __init__(self, first: CardiacExam, second: CardiacExam) -> None:
        self.exams = first, second

    @cached_property
    def shift(self) -> Shift | str:
        """Or why it cannot be found."""
        return find_shift(*self.exams)

    @property
    def shift_words(self) -> str:
        shift = self.shift
        if isinstance(shift, str):
            return f"Not registered. {shift} {_PLACE_WORDS}"
        by = "" if shift.wave == "QRS" else f" (found by the {shift.wave}, since the QRS differs)"
        return f"In B the heart lay {shift.words}{by}."

    @property
    def warning(self) -> str:
        warnings = [patient_warning(*self.exams)] + [
            f"Exam {letter} is not usable."
            for letter, exam in zip("AB", self.exams, strict=True)
            if not exam.quality.usable
        ]
        return " ".join(filter(None, warnings))

    @cached_property
    def _plain(self) -> _Pair:
        return _Pair(self.exams, None)

    @cached_property
    def _registered(self) -> _Pair:
        return self._plain if isinstance(self.shift, str) else _Pair(self.exams, self.shift)

    def at(self, time_s: float, common_scale: bool = True, registered: bool = True) -> Sheet:
        pair = self._registered if registered else self._plain
        if (times := pair.times_at(time_s)) is None:
            return self._blank(pair)
        timing = (
            "B's time is stretched linearly between the wave marks to match A's, since heart rates "
            "differ."
            if len(pair.marks) > 1
            else "The beats share too few marks to match their rates; they are aligned at the QRS."
        )

        def fields(each: _Pair) -> list[Floats]:
            return each.fields_at(each.times_at(time_s) or times)

        peak = max(side.peak for side in pair.sides) if common_scale else 0.0
        tiles = self._tiles(pair, [*map(milliseconds, times)], fields(pair), FIELD, peak)
        return self._sheet(pair, "Comparison at the cursor", tiles, timing, fields)

    def integrals(self, span: Span, registered: bool = True) -> Sheet:
        pair = self._registered if registered else self._plain
        for letter, exam in zip("AB", self.exams, strict=True):
            if integral_of(exam, span) is None:
                note = f"Exam {letter} has no {span} integral, since its bounds are not marked."
                return replace(self._blank(pair), note=note)
        titles = [span_words(exam, span) for exam in self.exams]
        tiles = self._tiles(pair, titles, pair.integrals(span), INTEGRAL)
        timing = "Each integral is over its own exam's marks; the curves are aligned by them."
        title = f"Comparison of {span} integrals"
        sheet = self._sheet(pair, title, tiles, timing, lambda each: each.integrals(span))
        return replace(sheet, spans=(span_of(self.exams[0], span),))

    def _blank(self, pair: _Pair) -> Sheet:
        a, b = pair.sides
        times = aligned_times(a.beat.times, pair.marks)
        strength = np.interp(times, b.beat.times, b.strength, left=np.nan, right=np.nan)
        return Sheet(
            "Comparison",
            (),
            "Exam B's averaged beat does not reach this time.",
            strengths=np.array([a.strength, strength]),
            warning=self.warning,
            simulated=any(exam.info.simulated for exam in self.exams),
        )

    def _sheet(
        self,
        pair: _Pair,
        title: str,
        tiles: tuple[Tile, ...],
        timing: str,
        fields: Callable[[_Pair], list[Floats]],
    ) -> Sheet:
        finding = self.shift_words
        differences = None
        if isinstance(self.shift, Shift):
            moved, plain = (p.difference(fields(p)) for p in (self._registered, self._plain))
            differences = moved, plain
            finding += (
                f" The maps differ by {100 * moved:.0f} % at the same place, and by "
                f"{100 * plain:.0f} % as recorded."
            )
        shown = _PLACE_WORDS if differences and pair is self._plain else ""
        note = f"{timing} {_MAPS_WORDS} {shown}".strip()
        return replace(
            self._blank(pair),
            title=title,
            tiles=tiles,
            note=note,
            finding=finding,
            differences=differences,
        )

    def _tiles(
        self,
        pair: _Pair,
        titles: list[str],
        fields: list[Floats],
        quantity: MapQuantity,
        peak: float = 0.0,
    ) -> tuple[Tile, ...]:
        surface = pair.surface
        likeness = _likeness(*(field[surface.inside] for field in fields))
        fields = [*fields, fields[1] - fields[0]]
        limit = quantity.limit(max(peak, *(peak_of(surface, field) for field in fields)))
        # The three maps' arrows share a scale too, or the difference would look too strong.
        densities = [peak_of(surface, current_density(surface, field)) for field in fields]
        longest = min(1.5 * max(peak_of(surface, field) for field in fields) / limit, 1)
        headings = [f"A: {titles[0]}", f"B: {titles[1]}", "Difference B − A"]
        details = [*map(exam_name, self.exams), likeness]
        tiles = []
        for heading, field, detail, density in zip(
            headings, fields, details, densities, strict=True
        ):
            tile = replace(make_tile(heading, surface, field, quantity, limit), detail=detail)
            if quantity is FIELD and density:
                arrows = pair.arrows.lattice(field, longest * density / max(densities))
                tile = replace(tile, arrows=arrows)
            tiles.append(tile)
        return tuple(tiles)


def _likeness(a: Floats, b: Floats) -> str:
    if not (a.std() > 0 and b.std() > 0):
        return ""
    correlation = number(np.corrcoef(a, b)[0, 1], ".2f")
    return f"r = {correlation} · rms {100 * np.linalg.norm(b - a) / np.linalg.norm(a):.0f} % of A"
