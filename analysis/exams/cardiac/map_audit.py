"""Keeps a map that no heart can make, or that misses the heart, out of an exam's measures."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from ...beats.values import AveragedBeat
from ...maps.suspects.check import ChannelAgreement
from ...maps.suspects.values import Flaw, Suspect, Suspicion
from ...sensors.stream import StreamInfo
from .off_centre import AMPLITUDES, off_centre
from .scan_places import Misplaced, ScanLayout, unmoved
from .values import CardiacExam, Measures

_NO_MAP = "Too many channels disagree with their neighbours."


@dataclass(frozen=True)
class Audit:
    """`remark` names the suspects. With `is_partial`, a scan lacks positions."""

    suspicion: Suspicion = Suspicion()  # noqa: RUF009  It is frozen.
    misplaced: tuple[Misplaced, ...] = ()
    remark: str = ""
    problems: tuple[str, ...] = ()
    is_partial: bool = False

    def applied(self, exam: CardiacExam) -> CardiacExam:
        """With these findings, and with the heart's place, in its verdict and measures."""
        reasons = [*exam.quality.reasons, *self.problems]
        remarks = [*filter(None, [self.remark]), *exam.quality.remarks]
        measures = exam.measures
        if self.suspicion.is_hopeless:
            measures = _withheld(measures, AMPLITUDES, _NO_MAP)
        is_whole = not (self.is_partial or self.problems)
        if (
            is_whole
            and exam.mapper
            and (off := off_centre(measures, exam.marks, exam.mapper.surface))
        ):
            (reasons if off.is_outside else remarks).insert(0, off.words)
            measures = _withheld(measures, off.spoilt, off.reason)
        return replace(
            exam,
            quality=replace(exam.quality, reasons=tuple(reasons), remarks=tuple(remarks)),
            measures=measures,
            suspicion=self.suspicion,
            misplaced=self.misplaced,
        )

    @property
    def no_map(self) -> str:
        return _NO_MAP if self.suspicion.is_hopeless else ""


class MapAuditor:
    """For the averages of one recording, which `is_scan` if they are merged from positions."""

    def __init__(self, info: StreamInfo, is_scan: bool = False) -> None:
        self._instrument = info.array
        scan = info.card.scan if is_scan and info.card else None
        self._offsets = scan.offsets_m if scan and len(info.array.placed) else ()
        self._agreement = ChannelAgreement()
        self._last: tuple[AveragedBeat, Collection[str], Audit] | None = None

    def check(self, beat: AveragedBeat | None, trusted: Collection[str]) -> Audit:
        """The operator has vouched for the `trusted` channels."""
        if beat is None:
            return Audit()
        if (last := self._last) is None or last[0] is not beat or last[1] != trusted:
            check = self._check_scan if self._offsets else self._check_array
            last = beat, trusted, check(beat, trusted)
            self._last = last
        return last[2]

    def _check_array(self, beat: AveragedBeat, trusted: Collection[str]) -> Audit:
        found = self._agreement.check(beat.array, beat.values, beat.noise, trusted) or Suspicion()
        return Audit(found, (), found.remark, tuple(filter(None, [found.problem])))

    def _check_scan(self, beat: AveragedBeat, trusted: Collection[str]) -> Audit:
        layout = ScanLayout.of(beat.array, self._instrument, self._offsets)
        names = np.array(beat.array.names)[layout.rows]
        at = {
            index: set(here.tolist()) - beat.array.bads
            for index, here in zip(layout.indices, names, strict=True)
        }
        misplaced = unmoved(beat, layout, self._agreement, trusted)
        repeated = set().union(*(at[each.index] for each in misplaced))
        array = beat.array.with_bads(beat.array.bads | repeated)
        found = self._agreement.check(array, beat.values, beat.noise, trusted, layout.rows)
        found = found or Suspicion()
        # Most sensors do not fail at one position alone.
        unlike = {each.name for each in found.suspects if not each.is_of_sensor}
        strays = [Misplaced(i) for i, here in at.items() if 2 * len(here & unlike) > len(here) > 0]
        # With one sensor, the rest of the map does without that place.
        if len(layout.sensors) > 1:
            misplaced += strays
            strays = []
        away = set().union(*(at[each.index] for each in misplaced))
        others = tuple(each for each in found.suspects if each.name not in away)
        found = found.with_suspects(others)
        problems = [f"{each.words} Record there again." for each in misplaced]
        remark = " ".join([found.remark, *_sensor_words(others, names, layout.sensors)]).strip()
        suspects = (*others, *(Suspect(name, Flaw.MISPLACED) for name in sorted(away)))
        return Audit(
            replace(found, suspects=suspects),
            (*misplaced, *strays),
            remark,
            (*problems, *filter(None, [found.problem])),
            len(at) < len(self._offsets),
        )


def without(beat: AveragedBeat, names: Collection[str]) -> AveragedBeat:
    """With those channels marked bad."""
    more = set(names).intersection(beat.array.names) - beat.array.bads
    return replace(beat, array=beat.array.with_bads(beat.array.bads | more)) if more else beat


def _sensor_words(
    suspects: tuple[Suspect, ...], names: np.ndarray, sensors: tuple[str, ...]
) -> list[str]:
    """`names` (positions, sensors) are those of the merged channels."""
    wrong = [each.name for each in suspects if each.is_of_sensor]
    return [
        f"Sensor {sensor} is wrong at every position: check its wiring and its profile."
        for sensor, column in zip(sensors, names.T, strict=True)
        if np.isin(column, wrong).any()
    ]


def _withheld(measures: Measures, parts: tuple[str, ...], reason: str) -> Measures:
    """Those whose keys hold one of the `parts`."""

    def is_spoilt(key: str) -> bool:
        return any(part in key for part in parts)

    table = (
        replace(each, value=None, reason=reason)
        if is_spoilt(each.key) and each.value is not None
        else each
        for each in measures.table
    )
    curves = (
        replace(each, values=np.full_like(each.values, np.nan)) if is_spoilt(each.key) else each
        for each in measures.curves
    )
    path = None if is_spoilt("magnetic") else measures.magnetic_path
    return replace(measures, table=tuple(table), curves=tuple(curves), magnetic_path=path)
