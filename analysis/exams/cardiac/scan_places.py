"""Finds the positions of a scan at which the bed was not where it should have been."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ...arrays import Floats, Ints
from ...beats.values import AveragedBeat
from ...maps.suspects.check import ChannelAgreement
from ...maps.suspects.search import Repair, Way
from ...sensors.array import SensorArray

# The T wave moves with the heart rate, so only the QRS is compared.
_QRS_S = (-0.08, 0.08)
# Two positions are alike if they differ by less than this share, beyond their noise.
ALIKE = 0.2
_NEARLY_IDENTICAL = 0.12
_IDENTICAL = 0.06
_MOST_NOISE = 0.35
# This many sensors, moved this far, never show the same again. Fewer may, rightly.
_TELLING_SENSORS = 3
_TELLING_MOVE_M = 0.03
_TWIN_EVIDENCE = 6.0


@dataclass(frozen=True)
class Misplaced:
    """Position `index` shows what position `like` does, or else does not fit the others."""

    index: int
    like: int | None = None

    @property
    def words(self) -> str:
        if self.like is None:
            return (
                f"The field at position {self.index + 1} does not fit the positions around it: "
                "the bed was probably elsewhere, or the patient moved."
            )
        return (
            f"Position {self.index + 1} shows the same field as position {self.like + 1}: "
            "the bed was not moved, or was moved back there."
        )


@dataclass(frozen=True, eq=False)
class ScanLayout:
    """A merged scan's `rows` (positions, sensors), with each position's index and offset."""

    rows: Ints
    indices: tuple[int, ...]
    offsets: Floats
    sensors: tuple[str, ...]

    @classmethod
    def of(
        cls, merged: SensorArray, instrument: SensorArray, offsets: Sequence[tuple[float, float]]
    ) -> "ScanLayout":
        n_sensors = len(instrument.placed)
        found = merged.positions[::n_sensors, :2] - instrument.positions[0, :2]
        indices = np.linalg.norm(found[:, None] - np.array(offsets), axis=2).argmin(axis=1)
        sensors = tuple(instrument.names[row] for row in instrument.placed)
        return cls(merged.placed.reshape(-1, n_sensors), tuple(indices.tolist()), found, sensors)


def unmoved(
    beat: AveragedBeat, layout: ScanLayout, agreement: ChannelAgreement, trusted: Collection[str]
) -> list[Misplaced]:
    """The positions that repeat another one, although the field should differ there."""
    apart = differences(beat, layout)
    names = np.array(beat.array.names)[layout.rows]
    is_good = ~np.isin(names, list(beat.array.bads))
    is_open = np.isin(names, list(trusted)).sum(axis=1) == 0
    moves = np.linalg.norm(layout.offsets[:, None] - layout.offsets, axis=2)
    pairs = [
        (a, b)
        for a, b in combinations(range(len(apart)), 2)
        if apart[a, b] < ALIKE and moves[a, b] > 0 and is_open[a] and is_open[b]
    ]
    if not pairs:
        return []
    strangeness = _strangeness(beat, layout, agreement, {place for pair in pairs for place in pair})
    found: dict[int, int] = {}
    likely = []
    # The nearest in order first, since a bed that was not moved repeats the position before.
    for a, b in sorted(pairs, key=lambda pair: pair[1] - pair[0]):
        is_first_wrong = strangeness[a] > max(strangeness[b], 0) + _TWIN_EVIDENCE
        wrong, right = (a, b) if is_first_wrong else (b, a)
        is_telling = (is_good[a] & is_good[b]).sum() >= _TELLING_SENSORS
        # Even one sensor does not read the very same at three places in a row.
        is_stuck = any(
            first >= 0
            and b == a + 1
            and _are_identical(apart[first : first + 3, first : first + 3])
            for first in (a - 1, a)
        )
        is_sure = moves[a, b] >= _TELLING_MOVE_M - 1e-6 and (is_telling or is_stuck)
        is_repeat = b == a + 1 and apart[a, b] < _NEARLY_IDENTICAL
        least = 0.0 if is_repeat else _TWIN_EVIDENCE if b == a + 1 else np.inf
        if is_sure and found.get(right) != wrong:
            found.setdefault(wrong, found.get(right, right))
        elif strangeness[wrong] > least:
            likely.append((strangeness[wrong], wrong, right))
    # A wrong position makes its neighbours look strange too, so only the strangest is named.
    if likely and not found:
        _, wrong, right = max(likely)
        found[wrong] = right
    return [Misplaced(layout.indices[a], layout.indices[b]) for a, b in sorted(found.items())]


def differences(beat: AveragedBeat, layout: ScanLayout) -> Floats:
    """(positions, positions), as a share of their size; infinite where noise would decide."""
    qrs = slice(beat.index(_QRS_S[0]), beat.index(_QRS_S[1]) + 1)
    waves = beat.values[layout.rows][..., qrs]
    noise = (np.nan_to_num(beat.noise[layout.rows][..., qrs]) ** 2).sum(axis=2)
    is_good = ~np.isin(np.array(beat.array.names)[layout.rows], list(beat.array.bads))
    is_good &= np.isfinite(waves).all(axis=2)
    waves = np.nan_to_num(waves)
    both = is_good[:, None] & is_good
    power = (waves**2).sum(axis=2)
    total = ((power[:, None] + power) * both).sum(axis=2)
    shared = (np.einsum("ast,bst->abs", waves, waves) * both).sum(axis=2)
    errors = ((noise[:, None] + noise) * both).sum(axis=2)
    size = np.maximum(total - errors, 1e-300) / 2
    # Half of the noise is left in, so that noise cannot make two positions alike.
    apart = np.sqrt(np.maximum(total - 2 * shared - errors / 2, 0) / size)
    return np.where(both.any(axis=2) & (errors < 2 * _MOST_NOISE**2 * size), apart, np.inf)


def _are_identical(apart: Floats) -> bool:
    return len(apart) == 3 and bool((apart < _IDENTICAL).all())


def _strangeness(
    beat: AveragedBeat, layout: ScanLayout, agreement: ChannelAgreement, places: set[int]
) -> Floats:
    """The evidence (positions,) that each of `places` should show another field."""
    strangeness = np.zeros(len(layout.rows))
    if (begun := agreement.search(beat.array, beat.values, beat.noise)) is not None:
        search, checked, _ = begun
        for place in places:
            rows = np.flatnonzero(np.isin(checked, layout.rows[place]))
            if 0 < len(rows) <= len(checked) / 3:
                repair = Repair(Way.REPLACE, rows, search.expected(rows))
                strangeness[place] = search.evidence(repair) if search.matters(repair) else 0.0
    return strangeness
