"""Follows the live head: the positioning panel, the 3D head, the stored track and the alarms."""

import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ....analysis.arrays import Floats
from ....analysis.clock import local_time
from ....analysis.geometry import moved
from ....analysis.head.guidance import Guide, PoseTarget, earlier
from ....analysis.head.shape import Scalp, is_anchored, with_head_sphere
from ....analysis.head.values import Digitisation, HeadFix
from ....analysis.head.watch import HeadTrouble, MovementWatch, Settling
from ....analysis.sensors.array import Body
from ....analysis.sensors.stream import StreamInfo
from ....devices.feed import DisplayFeed
from ....devices.simulator.subjects.meg import MegSubject
from ....devices.timeline import STALL_S
from ....storage.earlier_pose import EarlierPose, read_earlier_pose
from ....storage.importers.digitisation import read_digitisation
from ....storage.recorder import Recorder
from ....widgets.banner import Level
from ....widgets.exams.meg.head_canvas import LOOKING, HeadView
from ....widgets.exams.meg.head_panel import HeadPanel
from ...files.choosing import choose_recording
from ...kinds.controller import Controller
from ...model.console import ConsoleModel
from ...model.overlays import HeadPose
from .digitisation_chooser import choose_digitisation, digitisation_words
from .head_words import (
    NO_COILS,
    NO_SAMPLES,
    NO_SOURCE,
    REPLAYED,
    found_view,
    lost_view,
    trouble_words,
    unanchored_view,
    with_gaps,
    with_movement,
)

_ALARM = "head movement"
_IMPORT = "digitisation"
_RETURN = "earlier pose"
# A recording that starts during a blink of the coils still gets the pose.
_POSE_HOLDS_S = 1.0


class HeadController(Controller):
    dock = "head"
    title = "Head position"

    def __init__(self, model: ConsoleModel) -> None:
        super().__init__(model)
        self._messages = model.messages
        self._overlays = model.overlays
        self._acquisition = model.acquisition
        self._pool = model.pool
        self._settings = model.settings
        self._info: StreamInfo | None = None
        self._subject: MegSubject | None = None
        self._imported: Digitisation | None = None
        self._earlier: EarlierPose | None = None
        self._recorder: Recorder | None = None
        self._watch: MovementWatch | None = None
        self._given: tuple[DisplayFeed, frozenset[str], Digitisation | None] | None = None
        self._pose: Floats | None = None
        self._found_s = 0.0
        self._last_fix_at = 0.0

        panel = HeadPanel(model.theme)
        self.panel: HeadPanel = panel
        panel.limit.setValue(1e3 * model.settings.movement_limit_m)
        panel.limit.valueChanged.connect(self._set_limit)
        panel.digitisation_wanted.connect(self._choose_digitisation)
        panel.return_wanted.connect(self._choose_earlier)
        panel.centre_wanted.connect(lambda: self._aim_at(None))
        panel.simulator_changed.connect(self._steer_simulator)
        self.follow(model.view.ticked, self._tick)
        self.follow(model.link.connected, self._set_source)
        self.follow(model.link.left, self._leave)
        self.follow(model.exam_begun, self._begin_anew)
        model.acquisition.amendments.append(self._amend)
        self._aim()
        panel.canvas.show_view(NO_SOURCE)

    @property
    def digitisation(self) -> Digitisation | None:
        return self._imported or (self._info.digitisation if self._info else None)

    def _set_source(self, info: StreamInfo) -> None:
        simulator = self.model.link.simulator
        self._leave()
        if info.array.body is not Body.HEAD or not len(info.array.placed):
            return
        self._info = info
        if simulator is not None and isinstance(simulator.subject, MegSubject):
            self._subject = simulator.subject
            self.panel.simulator.setVisible(True)
            self.panel.coils_on.setChecked(self._subject.head_coils_on)
            self.panel.restless.setChecked(self._subject.restless)
        if self._earlier is not None and not self._earlier.suits(info.array):
            self._earlier = None
        self._take_head()

    def _begin_anew(self) -> None:
        self._withdraw(_IMPORT, _RETURN)
        self._earlier = None
        if self._acquisition.stream is not None:
            self._acquisition.stream.feed.forget_head()
        if self._imported is not None:
            self._imported = None
            self._take_head()
        self._aim()

    def _amend(self, info: StreamInfo) -> StreamInfo:
        if self._info is None:
            return info
        array = with_head_sphere(info.array, self.digitisation)
        array = array if self._pose is None else array.at_pose(self._pose)
        return replace(info, array=array, digitisation=self.digitisation)

    def import_digitisation(self, paths: Sequence[Path]) -> None:
        notes: list[str] = []

        def done(digitisation: Digitisation) -> None:
            self._imported = digitisation
            self._take_head()
            self._messages.say(
                _IMPORT, Level.NOTE, " ".join([digitisation_words(digitisation), *notes])
            )

        self._pool.submit(
            _IMPORT,
            lambda: read_digitisation(paths, notes),
            done,
            partial(self.model.warn, _IMPORT),
        )

    def return_to(self, path: Path) -> None:
        if (info := self._info) is None:
            self.model.warn(_RETURN, "Connect a helmet before returning to an earlier pose.")
            return
        self._pool.submit(
            _RETURN,
            lambda: read_earlier_pose(path, info.array),
            self._aim_at,
            partial(self.model.warn, _RETURN),
        )

    def close(self) -> None:
        super().close()
        self._acquisition.amendments.remove(self._amend)
        self._withdraw(_IMPORT)
        self._leave()

    def _choose_digitisation(self) -> None:
        if paths := choose_digitisation(self.panel, self._settings.recordings):
            self.import_digitisation(paths)

    def _choose_earlier(self) -> None:
        if path := choose_recording(
            self.model, self.panel, "Return to the pose of an earlier exam"
        ):
            self.return_to(path)

    def _set_limit(self) -> None:
        self._settings.movement_limit_m = self._limit_m
        self._aim()

    def _steer_simulator(self) -> None:
        if self._subject is not None:
            self._subject.head_coils_on = self.panel.coils_on.isChecked()
            self._subject.restless = self.panel.restless.isChecked()

    def _withdraw(self, *topics: str) -> None:
        self._pool.cancel(*topics)
        self._messages.withdraw(*topics)

    def _leave(self) -> None:
        self._withdraw(_ALARM, _RETURN)
        if self._info is not None:
            self._show_no_pose(NO_SOURCE)
            self._overlays.head_shape.set(None)
        self._info = None
        self._subject = None
        self._recorder = None
        self._watch = None
        self._given = None
        self._pose = None
        self.panel.simulator.setVisible(False)
        self._aim()

    def _take_head(self) -> None:
        """The digitisation defines the head frame, so poses from before it are void."""
        if (info := self._info) is None:
            return
        digitisation = self.digitisation
        self._scalp = Scalp(info.array, digitisation)
        self._settling = Settling(self._scalp.origin)
        self._pose = None
        self._last_fix_at = time.monotonic()
        self._overlays.sphere_centre.set(self._scalp.origin)
        shape = digitisation.shape_m if digitisation else ()
        self._overlays.head_shape.set(np.array(shape) if shape else None)
        self._show_no_pose(LOOKING if info.head_coils_hz else NO_COILS)
        self._aim()

    def _aim_at(self, pose: EarlierPose | None) -> None:
        self._withdraw(_RETURN)
        self._earlier = pose
        self._aim()

    def _aim(self) -> None:
        idle = self._info is not None and self._recorder is None
        tracked = self._info is not None and bool(self._info.head_coils_hz)
        self.panel.offer(idle, idle and tracked, self._earlier is not None)
        target = PoseTarget()
        self._target_words = "Target: the centre of the helmet"
        if self._watch is not None and self._watch.start is not None:
            target = PoseTarget(self._watch.start, self._limit_m / 2, self._limit_m)
        elif self._earlier is not None:
            target = earlier(self._earlier.pose)
            started = self._earlier.started
            when = f"of {local_time(started):%Y-%m-%d %H:%M}" if started else "in the chosen file"
            self._target_words = f"Target: the pose {when}"
        if self._info is not None:
            self._guide = Guide(self._scalp, target)

    def _tick(self) -> None:
        info = self._info
        stream = self._acquisition.stream
        if info is None or stream is None:
            return
        if self._acquisition.recorder is not self._recorder:
            self._follow_recorder(self._acquisition.recorder)
        if not info.head_coils_hz:
            return
        if not stream.manager.source.is_live:
            self.panel.canvas.show_view(REPLAYED)
            return
        feed = stream.feed
        now = time.monotonic()
        fixes = feed.head_fixes()
        bads = self.model.view.array.bads
        digitisation = self.digitisation
        given = self._given
        if given is None or given[:2] != (feed, bads) or given[2] is not digitisation:
            self._given = feed, bads, digitisation
            feed.set_head(bads, digitisation)
            if given is None or given[2] is not digitisation:
                return
        for fix in fixes:
            self._take(fix, feed)
        if fixes:
            self._last_fix_at = now
            self._show(fixes[-1], info, feed.rate.time_of(fixes[-1].sample))
        elif now - (self._last_fix_at if self.panel.has_data else feed.written_at) > STALL_S:
            # The last pose must not stand while the patient can move unseen.
            self._pose = None
            self._show_no_pose(NO_SAMPLES)

    def _follow_recorder(self, recorder: Recorder | None) -> None:
        self._recorder = recorder
        self._watch = None
        self._withdraw(_ALARM)
        if recorder is not None:
            # A digitisation that arrived now would change the frame in the middle of the track.
            self._pool.cancel(_IMPORT)
            self._watch = MovementWatch(self._pose, self._scalp.origin)
        self._aim()

    def _take(self, fix: HeadFix, feed: DisplayFeed) -> None:
        time_s = feed.rate.time_of(fix.sample)
        factor = feed.rate.factor
        if fix.pose is not None:
            self._pose = fix.pose
            self._found_s = time_s
        elif time_s - self._found_s > _POSE_HOLDS_S:
            self._pose = None
        if self._recorder is not None and (watch := self._watch) is not None:
            self._recorder.note_pose(fix.sample * factor + factor // 2, fix.pose)
            start = watch.start
            before = watch.trouble
            watch.add(time_s, fix.pose, self._limit_m)
            if watch.start is not start:
                self._aim()
            if watch.trouble is not before:
                self._tell(watch, before, fix)

    @property
    def _limit_m(self) -> float:
        return self.panel.limit.value() / 1e3

    def _tell(self, watch: MovementWatch, before: HeadTrouble, fix: HeadFix) -> None:
        if alarm := trouble_words(watch, fix, self._limit_m):
            level, event, advice = alarm
            self._messages.say(_ALARM, level, f"{event} {advice}")
        else:
            self._messages.withdraw(_ALARM)
            found = before is HeadTrouble.LOST
            event = "The head is located." if found else "The head is back within the limit."
        self._messages.log(event)

    def _show(self, fix: HeadFix, info: StreamInfo, time_s: float) -> None:
        if (pose := fix.pose) is None:
            self._show_no_pose(with_movement(lost_view(fix), self._watch, self._limit_m))
            return
        guide = self._guide
        scalp = self._scalp
        to_scene = info.array.device_to_head
        guidance = guide.follow(pose)
        anchored = is_anchored(self.digitisation)
        if guided := anchored or self._watch is not None:
            view = found_view(fix, guidance, guide.target, self._target_words)
            view = with_gaps(view, scalp.gaps(pose), scalp.measured) if anchored else view
        else:
            view = unanchored_view(fix)
        self.panel.canvas.show_view(with_movement(view, self._watch, self._limit_m))
        # A paused display shows an earlier instant, which keeps the head and the sphere it had.
        if self.model.view.is_still:
            return
        move = to_scene @ np.linalg.inv(pose)
        coils = np.reshape([c.position for c in fix.coils if c.position is not None], (-1, 3))
        wanted = moved(to_scene @ np.linalg.inv(guidance.wanted) @ pose, coils)
        target = wanted if guided else None
        self._overlays.head_pose.set(HeadPose(move, moved(to_scene, coils), target))
        if self._settling.add(time_s, moved(move, scalp.origin)):
            self._overlays.sphere_centre.set(self._settling.place)

    def _show_no_pose(self, view: HeadView) -> None:
        self.panel.canvas.show_view(view)
        self._overlays.head_pose.reset()
