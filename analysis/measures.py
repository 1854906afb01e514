"""A measured value or curve, with what is needed to show it."""

from dataclasses import dataclass

from .arrays import Floats

# Follows a value that the operator's edits have changed.
EDITED_MARK = "*"


@dataclass(frozen=True)
class Measure:
    """One measured number, or the reason why it is withheld.

    `value` is SI (angles in degrees), or None with a `reason`. `key` ends in that unit. People read
    `value / size` in `unit`, with `digits` decimals, under the heading `group`. `automatic` is
    the same measure without the operator's edits, only where that reads differently.
    """

    key: str
    group: str
    title: str
    value: float | None
    unit: str
    size: float = 1.0
    digits: int = 0
    reason: str = ""
    automatic: "Measure | None" = None

    @property
    def text(self) -> str:
        if self.value is None:
            return "–"
        number = f"{self.value / self.size:z.{self.digits}f}".replace("-", "−")
        return f"{number}{'' if self.unit in ('°', '') else ' '}{self.unit}"

    @property
    def words(self) -> str:
        """The marked text, or why there is no value."""
        if self.value is not None:
            return self.marked_text
        edit = f"{EDITED_MARK} ({self.edit_words})" if self.automatic else ""
        return f"Not measured{edit}. {self.reason}"

    @property
    def marked_text(self) -> str:
        """Such as `98 ms* (automatic: 90 ms)`, or only the text."""
        return f"{self.text}{EDITED_MARK} ({self.edit_words})" if self.automatic else self.text

    @property
    def edit_words(self) -> str:
        """What stands beside a value that an edit has changed. Empty for any other."""
        if self.automatic is None:
            return ""
        return f"automatic: {'none' if self.automatic.value is None else self.automatic.text}"


@dataclass(frozen=True, eq=False)
class Curve:
    """A measure at each of `Measures.times`, SI, NaN where withheld; shown as `Measure` is."""

    key: str
    title: str
    values: Floats
    unit: str
    size: float = 1.0
