"""Suspect channels, and the words for them."""

from dataclasses import dataclass
from enum import StrEnum

from ...wording import listed, number

_NAMED_AT_MOST = 12


class Flaw(StrEnum):
    INVERTED = "inverted"
    SWAPPED = "swapped"
    SCALED = "wrong gain"
    UNLIKE = "unlike its neighbours"


@dataclass(frozen=True)
class Suspect:
    """It reads `factor` times what it should, or what its `partner` should.

    `evidence` is the log likelihood that the beat gains when the flaw is undone.
    """

    name: str
    flaw: Flaw
    evidence: float = 0.0
    factor: float = 1.0
    partner: str = ""

    @property
    def words(self) -> str:
        if self.flaw is Flaw.SWAPPED:
            return f"swapped with {self.partner}"
        if self.flaw is Flaw.SCALED:
            return f"gain × {number(float(f'{self.factor:.2g}'))}"
        return str(self.flaw)


@dataclass(frozen=True)
class Suspicion:
    """Among `n_checked` channels. If it `is_hopeless`, no map of them can be believed."""

    suspects: tuple[Suspect, ...] = ()
    n_checked: int = 0
    is_hopeless: bool = False

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(suspect.name for suspect in self.suspects)

    @property
    def listed(self) -> str:
        return listed([f"{each.name} ({each.words})" for each in self.suspects], _NAMED_AT_MOST)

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
