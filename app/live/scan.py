"""Runs a scan position by position. All that it knows is in the scan's folder, so it can resume."""

from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtCore import QObject

from ...analysis.beats.guidance import movement_words
from ...analysis.cards import ExamCard, ScanPlace
from ...analysis.errors import InputError
from ...analysis.sensors.array import Body
from ...analysis.wording import number
from ...storage.patients.filing import apply_filing
from ...storage.recorder import Recorder
from ...storage.recording import SCAN_SUFFIX, OpenOptions
from ...storage.scan_folder import ScanRecording, first_try
from ...widgets.banner import Level
from ...widgets.scan_panel import ScanPanel, Visit
from ..kinds.analysing import ComparesPositions, misplaced_positions, position_problem
from ..kinds.result import Verdict
from ..model.console import ConsoleModel
from ..model.names import unused_name
from ..model.step import Step

_STEP_M = 0.005

# For each position at which the bed was misplaced: why, and the position at which it stood.
_Misplaced = dict[int, tuple[str, int | None]]


class ScanController(QObject):
    def __init__(self, model: ConsoleModel, panel: ScanPanel) -> None:
        super().__init__(panel)
        self._model = model
        self._panel = panel
        self._messages = model.messages
        self._link = model.link
        self._acquisition = model.acquisition
        self._pool = model.pool
        # After a resumption or a wrong move, nothing says where the bed stands.
        self._is_lost = False
        self.folder: Path | None = None
        self.visits: list[Visit] = []
        self.current = 0
        self._card: ExamCard | None = None
        self._offsets: tuple[tuple[float, float], ...] = ()
        self._problems: dict[int, str] = {}
        self._came_from: int | None = None
        self._came_before: int | None = None
        self._to_resume: Path | None = None
        self._panel.plan.chosen.connect(self.choose)
        self._panel.restart.clicked.connect(lambda: self.begin_anew())
        panel.record.clicked.connect(lambda: model.record_wanted.emit())
        panel.review.clicked.connect(lambda: model.step_wanted.emit(Step.REVIEW))
        model.link.connected.connect(self._connected)
        model.acquisition.saved.connect(self._recorded)
        model.resume_wanted.connect(self._resume)
        model.exam_begun.connect(self._forget)
        model.exam_withdrawn.connect(self._withdraw)

    def begin_anew(self) -> None:
        """The scan so far stays on disk."""
        self.folder = None
        self._card = None
        self._came_from = None
        self._is_lost = False
        self._offsets = self._link.plan.offsets_m if self._link.plan else ()
        self.visits = [Visit.OPEN] * len(self._offsets)
        self._problems = {}
        if self._offsets:
            self.choose(0)

    @property
    def _compares(self) -> bool:
        return isinstance(self._link.kind, ComparesPositions)

    def _forget(self) -> None:
        """As `begin_anew`, and a scan that was about to be resumed is not."""
        self._to_resume = None
        self._pool.cancel("resume")
        self.begin_anew()

    def _withdraw(self, exam: Path | None) -> None:
        if exam is not None and exam == self.folder:
            self._forget()
        # Their buttons would take up a scan under the card that it had before.
        self._messages.withdraw("scan")

    def _not_recorded(self) -> None:
        """No file could be made. A scan that has none yet may go to another folder."""
        if all(visit is Visit.OPEN for visit in self.visits):
            self.folder = None
        if self._offsets:
            self._show()

    def choose(self, index: int) -> None:
        if self._acquisition.recorder is None:
            self.current = index
            if self._link.simulator is not None:
                height = self._link.simulator.bed[2]
                self._link.move_bed(np.append(-np.array(self._offsets[index]), height))
            self._show()

    def record(self, new_card: ExamCard) -> None:
        """The current position. `new_card` is used if it is the first."""
        assert self._link.plan is not None
        folder = self.folder or unused_name(self._model.settings.recordings, SCAN_SUFFIX)
        card = self._card or new_card
        # The card may have been corrected since the last position.
        card = card.model_copy(update={"patient": self._model.patient.patient})
        place = ScanPlace(index=self.current, offsets_m=self._offsets)
        path = first_try(folder, self.current)
        plan = self._link.plan
        self._acquisition.start_recording(
            path, card.model_copy(update={"scan": place}), plan.seconds, plan.beats
        )
        self.folder = folder
        self._card = card
        self._came_before = self._came_from
        self._came_from = self.current
        self._show()

    def _recorded(self, recorder: Recorder) -> None:
        if recorder.refusal:
            self._not_recorded()
        if recorder.refusal or recorder.exam_path == recorder.path:
            return
        index = self.current
        folder = self.folder
        self.visits[index] = Visit.CHECKING
        self._show()

        compares = self._compares and sum(visit is not Visit.OPEN for visit in self.visits) > 1

        def check() -> tuple[str, _Misplaced]:
            problem = position_problem(recorder.path)
            if problem or not compares or folder is None:
                return problem, {}
            return "", misplaced_positions(folder)

        def checked(problem: str, misplaced: _Misplaced) -> None:
            if folder != self.folder:
                return
            self._settle(index, recorder.trouble or problem)
            self._doubt(index, misplaced)
            if self.visits[index] is Visit.DONE and self.current == index:
                self._go_on()
            self._show()

        self._pool.submit(
            f"position {index}",
            check,
            lambda found: checked(*found),
            lambda error: checked(str(error), {}),
        )

    def _doubt(self, newest: int, misplaced: _Misplaced) -> None:
        """Each new position can also show that an earlier one was taken in the wrong place."""
        for index, (problem, like) in misplaced.items():
            # Of two that are alike, the one just recorded is the copy, in whatever order they came.
            if like == newest and self._is_copy(newest, index):
                problem = f"It shows the same field as position {index + 1}: the bed was not moved."
                like = index
                index = newest
            if self.visits[index] is not Visit.DONE:
                continue
            self._settle(index, problem)
            self._messages.log(problem)
            if index == newest == self._came_from:
                self._came_from = like
                self._is_lost = like is None
            else:
                text = f"{problem} The scan will return to it."
                self._messages.say("scan", Level.WARNING, text)

    def _is_copy(self, newest: int, other: int) -> bool:
        return self.visits[other] is Visit.DONE and other == self._came_before

    def _resume(self, folder: Path) -> None:
        """As soon as an instrument is connected."""
        self._to_resume = folder
        if self._acquisition.stream is not None:
            self._connected()

    def _connected(self) -> None:
        stream = self._acquisition.stream
        if stream is not None:
            self._panel.plan.body = stream.info.array.body or Body.CHEST
        plan = self._link.plan
        folder = self._to_resume
        self._to_resume = None
        if (plan.offsets_m if plan else ()) != self._offsets:
            self.begin_anew()
        if folder is not None and stream is not None:
            offsets = self._offsets
            names = stream.info.array.names
            compares = self._compares
            self._pool.submit(
                "resume",
                lambda: _read_scan(folder, offsets, names, compares),
                lambda found: self._confirm(folder, *found),
                lambda error: self._messages.say("scan", Level.WARNING, str(error)),
            )

    def _confirm(self, folder: Path, card: ExamCard, problems: dict[int, str]) -> None:
        """Someone else may be on the bed by now."""
        take_up = partial(self._take_up, folder, card, problems)
        current = self._model.patient.patient
        if current is None or (card.patient is not None and card.patient.id == current.id):
            take_up()
            return
        text = f"That scan is of {_name(card)}, but the current patient is {current.name}."
        self._messages.say("scan", Level.WARNING, text, ("Change the patient and resume", take_up))

    def _take_up(self, folder: Path, card: ExamCard, problems: dict[int, str]) -> None:
        if self._acquisition.recorder is not None:
            return
        self._model.patient.confirm(card.patient)
        self._model.begin_exam()
        self._model.last_file = folder, OpenOptions()
        self._is_lost = True
        self.folder = folder
        self._card = card
        for index, problem in problems.items():
            self._settle(index, problem)
        self._go_on()
        self._show()
        text = f"The scan of {_name(card)} goes on. If they have left the bed, start a new scan."
        self._messages.say("scan", Level.NOTE, text)

    def _settle(self, index: int, problem: str) -> None:
        self._problems[index] = problem
        self.visits[index] = Visit.REPEAT if problem else Visit.DONE

    def _go_on(self) -> None:
        if waiting := [
            i for i, visit in enumerate(self.visits) if visit in (Visit.OPEN, Visit.REPEAT)
        ]:
            self.choose(next((i for i in waiting if i >= self.current), waiting[0]))
        elif self.folder is not None and Visit.CHECKING not in self.visits:
            self._model.last_verdict.judge(self.folder, self._judged)

    def _judged(self, verdict: Verdict) -> None:
        if self._link.kind is None or self._link.kind.completes_scan(verdict):
            self._panel.instruct(
                "✓ The scan is complete", "Go on to Review, or click a position to repeat it."
            )

    def _show(self) -> None:
        index = self.current
        offsets = np.array(self._offsets)
        recording = self._acquisition.recorder is not None
        self._panel.show_scan(offsets, self.visits, index, recording)
        x, y = (number(cm, ".3g", "+" if cm else "") for cm in -100 * offsets[index])
        where = f"Position {index + 1} of {len(offsets)}: bed at x = {x} cm, y = {y} cm."
        if self._link.simulator is not None:
            where += " The simulated bed moves by itself."
        problem = self._problems.get(index, "")
        where = f"{problem} {where}".strip() if not recording else where
        # The sensors stand still, so the patient moves the opposite way.
        move = (0 if self._came_from is None else offsets[self._came_from]) - offsets[index]
        if recording:
            self._panel.instruct("Recording. Keep the patient still", where)
        elif self.visits[index] is Visit.CHECKING:
            self._panel.instruct("Checking this position…", where)
        elif self._is_lost and self._came_from is None:
            # Where the bed stands is unknown, and centring again would shift the other positions.
            self._panel.instruct(f"Move the bed to x = {x} cm, y = {y} cm, as first centred", where)
        elif not move.any():
            headline = "Repeat this position" if problem else "Stay at this position"
            self._panel.instruct(headline, where)
        else:
            # A patient is moved by half centimetres; a finer scan goes by the bed's own scale.
            is_fine = not np.allclose(offsets / _STEP_M, np.rint(offsets / _STEP_M), atol=0.01)
            words = f"Move the bed to x = {x} cm, y = {y} cm" if is_fine else movement_words(move)
            landmark = self._link.kind.scan_landmark if self._link.kind else ""
            if self._came_from is None and landmark:
                words = f"Centre the sensors over {landmark}. Then m{words[1:]}"
            self._panel.instruct(words, where)


def _name(card: ExamCard) -> str:
    return card.patient.name if card.patient else "an unregistered patient"


def _read_scan(
    folder: Path, offsets: tuple[tuple[float, float], ...], names: tuple[str, ...], compares: bool
) -> tuple[ExamCard, dict[int, str]]:
    with ScanRecording(folder) as scan:
        apply_filing(scan, folder)
        card = scan.info.card
        if card is not None and card.void:
            raise InputError("This scan is void. Undo that in the Patient step, then resume.")
        if (
            card is None
            or card.scan is None
            or (card.scan.offsets_m, scan.info.array.names) != (offsets, names)
        ):
            raise InputError(
                f"This scan was made with {scan.info.profile}. Connect that, then resume."
            )
        problems = {
            index: position_problem(path) if index in scan.finished else "It was interrupted."
            for index, path in scan.paths.items()
        }
    if compares:
        for index, (problem, _) in misplaced_positions(folder).items():
            problems[index] = problems[index] or problem
    return card, problems
