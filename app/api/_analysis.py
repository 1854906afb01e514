"""The whole analysis of an exam, as `isofield analyze` does it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import reworded, text
from ._recording import Recording, described, using


@dataclass(frozen=True, eq=False, kw_only=True)
class Analysis:
    """An exam's verdict, measures and averages.

    `kind` is one of `isofield exams`. `problems` say why the exam is not `usable`. `measures` holds
    all other keys of `isofield analyze --json`, such as `qt_s`, and `reasons` says why each that is
    None could not be measured. `averages` are in memory: the averaged `beat`, or one for each
    condition. Only a cardiac exam has `beat_times_s`, on the recording's axis, and `marks_s`, the
    waves' boundaries on the averaged beat's.
    """

    kind: str
    usable: bool
    problems: tuple[str, ...]
    remarks: tuple[str, ...]
    simulated: bool
    edited: tuple[str, ...]
    measures: Mapping[str, Any]
    reasons: Mapping[str, str] = field(repr=False)
    averages: Mapping[str, Recording] = field(repr=False)
    beat_times_s: NDArray[np.float64] = field(repr=False)
    marks_s: Mapping[str, float | None]


def analyze(recording: Recording, *, exam: str | None = None) -> Analysis:
    """Analyse an exam, with any edits that are saved beside its file.

    `exam` names its kind, where the file does not. An exam that is not usable is a result, not
    an error.
    """
    from ._exams import averages_of, result_of

    with using(recording) as opened:
        result = result_of(opened, None if exam is None else text("exam", exam))
        keys = _plain(result.keys())
    return Analysis(
        kind=keys.pop("kind"),
        usable=keys.pop("usable"),
        problems=reworded(keys.pop("problems")),
        remarks=reworded(keys.pop("remarks")),
        simulated=keys.pop("simulated"),
        edited=tuple(keys.pop("edited")),
        reasons=keys.pop("reasons"),
        measures=keys,
        averages={name: described(average) for name, average in averages_of(result).items()},
        beat_times_s=np.array(result.beat_times_s, float),
        marks_s=_plain(dict(result.marks_s)),
    )


def _plain(value: Any) -> Any:
    """Built-in types only, as in the command's JSON."""
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return value.item() if isinstance(value, np.generic) else value
