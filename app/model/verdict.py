"""The verdict on what was just recorded, while the patient is still on the bed."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from ...analysis.errors import InputError
from ..kinds.analysing import analyse_file
from ..kinds.registry import NoKindError
from ..kinds.result import Verdict
from ..pool import AnalysisPool
from .messages import Messages

_JOB = "verdict"


class LastVerdict(QObject):
    """Judges the last recording.

    `verdict` is None before a recording, and while it `is_checking`.
    """

    changed = Signal()

    def __init__(self, pool: AnalysisPool, messages: Messages) -> None:
        super().__init__()
        self._pool = pool
        self._messages = messages
        self.verdict: Verdict | None = None
        self.is_checking = False

    def forget(self) -> None:
        self._pool.cancel(_JOB)
        self._set(None, is_checking=False)

    def judge(
        self, path: Path, then: Callable[[Verdict], object] = id, cut_short: bool = False
    ) -> None:
        def tell(verdict: Verdict) -> None:
            self._set(verdict, is_checking=False)
            self._messages.log(verdict.words)
            then(verdict)

        def refused(error: InputError) -> None:
            advice = "Saved, but not checked" if isinstance(error, NoKindError) else "Repeat"
            tell(Verdict(f"⚠ {advice}. {error}", False))

        self._set(None, is_checking=True)
        self._pool.submit(_JOB, lambda: _verdict_of(path, cut_short), tell, refused)

    def _set(self, verdict: Verdict | None, is_checking: bool) -> None:
        self.verdict = verdict
        self.is_checking = is_checking
        self.changed.emit()


def _verdict_of(path: Path, cut_short: bool) -> Verdict:
    with analyse_file(path) as analysed:
        result = analysed.result
        verdict = result.verdict()
    if not (cut_short and verdict.usable):
        return verdict
    words = f"⚠ Cut short by a failure, with {result.summary}. Record again if you can."
    alert = [f"⚠ {verdict.alert}"] if verdict.alert else []
    remarks = [remark for remark in result.remarks if remark not in verdict.alert]
    return Verdict(" ".join([*alert, words, *remarks]), False, verdict.alert)
