"""The whole analysis of an exam, as `isofield analyze` does it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from os import PathLike
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ._conductors import conductor_options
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


def analyze(
    recording: Recording,
    *,
    exam: str | None = None,
    conductor: str | PathLike[str] | None = None,
    chest_m: Iterable[float] | None = None,
    gap_m: float | None = None,
    trans: str | PathLike[str] | None = None,
    channels: Literal["meg", "eeg", "both"] | None = None,
) -> Analysis:
    """Analyse an exam, with any edits that are saved beside its file.

    `exam` names its kind, where the file does not. An exam that is not usable is a result, not
    an error. The other options are those of `fit_dipoles`: a `conductor` adds keys to `measures`.
    """
    from ._exams import analysed_of, averages_of

    asked = conductor_options(conductor, chest_m, gap_m, trans, channels)
    with using(recording) as opened:
        analysed = analysed_of(opened, None if exam is None else text("exam", exam), asked)
        result = analysed.result
        keys = _plain(analysed.keys())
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
