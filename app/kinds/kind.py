"""What the window, the commands and the API ask of a kind of exam. It needs no Qt."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any, Generic, TypeVar, cast

from ...analysis.conductors.choice import ConductorChoice, Usual, choice_in_words
from ...analysis.conductors.interface import Conductor
from ...analysis.edits import ExamEdits
from ...analysis.errors import InputError
from ...analysis.kind_edits import KindEdits
from ...analysis.progress import Progress
from ...analysis.sensors.array import Body
from ...analysis.sensors.stream import StreamInfo
from ...analysis.stage_prompt import StagePrompt
from ...storage.recording import OpenOptions, Recording
from .result import Result, Verdict

_Made = TypeVar("_Made")
_Result = TypeVar("_Result", bound=Result)


@dataclass(frozen=True)
class DisplayHints:
    """How the shared traces, map and playback suit a kind's signals.

    With `follows_heartbeats`, guidance, baseline and held peaks come from the beats. `is_fast`
    signals pass within a millisecond: they get no low-pass, times in ms and a slow movie.
    Without `is_current`, the field is not that of a current in the body, as with magnetic
    particles: the map gets no current dipole, and the 3D view no heart.
    """

    follows_heartbeats: bool = False
    is_fast: bool = False
    average_title: str = "Average"
    is_current: bool = True


@dataclass(eq=False)
class Unedited:
    """An exam before the operator's edits, to be kept for as long as its file is open.

    `raw` has no cleaning and none of the operator's spans. `result` is its automatic analysis,
    once `made_with` the edits that only describe the exam; None if that was refused.
    """

    raw: Recording
    made_with: ExamEdits | None = None
    result: Result | None = None


@dataclass(eq=False)
class ExamFile:
    """An open `recording`, cleaned and with the operator's spans. One in memory has no `path`.

    Keep it between edits, so that the slow parts of an analysis are not repeated. Make another
    when the cleaning or the spans change.

    `conductor` is one that a command or the API has asked for: only then does a kind add results
    from it. `channels` then says which to use: `meg`, `eeg` or `both`. With `unedited`, the values
    that edits have changed get their automatic ones beside them.
    """

    recording: Recording
    path: Path | None = None
    options: OpenOptions = field(default_factory=OpenOptions)
    conductor: ConductorChoice | None = None
    channels: str = "meg"
    unedited: Unedited | None = None
    _kept: dict[str, tuple[object, object]] = field(default_factory=dict, init=False, repr=False)

    def fork(self) -> "ExamFile":
        """A copy that starts with what this one has cached, and then keeps its own."""
        copy = replace(self)
        copy._kept = dict(self._kept)
        return copy

    def cached(self, name: str, key: object, make: Callable[[], _Made]) -> _Made:
        """What `make` last gave under that `name`, for as long as the `key` is equal."""
        kept = self._kept.get(name)
        if kept is None or kept[0] != key:
            kept = key, make()
            self._kept[name] = kept
        return cast(_Made, kept[1])


class ExamKind(ABC, Generic[_Result]):
    """A kind of exam. Its module is imported often, so methods import what is slow to load.

    `name` is the word after `--exam`, and the key of its `Edits`. `ui` and `report` name its
    window parts and its report function as `package.module:name`; without a `report` it gets the
    plain one. `labels` and `checklist` are offered in the Patient step. `protocol_s` is the usual
    length of a recording, or None for until it is stopped. The window analyses a recording of
    more than `most_values_unasked` (channels × samples) only on request. A scan's sensors are
    first centred over the `scan_landmark`. `conductors` are the classes of choice that suit it.
    With `stages`, a protocol is offered that leads the operator through them.
    """

    name: str
    title: str
    body: Body
    Edits: type[KindEdits] = KindEdits
    ui: str = ""
    report: str = ""
    display = DisplayHints()
    labels: tuple[str, ...] = ("Rest", "Follow-up")
    checklist: tuple[str, ...] = ("Metal removed",)
    protocol_s: float | None = None
    stages: tuple[StagePrompt, ...] = ()
    most_values_unasked: float = math.inf
    scan_landmark: str = ""
    conductors: tuple[type, ...] = (Usual,)

    def recognises(self, info: StreamInfo) -> bool:
        """Whether a source that states no kind is of this one."""
        return False

    def why_unsuited(self, info: StreamInfo) -> str:
        """A sentence on what these data lack for this kind of exam, or nothing."""
        return ""

    def default_conductor(self, info: StreamInfo, started: datetime | None) -> ConductorChoice:
        """Where the window places sources until the operator chooses.

        `info` has the patient. `started` is the recording's start; None if live or unknown.
        """
        return Usual()

    def conductor_choice(
        self, info: StreamInfo, edits: ExamEdits, started: datetime | None
    ) -> ConductorChoice:
        """The one chosen in review, or else before recording, or else the default."""
        recorded = info.card.conductor if info.card else None
        return edits.conductor or recorded or self.default_conductor(info, started)

    def prepare_conductor(
        self, choice: ConductorChoice, info: StreamInfo, edits: ExamEdits, progress: Progress
    ) -> Conductor:
        """For the window, on any thread. The live stream has empty `edits`."""
        from ...storage.conductors.chosen import conductor_of

        return conductor_of(choice, info, progress)

    def conductor_inputs(self, edits: ExamEdits) -> object:
        """What `prepare_conductor` takes from the edits. When it changes, that is called again."""
        return None

    def require_suited(self, choice: ConductorChoice) -> None:
        if not isinstance(choice, self.conductors):
            words = choice_in_words(choice, self.body.facts.flat)
            raise InputError(f"A {self.name} exam cannot place its sources in {words}.")

    @abstractmethod
    def analyse(self, exam: ExamFile, edits: ExamEdits, progress: Progress) -> _Result:
        """On any thread. Data that are not usable give a result with `problems`, not an error."""

    def analysed_part(self, edits: ExamEdits) -> ExamEdits:
        """The edits less those that need no new analysis, but only `Result.with_edits`."""
        return edits

    def limits_problem(self, path: Path | None) -> str:
        """What is wrong with this file of published limits, or with the site's for None."""
        return ""

    def position_problem(self, result: _Result) -> str:
        """Why to repeat the one position of a scan that gave this result, or nothing."""
        return " ".join(result.problems)

    def completes_scan(self, verdict: Verdict) -> bool:
        """Whether a scan is done, once each position is good and the whole has this verdict."""
        return verdict.usable

    def beat_keys(self, recording: Recording) -> dict[str, Any]:
        """For `beats --json`: `times_s` on the file's axis, `timed_by`, and any more."""
        from ..instants.beat_times import beat_keys

        return beat_keys(recording)
