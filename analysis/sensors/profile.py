"""Instrument profiles: validated TOML that becomes a sensor array."""

from dataclasses import replace
from itertools import accumulate, chain
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
import platformdirs
from pydantic import Field, ValidationError, ValidationInfo, field_validator, model_validator

from ... import resources
from ..arrays import Floats
from ..errors import InputError
from ..head.lines import frequency_problem
from .array import Body, Channel, Kind, SensorArray
from .bounds import MOST_CHANNELS
from .groups import SensorGroup
from .profile_file import profile_content, read_profile_text
from .stored_body import target_problem, without_target
from .toml_lines import KeyPath, line_of
from .toml_tables import Name, Positive, TomlTable, Vector
from .wiring import Wiring

PROFILE_VERSION = 1
# A planar gradiometer's noise and range are stated per centimetre.
_PER_UNIT = {"T": 1.0, "T/m": 100.0}


class OtherChannel(TomlTable):
    name: Name
    kind: Literal["ecg", "eeg", "trigger", "aux"]
    unit: Name = "V"
    range: Positive
    count: Annotated[int, Field(ge=1, le=1000)] | None = None
    low: float | None = None
    high: float | None = None

    @property
    def names(self) -> list[str]:
        return [f"{self.name} {n + 1:03}" for n in range(self.count)] if self.count else [self.name]


class ScanPlan(TomlTable):
    """The bed positions that cover the chest, each held for `seconds` or for `beats`."""

    columns: Annotated[int, Field(ge=1, le=20)]
    rows: Annotated[int, Field(ge=1, le=20)]
    step_mm: tuple[Positive, Positive]
    seconds: Positive | None = None
    beats: Annotated[int, Field(ge=5)] | None = None

    @model_validator(mode="after")
    def _has_one_length(self) -> Self:
        if (self.seconds is None) == (self.beats is None):
            raise ValueError("give either seconds or beats")
        return self

    @property
    def offsets_m(self) -> tuple[tuple[float, float], ...]:
        """The array's places over the chest: to and fro, so that each move is short."""
        xs = [(i - (self.columns - 1) / 2) * self.step_mm[0] / 1e3 for i in range(self.columns)]
        ys = [((self.rows - 1) / 2 - i) * self.step_mm[1] / 1e3 for i in range(self.rows)]
        return tuple((x, y) for row, y in enumerate(ys) for x in xs[:: -1 if row % 2 else 1])


class Profile(TomlTable):
    format_version: Literal[1]
    name: Name
    description: str = ""
    assumed: list[str] = []
    body: Body
    exam: Name | None = None
    unshielded: bool = False
    sfreq_hz: Annotated[float, Field(ge=10, le=100_000)]
    mains_hz: Literal[50, 60] = 50
    bits: Annotated[int, Field(ge=8, le=32)] = 24
    polarity: Literal[1, -1] = 1
    device_origin_mm: Vector = (0, 0, 0)
    sensors: Annotated[list[SensorGroup], Field(min_length=1)]
    channels: list[OtherChannel] = []
    scan: ScanPlan | None = None
    nidaq: Wiring | None = None
    head_coils_hz: Annotated[list[Positive], Field(min_length=3, max_length=6)] | None = None

    @field_validator("head_coils_hz")
    @classmethod
    def _can_be_measured(cls, hz: list[float] | None, known: ValidationInfo) -> list[float] | None:
        if hz is None:
            return None
        if "body" in known.data and known.data["body"].facts.flat:
            raise ValueError("only a helmet has head coils")
        if problem := frequency_problem(hz, known.data.get("sfreq_hz", np.inf)):
            raise ValueError(problem)
        return hz


class Instrument:
    """A profile with its geometry worked out. The per-channel arrays are in SI units.

    `calibration` holds each channel's gain, `gains` that times the polarity, `signs` their signs.
    `notes` tell the operator what was assumed in reading the profile.
    """

    notes: tuple[str, ...] = ()

    def __init__(self, profile: Profile) -> None:
        placement = np.eye(4)
        placement[:3, 3] = np.array(profile.device_origin_mm) / 1e3
        channels = []
        noise = []
        full_scale = []
        gains: dict[str, float] = {}
        for group in profile.sensors:
            gains |= group.gains()
            for channel in group.build():
                coil = channel.coil.transformed(placement) if channel.coil else None
                channels.append(Channel(channel.name, channel.kind, channel.unit, coil))
                noise.append(group.noise_ft * 1e-15 * _PER_UNIT[channel.unit])
                full_scale.append(group.range_nt * 1e-9 * _PER_UNIT[channel.unit])
        n_magnetic = len(channels)
        self.limits: dict[str, tuple[float, float]] = {}
        for other in profile.channels:
            for name in other.names:
                channels.append(Channel(name, Kind(other.kind), other.unit))
                noise.append(0.0)
                full_scale.append(other.range)
                if other.low is not None or other.high is not None:
                    low = -np.inf if other.low is None else other.low
                    self.limits[name] = (low, np.inf if other.high is None else other.high)
        self.profile = profile
        self.head_coils_hz = tuple(profile.head_coils_hz or ())
        self.array = SensorArray(tuple(channels), profile.body, device_to_head=placement)
        self.noise_density: Floats = np.array(noise)
        self.exam: str = profile.exam or ""
        self.calibration: Floats = np.array([gains.get(name, 1.0) for name in self.array.names])
        self.full_scale: Floats = np.array(full_scale) * np.abs(self.calibration)
        polarity = np.where(np.arange(len(channels)) < n_magnetic, profile.polarity, 1.0)
        self.gains: Floats = polarity * self.calibration
        self.signs: Floats = np.sign(self.gains)

    def over_its_body(self, array: SensorArray) -> SensorArray:
        """A sensors file gives a flat array, but cannot say which side of the patient it faces."""
        if array.is_flat and self.array.is_flat:
            return replace(array, body=self.array.body)
        return array


def shipped_profiles() -> list[str]:
    return sorted(path.stem for path in (resources.FOLDER / "profiles").glob("*.toml"))


def profiles_folder() -> Path:
    """Where a site keeps its own profiles."""
    return platformdirs.user_config_path("isofield", False) / "profiles"


def named_profiles() -> dict[str, Path]:
    """The shipped files, then the site's. A site's file never hides a shipped one."""
    files = {name: resources.FOLDER / "profiles" / f"{name}.toml" for name in shipped_profiles()}
    for path in sorted(profiles_folder().glob("*.toml")):
        files.setdefault(path.stem, path)
    return files


def load_instrument(name_or_file: str | Path) -> Instrument:
    """A shipped or a site's profile by its name, or any by its path."""
    name = str(name_or_file)
    path = Path(name_or_file)
    if name in shipped_profiles() or not path.is_file():
        if name not in (files := named_profiles()):
            raise InputError(
                f"There is no profile {name!r}. Name one of {', '.join(files)}, or a profile file."
            )
        path = files[name]
    notes: list[str] = []
    instrument = parse_instrument(read_profile_text(path, notes), path.name)
    instrument.notes = tuple(notes)
    return instrument


def parse_instrument(text: str, title: str) -> Instrument:
    """`title` names the profile in errors."""
    content = profile_content(text, title)
    version = content.get("format_version")
    if isinstance(version, int) and version > PROFILE_VERSION:
        raise InputError(
            f"The profile {title} has format {version}; it needs a newer Isofield. "
            f"This one reads formats up to {PROFILE_VERSION}."
        )
    if problem := target_problem(content):
        raise InputError(
            f"The profile {title} is not valid. {_problem(text, ('target',), problem)}."
        )
    try:
        profile = Profile.model_validate(without_target(content))
    except ValidationError as error:
        problems = "; ".join(_problem(text, e["loc"], e["msg"]) for e in error.errors()[:5])
        raise InputError(f"The profile {title} is not valid. {problems}.") from error
    _check_count(profile, title)
    try:
        return Instrument(profile)
    except InputError as error:
        place = _on_line(text, _repeated_name(profile))
        raise InputError(
            f"The profile {title} is not valid. {str(error).removesuffix('.')}{place}."
        ) from error


def _check_count(profile: Profile, title: str) -> None:
    """Stops counting at the limit, and builds no coil."""
    counts = chain((c.count or 1 for c in profile.channels), (g.size() for g in profile.sensors))
    if any(total > MOST_CHANNELS for total in accumulate(counts)):
        raise InputError(
            f"The profile {title} has more channels than the limit of {MOST_CHANNELS:,}."
        )


def _problem(text: str, location: KeyPath, message: str) -> str:
    """For example `sensors 1 grid pitch_mm: … (line 14)`, counting tables from one as people do."""
    key = " ".join(str(part + 1) if isinstance(part, int) else part for part in location)
    if location[:1] == ("sensors",):
        # The third part is the layout's name, not a key. Without it, the layout is the fault.
        location = (*location[:2], *(location[3:] if location[2:] else ["layout"]))
    return f"{key}: {message}{_on_line(text, location)}"


def _on_line(text: str, location: KeyPath) -> str:
    line = line_of(text, location)
    return f" (line {line})" if line else ""


def _repeated_name(profile: Profile) -> KeyPath:
    """Where a channel first takes a name that is in use."""
    places: list[tuple[str, KeyPath]] = []
    for at, group in enumerate(profile.sensors):
        key = "coils" if group.layout == "coils" else "points"
        each = len(getattr(group, "components", None) or "z")
        places += [(c.name, ("sensors", at, key, n // each)) for n, c in enumerate(group.build())]
    for at, other in enumerate(profile.channels):
        places += [(name, ("channels", at, "name")) for name in other.names]
    first: dict[str, int] = {}
    return next((p for n, (name, p) in enumerate(places) if first.setdefault(name, n) != n), ())
