"""Runs a scan position by position. All that it knows is in the scan's folder, so it can resume."""

from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtCore import QObject, Signal

from ...analysis.beats.guidance import movement_words
from ...analysis.cards import ExamCard, ScanPlace
from ...analysis.errors import InputError
from ...analysis.wording import number
from ...storage.opening import SCAN_SUFFIX
from ...storage.patients.filing import apply_filing
from ...storage.recorder import Recorder
from ...storage.scan_folder import ScanRecording, first_try
from ...widgets.banner import Level
from ...widgets.scan_panel import Visit
from ..kinds.analysing import position_problem
from ..kinds.result import Verdict
from ..patients.controller import PatientController
from ..pool import AnalysisPool
from ..shell.subjects import is_spine
from ..shell.window import MainWindow
from .acquisition import Acquisition
from .link import InstrumentLink
from .names import unused_name
from .protocol import ProtocolController

_START = "Centre the sensors over the heart. Then"


class ScanController(QObject):
    """`resumed` gives the folder of a scan that is taken up again."""

    resumed = Signal(object)

    def __init__(
        self,
        window: MainWindow,
        link: InstrumentLink,
        acquisition: Acquisition,
        exam_desk: ProtocolController,
        patients: PatientController,
        pool: AnalysisPool,
    ) -> None:
        super().__init__(window)
        self._panel = window.panels.scan
        self._banner = window.banner
        self._link = link
        self._acquisition = acquisition
        self._exam_desk = exam_desk
        self._pool = pool
        self._patients = patients
        self._resumed = False
        self._spine = False
        self.folder: Path | None = None
        self.visits: list[Visit] = []
        self.current = 0
        self._card: ExamCard | None = None
        self._offsets: tuple[tuple[float, float], ...] = ()
        self._problems: dict[int, str] = {}
        self._came_from: int | None = None
        self._to_resume: Path | None = None
        self._panel.plan.chosen.connect(self.choose)
        self._panel.restart.clicked.connect(lambda: self.begin_anew())
        link.connected.connect(self._connected)

    def begin_anew(self) -> None:
        """The scan so far stays on disk."""
        self.folder = None
        self._card = None
        self._came_from = None
        self._resumed = False
        self._offsets = self._link.plan.offsets_m if self._link.plan else ()
        self.visits = [Visit.OPEN] * len(self._offsets)
        self._problems = {}
        if self._offsets:
            self.choose(0)

    def forget(self) -> None:
        """As `begin_anew`, and a scan that was about to be resumed is not."""
        self._to_resume = None
        self._pool.cancel("resume")
        self.begin_anew()

    def not_recorded(self) -> None:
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
                self._link.simulator.move_bed([*(-np.array(self._offsets[index])), height])
                self._link.show_bed()
            self._show()

    def record(self, recordings: Path) -> None:
        assert self._link.plan is not None
        folder = self.folder or unused_name(recordings, SCAN_SUFFIX)
        card = self._card or self._patients.new_card()
        # The card may have been corrected since the last position.
        card = card.model_copy(update={"patient": self._patients.patient})
        place = ScanPlace(index=self.current, offsets_m=self._offsets)
        path = first_try(folder, self.current)
        plan = self._link.plan
        self._exam_desk.record(
            path, card.model_copy(update={"scan": place}), plan.seconds, plan.beats
        )
        self.folder = folder
        self._card = card
        self._came_from = self.current
        self._show()

    def recorded(self, recorder: Recorder) -> None:
        index = self.current
        folder = self.folder
        self.visits[index] = Visit.CHECKING
        self._show()

        def checked(problem: str) -> None:
            if folder != self.folder:
                return
            self._settle(index, recorder.trouble or problem)
            if self.visits[index] is Visit.DONE and self.current == index:
                self._go_on()
            self._show()

        self._pool.submit(
            f"position {index}",
            lambda: position_problem(recorder.path),
            checked,
            lambda error: checked(str(error)),
        )

    def resume(self, folder: Path) -> None:
        """As soon as an instrument is connected."""
        self._to_resume = folder
        if self._acquisition.stream is not None:
            self._connected()

    def _connected(self) -> None:
        stream = self._acquisition.stream
        self._spine = stream is not None and is_spine(stream.info)
        plan = self._link.plan
        (folder, self._to_resume) = (self._to_resume, None)
        if (plan.offsets_m if plan else ()) != self._offsets:
            self.begin_anew()
        if folder is not None and stream is not None:
            offsets = self._offsets
            names = stream.info.array.names
            self._pool.submit(
                "resume",
                lambda: _read_scan(folder, offsets, names),
                lambda found: self._confirm(folder, *found),
                lambda error: self._banner.say("scan", Level.WARNING, str(error)),
            )

    def _confirm(self, folder: Path, card: ExamCard, problems: dict[int, str]) -> None:
        """Someone else may be on the bed by now."""
        take_up = partial(self._take_up, folder, card, problems)
        current = self._patients.patient
        if current is None or (card.patient is not None and card.patient.id == current.id):
            take_up()
            return
        text = f"That scan is of {_name(card)}, but the current patient is {current.name}."
        self._banner.say("scan", Level.WARNING, text, ("Change the patient and resume", take_up))

    def _take_up(self, folder: Path, card: ExamCard, problems: dict[int, str]) -> None:
        if self._acquisition.recorder is not None:
            return
        self._patients.make_current(card.patient)
        self.resumed.emit(folder)
        self.begin_anew()
        self._resumed = True
        self.folder = folder
        self._card = card
        for index, problem in problems.items():
            self._settle(index, problem)
        self._go_on()
        self._show()
        text = f"The scan of {_name(card)} goes on. If they have left the bed, start a new scan."
        self._banner.say("scan", Level.NOTE, text)

    def _settle(self, index: int, problem: str) -> None:
        self._problems[index] = problem
        self.visits[index] = Visit.REPEAT if problem else Visit.DONE

    def _go_on(self) -> None:
        if waiting := [
            i for i, visit in enumerate(self.visits) if visit in (Visit.OPEN, Visit.REPEAT)
        ]:
            self.choose(next((i for i in waiting if i >= self.current), waiting[0]))
        elif self.folder is not None and Visit.CHECKING not in self.visits:
            self._exam_desk.judge(self.folder, self._judged)

    def _judged(self, verdict: Verdict) -> None:
        # A spine scan is whole once each position is. Its velocity has a verdict of its own.
        whole = self._spine and all(visit is Visit.DONE for visit in self.visits)
        if whole or verdict.usable:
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
        elif self._resumed and self._came_from is None:
            # Where the bed stands is unknown, and centring again would shift the other positions.
            self._panel.instruct(f"Move the bed to x = {x} cm, y = {y} cm, as first centred", where)
        elif not move.any():
            headline = "Repeat this position" if problem else "Stay at this position"
            self._panel.instruct(headline, where)
        elif self._spine:
            # Its steps are finer than the half centimetres in which a patient is moved.
            first = "Centre the sensors over the spine. Then m" if self._came_from is None else "M"
            self._panel.instruct(f"{first}ove the bed to x = {x} cm, y = {y} cm", where)
        elif self._came_from is None:
            self._panel.instruct(f"{_START} m{movement_words(move)[1:]}", where)
        else:
            self._panel.instruct(movement_words(move), where)


def _name(card: ExamCard) -> str:
    return card.patient.name if card.patient else "an unregistered patient"


def _read_scan(
    folder: Path, offsets: tuple[tuple[float, float], ...], names: tuple[str, ...]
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
        return card, {
            index: position_problem(path) if index in scan.finished else "It was interrupted."
            for index, path in scan.paths.items()
        }
