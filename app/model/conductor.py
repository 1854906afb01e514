"""The conductor in which sources are placed: the open file's, or else the current patient's."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from PySide6.QtCore import QObject, Signal

from ...analysis.arrays import Floats
from ...analysis.cards import ExamCard
from ...analysis.conductors.choice import (
    ConductorChoice,
    OwnSurfaces,
    TemplateTorso,
    Usual,
    choice_in_words,
)
from ...analysis.conductors.interface import Conductor
from ...analysis.conductors.surfaces import BodyModel
from ...analysis.errors import InputError
from ...analysis.sensors.stream import StreamInfo
from ...storage.conductors.chosen import conductor_of
from ...storage.conductors.recorded import keep_with_recording
from ...storage.recorder import Recorder
from ...widgets.banner import Level
from ..jobs import LongJobs
from ..kinds.kind import ExamKind
from ..pool import AnalysisPool
from .acquisition import Acquisition
from .link import InstrumentLink
from .messages import Messages
from .open_exam import OpenExam
from .open_file import OpenFile
from .patient import CurrentPatient

_JOB = "body model"
# Breathing and noise move the guidance's estimate of the heart by less.
_REAL_MOVE_M = 0.005


class ChosenConductor(QObject):
    """`changed` tells of another `choice`, and of the end of its preparation, good or bad.

    A default is prepared only once `ready`, `body` or `why_not` is read, so that an exam which
    shows no source costs nothing. One that cannot be prepared is never replaced by another.
    Live, a template torso follows the heart: `heart_moved` tells of another `heart_move`.
    """

    changed = Signal()
    heart_moved = Signal()
    _not_stored = Signal(str)

    def __init__(
        self,
        file: OpenFile,
        exam: OpenExam,
        link: InstrumentLink,
        acquisition: Acquisition,
        patient: CurrentPatient,
        pool: AnalysisPool,
        messages: Messages,
    ) -> None:
        super().__init__()
        self._file = file
        self._exam = exam
        self._link = link
        self._acquisition = acquisition
        self._patient = patient
        self._messages = messages
        self._jobs = LongJobs(pool, messages)
        # By the kind's name: a chest's model does not serve the same patient's head.
        self._live_choices: dict[str, ConductorChoice | None] = {}
        self._state: object = None
        self._is_asked = False
        self._ready: Conductor | None = None
        self._refusal = ""
        self.choice: ConductorChoice = Usual()
        self._off_card: ConductorChoice | None = None
        self.follows_heart = True
        self._heart_xy_m: tuple[float, float] | None = None
        self._seen_xy_m: tuple[float, float] | None = None

        acquisition.amendments.append(self._put_on_card)
        acquisition.saved.connect(self._keep_with_recording)
        acquisition.stream_started.connect(self._forget_heart)
        acquisition.stream_started.connect(self._update)
        self._not_stored.connect(self._warn_not_stored)
        link.left.connect(self._update)
        patient.replaced.connect(self._forget_body)
        patient.changed.connect(self._update)
        exam.kind_changed.connect(self._update)
        file.log.changed.connect(self._update)
        file.card_changed.connect(self._update)
        file.closed.connect(self._update)

    @property
    def is_default(self) -> bool:
        """Whether nobody has chosen, so that `choice` is the kind's."""
        if self._file.raw is None:
            return self._live_choice() is None
        card = self._file.raw.info.card
        recorded = card.conductor if card else None
        is_assumed = isinstance(recorded, TemplateTorso) and recorded.assumed
        return self._file.log.edits.conductor is None and (recorded is None or is_assumed)

    @property
    def in_words(self) -> str:
        """Follows "Sources are placed in"."""
        info = self._info()
        return choice_in_words(self.choice, info is None or info.array.is_flat)

    @property
    def is_working(self) -> bool:
        return self._jobs.busy(_JOB)

    @property
    def ready(self) -> Conductor | None:
        """None while it is prepared, and if it is refused."""
        self._prepare()
        return self._ready

    @property
    def body(self) -> BodyModel | None:
        """The surfaces of `ready`, in the array's frame. A half-space and a sphere have none."""
        return getattr(self.ready, "model", None)

    @property
    def why_not(self) -> str:
        """Why `ready` is None, as a sentence; or nothing."""
        if self.ready is not None:
            return ""
        return self._refusal or "The body model is being prepared…"

    @property
    def can_follow_heart(self) -> bool:
        """Whether the guidance estimates where the heart lies now."""
        kind = self._link.kind
        is_guided = kind is not None and kind.display.follows_heartbeats
        return is_guided and not self._file.is_open and self._link.plan is None

    @property
    def followed_xy_m(self) -> tuple[float, float] | None:
        """Where the live heart was last seen, if the torso follows it."""
        is_template = isinstance(self.choice, TemplateTorso)
        follows = is_template and self.follows_heart and self.can_follow_heart
        return self._heart_xy_m if follows else None

    @property
    def heart_move(self) -> Floats | None:
        """The move (4, 4) that takes `ready` to the followed heart."""
        place = self.followed_xy_m
        if place is None or not isinstance(self.choice, TemplateTorso):
            return None
        move = np.eye(4)
        move[:2, 3] = np.subtract(place, self.choice.heart_xy_m)
        return move

    def see_heart(self, place: Floats | None) -> None:
        """The guidance's newest estimate (2,) from the array's centre, or None."""
        if place is None:
            self._seen_xy_m = None
            return
        seen = (round(float(place[0]), 4), round(float(place[1]), 4))
        self._seen_xy_m = seen
        if self._heart_xy_m is None or math.dist(seen, self._heart_xy_m) > _REAL_MOVE_M:
            self._heart_xy_m = seen
            if self.followed_xy_m is not None:
                self.heart_moved.emit()

    def follow_heart(self, follows: bool) -> None:
        if follows != self.follows_heart:
            self.follows_heart = follows
            self.heart_moved.emit()

    def choose(self, choice: ConductorChoice | None) -> None:
        """With None, the choice that a file was recorded with, or else the kind's default.

        For a file this is an edit, and can be undone. Otherwise it is stored with the current
        patient's next recordings.
        """
        if self._file.is_open:
            self._file.log.change(self._file.log.edits.changed(conductor=choice))
        elif self._link.kind is not None:
            self._live_choices[self._link.kind.name] = choice
            self._update()
            if self._acquisition.recorder is not None:
                self._off_card = self._at_seen_heart()

    def begin_exam(self) -> None:
        """Without a patient, each exam may be of another body."""
        if self._patient.patient is None:
            self._forget_body()

    def _forget_body(self) -> None:
        self._live_choices.clear()
        self.follows_heart = True
        self._forget_heart()
        self._update()
        self.heart_moved.emit()

    def _forget_heart(self) -> None:
        self._heart_xy_m = None
        self._seen_xy_m = None

    def _kind(self) -> ExamKind[Any] | None:
        return self._exam.kind if self._file.is_open else self._link.kind

    def _info(self) -> StreamInfo | None:
        if self._file.raw is not None:
            return self._file.raw.info
        stream = self._acquisition.stream
        if stream is None:
            return None
        # A replayed file's own card is somebody else's.
        return replace(stream.info, card=ExamCard(patient=self._patient.patient))

    def _current_choice(self) -> ConductorChoice:
        info = self._info()
        kind = self._kind()
        if info is None or kind is None:
            return Usual()
        if self._file.is_open:
            raw = self._file.raw
            return kind.conductor_choice(info, self._file.log.edits, raw.started if raw else None)
        return self._live_choice() or kind.default_conductor(info, None)

    def _live_choice(self) -> ConductorChoice | None:
        kind = self._link.kind
        return self._live_choices.get(kind.name) if kind else None

    def _update(self) -> None:
        choice = self._current_choice()
        kind = self._kind()
        source = self._file.raw or self._acquisition.stream
        inputs = kind and kind.conductor_inputs(self._file.log.edits)
        state = (choice, source, kind, inputs, self.is_default)
        if state == self._state:
            return
        self._state = state
        self.choice = choice
        self._restart()

    def _restart(self) -> None:
        self._jobs.cancel(_JOB)
        self._is_asked = False
        self._ready = None
        self._refusal = ""
        if not self.is_default:
            self._prepare()
        self.changed.emit()

    def _prepare(self) -> None:
        if self._is_asked:
            return
        self._is_asked = True
        info = self._info()
        kind = self._kind()
        if info is None or not (len(info.array.placed) or len(info.array.electrodes)):
            self._refusal = "No sensors with known places are shown."
            return
        try:
            if kind is not None:
                kind.require_suited(self.choice)
            if kind is None or isinstance(self.choice, Usual):
                self._ready = conductor_of(self.choice, info)
                return
        except InputError as error:
            self._tell(error)
            return
        work = partial(kind.prepare_conductor, self.choice, info, self._file.log.edits)
        self._jobs.run(_JOB, "Preparing the body model", work, self._prepared, self._refused)

    def _prepared(self, conductor: Conductor) -> None:
        self._ready = conductor
        self.changed.emit()

    def _refused(self, error: InputError) -> None:
        self._tell(error)
        self.changed.emit()

    def _tell(self, error: InputError) -> None:
        self._refusal = f"The body model is not prepared, so no source is placed in it. {error}"
        again = ("Try again", self._try_again)
        self._messages.say(_JOB, Level.WARNING, self._refusal, again)

    def _try_again(self) -> None:
        self._restart()
        self._prepare()

    def _put_on_card(self, info: StreamInfo) -> StreamInfo:
        choice = self.choice
        self._off_card = choice if isinstance(choice, OwnSurfaces) else None
        if info.card is None or isinstance(choice, OwnSurfaces):
            return info
        if self.is_default and isinstance(choice, Usual):
            return info
        # An assumed torso is stored too, or a child's would grow up along with the child.
        return replace(info, card=info.card.model_copy(update={"conductor": self._at_seen_heart()}))

    def _at_seen_heart(self) -> ConductorChoice:
        if self.followed_xy_m is None or self._seen_xy_m is None:
            return self.choice
        return self.choice.model_copy(update={"heart_xy_m": self._seen_xy_m})

    def _keep_with_recording(self, recorder: Recorder) -> None:
        """Surfaces are too large for the card, and a choice made while recording too late."""
        if self._off_card is not None and not recorder.refusal:
            keep_with_recording(recorder.path, self._off_card, self._not_stored.emit)

    def _warn_not_stored(self, reason: str) -> None:
        text = f"The recording is safe, but choose its body model again in Review. {reason}"
        self._messages.say("lost body model", Level.WARNING, text)
