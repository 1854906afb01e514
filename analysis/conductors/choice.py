"""Which conductor the operator has chosen for an exam. These are stored, told apart by `model`."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import ConfigDict, Field, NonNegativeFloat, PositiveFloat

from ..kind_edits import Choices
from .packed import PackedSurface
from .surfaces import BodyModel, Compartment


class _Choice(Choices):
    model_config = ConfigDict(extra="forbid")

    # The bodies that it can stand for, by name; None for any.
    bodies: ClassVar[tuple[str, ...] | None] = None


class Usual(_Choice):
    """A half-space under a flat array, and a sphere in a helmet."""

    model: Literal["usual"] = "usual"


class TemplateTorso(_Choice):
    """The template, scaled to a chest. Its highest point lies `gap_m` below the sensors.

    `heart_xy_m` is the ventricles' centre, from the array's centre; in a scan, from where the
    array's centre is at an offset of zero. `assumed` sizes are defaults that nobody measured.
    """

    bodies = ("chest",)

    model: Literal["torso"] = "torso"
    width_m: PositiveFloat
    depth_m: PositiveFloat
    gap_m: NonNegativeFloat
    heart_xy_m: tuple[float, float] = (0.0, 0.0)
    assumed: bool = False


class TemplateHead(_Choice):
    """The template, scaled to the digitisation."""

    bodies = ("head",)

    model: Literal["head"] = "head"


class PackedCompartment(Choices):
    surface: PackedSurface
    conductivity_s_per_m: PositiveFloat


class OwnSurfaces(_Choice):
    """The patient's own meshes, in the body's frame, so that no other file is needed.

    `source` says where they came from, and `notes` what was done to them. `misfit_m` is the rms
    distance of the measured points, where a template was fitted to some.
    """

    model: Literal["own"] = "own"
    name: str
    compartments: tuple[PackedCompartment, ...] = Field(min_length=1)
    organ: PackedSurface | None = None
    source_bound: PackedSurface | None = None
    source: str = ""
    notes: tuple[str, ...] = ()
    misfit_m: NonNegativeFloat | None = None

    @classmethod
    def of(
        cls,
        body: BodyModel,
        source: str = "",
        misfit_m: float | None = None,
        notes: tuple[str, ...] = (),
    ) -> Self:
        compartments = [
            PackedCompartment(
                surface=PackedSurface.of(part.surface),
                conductivity_s_per_m=part.conductivity_s_per_m,
            )
            for part in body.compartments
        ]
        return cls(
            name=body.name,
            compartments=tuple(compartments),
            organ=PackedSurface.of(body.organ) if body.organ else None,
            source_bound=PackedSurface.of(body.source_bound) if body.source_bound else None,
            source=source,
            notes=notes,
            misfit_m=misfit_m,
        )

    def body_model(self) -> BodyModel:
        return BodyModel(
            self.name,
            tuple(
                Compartment(part.surface.unpacked(), part.conductivity_s_per_m)
                for part in self.compartments
            ),
            organ=self.organ.unpacked() if self.organ else None,
            source_bound=self.source_bound.unpacked() if self.source_bound else None,
        )


# Small enough for a recording's card, and no likeness of anybody.
TemplateChoice = Annotated[Usual | TemplateTorso | TemplateHead, Field(discriminator="model")]
ConductorChoice = Annotated[
    Usual | TemplateTorso | TemplateHead | OwnSurfaces, Field(discriminator="model")
]


def choice_in_words(choice: ConductorChoice, is_flat: bool) -> str:
    """Follows "Sources are placed in". `is_flat` is the array's."""
    if isinstance(choice, TemplateTorso):
        sizes = (
            f"{1e3 * choice.width_m:.0f} mm wide, {1e3 * choice.depth_m:.0f} mm deep "
            f"and {1e3 * choice.gap_m:.0f} mm below the sensors"
        )
        return f"the template torso, {'assumed to be ' if choice.assumed else ''}{sizes}"
    if isinstance(choice, TemplateHead):
        return "the template head"
    if isinstance(choice, OwnSurfaces):
        if choice.misfit_m is None:
            return choice.name
        return f"{choice.name}, with a misfit of {1e3 * choice.misfit_m:.1f} mm rms"
    return "a half-space" if is_flat else "a spherical head"
