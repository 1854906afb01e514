"""Finds an exam's sources once for each body model, for the window and its report alike."""

import threading

from ....analysis.bodies.trust import chest_model
from ....analysis.conductors.choice import ConductorChoice, Usual
from ....analysis.errors import InputError
from ....analysis.exams.cardiac.edits import CardiacEdits
from ....analysis.exams.cardiac.exam import Study
from ....analysis.exams.cardiac.ready_study import ReadyStudy
from ....analysis.exams.cardiac.sources.found import (
    NO_HEART,
    HeartSources,
    find_sources,
    why_no_sources,
)
from ....analysis.exams.cardiac.values import CardiacExam
from ....analysis.progress import Progress, part_of, unwatched
from ....storage.conductors.chosen import conductor_of


class SourceFinder:
    """For any thread. It does nothing until it is asked, so the plain analysis never waits."""

    def __init__(self, exam: CardiacExam, study: Study | ReadyStudy, edits: CardiacEdits) -> None:
        self._exam = exam
        self._study = study
        self._edits = edits
        self._lock = threading.Lock()
        self._last: tuple[ConductorChoice, HeartSources] | None = None

    def why_not(self, choice: ConductorChoice) -> str:
        """A sentence, if it is plain without any work that there are no sources."""
        return why_no_sources(self._exam) or (NO_HEART if isinstance(choice, Usual) else "")

    def find(self, choice: ConductorChoice, progress: Progress = unwatched) -> HeartSources:
        """Takes seconds, or waits for the thread that is at it. Raises `InputError`."""
        if reason := self.why_not(choice):
            raise InputError(reason)
        with self._lock:
            if self._last is None or self._last[0] != choice:
                conductor = conductor_of(choice, self._exam.info, part_of(progress, 0, 0.6))
                sources = find_sources(
                    self._exam,
                    self._study,
                    self._edits,
                    conductor,
                    chest_model(choice),
                    part_of(progress, 0.6, 1),
                )
                self._last = choice, sources
            return self._last[1]
