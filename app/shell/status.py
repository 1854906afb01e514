"""What is always in view: the step, the patient, the source, and whether a recording runs."""

from typing import TYPE_CHECKING

from .layouts import Step

if TYPE_CHECKING:
    from .console import Console

ON_FILE = (Step.REVIEW, Step.REPORT)


class ConsoleStatus:
    def __init__(self, console: "Console") -> None:
        self._console = console
        self._window = console.window
        self._shown_seconds: int | None = None

    def show_step(self) -> None:
        console = self._console
        window = self._window
        header = self._window.header
        review = console.review
        stream = console.acquisition.stream
        link = console.link
        if review.recording is not None:
            window.show_step(console.step, review.laid_out_for, simulated=False)
            if console.step in ON_FILE:
                header.show_source(review.path.name, review.recording.info)
            else:
                # The file stays open, but need not be the current patient's.
                header.show_source("", None)
        else:
            window.show_step(console.step, link.subject, link.name == "simulator")
            info = stream.info if stream else None
            header.show_source(
                " · ".join(filter(None, [info.profile, info.source])) if info else "", info
            )
        header.show_patient(review.patient if console.step in ON_FILE else console.patients.patient)

    def show_state(self) -> None:
        console = self._console
        window = self._window
        recorder = console.acquisition.recorder
        seconds = None if recorder is None else int(recorder.seconds)
        if seconds != self._shown_seconds:
            self._shown_seconds = seconds
            window.header.show_recording(seconds)
            for step in ON_FILE:
                window.header.steps[step].setEnabled(recorder is None)
            console.menus.lock_source(recorder is not None)
        window.header.record.setEnabled(console.acquisition.stream is not None)
        window.panels.traces.show_paused(console.display.is_still)
        window.panels.map.show_paused(console.display.is_still)

    def show_crash(self, job: str) -> None:
        if not self._window.banner.text("analysis"):
            text = f"An analysis step ({job}) failed unexpectedly. Recording is not affected."
            self._console.warn("analysis", text)
