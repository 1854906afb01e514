"""Starts and stops an exam's recording, and files it once it is saved."""

from typing import TYPE_CHECKING

from ...analysis.errors import InputError
from ...analysis.units import format_clock
from ...storage.recorder import Recorder
from ...storage.recording import OpenOptions
from ...widgets.banner import Level
from ..shell.layouts import Step
from .names import unused_name

if TYPE_CHECKING:
    from ..shell.console import Console


def toggle_recording(console: "Console") -> None:
    if console.acquisition.recorder is not None:
        console.acquisition.stop_recording()
        return
    # After an answer, the operator sees whose exam it is before pressing Record again.
    if not console.patients.may_examine(lambda: console.go_to(Step.RECORD)):
        return
    folder = console.settings.recordings
    banner = console.window.banner
    console.patients.set_recording(True)
    try:
        if console.link.plan is not None:
            console.scan_desk.record(folder)
        else:
            console.exam_desk.record(unused_name(folder, ".h5"), console.patients.new_card())
    except InputError as error:
        _refuse(console, str(error))
        return
    for topic in ("recording", "gap", "scan", "file"):
        banner.withdraw(topic)
    console.supervisor.log("Recording started.")
    console.go_to(Step.RECORD)
    console.status.show_state()


def _refuse(console: "Console", cause: str) -> None:
    console.patients.set_recording(False)
    choice = ("Choose another folder…", console.menus.choose_folder)
    console.window.banner.say("recording", Level.ALARM, f"Not recording. {cause}", choice)


def file_recording(console: "Console", recorder: Recorder) -> None:
    if recorder.refusal:
        _refuse(console, recorder.refusal)
        console.scan_desk.not_recorded()
        console.supervisor.log("The recording could not be started.")
        console.recordings.keep_unsaved(recorder)
        return
    in_scan = recorder.info.card is not None and recorder.info.card.scan is not None
    path = recorder.path.parent if in_scan else recorder.path
    console.last_file = path, OpenOptions()
    console.supervisor.log(
        f"Recording ended after {format_clock(recorder.seconds)}. {recorder.problem}"
    )
    console.recordings.ended(recorder, path)
    console.patients.set_recording(False)
    console.patients.add_exam(path)
    if in_scan:
        console.scan_desk.recorded(recorder)
    else:
        console.exam_desk.judge(path, cut_short=bool(recorder.trouble))
