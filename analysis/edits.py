"""All that the operator has changed in an exam, of whatever kind."""

from dataclasses import dataclass
from typing import Any, Generic, Protocol, Self, TypeVar

from pydantic import ConfigDict, NonNegativeInt, ValidationError, field_validator

from .cleaning.plan import CleaningPlan
from .conductors.choice import ConductorChoice
from .eeg.electrodes import Electrodes
from .errors import InputError
from .kind_edits import Choices, KindEdits
from .signal.spans import Span, merged
from .wording import count

_CHOSE_BODY_MODEL = "chose the body model"

_Own = TypeVar("_Own", bound=KindEdits, covariant=True)


class EditOwner(Protocol[_Own]):
    """A kind of exam, as far as its edits go."""

    @property
    def name(self) -> str: ...

    @property
    def Edits(self) -> type[_Own]: ...


@dataclass(frozen=True)
class EditKey(Generic[_Own]):
    """Stands for a kind in its own modules, which cannot import it without a circle."""

    name: str
    Edits: type[_Own]


class ExamEdits(Choices):
    """For `bads`, `cleaning`, `conductor` and `electrodes`, None means the recording's own.

    `exam` names the kind that the operator chose for the file. `marked_spans` are those that the
    operator marked bad, and `unmarked_spans` the file's own that the operator took back. Each is
    a start and an exclusive stop, in the file's samples. `kinds` holds each kind's own edits, as
    stored, under its name. Those of a kind that is not installed are kept.
    """

    model_config = ConfigDict(extra="forbid")

    exam: str | None = None
    bads: tuple[str, ...] | None = None
    cleaning: CleaningPlan | None = None
    conductor: ConductorChoice | None = None
    electrodes: Electrodes | None = None
    marked_spans: tuple[tuple[NonNegativeInt, NonNegativeInt], ...] = ()
    unmarked_spans: tuple[tuple[int, int], ...] = ()
    kinds: dict[str, dict[str, Any]] = {}

    @field_validator("marked_spans", "unmarked_spans")
    @classmethod
    def _run_forwards(cls, spans: tuple[Span, ...]) -> tuple[Span, ...]:
        if any(stop <= start for start, stop in spans):
            raise ValueError("a span must end after it begins")
        return spans

    @property
    def changes_spans(self) -> bool:
        return bool(self.marked_spans or self.unmarked_spans)

    def own(self, kind: EditOwner[_Own]) -> _Own:
        """That kind's edits. An InputError says that they are damaged or newer."""
        if kind.name not in self.kinds:
            return kind.Edits()
        stored = dict(self.kinds[kind.name])
        version = stored.pop("version", None)
        damaged = (
            f"The {kind.name} edits cannot be read. "
            "Mend or remove the file beside the exam that ends in .edits.json."
        )
        if not isinstance(version, int):
            raise InputError(damaged)
        if version > kind.Edits.version:
            raise InputError(f"The {kind.name} edits need a newer Isofield or plug-in.")
        if version < kind.Edits.version:
            stored = kind.Edits.upgraded(stored, version)
        try:
            return kind.Edits.model_validate(stored)
        except ValidationError as error:
            raise InputError(damaged) from error

    def with_own(self, kind: EditOwner[KindEdits], edits: KindEdits) -> Self:
        """Defaults leave no entry, so that `== ExamEdits()` means that nothing is edited."""
        defaults = kind.Edits().model_dump(mode="json")
        fields = edits.model_dump(mode="json")
        chosen = {name: fields[name] for name in defaults if fields[name] != defaults[name]}
        kinds = {name: stored for name, stored in self.kinds.items() if name != kind.name}
        if chosen:
            kinds[kind.name] = {"version": kind.Edits.version, **chosen}
        return self.changed(kinds=kinds)

    def with_body_model(self, words: tuple[str, ...]) -> tuple[str, ...]:
        """An exam's edits in `words`, brought up to date on the choice of a body model."""
        others = tuple(each for each in words if each != _CHOSE_BODY_MODEL)
        return others if self.conductor is None else (*others, _CHOSE_BODY_MODEL)

    def in_words(self) -> tuple[str, ...]:
        """What was done to channels and spans. Each follows `The operator`."""
        words = []
        if self.bads is not None:
            words.append("changed the bad channels")
        if self.electrodes is not None:
            words.append("chose the electrodes' positions")
        if self.marked_spans:
            words.append(f"marked {count(len(self.marked_spans), 'span')} as bad")
        if self.unmarked_spans:
            words.append(f"removed {count(len(self.unmarked_spans), 'bad span')} of the file's")
        return tuple(words)

    def with_span(self, span: Span) -> Self:
        """It joins those of the operator's that it touches."""
        return self.changed(marked_spans=tuple(merged([*self.marked_spans, span])))
