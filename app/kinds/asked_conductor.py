"""The conductor that a command or a script asks for, with its flags checked against each other."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...analysis.conductors.choice import (
    ConductorChoice,
    OwnSurfaces,
    TemplateHead,
    TemplateTorso,
    Usual,
)
from ...analysis.edits import ExamEdits
from ...analysis.errors import InputError
from ...analysis.sensors.array import Body
from ...analysis.sensors.stream import StreamInfo
from ...storage.recording import Recording
from .kind import ExamKind

_WORDS = ("torso", "head", "half-space", "sphere", "saved")
_NO_SURFACES = "--conductor takes a head's surfaces, or head for the template"
# No chest is a metre wide, and no gap a metre deep.
_SURELY_NOT_METRES = 1.0


@dataclass(frozen=True)
class AskedConductor:
    """`word` is one of `--conductor`'s, or `toml` or `head file` for the `surfaces` read."""

    word: str
    chest_m: tuple[float, ...] | None = None
    gap_m: float | None = None
    surfaces: OwnSurfaces | None = None
    channels: str = "meg"

    def choice_for(
        self, recording: Recording, edits: ExamEdits, kind: ExamKind[Any] | None
    ) -> ConductorChoice:
        """For one exam. An InputError says that it does not suit that exam's body."""
        info = recording.info
        self._require_body(info)
        if self.surfaces is not None:
            return self.surfaces
        if self.word == "torso":
            return self._torso(kind.default_conductor(info, recording.started) if kind else None)
        if self.word == "head":
            return TemplateHead()
        if self.word != "saved":
            return Usual()
        if kind is None:
            return edits.conductor or (info.card and info.card.conductor) or Usual()
        return kind.conductor_choice(info, edits, recording.started)

    def _require_body(self, info: StreamInfo) -> None:
        body = info.array.body
        if body is None:
            raise InputError(
                "The sensor positions are unknown, so --conductor cannot be placed. "
                "A profile or a sensors file gives them."
            )
        flat = [each for each in Body if each.facts.flat]
        suited = {"torso": [Body.CHEST], "half-space": flat, "toml": [*Body], "saved": [*Body]}
        if body not in suited.get(self.word, [Body.HEAD]):
            what = "A head's surfaces do" if self.surfaces else f"--conductor {self.word} does"
            raise InputError(f"{what} not suit these sensors, which look at the {body}.")
        if self.channels != "meg" and body is not Body.HEAD:
            raise InputError(f"--channels is for a head, and these sensors look at the {body}.")

    def _torso(self, default: ConductorChoice | None) -> TemplateTorso:
        from ...analysis.bodies.template_torso import ADULT, DEFAULT_GAP_M

        usual = (default.width_m, default.depth_m) if isinstance(default, TemplateTorso) else ADULT
        width_m, depth_m = self.chest_m or usual
        gap_m = DEFAULT_GAP_M if self.gap_m is None else self.gap_m
        return TemplateTorso(
            width_m=width_m, depth_m=depth_m, gap_m=gap_m, assumed=self.chest_m is None
        )


def asked_conductor(
    conductor: str | Path | None,
    chest_m: tuple[float, ...] | None = None,
    gap_m: float | None = None,
    trans: Path | None = None,
    channels: str | None = None,
) -> AskedConductor | None:
    """From the flags of these names; None without a `conductor`. It reads the files they name."""
    word = _word(conductor)
    channels = channels or "meg"
    for flag, value in (("--chest", chest_m), ("--gap", gap_m)):
        if value is not None and word != "torso":
            raise InputError(f"{flag} describes the template, so it needs --conductor torso.")
    if trans is not None and word != "head file":
        raise InputError("--trans goes with a head's surfaces in a FIF or FreeSurfer file alone.")
    if channels != "meg" and word in ("", "sphere", "half-space", "torso"):
        raise InputError(f"--channels {channels} needs a head: {_NO_SURFACES}.")
    if conductor is None:
        return None
    _check_lengths(chest_m, gap_m)
    return AskedConductor(word, chest_m, gap_m, _surfaces(word, Path(conductor), trans), channels)


def _word(conductor: str | Path | None) -> str:
    if conductor is None:
        return ""
    if isinstance(conductor, str) and conductor.lower() in _WORDS:
        return conductor.lower()
    from ...storage.conductors.head_files import is_head_file
    from ...storage.conductors.mesh_files import MESH_SUFFIXES

    path = Path(conductor)
    if path.suffix.lower() == ".toml":
        return "toml"
    if path.suffix.lower() in MESH_SUFFIXES:
        raise InputError(
            f"{path.name} gives neither its unit nor a conductivity. "
            "List it in a .toml file, and give that to --conductor."
        )
    if conductor and is_head_file(path):
        return "head file"
    raise InputError(
        f"--conductor takes {', '.join(_WORDS)}, a .toml file, or a head's surfaces in a FIF or "
        f"FreeSurfer file, not {str(conductor)!r}."
    )


def _check_lengths(chest_m: tuple[float, ...] | None, gap_m: float | None) -> None:
    if chest_m is None and gap_m is None:
        return
    from ...analysis.bodies.template_torso import check_gap, check_size

    if chest_m is not None:
        if max(chest_m) >= _SURELY_NOT_METRES:
            raise InputError("--chest is in metres: a chest 330 mm wide has a width of 0.33.")
        check_size(*chest_m)
    if gap_m is not None:
        if gap_m >= _SURELY_NOT_METRES:
            raise InputError("--gap is in metres: 15 mm is 0.015.")
        check_gap(gap_m)


def _surfaces(word: str, path: Path, trans: Path | None) -> OwnSurfaces | None:
    if word == "toml":
        from ...storage.conductors.toml_file import read_conductor_toml

        return read_conductor_toml(path)
    if word == "head file":
        from ...storage.conductors.head_files import read_head_surfaces

        return OwnSurfaces.of(read_head_surfaces(path, trans), path.name)
    return None


def conductor_keys(choice: ConductorChoice, is_flat: bool) -> dict[str, Any]:
    """`conductor` and `conductor_details`, for `--json`."""
    details: dict[str, Any] = {"model": choice.model}
    name = "half-space" if is_flat else "sphere"
    if isinstance(choice, TemplateTorso):
        name = "template torso"
        details = choice.model_dump(mode="json")
    elif isinstance(choice, TemplateHead):
        name = "template head"
    elif isinstance(choice, OwnSurfaces):
        name = choice.source or choice.name
        details["misfit_m"] = choice.misfit_m
        details["surfaces"] = [
            {"name": part.surface.name, "conductivity_s_per_m": part.conductivity_s_per_m}
            for part in choice.compartments
        ]
        details["notes"] = list(choice.notes)
    return {"conductor": name, "conductor_details": details}
