"""The base of each kind of exam's own edits."""

from typing import Any, ClassVar, Protocol, Self

from pydantic import BaseModel, ConfigDict

from .head.values import Digitisation


class Choices(BaseModel):
    """Something that the operator has chosen, and that is stored."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    def changed(self, **changes: object) -> Self:
        return self.model_copy(update=changes)


class Scrubber(Protocol):
    """Says what becomes of an edit's parts in a de-identified copy."""

    def time(self, time_s: float) -> float:
        """A time of the recording, on the copy's axis."""

    def condition(self, label: str) -> str:
        """What the copy calls it; empty if it has none such."""

    def digitisation(self, points: Digitisation | None) -> Digitisation | None:
        """Without the head shape, whose sphere the copy's sensors keep."""

    def note(self, text: str) -> None:
        """Tells the operator what the copy lacks."""


class KindEdits(Choices):
    """The edits that only one kind of exam understands. Every field has a default.

    Raise `version` when an older Isofield would misread them, and read the old in `upgraded`.
    """

    version: ClassVar[int] = 1

    @classmethod
    def upgraded(cls, stored: dict[str, Any], version: int) -> dict[str, Any]:
        """The fields that were `stored` under an earlier `version`, as this one has them."""
        return stored

    def deidentified(self, scrubber: Scrubber) -> Self:
        """Built anew from the fields known to be safe, so that one added later is left out."""
        if self != type(self)():
            scrubber.note("The edits of the analysis are left out. Its results may differ.")
        return type(self)()
