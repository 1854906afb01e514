"""What the console remembers between runs."""

from pathlib import Path
from typing import Annotated, Any, Literal

import platformdirs
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from ..analysis.averages.edits import EpochPlan
from ..analysis.cleaning.plan import CleaningPlan
from ..analysis.clinic import Clinic
from ..analysis.decoding import parse_json
from ..storage.files import new_file

SETTINGS_VERSION = 1
_LEARNT = ("weights", "patterns")
_Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]


class SavedLayout(BaseModel):
    """The operator's arrangement of one step.

    `docks` is Qt's own state of the window, in base 64.
    """

    docks: str
    traces: Literal["stacked", "butterfly", "sensors"]


class Interference(BaseModel):
    """An instrument's cleaning. Its steps are remembered while it is off."""

    on: bool = False
    plan: CleaningPlan = CleaningPlan()


class _Learnt(BaseModel):
    """The instruments' weights and patterns, thousands of numbers that nobody edits."""

    format_version: Literal[1] = 1
    plans: dict[str, CleaningPlan] = {}


class Settings(BaseModel):
    model_config = ConfigDict(extra="allow")

    format_version: Literal[1] = 1
    theme: Literal["dark", "light"] = "dark"
    source: str = "simulator"
    profile: str | None = None
    unit: str | None = None
    recordings_folder: str | None = None
    high_pass: bool = True
    low_pass_hz: _Positive | None = 100.0
    notch_hz: _Positive | None = 50.0
    protocols_s: dict[str, _Positive | None] = {}
    epochs: EpochPlan | None = None
    movement_limit_m: _Positive = 0.005
    interference: dict[str, Interference] = {}
    operator: str = ""
    clinic: Clinic = Clinic()
    geometry: str = ""
    layouts: dict[str, SavedLayout] = {}

    @model_validator(mode="before")
    @classmethod
    def _take_over_old_protocols(cls, content: Any) -> Any:
        """Older files have one key for the cardiac exam, and one that MEG and the spine shared."""
        if not isinstance(content, dict):
            return content
        content = dict(content)
        old = {"protocol_s": ["cardiac"], "meg_protocol_s": ["meg", "spine"]}
        for key, kinds in old.items():
            if key in content:
                earlier = dict.fromkeys(kinds, content.pop(key))
                content["protocols_s"] = earlier | dict(content.get("protocols_s") or {})
        return content

    @property
    def recordings(self) -> Path:
        return Path(self.recordings_folder or platformdirs.user_documents_path() / "Isofield")


class SettingsFile:
    """The settings, read from their file.

    `problem` says why the defaults are in use. A file that cannot be read is never replaced.
    """

    def __init__(self, path: Path | None = None) -> None:
        self.path = path or platformdirs.user_config_path("isofield", False) / "settings.json"
        self.settings = Settings()
        self.problem = ""
        try:
            content = parse_json(self.path.read_text(encoding="utf-8-sig"))
            version = content.get("format_version") if isinstance(content, dict) else None
            if isinstance(version, int) and version > SETTINGS_VERSION:
                self._refuse("it was written by a newer Isofield")
            else:
                self.settings = Settings.model_validate(content)
        except FileNotFoundError:
            pass
        except ValidationError as error:
            key = ".".join(map(str, error.errors()[0]["loc"])) or "its content"
            self._refuse(f"{key} is not valid")
        except (OSError, ValueError) as error:
            self._refuse(f"it cannot be read ({error})")
        self._learnt_path = self.path.with_name(f"{self.path.stem}-learnt.json")
        if self.settings.interference:
            self._read_learnt()

    def save(self) -> None:
        if not self.problem:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            choices = self.settings.interference.items()
            plans = {name: choice.plan.without_patient() for name, choice in choices}
            learnt = {name: plan for name, plan in plans.items() if plan.weights or plan.patterns}
            if learnt or self._learnt_path.exists():
                _write(self._learnt_path, _Learnt(plans=learnt).model_dump_json())
            apart: Any = {"interference": {"__all__": {"plan": set(_LEARNT)}}}
            _write(self.path, self.settings.model_dump_json(indent=2, exclude=apart))

    def _read_learnt(self) -> None:
        try:
            plans = _Learnt.model_validate_json(self._learnt_path.read_bytes()).plans
        except FileNotFoundError:
            return
        except (OSError, ValueError):
            self.problem = (
                f"The cleaning weights and patterns in {self._learnt_path} cannot be read. "
                "Settings are not saved until you mend or remove that file."
            )
            return
        for name, choice in self.settings.interference.items():
            if name in plans:
                learnt = plans[name].without_patient()
                choice.plan = choice.plan.changed(**{k: getattr(learnt, k) for k in _LEARNT})

    def _refuse(self, cause: str) -> None:
        self.problem = (
            f"The settings in {self.path} are not used, because {cause}. The defaults apply and "
            "changes are not saved until you mend or remove that file."
        )


def _write(path: Path, text: str) -> None:
    with new_file(path, overwrite=True) as draft:
        draft.write_text(text, encoding="utf-8")
