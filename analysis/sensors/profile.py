"""Instrument profiles: validated TOML that becomes a sensor array."""

import tomllib
from pathlib import Path
from string import ascii_uppercase
from typing import Annotated, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from ... import resources
from ..arrays import Floats
from ..errors import InputError
from .array import Body, Channel, Kind, SensorArray
from .coils import axial_coil
from .mne_coils import coil_from_mne

PROFILE_VERSION = 1
# A planar gradiometer's noise and range are stated per centimetre.
_PER_UNIT = {"T": 1.0, "T/m": 100.0}

Positive = Annotated[float, Field(gt=0)]
Name = Annotated[str, Field(min_length=1, max_length=64)]
Vector = tuple[float, float, float]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class _Sensors(_Table):
    noise_ft: Annotated[float, Field(ge=0)]
    range_nt: Positive


class _AxialSensors(_Sensors):
    kind: Literal["field", "reference"] = "field"
    order: Annotated[int, Field(ge=0, le=3)] = 0
    baseline_mm: Positive = 50.0

    def _channel(self, name: str, position_mm: Vector, normal: Vector) -> Channel:
        coil = axial_coil(np.array(position_mm) / 1e3, normal, self.order, self.baseline_mm / 1e3)
        return Channel(name, Kind(self.kind), "T", coil)


class GridSensors(_AxialSensors):
    layout: Literal["grid"]
    rows: Annotated[int, Field(ge=1, le=26)]
    columns: Annotated[int, Field(ge=1, le=64)]
    pitch_mm: Positive

    def build(self) -> list[Channel]:
        """Rows A, B… run from head to feet, columns 1, 2… from the patient's right to left."""
        left, top = (self.columns - 1) / 2, (self.rows - 1) / 2
        return [
            self._channel(
                f"{ascii_uppercase[row]}{column + 1}",
                ((column - left) * self.pitch_mm, (top - row) * self.pitch_mm, 0),
                (0, 0, 1),
            )
            for row in range(self.rows)
            for column in range(self.columns)
        ]


class Point(_Table):
    name: Name
    position_mm: Vector
    normal: Vector

    @field_validator("normal")
    @classmethod
    def _has_direction(cls, normal: Vector) -> Vector:
        if not any(normal):
            raise ValueError("a normal cannot be zero")
        return normal


class PointSensors(_AxialSensors):
    layout: Literal["points"]
    points: Annotated[list[Point], Field(min_length=1)]

    def build(self) -> list[Channel]:
        return [self._channel(p.name, p.position_mm, p.normal) for p in self.points]


class VendorSensors(_Sensors):
    layout: Literal["mne"]
    system: Literal["neuromag", "ctf151", "ctf275"]

    def build(self) -> list[Channel]:
        import mne

        info = mne.channels.read_meg_canonical_info(self.system, verbose="error")
        planar = mne.io.constants.FIFF.FIFF_UNIT_T_M
        return [
            Channel(
                c["ch_name"], Kind.FIELD, "T/m" if c["unit"] == planar else "T", coil_from_mne(c)
            )
            for c in info["chs"]
        ]


class OtherChannel(_Table):
    name: Name
    kind: Literal["ecg", "eeg", "trigger", "aux"]
    unit: Name = "V"
    range: Positive


class Profile(_Table):
    format_version: Literal[1]
    name: Name
    description: str = ""
    assumed: list[str] = []
    body: Body
    sfreq_hz: Annotated[float, Field(ge=10, le=100_000)]
    mains_hz: Literal[50, 60] = 50
    bits: Annotated[int, Field(ge=8, le=32)] = 24
    polarity: Literal[1, -1] = 1
    device_origin_mm: Vector = (0, 0, 0)
    sensors: Annotated[
        list[Annotated[GridSensors | PointSensors | VendorSensors, Field(discriminator="layout")]],
        Field(min_length=1),
    ]
    channels: list[OtherChannel] = []


class Instrument:
    """A profile with its geometry worked out. The per-channel arrays are in SI units."""

    def __init__(self, profile: Profile) -> None:
        placement = np.eye(4)
        placement[:3, 3] = np.array(profile.device_origin_mm) / 1e3
        channels, noise, full_scale = [], [], []
        for group in profile.sensors:
            for channel in group.build():
                coil = channel.coil.transformed(placement) if channel.coil else None
                channels.append(Channel(channel.name, channel.kind, channel.unit, coil))
                noise.append(group.noise_ft * 1e-15 * _PER_UNIT[channel.unit])
                full_scale.append(group.range_nt * 1e-9 * _PER_UNIT[channel.unit])
        n_magnetic = len(channels)
        for other in profile.channels:
            channels.append(Channel(other.name, Kind(other.kind), other.unit))
            noise.append(0.0)
            full_scale.append(other.range)
        self.profile = profile
        self.array = SensorArray(tuple(channels), profile.body, device_to_head=placement)
        self.noise_density: Floats = np.array(noise)
        self.full_scale: Floats = np.array(full_scale)
        self.signs: Floats = np.where(np.arange(len(channels)) < n_magnetic, profile.polarity, 1.0)


def shipped_profiles() -> list[str]:
    return sorted(path.stem for path in (resources.FOLDER / "profiles").glob("*.toml"))


def load_instrument(name_or_file: str | Path) -> Instrument:
    """A shipped profile by its name, or a site's own by its path."""
    path = Path(name_or_file)
    if str(name_or_file) in shipped_profiles():
        path = resources.FOLDER / "profiles" / f"{name_or_file}.toml"
    elif not path.is_file():
        raise InputError(
            f"There is no profile {str(name_or_file)!r}. "
            f"Name one of {', '.join(shipped_profiles())}, or a profile file."
        )
    try:
        content = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, UnicodeDecodeError, tomllib.TOMLDecodeError) as error:
        raise InputError(f"The profile {path.name} cannot be read as TOML: {error}.") from error
    version = content.get("format_version")
    if isinstance(version, int) and version > PROFILE_VERSION:
        raise InputError(
            f"The profile {path.name} has format {version}; it needs a newer Isofield."
        )
    try:
        return Instrument(Profile.model_validate(content))
    except ValidationError as error:
        problems = "; ".join(f"{_key(e['loc'])}: {e['msg']}" for e in error.errors()[:5])
        raise InputError(f"The profile {path.name} is not valid. {problems}.") from error


def _key(location: tuple[int | str, ...]) -> str:
    """For example `sensors 1 grid pitch_mm`, counting tables from one as people do."""
    return " ".join(str(part + 1) if isinstance(part, int) else part for part in location)
