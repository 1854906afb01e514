"""The totals and means that people add under a table in a spreadsheet."""

import re
from collections.abc import Sequence

import numpy as np

from ...analysis.arrays import Floats
from .labels import name_key

_WORDS = re.compile(
    r"((grand|sub) ?)?(totals?|totale|totaal|sum|summe|somme|suma|summa|gesamt|ergebnis|итого|сумма"
    r"|合计|合計|总计|mean|average|avg|median|mittelwert|moyenne|media|среднее|平均"
    r"|min(imum)?|max(imum)?|std|stdev|sd|count|centroid)[:.]?"
)


def is_summary(cells: Sequence[str]) -> bool:
    """Whether the row's first filled cell calls it one."""
    return bool(_WORDS.fullmatch(name_key(next(filter(None, cells), ""))))


def sums_up(row: Floats, above: Floats) -> bool:
    """Whether `row` (columns,) is the sum or the mean of `above` (rows, columns), rounded."""
    if len(above) < 4:
        return False
    tolerance = 0.005 * np.abs(above).max()
    totals = above.sum(axis=0), above.mean(axis=0)
    return any(np.abs(row - total).max() <= tolerance for total in totals)
