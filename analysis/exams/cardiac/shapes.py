"""The average of each shape of beat, with its own marks."""

from collections.abc import Callable
from dataclasses import dataclass

from ...arrays import Bools
from ...beats.marked import MarkedBeat
from ...beats.timing import intervals
from ...beats.values import AveragedBeat, Beats, Marks
from ...wording import count

_INTERVALS = {"pq_s": "PQ", "qrs_s": "QRS", "qt_s": "QT"}


@dataclass(frozen=True, eq=False)
class BeatShape:
    """`number` is 1 for the normal shape. It has `count` beats, of which `used` (beats,) are fit.

    `beat` is their average, or None without any. `marks` are the automatic ones.
    """

    number: int
    count: int
    used: Bools
    beat: AveragedBeat | None
    marks: Marks
    remarks: tuple[str, ...] = ()

    def interval_s(self, key: str) -> float | None:
        """`key` is a measure's, such as `qrs_s`. None where it is withheld."""
        reading = intervals(self.beat, self.marks)[key] if self.beat else ""
        return None if isinstance(reading, str) else reading

    @property
    def words(self) -> str:
        """For the report: "Shape 2: 14 beats, QRS 152 ms"."""
        return f"Shape {self.number}: {count(self.count, 'beat')}, {self._interval_words('qrs_s')}"

    @property
    def interval_words(self) -> str:
        return ", ".join(map(self._interval_words, _INTERVALS))

    def _interval_words(self, key: str) -> str:
        seconds = self.interval_s(key)
        value = "not measured" if seconds is None else f"{1e3 * seconds:.0f} ms"
        return f"{_INTERVALS[key]} {value}"


class ShapeAverager:
    """Averages a shape again only when its beats have changed. For any thread.

    `marked` averages the beats that a mask (beats,) chooses, with some channels marked bad.
    """

    def __init__(
        self, beats: Beats, marked: Callable[[Bools, tuple[str, ...]], MarkedBeat | None]
    ) -> None:
        self._beats = beats
        self._marked = marked
        self._last: dict[int, tuple[object, BeatShape]] = {}

    def shapes(self, fit: Bools, bads: tuple[str, ...]) -> tuple[BeatShape, ...]:
        """`fit` (beats,) may enter an average of their own shape."""
        return tuple(self._shape(index, fit, bads) for index in range(len(self._beats.templates)))

    def _shape(self, index: int, fit: Bools, bads: tuple[str, ...]) -> BeatShape:
        members = self._beats.template == index
        used = fit & members
        key = used.tobytes(), bads
        if (last := self._last.get(index)) is not None and last[0] == key:
            return last[1]
        size = int(members.sum())
        if (found := self._marked(used, bads)) is None:
            shape = BeatShape(index + 1, size, used, None, Marks())
        else:
            shape = BeatShape(index + 1, size, used, found.beat, found.marks, found.remarks)
        self._last[index] = key, shape
        return shape
