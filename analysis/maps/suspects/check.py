"""Names the channels of an averaged heartbeat that disagree with all their neighbours."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np

from ...arrays import Floats, Ints
from ...errors import InputError
from ...sensors.array import Body, SensorArray
from .likelihood import ChestFields
from .search import Groups, Repair, Search, Way
from .values import Flaw, Suspect, Suspicion

FEWEST_CHANNELS = 9
_MOST_PATTERNS = 4
_WEAKEST_PATTERN = 0.02
_OVER_NOISE = 2.5
# The main pattern's log likelihood for each channel. Channels in a random order reach about 0.1.
LEAST_ORDER = 1.0
_FEWEST_FOR_ORDER = 24
_CLEAR_OVER_NOISE = 8.0
_SAME_SHAPE = 0.9
_INVERTED = (-1.35, -0.74)
_SAME_WAVE = 0.25


class ChannelAgreement:
    """Checks beats of one array over the chest, and keeps what it worked out for that array."""

    def __init__(self) -> None:
        self._kept: tuple[SensorArray, ChestFields] | None = None

    def check(
        self,
        array: SensorArray,
        values: Floats,
        noise: Floats,
        trusted: Collection[str] = (),
        scan: Ints | None = None,
    ) -> Suspicion | None:
        """None where the beat `values` (channels, times) cannot tell, for its array or its `noise`.

        `scan` (positions, sensors) holds the rows of a merged scan.
        """
        if (begun := self.search(array, values, noise, trusted, scan)) is None:
            return None
        search, rows, is_clear = begun
        repairs = search.run()
        names = [array.names[row] for row in rows]
        suspects = _named(search, repairs, names)
        order = search.likelihood.order(search.repaired(repairs))
        is_jumbled = is_clear and len(rows) >= _FEWEST_FOR_ORDER and order < LEAST_ORDER
        if is_jumbled and not set(names) <= set(trusted):
            return Suspicion((), len(rows), is_jumbled=True)
        return Suspicion(suspects, len(rows))

    def search(
        self,
        array: SensorArray,
        values: Floats,
        noise: Floats,
        trusted: Collection[str] = (),
        scan: Ints | None = None,
    ) -> tuple[Search, Ints, bool] | None:
        """Also the rows that it works on, and whether the beat stands far above the noise."""
        is_known = np.asarray(np.isfinite(values).all(axis=1) & values.any(axis=1))
        lacking = {array.names[row] for row in array.placed if not is_known[row]}
        if (fields := self._fields(array.with_bads(array.bads | lacking))) is None:
            return None
        rows = fields.rows
        waves = values[rows] / fields.units[:, None]
        errors = np.nan_to_num(noise[rows]) / fields.units[:, None]
        courses, contrast = _courses(waves, errors)
        if not courses.size:
            return None
        fixed = np.isin([array.names[row] for row in rows], list(trusted))
        groups = Groups()
        if scan is not None:
            places = np.where(np.isin(scan, rows), np.searchsorted(rows, scan), -1)
            sensors = list(places.T) if scan.shape[1] > 1 else []
            groups = Groups(sensors, [each[each >= 0] for each in places])
        search = Search(fields, waves @ courses, np.linalg.norm(errors, axis=1), fixed, groups)
        return search, rows, contrast > _CLEAR_OVER_NOISE

    def _fields(self, array: SensorArray) -> ChestFields | None:
        n_good = sum(array.names[row] not in array.bads for row in array.placed)
        if array.body is not Body.CHEST or n_good < FEWEST_CHANNELS:
            return None
        if (kept := self._kept) is None or not _same_fields(kept[0], array):
            try:
                kept = array, ChestFields(array)
            except InputError:
                return None  # There is no map either, and that says why.
            self._kept = kept
        return kept[1]


def _same_fields(a: SensorArray, b: SensorArray) -> bool:
    is_cleaned_alike = a.compensation is b.compensation and a.projections is b.projections
    return a.channels is b.channels and a.bads == b.bads and is_cleaned_alike


def _courses(waves: Floats, errors: Floats) -> tuple[Floats, float]:
    """The main time courses (times, k) that clear the noise, and the first one's size over it."""
    # A channel that is far too large must not choose them.
    sizes = np.linalg.norm(waves, axis=1, keepdims=True)
    scale = np.maximum(sizes, np.median(sizes))
    waves = waves / scale
    errors = errors / scale
    powers, axes = np.linalg.eigh(waves @ waves.T)
    strengths = np.sqrt(np.maximum(powers[::-1][:_MOST_PATTERNS], 0))
    noise = np.sqrt(max(np.linalg.eigvalsh(errors @ errors.T)[-1], 1e-30))
    clear = strengths > max(_OVER_NOISE * noise, _WEAKEST_PATTERN * strengths[0])
    courses = waves.T @ axes[:, ::-1][:, : clear.sum()] / strengths[clear]
    return courses, float(strengths[0] / noise)


def _named(search: Search, repairs: Sequence[Repair], names: list[str]) -> tuple[Suspect, ...]:
    seen = search.patterns
    expected = search.repaired(repairs)
    found: dict[int, Suspect] = {}
    for repair in repairs:
        rows = repair.rows
        evidence = search.evidence(repair, repairs)
        # A swap has two rows at each position.
        is_together = len(rows) > (2 if repair.way is Way.SWAP else 1)
        suspect = partial(
            Suspect, evidence=evidence, is_of_sensor=is_together and repair.way is not Way.REPLACE
        )
        if repair.way is Way.SWAP:
            for row, partner in zip(rows, np.roll(rows, len(rows) // 2), strict=True):
                found[row] = suspect(names[row], Flaw.SWAPPED, partner=names[partner])
            continue
        if not is_together:
            expected[rows] = search.expected(rows, repairs)
        flaw, factor = _compared(seen[rows].ravel(), expected[rows].ravel())
        if repair.way is Way.FLIP:
            flaw = Flaw.INVERTED
        elif is_together and repair.way is Way.REPLACE:
            flaw = Flaw.UNLIKE
        found |= {row: suspect(names[row], flaw, factor=factor) for row in rows}
    # The two channels of a swap may have been mended one at a time.
    alone = [each.rows[0] for each in repairs if len(each.rows) == 1 and each.way is not Way.FLIP]
    for a, b in combinations(alone, 2):
        error = np.linalg.norm(seen[[a, b]] - expected[[b, a]])
        is_open = not (found[a].partner or found[b].partner)
        if is_open and error < _SAME_WAVE * np.linalg.norm(seen[a] - seen[b]):
            found[a] = replace(found[a], flaw=Flaw.SWAPPED, partner=names[b])
            found[b] = replace(found[b], flaw=Flaw.SWAPPED, partner=names[a])
    return tuple(found[row] for row in sorted(found) if not _is_nearly_right(found[row]))


def _is_nearly_right(suspect: Suspect) -> bool:
    return suspect.flaw is Flaw.SCALED and _INVERTED[0] < -suspect.factor < _INVERTED[1]


def _compared(seen: Floats, expected: Floats) -> tuple[Flaw, float]:
    factor = float(seen @ expected / (expected @ expected + 1e-300))
    if abs(factor) * np.linalg.norm(expected) < _SAME_SHAPE * np.linalg.norm(seen):
        return Flaw.UNLIKE, factor
    return Flaw.INVERTED if _INVERTED[0] < factor < _INVERTED[1] else Flaw.SCALED, factor
