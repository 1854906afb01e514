"""The maps of the ST segment."""

from collections.abc import Sequence
from dataclasses import replace

from ....maps.picture import peak_of
from ....maps.tiles import Tile, make_tile
from ....wording import milliseconds
from ..sheets import FIELD
from ..values import CardiacExam


def st_tiles(exams: Sequence[CardiacExam]) -> list[tuple[Tile, ...]]:
    """Each exam's model maps at the ST instants that are not withheld, all on one scale."""
    maps = [
        [(at, mapper.surface, mapper.model.field(at.values)) for at in exam.measures.morphology.st]
        if (mapper := exam.mapper)
        else []
        for exam in exams
    ]
    peaks = [peak_of(surface, field) for own in maps for _, surface, field in own]
    limit = FIELD.limit(max(peaks, default=0.0))
    return [
        tuple(
            replace(
                make_tile(at.title, surface, field, FIELD, limit, levels=6),
                detail=f"at {milliseconds(at.time_s)}",
                time_s=at.time_s,
            )
            for at, surface, field in own
        )
        for own in maps
    ]
