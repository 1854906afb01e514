"""Where each stage of a recording begins and ends."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import StrEnum

from ....stage_prompt import StagePrompt


class Stage(StrEnum):
    REST = "Rest"
    STRESS = "Stress"
    RECOVERY = "Recovery"

    @property
    def marker(self) -> str:
        return f"{self} begins"


PROMPTS = tuple(
    StagePrompt(stage, stage.marker, advice)
    for stage, advice in (
        (Stage.REST, "Record a minute or more with the patient still, then start the stress."),
        (Stage.STRESS, "At the peak, keep the chest still for 30 s: that part is measured."),
        (Stage.RECOVERY, "Keep the patient still until the rate has settled."),
    )
)
# The marker of the stage with which a recording begins comes a moment after its first sample.
_AT_THE_START_S = 1.0
_MARKERS = {
    **{text.casefold(): stage for stage in Stage for text in (stage, stage.marker)},
    "stress ends": Stage.RECOVERY,
}


@dataclass(frozen=True)
class Period:
    """Seconds on the recording's axis. `stage` is None where nothing names one."""

    stage: Stage | None
    start_s: float
    stop_s: float


def stage_named(text: str) -> Stage | None:
    """By a marker's text or an exam's label."""
    return _MARKERS.get(" ".join(text.casefold().split()))


def periods_of(
    markers: Iterable[tuple[float, str]],
    moved_s: Mapping[str, float | None],
    label: str,
    start_s: float,
    stop_s: float,
) -> tuple[Period, ...]:
    """At least one, in time order. A stage that is begun again later counts only the first time.

    `moved_s` overrules the `markers` of the stages that it names; None removes one. What comes
    before the first marker is rest. Without markers, the `label` names the one stage.
    """
    named = ((time_s, stage_named(text)) for time_s, text in markers)
    starts = [(time_s, stage) for time_s, stage in named if stage and stage not in moved_s]
    starts += [(time_s, s) for s in Stage if (time_s := moved_s.get(s)) is not None]
    starts = sorted((max(time_s, start_s), stage) for time_s, stage in starts if time_s < stop_s)
    if not starts:
        return (Period(stage_named(label), start_s, stop_s),)
    if starts[0][0] - start_s < _AT_THE_START_S:
        starts[0] = start_s, starts[0][1]
    elif starts[0][1] is not Stage.REST:
        # A recording may be begun straight after exercise off the bed, and then go on to recovery.
        is_exerted = starts[0][1] is Stage.RECOVERY and stage_named(label) is Stage.STRESS
        starts.insert(0, (start_s, Stage.STRESS if is_exerted else Stage.REST))
    periods: dict[Stage, Period] = {}
    for place, (time_s, stage) in enumerate(starts):
        end_s = next((t for t, other in starts[place:] if other is not stage), stop_s)
        if end_s > time_s:
            periods.setdefault(stage, Period(stage, time_s, end_s))
    return tuple(periods.values())
