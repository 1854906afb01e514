"""Suspect channels, and the words for them."""

from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Self

from ...wording import listed, number

_NAMED_AT_MOST = 12
_MOST_SUSPECT = 0.25


class Flaw(StrEnum):
    INVERTED = "inverted"
    SWAPPED = "swapped"
    SCALED = "wrong gain"
    UNLIKE = "unlike its neighbours"
    MISPLACED = "bed misplaced"


@dataclass(frozen=True)
class Suspect:
    """It reads `factor` times what it should, or what its `partner` should.

    `evidence` is the log likelihood that the beat gains when the flaw is undone. In a scan, a
    flaw that `is_of_sensor` is there at every position.
    """

    name: str
    flaw: Flaw
    evidence: float = 0.0
    factor: float = 1.0
    partner: str = ""
    is_of_sensor: bool = False

    @property
    def words(self) -> str:
        if self.flaw is Flaw.SWAPPED:
            return f"swapped with {self.partner}"
        if self.flaw is Flaw.SCALED:
            return f"gain × {number(float(f'{self.factor:.2g}'))}"
        return str(self.flaw)


@dataclass(frozen=True)
class Suspicion:
    """Among `n_checked` channels. With `is_jumbled`, their map has no order at all."""

    suspects: tuple[Suspect, ...] = ()
    n_checked: int = 0
    is_jumbled: bool = False

    def with_suspects(self, suspects: tuple[Suspect, ...]) -> Self:
        return replace(self, suspects=suspects)

    @property
    def is_hopeless(self) -> bool:
        """Whether no map of these channels can be believed."""
        failed = sum(each.flaw is not Flaw.MISPLACED for each in self.suspects)
        return self.is_jumbled or failed > _MOST_SUSPECT * self.n_checked

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(suspect.name for suspect in self.suspects)

    def listed(self, most: int = _NAMED_AT_MOST) -> str:
        """A swapped pair is named once."""
        names = self.names
        words = []
        for place, each in enumerate(self.suspects):
            if each.flaw is not Flaw.SWAPPED or each.partner not in names:
                words.append(f"{each.name} ({each.words})")
            elif each.partner in names[place:]:
                words.append(f"{each.name} and {each.partner} (swapped)")
        return listed(words, most)

    @property
    def remark(self) -> str:
        if not self.suspects:
            return ""
        return f"Left out for disagreeing with their neighbours: {self.listed()}."

    @property
    def problem(self) -> str:
        """Why nothing can be mapped, if so."""
        if not self.is_hopeless:
            return ""
        found = "no source in the body makes such a map"
        if self.suspects:
            found = f"{len(self.suspects)} of {self.n_checked} do, and a quarter is the limit"
        return (
            f"Too many channels disagree with their neighbours to tell which are right: {found}. "
            "Check the wiring, and the order, places and signs of the sensors."
        )
