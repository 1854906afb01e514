"""Which interference is removed, and how. Stored, so fields may only be added."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field


class _Stored(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    def changed(self, **changes: object) -> Self:
        return self.model_copy(update=changes)


class Pattern(_Stored):
    """A field pattern to remove, with `values` by channel name. It can be kept but not `used`.

    It is projected out, unless `unmixing` gives the weights that measure it, as ICA's do.
    """

    origin: Literal["empty room", "heartbeats", "blinks", "ICA", "this recording", "the file's own"]
    values: dict[str, float]
    unmixing: dict[str, float] | None = None
    used: bool = True


class CleaningPlan(_Stored):
    """The steps run in the order of these fields.

    `weights` are those of a fixed regression, by field channel and then by reference.
    `uncompensated` takes the vendor's compensation out, where `gradiometer_order` is 0.
    """

    uncompensated: bool = False
    gradiometer_order: Annotated[int, Field(ge=0, le=3)] = 0
    regression: Literal["none", "fixed", "adaptive"] = "none"
    weights: dict[str, dict[str, float]] = {}
    sss: bool = False
    patterns: tuple[Pattern, ...] = ()

    def without_patient(self) -> Self:
        """Without the patterns that hold for one patient only."""
        return self.changed(patterns=tuple(p for p in self.patterns if p.origin == "empty room"))

    @property
    def is_idle(self) -> bool:
        steps = self.uncompensated, self.gradiometer_order, self.regression != "none", self.sss
        return not any([*steps, *(pattern.used for pattern in self.patterns)])
