"""All that the operator has changed in an exam, of whatever kind."""

from typing import Self

from pydantic import NonNegativeInt, field_validator

from .arrays import Floats
from .averages.edits import MegEdits
from .beats.values import Beats
from .cleaning.plan import CleaningPlan
from .exams.cardiac.edits import Edits
from .signal.spans import Span, merged
from .wording import count


class ExamEdits(Edits):
    """`cleaning` None means the plan that the recording was made with.

    `marked_spans` are those that the operator marked bad, and `unmarked_spans` the file's own
    that the operator took back. Each is a start and an exclusive stop, in the file's samples.
    """

    meg: MegEdits = MegEdits()
    cleaning: CleaningPlan | None = None
    marked_spans: tuple[tuple[NonNegativeInt, NonNegativeInt], ...] = ()
    unmarked_spans: tuple[tuple[int, int], ...] = ()

    @field_validator("marked_spans", "unmarked_spans")
    @classmethod
    def _run_forwards(cls, spans: tuple[Span, ...]) -> tuple[Span, ...]:
        if any(stop <= start for start, stop in spans):
            raise ValueError("a span must end after it begins")
        return spans

    @property
    def changes_spans(self) -> bool:
        return bool(self.marked_spans or self.unmarked_spans)

    def in_words(self, beats: Beats, times: Floats) -> tuple[str, ...]:
        words = list(super().in_words(beats, times))
        if self.marked_spans:
            words.append(f"marked {count(len(self.marked_spans), 'span')} as bad")
        if self.unmarked_spans:
            words.append(f"removed {count(len(self.unmarked_spans), 'bad span')} of the file's")
        return tuple(words)

    def with_span(self, span: Span) -> Self:
        """It joins those of the operator's that it touches."""
        return self.changed(marked_spans=tuple(merged([*self.marked_spans, span])))
