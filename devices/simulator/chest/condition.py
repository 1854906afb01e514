"""What the simulated heart does, and the words for it on the command line and in a recording."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any, Self

from ....analysis.errors import InputError


class Option(Enum):
    """A member has a `word` for the command line and a `title` for sentences."""

    def __init__(self, word: str, title: str) -> None:
        self.word = word
        self.title = title


class SimulatedRhythm(Option):
    SINUS = "sinus", "sinus rhythm"
    FIBRILLATION = "af", "atrial fibrillation"
    FIRST_DEGREE = "av-block=1", "first-degree AV block"
    SECOND_DEGREE = "av-block=2", "second-degree AV block"
    COMPLETE_BLOCK = "av-block=3", "complete AV block"
    ATRIAL_PACING = "paced=atrium", "atrial pacing"
    VENTRICULAR_PACING = "paced=ventricle", "ventricular pacing"


class Bundle(Option):
    """The bundle branch that is blocked."""

    RIGHT = "rbbb", "right bundle-branch block"
    LEFT = "lbbb", "left bundle-branch block"


class HeartSite(Option):
    """Where ectopic beats start."""

    RV_OUTFLOW = "ectopic=rv-outflow", "ectopic beats from the right outflow tract"
    RV_WALL = "ectopic=rv-wall", "ectopic beats from the right free wall"
    APEX = "ectopic=apex", "ectopic beats from the apex"
    LV_LATERAL = "ectopic=lv-lateral", "ectopic beats from the left lateral wall"
    LV_INFERIOR = "ectopic=lv-inferior", "ectopic beats from the left inferior wall"


class Region(Option):
    """The wall of the left ventricle that turns ischaemic under stress."""

    ANTERIOR = "ischaemia=anterior", "anterior ischaemia under stress"
    LATERAL = "ischaemia=lateral", "lateral ischaemia under stress"
    INFERIOR = "ischaemia=inferior", "inferior ischaemia under stress"


class Load(Option):
    REST = "rest", "at rest"
    STRESS = "stress", "during stress"
    RECOVERY = "recovery", "during recovery"


# The options of each of `Condition`'s fields.
OPTIONS: dict[str, type[Option]] = {
    "rhythm": SimulatedRhythm,
    "bundle": Bundle,
    "ectopic": HeartSite,
    "ischaemia": Region,
    "load": Load,
}
WORDS = {option.word: (name, option) for name, kind in OPTIONS.items() for option in kind}


@dataclass(frozen=True)
class Condition:
    """Any combination may be simulated. The default is a healthy heart at rest."""

    rhythm: SimulatedRhythm = SimulatedRhythm.SINUS
    bundle: Bundle | None = None
    ectopic: HeartSite | None = None
    ischaemia: Region | None = None
    load: Load = Load.REST

    @classmethod
    def from_words(cls, words: Iterable[str]) -> Self:
        """Of keys of `WORDS`. `InputError` names two that exclude each other."""
        chosen: dict[str, Any] = {}
        for word in words:
            name, option = WORDS[word]
            if chosen.setdefault(name, option) is not option:
                raise InputError(
                    f"The simulated heart takes {chosen[name].word} or {word}, but not both."
                )
        return replace(cls(), **chosen)

    @property
    def description(self) -> str:
        options = (getattr(self, name) for name in OPTIONS)
        return ", ".join(option.title for option in options if option is not None)
