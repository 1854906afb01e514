"""Starts and stops an exam's recording, and files it once it is saved."""

from typing import TYPE_CHECKING

from ...analysis.errors import InputError
from ...analysis.units import format_clock
from ...storage.recorder import Recorder
from ...storage.recording import OpenOptions
from ...widgets.banner import Level
from ..layouts import Step
from .names import unused_name

if TYPE_CHECKING:
    from ..console import Console


def toggle_recording(console: "Console") -> None:
    if console.acquisition.recorder is not None:
        console.acquisition.stop_recording()
        return
    folder, banner = console.settings.recordings, console.window.banner
    console.patients.set_recording(True)
    try:
        if console.link.plan is not None:
            console.scan_desk.record(folder)
        else:
            console.exam_desk.record(unused_name(folder, ".h5"), console.patients.new_card())
    except InputError as error:
        console.patients.set_recording(False)
        choice = ("Choose another folder…", console.menus.choose_folder)
        banner.say("recording", Level.ALARM, f"Not recording. {error}", choice)
        return
    for topic in ("recording", "gap", "scan", "file"):
        banner.withdraw(topic)
    console.supervisor.log("Recording started.")
    console.go_to(Step.RECORD)
    console.status.show_state()


def file_recording(console: "Console", recorder: Recorder) -> None:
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
