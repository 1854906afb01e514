"""An instrument's empty-room baselines and daily checks, as a JSON file in the user's data."""

import hashlib
import json
import re
from pathlib import Path
from typing import Literal

import platformdirs
from pydantic import AwareDatetime, BaseModel, ConfigDict, ValidationError

from ..analysis.decoding import parse_json
from ..analysis.errors import InputError
from ..analysis.noise.check import RoomNoise
from ..analysis.sensors.array import Kind
from ..analysis.sensors.stream import StreamInfo
from .files import describe_os_error, new_file

NOISE_VERSION = 1


class Check(BaseModel):
    model_config = ConfigDict(frozen=True, extra="allow")

    measured: AwareDatetime
    outcome: Literal["passed", "failed", "no baseline"]
    summary: str = ""


class NoiseHistory(BaseModel):
    """Oldest first. The last baseline is the one in use."""

    model_config = ConfigDict(extra="allow")

    format_version: Literal[1]
    instrument: str
    simulated: bool
    baselines: list[RoomNoise]
    checks: list[Check]

    @property
    def baseline(self) -> RoomNoise | None:
        return self.baselines[-1] if self.baselines else None


class NoiseFile:
    """An instrument is known by its profile, magnetic channels and rate, and as real or simulated.

    The file is read again before each change, so one that cannot be read is never replaced.
    """

    def __init__(self, info: StreamInfo) -> None:
        self._instrument = info.profile or info.source
        self._simulated = info.simulated
        magnetic = (info.array.channels[r] for r in info.array.picks(Kind.FIELD, Kind.REFERENCE))
        identity = [self._instrument, round(info.sfreq), sorted((c.name, c.unit) for c in magnetic)]
        digest = hashlib.sha256(json.dumps(identity).encode()).hexdigest()[:12]
        name = re.sub("[^A-Za-z0-9]+", "-", self._instrument)[:40]
        folder = platformdirs.user_data_path("isofield", False) / "noise"
        self.path: Path = (
            folder / f"{'simulated' if info.simulated else 'real'}-{name}-{digest}.json"
        )

    def read(self) -> NoiseHistory:
        try:
            content = parse_json(self.path.read_text(encoding="utf-8-sig"))
        except FileNotFoundError:
            return NoiseHistory(
                format_version=1,
                instrument=self._instrument,
                simulated=self._simulated,
                baselines=[],
                checks=[],
            )
        except OSError as error:
            raise self._refusal(f"it cannot be read: {describe_os_error(error)}") from error
        except ValueError as error:
            raise self._refusal("it is damaged") from error
        version = content.get("format_version") if isinstance(content, dict) else None
        if isinstance(version, int) and version > NOISE_VERSION:
            raise self._refusal("it was written by a newer Isofield")
        try:
            history = NoiseHistory.model_validate(content)
        except ValidationError as error:
            key = ".".join(map(str, error.errors()[0]["loc"])) or "its content"
            raise self._refusal(f"it is damaged: {key} is not valid") from error
        if (history.instrument, history.simulated) != (self._instrument, self._simulated):
            kind = "simulated" if history.simulated else "real"
            raise self._refusal(f"it belongs to the {kind} instrument {history.instrument!r}")
        return history

    def add(self, entry: Check | RoomNoise) -> NoiseHistory:
        """Adds a check, or a new baseline after the earlier ones."""
        history = self.read()
        if isinstance(entry, Check):
            history.checks.append(entry)
        else:
            history.baselines.append(entry)
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            cause = describe_os_error(error)
            raise InputError(f"{self.path.parent} cannot be made: {cause}.") from error
        with new_file(self.path, overwrite=True) as draft:
            draft.write_text(history.model_dump_json(), encoding="utf-8")
        return history

    def _refusal(self, cause: str) -> InputError:
        return InputError(
            f"The baselines in {self.path} are not used, because {cause}. The file is left as it "
            "is, and no check is stored until you mend or move it."
        )
