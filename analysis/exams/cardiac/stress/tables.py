"""The stages, and two compared exams, as rows of words and as the keys of `analyze`."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from ....beats.catalogue import difference
from ....measures import Measure
from ..values import CardiacExam
from .course import StressCourse
from .protocol import StageExam
from .trends import TITLES

Table = tuple[tuple[str, ...], ...]

# A change is listed from this size on, in its shown unit, or else from a share of the value.
_LEAST_CHANGE = {"/min": 10, "ms": 10, "°": 15, "%": 10}
_LEAST_SHARE = 0.25
_MOVED_M = 0.003
LISTED_WORDS = "10 ms, 10 a minute, 15° or a quarter of the value"
_NOT_USABLE = "The stage's average is not usable."


def change_words(after: Measure, before: Measure) -> str:
    """With its sign; nothing unless both have a value."""
    if (change := difference(after, before)) is None:
        return ""
    text = replace(after, value=change, unit="").text
    return f"+{text}" if float(text.replace("−", "-")) > 0 else text


def stage_measure(stage: StageExam, key: str) -> Measure:
    """Withheld if the stage is not usable: no verdict stands beside it to say so."""
    measure = stage.exam.measures[key]
    if stage.exam.quality.usable or measure.value is None:
        return measure
    return replace(measure, value=None, reason=_NOT_USABLE)


def stage_table(course: StressCourse, keys: Iterable[str] = TITLES) -> Table:
    """A column for each stage, with the change from rest in brackets."""
    stages = course.stages
    rest = course.rest
    rows = [
        ("", *(each.period.stage or "Measured" for each in stages)),
        ("Stretch, s", *(_stretch_words(each) for each in stages)),
        ("Beats averaged", *(str(each.exam.n_beats_used) for each in stages)),
    ]
    for key in keys:
        measures = [stage_measure(each, key) for each in stages]
        if all(measure.value is None for measure in measures):
            continue
        cells = []
        for stage, measure in zip(stages, measures, strict=True):
            has_rest = rest is not None and stage is not rest
            change = change_words(measure, stage_measure(rest, key)) if rest and has_rest else ""
            text = replace(measure, unit="").text
            cells.append(f"{text} ({change})" if change else text)
        rows.append((f"{TITLES[key]}, {measures[0].unit}".rstrip(", "), *cells))
    return tuple(rows)


def withheld_notes(course: StressCourse, keys: Iterable[str] = TITLES) -> list[str]:
    """The reasons for the dashes in `stage_table`."""
    titles: dict[str, dict[str, None]] = {}
    for key in keys:
        measures = [stage_measure(each, key) for each in course.stages]
        if any(measure.value is not None for measure in measures):
            for measure in measures:
                if measure.reason and measure.reason != _NOT_USABLE:
                    # What follows the first sentence is one stage's own figure or advice.
                    reason = measure.reason.split(". ")[0].removesuffix(".")
                    titles.setdefault(f"{reason}.", {})[TITLES[key]] = None
    return [f"{'; '.join(names)}: {reason}" for reason, names in titles.items()]


def stage_notes(course: StressCourse) -> list[str]:
    """What the table cannot say: an unusable stage, and where the heart lay. Slow."""
    notes = []
    for each in course.stages:
        stage = each.period.stage
        if reasons := each.exam.quality.reasons:
            notes.append(f"{stage or 'The average'} is not usable. {reasons[0]}")
        elif (comparison := course.against_rest.get(stage)) is None:
            continue
        elif isinstance(shift := comparison.shift, str):
            notes.append(f"{stage}: whether the heart lay as at rest could not be told.")
        elif max(abs(shift.x_m), abs(shift.y_m), abs(shift.depth_m)) >= _MOVED_M:
            notes.append(f"{stage}: the heart lay {shift.words}, which changes amplitudes too.")
    return notes


def _stretch_words(stage: StageExam) -> str:
    return "–" if stage.measured_s is None else "{:.0f}–{:.0f}".format(*stage.measured_s)


def stage_keys(course: StressCourse) -> list[dict[str, Any]]:
    stages = course.stages
    rest = course.rest
    found = []
    for stage in stages:
        measures = [stage_measure(stage, each.key) for each in stage.exam.measures.table]
        reasons = {m.key: m.reason for m in measures if m.value is None}
        changes = None
        shift = None
        if rest is not None and stage is not rest:
            changes = {m.key: difference(m, stage_measure(rest, m.key)) for m in measures}
            moved = course.against_rest[stage.period.stage].shift
            if isinstance(moved, str):
                reasons["shift_from_rest"] = moved
            else:
                shift = {key: getattr(moved, key) for key in ("x_m", "y_m", "depth_m", "turn_deg")}
        found.append(
            {
                "stage": stage.period.stage and stage.period.stage.lower(),
                "start_s": stage.period.start_s,
                "stop_s": stage.period.stop_s,
                "measured_s": stage.measured_s and list(stage.measured_s),
                "usable": stage.exam.quality.usable,
                "problems": list(stage.exam.quality.reasons),
                "n_beats_used": stage.exam.n_beats_used,
                **{measure.key: measure.value for measure in measures},
                "change_from_rest": changes,
                "shift_from_rest": shift,
                "reasons": reasons,
            }
        )
    return found


def changed_measures(first: CardiacExam, second: CardiacExam) -> Table:
    """The rows of those that differ by `LISTED_WORDS` or more, without a head."""
    rows = []
    for a, b in zip(first.measures.table, second.measures.table, strict=True):
        if a.value is None or b.value is None or (change := difference(b, a)) is None:
            continue
        larger = max(abs(a.value), abs(b.value))
        least = _LEAST_CHANGE.get(a.unit, 0) * a.size or _LEAST_SHARE * larger
        if abs(change) >= least * (1 - 1e-9) and a.text != b.text:
            rows.append((f"{a.group}: {a.title}", a.text, b.text, change_words(b, a)))
    return tuple(rows)
