"""All that the operator has changed in an exam, of whatever kind."""

from .cardiac.edits import Edits
from .meg.edits import MegEdits


class ExamEdits(Edits):
    meg: MegEdits = MegEdits()
