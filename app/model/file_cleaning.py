"""Keeps the open file cleaned, and its bad spans marked, as its card and its edits say."""

from PySide6.QtCore import QObject, Signal

from ...analysis.cleaning.plan import CleaningPlan
from ...analysis.errors import InputError
from ...storage.recording import Recording
from ...storage.spans import with_spans
from ...widgets.banner import Level
from ..cleaning.opening import clean, plan_of, refusal
from ..jobs import LongJobs
from ..pool import AnalysisPool
from .edit_log import EditLog
from .messages import Messages

_JOB = "cleaning the file"


class FileCleaning(QObject):
    """Each `outdated` is followed by `ready`, with the recording to use, unless the file closes.

    Make it before whatever else listens to the log, so that nothing analyses the outdated one.
    `applied` is the plan of the last recording given; `refused` says why that one is raw.
    """

    outdated = Signal()
    ready = Signal(object)

    def __init__(self, log: EditLog, pool: AnalysisPool, messages: Messages) -> None:
        super().__init__(log)
        self._log = log
        self._messages = messages
        self._jobs = LongJobs(pool, messages)
        self._raw: Recording | None = None
        self._asked: object = None
        self.applied = CleaningPlan()
        self.refused = ""
        log.changed.connect(self._update)

    @property
    def is_working(self) -> bool:
        return self._jobs.busy(_JOB)

    @property
    def plan(self) -> CleaningPlan:
        return CleaningPlan() if self._raw is None else plan_of(self._raw, self._log.edits)

    @property
    def uncleaned(self) -> Recording | None:
        """The file with the operator's bad spans: what a cleaning is learnt from."""
        return None if self._raw is None else with_spans(self._raw, self._log.edits)

    def open(self, raw: Recording) -> None:
        """A file that needs no cleaning and no change to its spans gives no signal."""
        self._raw = raw
        self._update()

    def close(self) -> None:
        self._jobs.cancel(_JOB)
        self._raw = None
        self._asked = None
        self.applied = CleaningPlan()
        self.refused = ""

    def change(self, plan: CleaningPlan) -> None:
        if self._raw is not None:
            edits = self._log.edits.changed(cleaning=None)
            own = plan == plan_of(self._raw, edits)
            self._log.change(edits if own else edits.changed(cleaning=plan))

    def _update(self) -> None:
        plan = self.plan
        edits = self._log.edits
        cleaning = None if plan.is_idle else (plan, edits.bads)
        spans = (edits.marked_spans, edits.unmarked_spans) if edits.changes_spans else None
        wanted = (cleaning, spans) if cleaning or spans else None
        if (raw := self._raw) is None or wanted == self._asked:
            return
        self._asked = wanted

        def give(recording: Recording, refused: str = "") -> None:
            self.applied = CleaningPlan() if refused else plan
            self.refused = refused
            self.ready.emit(recording)

        def failed(error: InputError) -> None:
            self._messages.say(_JOB, Level.WARNING, refusal(error), ("Try again", self._again))
            give(with_spans(raw, edits), str(error))

        title = "Leaving out the bad spans" if plan.is_idle else "Removing interference"
        self._jobs.run(_JOB, title, lambda progress: clean(raw, edits, progress), give, failed)
        self.outdated.emit()

    def _again(self) -> None:
        self._asked = None
        self._update()
