"""What the analysis of any kind of exam gives. It needs no Qt."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from ...analysis.edits import ExamEdits
from ...analysis.measures import Measure
from ...analysis.progress import Progress, unwatched
from ...analysis.sensors.stream import StreamInfo

if TYPE_CHECKING:
    from ...analysis.averages.values import Average

# Scripts read these keys from every kind of exam.
_HEART_KEYS = ("heart_rate_bpm", "n_beats_used", "qrs_s", "qt_s")
MAY_GET_UP = "The patient can get up."


@dataclass(frozen=True)
class Verdict:
    """Whether an exam will do.

    `words` are for the operator straight after recording. If `usable`, the patient may go,
    unless there is an `alert`: something seen in the patient, with which the `words` then begin.
    """

    words: str
    usable: bool
    alert: str = ""


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """A kind's subclass adds its own values.

    `summary` says what the recording yielded, such as "24 beats averaged". `problems` make the
    exam unusable, and `remarks` go on the report. Each of `edited` follows "The operator"; those
    for channels and spans come from `ExamEdits.in_words`. `averages` stay the same objects while
    they are unchanged. With `averaged_elsewhere` the file held them itself. `beat_times_s` are on
    the recording's axis, and `marks_s` on the first average's. `analyse_exam` fills in `kind`,
    and for an edited exam that has measures, the `automatic` result. `limits_file` holds the
    published limits that a command has named for the report.
    """

    info: StreamInfo
    started: datetime | None
    duration_s: float
    summary: str
    problems: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()
    edited: tuple[str, ...] = ()
    measures: tuple[Measure, ...] = ()
    averages: "tuple[Average, ...]" = ()
    averaged_elsewhere: bool = False
    beat_times_s: tuple[float, ...] = ()
    marks_s: Mapping[str, float | None] = field(default_factory=dict)
    kind: str = ""
    limits_file: Path | None = None
    automatic: "Result | None" = None

    def verdict(self) -> Verdict:
        """Quick enough for the window's thread."""
        if self.problems:
            return Verdict(" ".join(["⚠ Repeat.", *self.problems, *self.remarks]), False)
        good = f"✓ Usable: {self.summary}. {MAY_GET_UP}"
        return Verdict(" ".join([good, *self.remarks]), True)

    @property
    def viewable(self) -> "tuple[Average, ...]":
        """What review offers: the `averages`, and any more that are only to be looked at."""
        return self.averages

    def marks_of(self, average: "Average") -> tuple[Mapping[str, float | None], bool]:
        """The marks on one of the `viewable`, and whether the operator may move them."""
        return self.marks_s, bool(self.marks_s)

    def start_time(self, average: "Average") -> float:
        """Where review puts the cursor, in seconds on that average's axis."""
        from ...analysis.averages.averager import peak_time

        return peak_time(average)

    def with_edits(self, edits: ExamEdits) -> Self:
        """The result after an edit that lies outside `ExamKind.analysed_part`."""
        return self

    def with_measures(self, measures: tuple[Measure, ...]) -> Self:
        """The same measures, some of which now have their automatic values."""
        return replace(self, measures=measures)

    @property
    def changed_measures(self) -> tuple[Measure, ...]:
        """Those that read differently because of the operator's edits."""
        return tuple(measure for measure in self.measures if measure.automatic is not None)

    def keys(self, progress: Progress = unwatched) -> dict[str, Any]:
        """The keys of `analyze --json`, with nothing from the patient's card. May be slow."""
        keys = self.state_keys() | {measure.key: measure.value for measure in self.measures}
        reasons = {m.key: m.reason for m in self.measures if m.value is None}
        for key in _HEART_KEYS:
            if key not in keys:
                keys[key] = None
                reasons[key] = f"A {self.kind} exam does not measure the heart."
        return keys | {"kind": self.kind, "reasons": reasons}

    def state_keys(self) -> dict[str, Any]:
        """The keys with which those of every kind begin."""
        keys: dict[str, Any] = {
            "usable": not self.problems,
            "problems": list(self.problems),
            "remarks": list(self.remarks),
            "simulated": self.info.simulated,
            "edited": list(self.edited),
        }
        if changed := {m.key: m.automatic.value for m in self.measures if m.automatic}:
            keys["automatic"] = changed
        return keys

    def describe(self, keys: dict[str, Any]) -> list[str]:
        """The plain lines of `analyze`. The first follows the file's name."""
        verdict = "NOT USABLE" if self.problems else "usable"
        marking = "; SIMULATED DATA" if self.info.simulated else ""
        changes = (f"The operator {change}." for change in self.edited)
        lines = (*self.problems, *self.remarks, *changes, *self.details(keys))
        return [f"{verdict}; {self.headline}{marking}", *(f"  {line}" for line in lines)]

    @property
    def headline(self) -> str:
        """What the first line of `describe` says after the verdict."""
        return f"{self.kind}, {self.summary}"

    def details(self, keys: dict[str, Any]) -> list[str]:
        """The lines that end `describe`: each measure that has a value, under its group."""
        lines = []
        group = ""
        for measure in self.measures:
            if measure.value is None and measure.automatic is None:
                continue
            if measure.group != group:
                group = measure.group
                lines.append(group)
            lines.append(f"  {measure.title:38} {measure.marked_text}")
        return lines

    def table_row(self, keys: dict[str, Any]) -> dict[str, object]:
        """The `keys` as one value to a column. Lists of numbers or of records are left out."""
        row: dict[str, object] = {}
        for key, value in keys.items():
            if isinstance(value, list) and all(isinstance(each, str) for each in value):
                row[key] = "; ".join(value)
            elif key == "automatic":
                row |= {f"automatic_{name}": was for name, was in value.items()}
            elif not isinstance(value, list | dict):
                row[key] = value
        return row
