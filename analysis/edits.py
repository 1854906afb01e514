"""All that the operator has changed in an exam, of whatever kind."""

from .cardiac.edits import Edits
from .cleaning.plan import CleaningPlan
from .meg.edits import MegEdits


class ExamEdits(Edits):
    """`cleaning` None means the plan that the recording was made with."""

    meg: MegEdits = MegEdits()
    cleaning: CleaningPlan | None = None
